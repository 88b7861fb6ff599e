"""What an extraction returns. Days are indices into the series."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from sunwash.arrays import Flags, Floats
from sunwash.errors import SunwashError
from sunwash.soiling import rates

Method = Literal["default", "thesis"]


class NotEnoughData(SunwashError):
    """The message starts with "not enough data yet" and says what is needed."""


class Cleaning(NamedTuple):
    day: int  # the first day at the higher level
    gain: float  # in ratio


class Period(NamedTuple):
    start: int
    end: int  # inclusive
    soiling_rate: float


class Fit(NamedTuple):
    """What a method makes of the evidence."""

    clean: Floats  # in the terms of `Evidence.level`
    ratio: Floats
    low: Floats
    high: Floats
    cleanings: list[Cleaning]
    periods: list[Period]


@dataclass(frozen=True, eq=False)
class Extraction:
    """Every array has a value for every day, measured or not."""

    soiling_ratio: Floats
    low: Floats  # with `high`, a 90 % interval
    high: Floats
    clean_level: Floats  # the performance of a clean array, in the input's scale
    stale: Flags  # too few measurements lie near the day
    faulty: Flags  # the day lies in a drop too deep and fast for dirt
    cleanings: list[Cleaning]
    periods: list[Period]

    @property
    def soiling_rate(self) -> float | None:
        """The periods' rates, weighted by their lengths."""
        return rates.soiling_rate((period.end - period.start + 1, period.soiling_rate) for period in self.periods)
