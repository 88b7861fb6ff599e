"""What the journal knows beyond readings and crew: forecasts, gateways, imports, and who has been told what."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from sunwash.engine.advice import Weather
from sunwash.weather import DailyRain, Forecast
from sunwash_stream.journal.tables import Tables

_MOST_GATEWAYS = 100
_LATE_READINGS_S = 86_400  # readings that come a little late are advised by the newest forecast


class GatewayNews(NamedTuple):
    heard_s: int  # by the stream's clock
    offline_s: int | None = None  # when it said so, or its will did
    interval_s: int = 60
    backlog: int = 0
    devices_down: dict[str, int] = {}  # noqa: RUF012  # since when
    low_disk: tuple[int, str] | None = None  # since when, and what is left


class Told(NamedTuple):
    state: str
    at_s: int


class OutsideStore:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._db = tables.db
        self._last_read: tuple[str, Forecast] | None = None

    def add_forecast(self, forecast: Forecast) -> None:
        row = self._tables.next_seq(), forecast.issued_s, forecast.model_dump_json()
        self._db.execute("REPLACE INTO forecasts VALUES (?, ?, ?)", row)

    def forecast_at(self, time_s: int) -> Forecast | None:
        query = "SELECT body FROM forecasts WHERE issued_s <= ? ORDER BY issued_s DESC LIMIT 1"
        if (row := self._db.execute(query, (time_s + _LATE_READINGS_S,)).fetchone()) is None:
            return None
        if self._last_read is None or self._last_read[0] != row[0]:
            self._last_read = row[0], Forecast.model_validate_json(row[0])
        return self._last_read[1]

    def store_earlier_rain(self, rain: DailyRain | None) -> None:
        stored = rain and [rain.first_date.isoformat(), [None if mm != mm else mm for mm in rain.rain_mm.tolist()]]
        if stored != self._tables.note("earlier_rain"):
            self._tables.set_note("earlier_rain", stored)

    def weather(self, *, with_forecasts: bool) -> Weather:
        stored = self._tables.note("earlier_rain")
        rain = DailyRain(dt.date.fromisoformat(stored[0]), np.array(stored[1], float)) if stored else None
        return Weather(rain, self.forecast_at) if with_forecasts else Weather(rain)

    def gateways(self) -> dict[str, GatewayNews]:
        return {name: GatewayNews(*news) for name, news in self._tables.note("gateways", {}).items()}

    def store_gateway(self, name: str, news: GatewayNews | None) -> None:
        """None forgets it."""
        known = {other: its for other, its in self.gateways().items() if other != name}
        newest = sorted(known.items(), key=lambda item: item[1].heard_s)[1 - _MOST_GATEWAYS :]
        self._tables.set_note("gateways", dict(newest) | ({name: news} if news else {}))

    def imported_spans(self) -> list[tuple[int, int]]:
        return [(start_s, end_s) for start_s, end_s in self._tables.note("imported", [])]

    def add_imported_span(self, start_s: int, end_s: int) -> None:
        self._tables.set_note("imported", sorted({*self.imported_spans(), (start_s, end_s)}))

    def mark_imported(self) -> None:
        """Tells a running stream to load its state anew."""
        self._tables.set_note("last_import", self._tables.next_seq())

    @property
    def last_import(self) -> int:
        return int(self._tables.note("last_import", 0))

    def told(self, target: str) -> dict[str, Told]:
        rows = self._db.execute("SELECT subject, state, at_s FROM told WHERE target = ?", (target,))
        return {subject: Told(state, at_s) for subject, state, at_s in rows}

    def mark_told(self, target: str, subject: str, told: Told) -> None:
        self._db.execute("REPLACE INTO told VALUES (?, ?, ?, ?)", (target, subject, *told))
