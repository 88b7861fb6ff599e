"""A Pi's files under a temporary root, laid there by the real installer."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.servers import ROOT, program

SHUNT = {"input": "A0-A1", "shunt_ohm": 0.01}
WIRING = {
    "technology": "thin-film",
    "relay_pins": [17, 27],
    "isc_clean": SHUNT,
    "isc_soiled": SHUNT | {"input": "A2-A3"},
}
# As sitecustomize.py: closes both relays on mock pins, and at the exit prints each pin's levels since.
_CLOSED_RELAYS = """
import atexit, json
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

Device.pin_factory = MockFactory()
pins = [Device.pin_factory.pin(number) for number in (17, 27)]
for pin in pins:
    pin.output_with_state(True)
    pin.clear_states()
atexit.register(lambda: print(json.dumps([[bool(change.state) for change in pin.states] for pin in pins])))
"""
OPENED = [[True, False], [True, False]]


def run(*command, exit_code=0, **environment):
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == exit_code, done.stdout + done.stderr
    return done.stdout + done.stderr


class Pi:
    """Unless it `downloads`, pip installs only the wheel, and the tests' own packages stand in for the rest."""

    def __init__(self, folder, downloads=False):
        program("systemd-sysusers")
        self.folder, self.root, self.clone = folder, folder / "root", folder / "a clone"
        self.clone.mkdir()
        for name in [*re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M), "deploy"]:
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, self.clone / name, ignore=shutil.ignore_patterns("__pycache__", "state"))
            else:
                shutil.copy(ROOT / name, self.clone)
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "PYTHONPATH": "",
            "SUNWASH_ROOT": str(self.root),
        }
        if not downloads:
            (self.clone / "deploy/pi/gateway-requirements.txt").write_text("")
            self.environment |= {
                # Only the packages: the checkout must not stand in for what a release lacks.
                "PYTHONPATH": os.pathsep.join(path for path in sys.path if path.endswith("-packages")),
                "PIP_NO_INDEX": "1",
                "PIP_NO_DEPS": "1",
                "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this one backwards
                "PIP_NO_COMPILE": "0",
            }

    def run(self, *command, exit_code=0):
        as_root = [] if os.geteuid() == 0 else [program("fakeroot")]
        return run(*as_root, *command, exit_code=exit_code, **self.environment)

    def install(self, *arguments, exit_code=0):
        return self.run(self.clone / "deploy/pi/install", *arguments, "--root", self.root, exit_code=exit_code)

    def release(self, link="current"):
        return (self.root / "opt/sunwash" / link).resolve(strict=True)

    def enabled(self):
        return sorted(path.name for path in (self.root / "etc/systemd/system/multi-user.target.wants").iterdir())

    def stop_step(self):
        """The words of each ExecStopPost of the installed unit."""
        unit = (self.root / "etc/systemd/system/sunwash@.service").read_text().replace("\\\n", " ")
        return [shlex.split(line) for line in re.findall(r"^ExecStopPost=-(.*)", unit, re.M)]

    def stop(self, site_file, exit_code=0, **environment):
        """What the installed unit's stop step prints, with the release that is current."""
        ((python, *arguments, shipped_site_file),) = self.stop_step()
        assert shipped_site_file == "/etc/sunwash/site.toml"
        return run(f"{self.root}{python}", *arguments, site_file, exit_code=exit_code, **self.environment | environment)

    def relay_levels_in_a_stop(self, site_file):
        """Fails if the stop step prints anything."""
        (hook := self.folder / "hook").mkdir(exist_ok=True)
        (hook / "sitecustomize.py").write_text(_CLOSED_RELAYS)
        path = os.pathsep.join(filter(None, [str(hook), self.environment["PYTHONPATH"]]))
        return json.loads(self.stop(site_file, PYTHONPATH=path))
