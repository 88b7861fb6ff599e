"""Does a Pi install sunwash without a compiler? Asks pip for 64-bit ARM wheels only, and so needs the package index."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

# Raspberry Pi OS: its Python, and the minor version of its glibc.
SYSTEMS = {"Bookworm": ("3.11", 36), "Trixie": ("3.13", 41)}


def resolve(requirements: list[str], python: str, glibc: int) -> list[str]:
    platforms = ["manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, glibc + 1))]
    command = [sys.executable, "-m", "pip", "install", "--dry-run", "--quiet", "--ignore-installed", "--report", "-"]
    command += ["--target", "unused", "--only-binary", ":all:", "--python-version", python]
    command += [f"--platform={platform}" for platform in platforms]
    done = subprocess.run([*command, *requirements], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return [package["download_info"]["url"].rpartition("/")[2] for package in json.loads(done.stdout)["install"]]


def main() -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    requirements = [*project["dependencies"], *project["optional-dependencies"]["pi"], *sys.argv[1:]]
    for name, (python, glibc) in SYSTEMS.items():
        wheels = resolve(requirements, python, glibc)
        compiled = sum("aarch64" in wheel for wheel in wheels)
        print(f"{name}, Python {python}: {len(wheels)} wheels, of which {compiled} are compiled for aarch64")


if __name__ == "__main__":
    main()
