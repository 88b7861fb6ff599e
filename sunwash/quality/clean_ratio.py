"""Where a real station departs from the ideal: unequal modules, and a dusty reference."""

from statistics import median

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.robust import SD_PER_MEDIAN_DEVIATION, theil_sen_slope

# Beyond this, the modules were not both clean, whatever the button said.
MAX_MISMATCH = 0.0401
CALIBRATIONS_KEPT = 3
CALIBRATION_DAYS = 12
_DAYS_FOR_A_LINE, _LOW_FIRST_DAY = 5, 0.02
MIN_REFERENCE_GAP_DAYS = 3
_DAYS_AFTER_WASH = 3  # that show the step
_USUAL_REFERENCE_RATE = 0.004  # a larger step needs a second day to confirm it

HEAVY_RAIN_MM = 5.0
LEAST_MISMATCH = 0.01
_LEAST_RAINS, _RAINS_REMEMBERED = 2, 6
_SAME_LEVEL = 0.007
_HIGH_DAYS = 3


def ratio_when_clean(days_since: Floats, ratios: Floats, drift: float) -> float:
    """The raw ratio at a cleaning of both modules, from the measured days that follow it.

    The first day knows best, but has a day's noise. A line through the others refines it, or replaces a bad one.
    """
    first = float(ratios[0] - drift * days_since[0])
    if len(ratios) < _DAYS_FOR_A_LINE:
        is_contradicted = len(ratios) > 1 and ratios[1] - ratios[0] > _LOW_FIRST_DAY
        return float(ratios[1] - drift * days_since[1]) if is_contradicted else first
    levels = ratios - min(0.0, theil_sen_slope(days_since, ratios)) * days_since
    level = float(np.median(levels))
    noise = SD_PER_MEDIAN_DEVIATION * float(np.median(np.abs(levels[1:] - level)))
    # A first day well above the line was clean, and a dust storm followed it.
    return first if first - level > 4 * noise and abs(first - 1) <= MAX_MISMATCH else level


def learned_clean_ratios(samples: Floats) -> Floats:
    """Each day's clean ratio, from the raw ratios measured just after both modules were cleaned.

    Days without such a sample are NaN. The first sample also holds for the days before it.
    """
    taught = np.flatnonzero(np.abs(samples - 1) <= MAX_MISMATCH)
    clean_ratios = np.full(len(samples), samples[taught[0]] if len(taught) else 1.0)
    for count, day in enumerate(taught, start=1):
        clean_ratios[day:] = np.median(samples[taught[max(0, count - CALIBRATIONS_KEPT) : count]])
    return clean_ratios


def correct_for_dusty_reference(days: Ints, ratios: Floats, reference_washed: Flags, restarts: Flags) -> Floats:
    """Spread the step down at each wash of the reference back over the days in which it gathered dust.

    `restarts` marks where both modules were washed or recovered. Unmeasured days are NaN.
    """
    corrected = ratios.copy()
    edges = np.flatnonzero(reference_washed | restarts)
    bounds = np.concatenate([[0], edges, [len(ratios)]])
    measured = np.flatnonzero(~np.isnan(ratios))
    for start, wash, end in zip(bounds, bounds[1:], bounds[2:], strict=False):
        gap_days = days[wash] - days[start]
        if restarts[wash] or gap_days < MIN_REFERENCE_GAP_DAYS:
            continue
        first, middle, last = np.searchsorted(measured, [start, wash, end])
        before, after = measured[first:middle], measured[middle:last][:_DAYS_AFTER_WASH]
        if not len(before) or not len(after):
            continue
        slope = theil_sen_slope(days[before], ratios[before])
        level_before, level_after = (
            np.median(ratios[rows] - slope * (days[rows] - days[wash])) for rows in (before, after)
        )
        reference_loss = max(0.0, 1 - level_after / level_before)
        if len(after) == 1:
            reference_loss = min(reference_loss, _USUAL_REFERENCE_RATE * gap_days)
        corrected[start:wash] *= 1 - reference_loss * (days[start:wash] - days[start]) / gap_days
    return corrected


def suspected_clean_ratio(ratios: Floats, rain_before_mm: Floats) -> float | None:
    """The level to which heavy rain keeps restoring the ratio, or its highest level, if that is not 1.

    The arrays have the measured days in order, each with the rain since the one before.
    """
    rained = np.flatnonzero(rain_before_mm >= HEAVY_RAIN_MM)[-_RAINS_REMEMBERED:]
    highest = float(np.sort(ratios)[-_HIGH_DAYS]) if len(ratios) >= _HIGH_DAYS else -np.inf
    if len(rained) < _LEAST_RAINS:
        return highest if LEAST_MISMATCH < highest - 1 <= MAX_MISMATCH else None
    level = median(ratios[rained].tolist())
    # Dirt that rain leaves behind varies from rain to rain, and the station has read higher before.
    is_ceiling = np.mean(np.abs(ratios[rained] - level) <= _SAME_LEVEL) > 0.5 and highest <= level + _SAME_LEVEL
    return level if is_ceiling and LEAST_MISMATCH < abs(level - 1) <= MAX_MISMATCH else None
