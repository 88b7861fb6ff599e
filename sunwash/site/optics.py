"""A user's own spectral response, from a CSV file of wavelength in nm and response."""

import re
from bisect import bisect_left
from pathlib import Path
from typing import Literal

from sunwash.errors import SunwashError
from sunwash.toml_files import read_text

PvTechnology = Literal["m-Si", "p-Si", "a-Si", "CdTe", "CIGS", "perovskite"]
WAVELENGTHS_NM = range(300, 1081, 10)
# Transmittance lost for each unit of the sensor's signal lost (Fernández-Solas et al.).
PAPER_SLOPES = {448: 1.598, 530: 1.265, 591: 1.349, 720: 1.373}

_NUMBER = r'"?(-?\d+\.?\d*(?:[eE][-+]?\d+)?)"?'
_ROW = re.compile(rf"{_NUMBER}\s*[,;\t ]\s*{_NUMBER}[,;\s]*")


def read_response(path: Path) -> tuple[float, ...]:
    """The response at each of `WAVELENGTHS_NM`, and 0 beyond the file's range."""
    points = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if found := _ROW.fullmatch(line.strip()):
            points.append((float(found[1]), max(0.0, float(found[2]))))
        elif re.match(r'\s*"?\d', line):
            raise SunwashError(
                f"{path}: line {number}: {line[:40]!r} is not a wavelength and a response, like 550,0.61."
            )
    points.sort()

    def at(nm: int) -> float:
        index = bisect_left(points, (nm,))
        if index == len(points) or (index == 0 and points[0][0] > nm):
            return 0.0
        (low_nm, low), (high_nm, high) = points[max(index - 1, 0)], points[index]
        return high if high_nm == nm else round(low + (high - low) * (nm - low_nm) / (high_nm - low_nm), 6)

    response = tuple(map(at, WAVELENGTHS_NM))
    if sum(value > 0 for value in response) < 10:
        raise SunwashError(f"{path}: it has no response between 300 and 1080 nm. Give the wavelengths in nm.")
    return response
