"""Writes constraints.txt with the newest versions that pyproject.toml allows: `make constraints`. Installs nothing."""

import json
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
OLDEST_PYTHON = (3, 11)
NOT_PINNED = {"sunwash", "setuptools"}  # a new environment may come with its own setuptools, as it does with pip
HEADER = """\
# The tested version of every package, for make, CI, the Pi's installer and the Docker image.
# To refresh it, with Python 3.11: make constraints test, and then python benchmarks/arm_wheels.py
"""


def main() -> None:
    """Ask pip what it would install into an empty environment, and keep only the names and versions."""
    if sys.version_info[:2] != OLDEST_PYTHON:
        sys.exit("A newer Python may get versions that 3.11 cannot install. Try: make constraints PYTHON=python3.11")
    pip = [sys.executable, "-m", "pip", "install", "--dry-run", "--ignore-installed", "--quiet", "--report", "-"]
    done = subprocess.run([*pip, ".[dev,pi]"], cwd=ROOT, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit("pip failed, so constraints.txt was left as it is.")
    packages = [package["metadata"] for package in json.loads(done.stdout)["install"]]
    # What follows a + names a build that only this machine may have.
    versions = {re.sub(r"[-_.]+", "-", each["name"]).lower(): each["version"].partition("+")[0] for each in packages}
    pins = [f"{name}=={versions[name].removeprefix('v')}\n" for name in sorted(versions.keys() - NOT_PINNED)]
    (ROOT / "constraints.txt").write_text(HEADER + "".join(pins))
    print(f"Wrote {len(pins)} versions to constraints.txt.")


if __name__ == "__main__":
    main()
