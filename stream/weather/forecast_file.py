"""A forecast that another program leaves in a file."""

import datetime as dt
from pathlib import Path

import pandas as pd

from stream.weather.replies import HOUR_S
from sunwash.errors import SunwashError
from sunwash.files.frames import read_frame
from sunwash.forecast import FORECAST_NAMES, Forecast, whole_days
from sunwash.local_days import LocalDay
from sunwash.site import Site

_DAY_S = 86_400


def read_forecast(path: Path, site: Site, now_s: float) -> Forecast:
    """It counts as issued when it was last written, so a file that nobody renews goes stale."""
    try:
        written_s = path.stat().st_mtime
    except OSError as error:
        raise SunwashError(f"{path}: cannot be read: {error.strerror}. Check [forecast] file.") from None
    # [files] describes the loggers' exports, and not this file.
    frame = read_frame([path], FORECAST_NAMES, timezone=site.timezone)
    values, step_s = frame.values.where(frame.values >= 0), min(frame.interval_s, _DAY_S)
    if "rain" not in values:
        raise SunwashError(f"{path}: no column holds the rain. Head it 'rain', and give it in mm.")
    if "rain_chance" in values and (most := values["rain_chance"].max()) > 1:
        raise SunwashError(f"{path}: rain_chance reaches {most:g}. Give it as a fraction, such as 0.6 for 60 %.")

    def rows_in(date: dt.date) -> int:
        """The reader keeps one of the two hours that share a name when summer time ends."""
        return min(LocalDay(date, site.timezone).minutes * 60, _DAY_S) // step_s

    known = {name: values[name].dropna() for name in values.columns}
    rows = {name: zip(pd.DatetimeIndex(each.index).date, each, strict=True) for name, each in known.items()}
    today = LocalDay.containing(now_s, site.timezone).date
    days = tuple(day for day in whole_days(rows, rows_in, is_hourly=step_s == HOUR_S) if day.date >= today)
    if not days:
        raise SunwashError(f"{path}: it has no whole day of rain from {today} on. Renew it.")
    return Forecast(issued_s=int(min(written_s, now_s)), source="file", days=days, warnings=tuple(frame.warnings))
