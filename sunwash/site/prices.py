"""Prices that vary by date and hour."""

import datetime as dt
from collections.abc import Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from sunwash.toml_files import Table

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

_MIDNIGHT = dt.time()


class PricePeriod(Table):
    price_per_kwh: float = Field(ge=0, strict=True, description="what a kWh earns in this period, such as 0.21")
    first_day: dt.date = Field(dt.date.min, description="a date, such as 2025-01-01")
    last_day: dt.date = Field(dt.date.max, description="a date, such as 2025-12-31")
    months: tuple[Annotated[int, Field(ge=1, le=12, strict=True)], ...] | None = Field(
        None, min_length=1, description="a list of months, such as [6, 7, 8]"
    )
    weekdays: tuple[Weekday, ...] | None = Field(None, min_length=1, description='a list such as ["sat", "sun"]')
    start: dt.time = Field(_MIDNIGHT, description='a local time, such as "11:00"')
    end: dt.time = Field(_MIDNIGHT, description='a local time, such as "15:00"')

    @model_validator(mode="after")
    def _is_a_period(self) -> Self:
        if self.last_day < self.first_day:
            raise ValueError(f"last_day = {self.last_day} lies before first_day = {self.first_day}. Swap them.")
        if self.start.tzinfo or self.end.tzinfo:
            raise ValueError("start and end are local times. Write them without an offset.")
        return self

    def holds_on(self, date: dt.date) -> bool:
        return (
            self.first_day <= date <= self.last_day
            and (self.months is None or date.month in self.months)
            and (self.weekdays is None or get_args(Weekday)[date.weekday()] in self.weekdays)
        )


def prices_through(date: dt.date, usual: float, periods: Sequence[PricePeriod]) -> list[tuple[dt.time, float]]:
    """Each price of the day, with the local time from which it holds. Of two periods, the later in the file wins."""
    todays = [period for period in periods if period.holds_on(date)]

    def price_at(time: dt.time) -> float:
        for period in reversed(todays):
            has_begun, has_ended = time >= period.start, time >= period.end
            if (has_begun and not has_ended) if period.start < period.end else (has_begun or not has_ended):
                return period.price_per_kwh
        return usual

    edges = {_MIDNIGHT, *(period.start for period in todays), *(period.end for period in todays)}
    return [(time, price_at(time)) for time in sorted(edges)]
