"""The one reader of logger and portal files."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from sunwash.files.devices import readings_in
from sunwash.files.table import read_table
from sunwash.readings import Readings
from sunwash.screening import screen
from sunwash.site import Site


class FileReadings(NamedTuple):
    readings: Readings
    warnings: list[str]


def read_files(paths: Iterable[Path], site: Site, now_s: float) -> FileReadings:
    """The site's readings in these files, screened and merged, and what was left out."""
    parts, warnings = [], []
    for path in paths:
        table = read_table(path)
        readings, set_aside = screen(readings_in(table, site), site, now_s)
        if not len(readings):
            causes = "; ".join(map(str, set_aside)) or "its cells are empty"
            raise table.error(f"no reading is usable: {causes}. Compare it with the devices in {site.path}.")
        parts.append(readings)
        warnings += [f"{path}: {text}" for text in [*table.warnings, *set_aside]]
    readings, conflicts = Readings.join(parts).merged()
    if conflicts.any():
        warnings.append(f"{conflicts.sum()} readings appear twice with different values, and were merged")
    return FileReadings(readings, warnings)
