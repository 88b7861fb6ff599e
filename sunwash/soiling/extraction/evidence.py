"""One series and its hints, made ready for a fit."""

from dataclasses import dataclass

import numpy as np

from sunwash.arrays import Flags, Floats, Ints

WET_DAY_MM = 1.0
SOAKING_MM = 5.0
_CARRIED_DAYS = 7

# The chance of a cleaning on a day, by its hint, before the series has had its say.
NO_HINT, NEAR_HINT, WET, SOAKED, LOGGED = range(5)
CLEANING_CHANCE = np.array([1 / 35, 0.1, 0.25, 0.5, 0.65])


@dataclass(frozen=True, eq=False)
class Evidence:
    level: Floats  # the logarithm of performance, less `offset`; NaN where nothing usable was measured
    offset: Floats  # the scale, and the rough steps at breaks
    breaks: Flags
    faulty: Flags
    still: Flags  # no dirt is taken to settle
    hints: Ints  # indices into CLEANING_CHANCE

    @property
    def measured(self) -> Flags:
        return np.isfinite(self.level)


def still_days(rain_mm: Floats, measured: Flags) -> Flags:
    """Wet days, and those too far outside the measurements for a trend to be carried to them."""
    days, still = np.flatnonzero(measured), wet_days(rain_mm)
    still[: days[0]] = still[days[-1] + _CARRIED_DAYS + 1 :] = True
    return still


def wet_days(rain_mm: Floats) -> Flags:
    return rain_mm >= WET_DAY_MM - 1e-9  # ten tips of 0.1 mm sum to just under 1


def hints_of(rain_mm: Floats, logged: Flags) -> Ints:
    """Rain or a wash after noon shows on the next day, and a log may be a day out either way."""
    hints = np.full(len(logged), NO_HINT)
    hints[1:][logged[:-1]] = NEAR_HINT
    hints[:-1][logged[1:]] = NEAR_HINT
    hints[rain_mm > 0] = NEAR_HINT
    wet = wet_days(rain_mm)
    hints[wet] = WET
    hints[1:][wet[:-1]] = WET
    hints[rain_mm >= SOAKING_MM] = SOAKED
    hints[logged] = LOGGED
    return hints
