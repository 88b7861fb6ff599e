"""What an extraction returns. Days are indices into the series."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats
from sunwash.errors import SunwashError
from sunwash.soiling.rates import weighted_soiling_ratio

Method = Literal["default", "thesis"]

# The interval of a mean loss, tuned on generated series. An error of the clean level is the same on all days, and
# more often hides dirt than adds it. The days' own errors average out, once they are this many days apart.
_SDS_CLEANER, _SDS_DIRTIER = 1.2, 1.8
_ERROR_DAYS = 10


class NotEnoughData(SunwashError):
    """The message starts with "not enough data yet" and says what is needed."""


class Cleaning(NamedTuple):
    """A rise of the soiling ratio, by rain or by a wash."""

    day: int  # the first day at the higher level
    gain: float  # in ratio


class Period(NamedTuple):
    """The dry days between two cleanings."""

    start: int
    end: int  # inclusive
    soiling_rate: float  # the ratio lost on a dry day, without storms


class Interval(NamedTuple):
    """A figure with its 90 % interval."""

    value: float
    low: float
    high: float


class Fit(NamedTuple):
    """What a method makes of the evidence. The fields are those of `Extraction`."""

    clean: Floats  # in the terms of `Evidence.level`
    ratio: Floats
    low: Floats
    high: Floats
    clean_sd: Floats
    cleanings: list[Cleaning]
    periods: list[Period]
    soiling_rate: float | None


@dataclass(frozen=True, eq=False)
class Extraction:
    """The soiling in one series. Every array has a value for every day, measured or not."""

    soiling_ratio: Floats
    low: Floats  # with `high`, a 90 % interval
    high: Floats
    clean_level: Floats  # the performance of a clean array, in the input's scale
    clean_sd: Floats  # its standard uncertainty, as a fraction of it
    stale: Flags  # too few measurements lie near the day
    faulty: Flags  # the day lies in a drop too deep and fast for dirt
    cleanings: list[Cleaning]
    periods: list[Period]
    soiling_rate: float | None  # the ratio lost on a dry day, with storms; None without a period

    def weighted_loss(self, weights: Floats) -> Interval | None:
        """The mean loss of some days, with its 90 % interval.

        Parameters
        ----------
        weights : array
            One a day, such as its insolation. Days of 0 or NaN are left out. [any unit]

        Returns
        -------
        Interval or None
            None if no day is left. [fraction]
        """
        if (ratio := weighted_soiling_ratio(self.soiling_ratio, weights)) is None:
            return None
        low, high, shared = (
            weighted_soiling_ratio(each, weights) or 0 for each in (self.low, self.high, self.clean_sd)
        )
        apart = max(int((weights > 0).sum()) / _ERROR_DAYS, 1)
        widths = np.array([high - ratio, ratio - low])
        below, above = np.minimum(
            np.hypot(widths / apart**0.5, shared * np.array([_SDS_CLEANER, _SDS_DIRTIER])), widths
        )
        return Interval(1 - ratio, max(float(1 - ratio - below), 0.0), float(1 - ratio + above))
