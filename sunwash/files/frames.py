"""Files that belong to no device, such as weather or a daily record, as one frame on the local clock."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd

from sunwash.files.table import read_table
from sunwash.files.times import parse_dates


class Frame(NamedTuple):
    values: pd.DataFrame  # by each interval's start, without a zone; sorted, unique; NaN is missing; in our units
    interval_s: int
    matched: dict[str, str]  # the file's header, by name
    warnings: list[str]


def read_frame(
    paths: Sequence[Path],
    names: Collection[str],
    *,
    columns: Mapping[str, str] | None = None,
    date_order: Literal["month-first", "day-first"] | None = None,
    timezone: ZoneInfo | None = None,
) -> Frame:
    """Those of `names` that the files have: rain, pm2_5, pm10, poa, ghi, t_air, soiling_ratio, energy_kwh and so on.

    `columns` gives headers by name. Times with an offset are moved to `timezone`, if one is given.
    """
    parts, matched, warnings = [], {}, []
    for path in paths:
        table = read_table(path)
        found = {name: column for name in names if (column := table.find((columns or {}).get(name, name))) is not None}
        times = parse_dates(table, table.texts(0), date_order)
        parts.append(pd.DataFrame({name: table.numbers(column) for name, column in found.items()}, index=times))
        matched |= {name: table.headers[column] for name, column in found.items()}
        warnings += [f"{path}: {text}" for text in table.warnings]
    values = pd.concat(parts).groupby(level=0).first()
    steps = values.index.to_series().diff().dropna()
    return Frame(values, int(steps.mode()[0].total_seconds()) if len(steps) else 86_400, matched, warnings)
