"""Does a Pi install sunwash without a compiler? python benchmarks/arm_wheels.py [PACKAGE...]

Asks pip for 64-bit ARM wheels only, at the versions of constraints.txt, and so needs the package index.
"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Raspberry Pi OS: its Python, and the minor version of its glibc.
SYSTEMS = {"Bookworm": ("3.11", 36), "Trixie": ("3.13", 41)}


def resolve(requirements: list[str], python: str, glibc: int) -> list[str]:
    """The file names of the wheels that pip would install. `glibc` is the minor version. Exits if one is missing."""
    platforms = ["manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, glibc + 1))]
    command = [sys.executable, "-m", "pip", "install", "--dry-run", "--quiet", "--ignore-installed", "--report", "-"]
    command += ["--target", "unused", "--only-binary", ":all:", "--python-version", python]
    command += ["--constraint", str(ROOT / "constraints.txt")]
    command += [f"--platform={platform}" for platform in platforms]
    done = subprocess.run([*command, *requirements], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return [package["download_info"]["url"].rpartition("/")[2] for package in json.loads(done.stdout)["install"]]


def main() -> None:
    """Print the count of wheels for each system, for the full install and for the gateway's."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    installs = {
        "everything": [*project["dependencies"], *project["optional-dependencies"]["pi"], *sys.argv[1:]],
        "gateway only": ["--requirement", str(ROOT / "deploy/pi/gateway-requirements.txt")],
    }
    for name, (python, glibc) in SYSTEMS.items():
        for install, requirements in installs.items():
            wheels = resolve(requirements, python, glibc)
            compiled = sum("aarch64" in wheel for wheel in wheels)
            print(f"{name}, Python {python}, {install}: {len(wheels)} wheels, {compiled} of them compiled for aarch64")


if __name__ == "__main__":
    main()
