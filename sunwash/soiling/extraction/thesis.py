"""The segmentation of Bora's thesis (University of Waterloo, 2023, section 4.3): by the sign of a moving slope."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sunwash.arrays import Floats, Ints
from sunwash.robust import theil_sen_slope, theil_sen_slopes
from sunwash.soiling.extraction.evidence import Evidence
from sunwash.soiling.extraction.results import Cleaning, Fit, Period
from sunwash.soiling.rates import soiling_rate

_WINDOW = 5  # measurements, as in the thesis


def fit(evidence: Evidence) -> Fit:
    """The thesis's soiling intervals and cleanings.

    It has neither a ratio nor an interval. Here its lines are scaled to their highest point, and the interval is the
    scatter about them.
    """
    days = np.flatnonzero(evidence.measured)
    values = np.exp(evidence.level[days])
    turns, rises_first = _turning_points(days, values)
    lines, rises, falls = np.full(len(days), np.nan), [], []
    for number, (first, last) in enumerate(pairwise(turns)):
        span = slice(first, last + 1)
        if (number % 2 == 0) == rises_first:
            rises.append((first, last))
        elif last > first:
            slope = theil_sen_slope(days[span], values[span])
            lines[span] = slope * days[span] + np.median(values[span] - slope * days[span])
            falls.append((first, last, slope))
    lines = np.where(np.isnan(lines), values, lines)
    clean = float(lines.max())
    ratio = np.interp(np.arange(len(evidence.level)), days, lines / clean).clip(0, 1)
    scatter = np.quantile(np.abs(values - lines), 0.9) / clean
    cleanings = [
        Cleaning(_steepest_day(days, values, first, last), float(values[last] - values[first]) / clean)
        for first, last in rises
        if values[last] > values[first]
    ]
    periods = [Period(int(days[first]), int(days[last]), max(-slope / clean, 0.0)) for first, last, slope in falls]
    rate = soiling_rate((period.end - period.start + 1, period.soiling_rate) for period in periods)
    low, high = np.maximum(ratio - scatter, 0), np.minimum(ratio + scatter, 1)
    return Fit(
        np.full(len(ratio), np.log(clean)), ratio, low, high, np.full(len(ratio), scatter), cleanings, periods, rate
    )


def _turning_points(days: Ints, values: Floats) -> tuple[list[int], bool]:
    """The measurements that bound the intervals, which rise and fall by turns; and whether the first one rises."""
    rising = theil_sen_slopes(sliding_window_view(days, _WINDOW), sliding_window_view(values, _WINDOW)) > 0
    turns, is_rising, position = [0], rising[0], 1
    while position < len(rising):
        if rising[position] == is_rising:
            position += 1
            continue
        is_rising, window = rising[position], values[position : position + _WINDOW]
        position += int(window.argmin() if is_rising else window.argmax())
        turns.append(position)
    return [*turns, len(days) - 1], bool(rising[0])


def _steepest_day(days: Ints, values: Floats, first: int, last: int) -> int:
    return int(days[first + 1 + np.diff(values[first : last + 1]).argmax()])
