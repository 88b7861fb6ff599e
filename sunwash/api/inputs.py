"""The arguments of the public functions, and the reading of recorded data."""

import datetime as dt
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

from sunwash.engine.facts import CrewEvent
from sunwash.errors import SunwashError
from sunwash.local_days import DAY_S, LocalDay
from sunwash.readings import Readings
from sunwash.site import Site, load_site

if TYPE_CHECKING:
    import pandas as pd

    from sunwash.files.table.sources import Input

PathLike: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = "PathLike | pd.DataFrame"
Data: TypeAlias = "Table | Iterable[Table]"
Item = TypeVar("Item")


class Progress:
    """Hears how a long run is going. This one says nothing; the commands draw bars."""

    def note(self, text: str) -> None:
        """A sentence on columns that were recognised or converted."""

    def read(self, share: float) -> None:
        """How much of the data has been read, from 0 to 1."""

    def track(self, items: Iterable[Item], total: int, description: str) -> Iterable[Item]:
        """The same items, counted as they pass."""
        return items


class Recorded(NamedTuple):
    """What some files hold: screened and merged readings, logged washes, and what was left out."""

    readings: Readings
    events: list[CrewEvent]
    warnings: list[str]

    @property
    def days(self) -> int:
        """From the first reading to the last."""
        return int(self.readings.time_s.max() - self.readings.time_s.min()) // DAY_S + 1


def as_site(site: Site | PathLike) -> Site:
    """The site itself, or the one in that file."""
    if isinstance(site, Site):
        return site
    if not isinstance(site, str | os.PathLike):
        raise SunwashError(f"site is a {type(site).__name__}. Give the site file's path, or a Site from load_site.")
    return load_site(Path(site).expanduser())


def as_input(table: Table, argument: str, frame_name: str = "the DataFrame") -> "Input":
    """A path or a DataFrame, as the file reader takes it. `argument` names it in an error."""
    import pandas as pd

    from sunwash.files.table.typed import data_frame_source

    if isinstance(table, str | os.PathLike):
        return Path(table).expanduser()
    if isinstance(table, pd.DataFrame):
        return data_frame_source(table, frame_name)
    remedy = (
        "Give it as a DataFrame, with to_frame()." if isinstance(table, pd.Series) else "Give a path or a DataFrame."
    )
    raise SunwashError(f"{argument} is a {type(table).__name__}. {remedy}")


def as_inputs(data: Data) -> list["Input"]:
    """One path or DataFrame, or several, as the file reader takes them."""
    import pandas as pd

    if isinstance(data, str | bytes | dict | io.IOBase | pd.DataFrame | pd.Series) or not isinstance(data, Iterable):
        return [as_input(data, "data")]  # type: ignore[arg-type]
    if not (inputs := [as_input(each, f"data[{at}]", f"DataFrame {at + 1}") for at, each in enumerate(data)]):
        raise SunwashError("data is empty. Give a path, several paths, or a DataFrame.")
    return inputs


def as_time_s(now: dt.datetime | None, site: Site) -> float:
    """Seconds since 1970: the clock's, if none is given. A time without a zone is the site's."""
    if now is None:
        return dt.datetime.now(dt.UTC).timestamp()
    if not isinstance(now, dt.datetime) or now != now:  # pandas' NaT is a datetime
        raise SunwashError(f"now is a {type(now).__name__}. Give a datetime.")
    return dt.datetime.combine(now.date(), now.time(), now.tzinfo or site.timezone).timestamp()


def read_recorded(
    site: Site, inputs: Sequence["Input"], cleanings: "Input | None", now_s: float, progress: Progress
) -> Recorded:
    """The site's readings in `inputs`, and the box washes in the log `cleanings`. Those after `now_s` are set aside."""
    from sunwash.files.recorded import read_files

    site.terms(site.zone_ids[0])  # refuses a site without prices before the reading, which may take long
    events, log_warnings = _logged_cleanings(cleanings, site) if cleanings else ([], [])
    readings, warnings = read_files(inputs, site, now_s, on_match=progress.note, on_progress=progress.read)
    return Recorded(readings, events, warnings + log_warnings)


def _logged_cleanings(path: "Input", site: Site) -> tuple[list[CrewEvent], list[str]]:
    from sunwash.files.daily import read_cleaning_logs

    logs = read_cleaning_logs(path, [d.id for d in site.devices if d.role == "scb"], site.files.date_order)
    events = [
        CrewEvent(
            f"{box} {date}",
            site.zone_of(site.device_by_id[box]) or "",
            "cleaned",
            LocalDay(date.date(), site.timezone).time_s(dt.time(12)),
            scbs=(box,),
        )
        for box, dates in logs.dates.items()
        for date in dates
    ]
    return events, logs.warnings


class Notes(Progress):
    """Keeps what a command would print while it reads."""

    def __init__(self) -> None:
        self.texts: list[str] = []

    def note(self, text: str) -> None:
        self.texts.append(text)
