"""A zone's days cut at their washes, each stretch with one ratio and its share of the energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from stream.engine.summaries import CLEAN_KWH, COVERED_MINUTES, HOURS, PRICE, SOILED_KWH, ZoneDay
from sunwash.arrays import Flags, Floats, Ints, first_known
from sunwash.science.corrections import LESSON_DAYS, estimate_missing_energy, learned_clean_ratios, ratio_when_clean
from sunwash.science.outliers import unbelievable_days
from sunwash.science.recoveries import NOISE_DAYS, usual_drift

_HOUR_STARTS = np.arange(HOURS) * 60
_NOON_S = 43_200
_LATEST_LESSON_DAYS = 2


@dataclass(frozen=True)
class Stretches:
    """A day is one stretch, or two if it has a wash: before and after."""

    day_index: Ints
    day_number: Ints
    washed: Flags  # at its start
    reference_washed: Flags
    ratio: Floats  # as measured, over the clean ratio; NaN where too little was, or it cannot be believed
    energy: Floats  # measured and estimated
    last_of_day: Ints  # for each day
    clean_ratio: Floats  # for each day
    estimated_kwh: Floats  # for each day


def cut_into_stretches(days: Sequence[ZoneDay]) -> Stretches:
    has_wash = np.array([bool(day.wash_times_s) for day in days])
    last_of_day = np.cumsum(1 + has_wash) - 1
    first_of_day = last_of_day - has_wash
    day_index = np.repeat(np.arange(len(days)), 1 + has_wash)
    day_numbers = np.array([day.date.toordinal() for day in days])

    ratio = np.empty(len(day_index))
    ratio[first_of_day] = np.array([day.ratio_before_wash for day in days], float)
    ratio[last_of_day] = np.array([day.ratio for day in days], float)
    clean_ratio = _clean_ratios(days)

    estimated = _estimated_energy(days, day_numbers)
    energy = np.empty((len(day_index), 4))
    energy[first_of_day] = np.array([day.energy for day in days]) + estimated.sum(axis=1)
    washed, reference_washed = np.zeros((2, len(day_index)), bool)
    for index in np.flatnonzero(has_wash).tolist():
        day, after = days[index], last_of_day[index]
        share_after = np.clip((_HOUR_STARTS + 60 - (day.wash_times_s[-1] - day.start_s) // 60) / 60, 0, 1)
        energy[after] = day.energy_after_wash + share_after @ estimated[index]
        energy[after - 1] -= energy[after]
        washed[after] = True
    for index, day in enumerate(days):
        if day.reference_clean_in_days is not None:
            reference_washed[last_of_day[index] + day.reference_clean_in_days :][:1] = True

    measured = np.flatnonzero(~np.isnan(ratio))
    follows_wash = np.diff(np.cumsum(washed)[measured], prepend=0) > 0
    ratio[measured[unbelievable_days(ratio[measured], follows_wash)]] = np.nan

    return Stretches(
        day_index=day_index,
        day_number=day_numbers[day_index],
        washed=washed,
        reference_washed=reference_washed,
        ratio=ratio / clean_ratio[day_index],
        energy=energy,
        last_of_day=last_of_day,
        clean_ratio=clean_ratio,
        estimated_kwh=estimated[:, :, CLEAN_KWH].sum(axis=1) + np.array([day.bridged_kwh for day in days]),
    )


def _clean_ratios(days: Sequence[ZoneDay]) -> Floats:
    stated = np.array([day.stated_clean_ratio for day in days], float)
    samples = np.full(len(days), np.nan)
    if np.isnan(stated).any():
        for index in (index for index, day in enumerate(days) if day.both_cleaned):
            samples[index] = _lesson(days[max(0, index - NOISE_DAYS) : index], days[index : index + LESSON_DAYS])
    return first_known(stated, learned_clean_ratios(samples))


def _lesson(before: Sequence[ZoneDay], since: Sequence[ZoneDay]) -> float:
    """What a day on which both modules were cleaned, and the dry days after it, teach."""
    washed = since[0]
    points = [(0.0, washed.ratio_after_both_cleaned)] if washed.ratio_after_both_cleaned else []
    origin_s = washed.start_s + _NOON_S if points else washed.wash_times_s[-1]
    for day in takewhile(lambda day: not day.wash_times_s and not day.is_wet, since[1:]):
        points += [((day.start_s + _NOON_S - origin_s) / 86_400, day.ratio)] if day.ratio else []
    if not points or points[0][0] > _LATEST_LESSON_DAYS:
        return np.nan
    days_since, ratios = np.array(points).T
    return ratio_when_clean(days_since, ratios, usual_drift([day.ratio for day in before if day.ratio]))


def _estimated_energy(days: Sequence[ZoneDay], day_numbers: Ints) -> Floats:
    """The four energy columns for each day and hour, of the minutes that nobody recorded."""
    hours = np.array([day.hours for day in days])
    # What lies before the first reading or after the newest is not missing.
    start, end = np.zeros(len(days)), np.array([day.minutes for day in days])
    start[0], end[-1] = days[0].first_minute or 0, days[-1].end_minute
    expected = np.minimum(end[:, None], _HOUR_STARTS + 60) - np.maximum(start[:, None], _HOUR_STARTS)
    missing_share = np.maximum(expected - hours[:, :, COVERED_MINUTES], 0) / 60
    estimated = np.zeros((len(days), HOURS, 4))
    if missing_share.any():
        complete = hours[:, :, COVERED_MINUTES] == 60
        for column in (CLEAN_KWH, SOILED_KWH):
            estimated[:, :, column] = estimate_missing_energy(day_numbers, hours[:, :, column], complete, missing_share)
        estimated[:, :, 2:] = estimated[:, :, :2] * hours[:, :, PRICE, None]
    return estimated
