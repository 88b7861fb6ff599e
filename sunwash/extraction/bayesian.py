"""The default method: find the steps, fit the clean level through them, then do both again with it known."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.extraction.events import likely_steps
from sunwash.extraction.evidence import Evidence
from sunwash.extraction.noise import Noise, noise_of_residuals, noise_of_steps
from sunwash.extraction.results import Cleaning, Period
from sunwash.extraction.robust import typical_fall_per_day
from sunwash.extraction.sawtooth import Sawtooth, fit_sawtooth
from sunwash.extraction.tracking import LEAST_GAIN, Habits, Track, first_habits, track
from sunwash.science.rates import MIN_PERIOD_DAYS

_SDS_TO_95_PERCENT = 1.645
_DIP_DAYS = 5


class Pass(NamedTuple):
    track: Track
    level: Floats  # the track's
    cleanings: list[int]
    sawtooth: Sawtooth


class FirstPass(NamedTuple):
    """Little enough to keep for a whole fleet."""

    clean: Floats
    clean_sd: float
    residual: Floats
    noise: Noise
    habits: Habits


class Fit(NamedTuple):
    clean: Floats  # in the terms of `Evidence.level`
    ratio: Floats
    low: Floats
    high: Floats
    cleanings: list[Cleaning]
    periods: list[Period]


def first_pass(evidence: Evidence) -> FirstPass:
    habits = first_habits(typical_fall_per_day(evidence.level))
    first = _one_pass(evidence, np.zeros(len(evidence.level)), None, noise_of_steps(evidence.level), habits)
    sawtooth = first.sawtooth
    clean_sd = float(np.clip(np.median(sawtooth.clean_draws.std(axis=0)), 0.002, 0.006))
    noise = noise_of_residuals(sawtooth.residual, sawtooth.fitted_count)
    return FirstPass(sawtooth.clean, clean_sd, sawtooth.residual, noise, first.track.habits)


def fit(evidence: Evidence, first: FirstPass) -> Fit:
    last = _one_pass(evidence, first.clean, first.clean_sd, first.noise, first.habits)
    sawtooth = last.sawtooth
    # The sawtooth is the sharper where its steps are right; the track allows for the steps that it lacks.
    tracked_loss = sawtooth.clean - last.level
    loss = np.maximum((sawtooth.loss + tracked_loss) / 2, 0)
    least, most = np.quantile(sawtooth.loss_draws, [0.05, 0.95], axis=0)
    unsure_steps = _SDS_TO_95_PERCENT * last.track.loss_sd * 0.7
    ratio = np.exp(-loss)
    cleanings = [Cleaning(day, _gain(ratio, np.exp(-sawtooth.loss.clip(0)), day)) for day in last.cleanings]
    return Fit(
        sawtooth.clean,
        ratio,
        np.exp(-loss - np.hypot(np.maximum(most - loss, 0), unsure_steps)),
        np.exp(-np.maximum(loss - np.hypot(np.maximum(loss - least, 0), unsure_steps), 0)),
        [cleaning for cleaning in cleanings if cleaning.gain >= LEAST_GAIN and not _ends_a_dip(ratio, cleaning)],
        _periods(evidence, last),
    )


def _one_pass(evidence: Evidence, reference: Floats, reference_sd: float | None, noise: Noise, habits: Habits) -> Pass:
    tracked = track(evidence, reference, reference_sd, noise, habits)
    cleanings, storms = likely_steps(tracked.cleaning, evidence), likely_steps(tracked.storm, evidence)
    level = reference - tracked.loss
    return Pass(tracked, level, cleanings, fit_sawtooth(evidence, cleanings, storms, tracked.mean_rate, level, noise))


def _gain(ratio: Floats, sharp: Floats, day: int) -> float:
    return float(sharp[day] - sharp[day - 1])


def _ends_a_dip(ratio: Floats, cleaning: Cleaning) -> bool:
    """A few low days, and then the level of before, are more often cloud or a tripped inverter than dust and a wash."""
    before = ratio[max(cleaning.day - _DIP_DAYS - 1, 0) : cleaning.day]
    return bool(ratio[cleaning.day : cleaning.day + 3].max() - before.max() < min(LEAST_GAIN, cleaning.gain / 4))


def _periods(evidence: Evidence, last: Pass) -> list[Period]:
    """Between cleanings, from the first dry day to the last. A storm's step is no part of the rate."""
    periods = []
    loss, soiled = last.sawtooth.loss, last.sawtooth.soiled
    for start, end in pairwise([0, *last.cleanings, len(loss)]):
        dry = start + np.flatnonzero(~evidence.wet[start:end])
        if evidence.measured[dry].sum() >= MIN_PERIOD_DAYS:
            lost = np.exp(-loss[dry[0]]) * -np.expm1(soiled[dry[0]] - soiled[dry[-1]])
            periods.append(Period(int(dry[0]), int(dry[-1]), max(float(lost) / (len(dry) - 1), 0.0)))
    return periods
