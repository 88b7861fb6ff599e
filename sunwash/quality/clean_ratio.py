"""Where a real station departs from the ideal: unequal modules, and a dusty reference.

The clean ratio is what a station reads when both modules are clean. A raw ratio is not yet divided by it.
"""

from statistics import median

import numpy as np

from sunwash.arrays import Flags, Floats, Ints
from sunwash.robust import SD_PER_MEDIAN_DEVIATION, theil_sen_slope

# The constants are judgements. They rest on two things: a station's modules differ by 1 to 3 % when clean, and its
# daily ratio scatters by about 0.005.
LEAST_MISMATCH = 0.01  # a smaller difference between the modules is not reported
MAX_MISMATCH = 0.0401  # beyond 4 points, the modules were not both clean, whatever the button said

# Learning the clean ratio after a wash of both modules.
CALIBRATION_DAYS = 12  # the most days after the wash that are used: few enough for dust to follow a straight line
CALIBRATIONS_KEPT = 3  # the fewest whose median ignores a bad one
_DAYS_FOR_A_LINE = 5  # with fewer measured days, a fitted line is no better than the first day
_LOW_FIRST_DAY = 0.02  # a first day that is this far below the second is wrong: four times the scatter

# Suspecting it where the button is not used.
HEAVY_RAIN_MM = 5.0  # taken to clean fully: the highest threshold that Micheli et al. try for a day's rain
_MIN_RAINS = 2  # one rain alone may have left dirt behind
_RAINS_KEPT = 6  # the latest only, since modules age and are replaced
_SAME_LEVEL = 0.007  # ratios this close agree: the scatter of a difference between two days
_HIGH_DAYS = 3  # the highest level is that of the third highest day, so that two outliers do not set it

# Correcting for dust on the reference module.
MIN_REFERENCE_GAP_DAYS = 3  # between its washes; the dust of fewer days is lost in the scatter
_DAYS_AFTER_WASH = 3  # whose median shows the step
_USUAL_REFERENCE_RATE = 0.004  # loss per day at a dusty site; a larger step needs a second day to confirm it


def ratio_when_clean(days_since: Floats, ratios: Floats, drift: float) -> float:
    """The raw ratio at a wash of both modules, from the measured days that follow it.

    The first day is the nearest, but has a day's noise. A line through the others refines it, or replaces a bad one.

    The method is sunwash's own: see docs/methods.md.

    Parameters
    ----------
    days_since : array
        The time from the wash to each measured day. There is at least one. [days]
    ratios : array
        Those days' raw ratios. [unitless]
    drift : float
        The ratio's usual change, 0 or negative. [1/day]

    Returns
    -------
    float
        [unitless]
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
    """Each day's clean ratio: the median of the last three calibrations.

    The method is sunwash's own: see docs/methods.md.

    Parameters
    ----------
    samples : array
        What `ratio_when_clean` gave on the days when both modules were washed, and NaN on the others. A sample further
        than `MAX_MISMATCH` from 1 is ignored. [unitless]

    Returns
    -------
    array
        The first sample also holds for the days before it. Without any, all are 1. [unitless]
    """
    calibrated = np.flatnonzero(np.abs(samples - 1) <= MAX_MISMATCH)
    clean_ratios = np.full(len(samples), samples[calibrated[0]] if len(calibrated) else 1.0)
    for count, day in enumerate(calibrated, start=1):
        clean_ratios[day:] = np.median(samples[calibrated[max(0, count - CALIBRATIONS_KEPT) : count]])
    return clean_ratios


def suspected_clean_ratio(ratios: Floats, rain_before_mm: Floats) -> float | None:
    """The clean ratio that the record suggests: the level that heavy rain keeps restoring, or its highest level.

    The method is sunwash's own: see docs/health.md.

    Parameters
    ----------
    ratios : array
        The ratios of the measured days, in order. [unitless]
    rain_before_mm : array
        For each of them, the rain since the measured day before. [mm]

    Returns
    -------
    float or None
        None unless there is such a level, 1 to 4 points from 1. [unitless]
    """
    rained = np.flatnonzero(rain_before_mm >= HEAVY_RAIN_MM)[-_RAINS_KEPT:]
    highest = float(np.sort(ratios)[-_HIGH_DAYS]) if len(ratios) >= _HIGH_DAYS else -np.inf
    if len(rained) < _MIN_RAINS:
        return highest if LEAST_MISMATCH < highest - 1 <= MAX_MISMATCH else None
    level = median(ratios[rained].tolist())
    # Dirt that rain leaves behind varies from rain to rain, and the station has read higher before.
    is_ceiling = np.mean(np.abs(ratios[rained] - level) <= _SAME_LEVEL) > 0.5 and highest <= level + _SAME_LEVEL
    return level if is_ceiling and LEAST_MISMATCH < abs(level - 1) <= MAX_MISMATCH else None


def correct_for_dusty_reference(days: Ints, ratios: Floats, reference_washed: Flags, restarts: Flags) -> Floats:
    """The daily ratios, corrected for the dust that the reference module gathers between its washes.

    That dust makes the ratio read high, and step down at the wash. The step is spread back over the days before it.

    The method is sunwash's own: see docs/methods.md.

    Parameters
    ----------
    days : array of int
        Rising, from any origin. [days]
    ratios : array
        The daily soiling ratios, with NaN where none was measured. [unitless]
    reference_washed : array of bool
        True where the reference was washed.
    restarts : array of bool
        True where both modules were washed, or cleaned by rain.

    Returns
    -------
    array
        Never above `ratios`. The days since the reference's last wash are unchanged. [unitless]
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
