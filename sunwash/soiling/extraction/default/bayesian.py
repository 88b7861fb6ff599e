"""The default method: find the steps, fit the clean level through them, then do both again with it known."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.robust import typical_fall_per_day
from sunwash.soiling.extraction.default.events import likely_steps, rise_across_gaps, stands_clear
from sunwash.soiling.extraction.default.noise import Noise, as_lasting_noise, noise_of_residuals, noise_of_steps
from sunwash.soiling.extraction.default.sawtooth import Sawtooth, fit_clean_only, fit_sawtooth
from sunwash.soiling.extraction.default.tracking import LEAST_GAIN, Priors, Track, first_priors, track
from sunwash.soiling.extraction.evidence import CLEANING_CHANCE, WET, Evidence
from sunwash.soiling.extraction.results import Cleaning, Fit, Period
from sunwash.soiling.rates import MIN_PERIOD_DAYS

_TAIL_SHARE = 0.07  # of the draws, beyond each end of the interval
_NOISE_FOR_FULL_DOUBT = 0.007  # from this scale on, the track's doubt counts whole
_FIRST_SWEEPS, _LAST_SWEEPS = 2, 4  # of the sampler; twice as many where few cleanings make them cheap
_FEW_CLEANINGS = 15
_DIP_DAYS = 4
_LEAST_SURE_RATE_PER_DAY = 0.0005
_DAYS_LIKELY_UNWASHED, _LONGEST_UNWASHED_DAYS = 3, 90
_CROWDED_SHARE = 0.23  # of days at the fastest rate on the grid
_CLEAN_SD_RANGE = 0.002, 0.006
_FLAT_MARGIN_A_DAY = 0.05  # of log likelihood: the first track is untuned, and loses that much unfairly
_LEAST_GAIN_UNSEEN = 0.02  # across a long gap, in which the clean level may have moved


class Pass(NamedTuple):
    """The steps that a track found, and the sawtooth through them."""

    level: Floats  # the track's
    cleanings: list[int]
    storms: list[int]
    sawtooth: Sawtooth


class FirstPass(NamedTuple):
    """Little enough to keep for a whole fleet."""

    clean: Floats
    clean_sd: float
    residual: Floats
    noise: Noise
    priors: Priors


def first_pass(evidence: Evidence) -> FirstPass:
    anywhere, noise = np.zeros(len(evidence.level)), noise_of_steps(evidence.level)
    priors = first_priors(typical_fall_per_day(evidence.level))
    tracked = track(evidence, anywhere, None, noise, priors)
    for _ in range(2):
        # Frequent cleanings hide the rate from the first guess.
        if tracked.priors.rate_shares[-1] > _CROWDED_SHARE:
            priors = first_priors(1.4 * tracked.mean_rate)._replace(cleaning_chance=tracked.priors.cleaning_chance)
            tracked = track(evidence, anywhere, None, noise, priors)
    if flat := _as_flat(evidence, tracked):
        return flat
    sawtooth = _through_steps(evidence, tracked, anywhere, noise, _FIRST_SWEEPS).sawtooth
    clean_sd = float(np.clip(sawtooth.clean_sd, *_CLEAN_SD_RANGE))
    noise = noise_of_residuals(sawtooth.residual, sawtooth.fitted_count)
    return FirstPass(sawtooth.clean, clean_sd, sawtooth.residual, noise, tracked.priors)


def fit(evidence: Evidence, first: FirstPass) -> Fit:
    tracked = track(evidence, first.clean, first.clean_sd, first.noise, first.priors)
    last = _through_steps(evidence, tracked, first.clean, first.noise, _LAST_SWEEPS)
    sawtooth = last.sawtooth
    # The sawtooth is the sharper where its steps are right; the track allows for the steps that it lacks.
    loss = np.maximum((sawtooth.loss + sawtooth.clean - last.level) / 2, 0)
    # After the last measurement the track alone goes on, for it heeds rain and logs.
    measured_days = np.flatnonzero(evidence.measured)
    end = measured_days[-1]
    loss[end:] = np.maximum(loss[end] + tracked.loss[end:] - tracked.loss[end], 0)
    least, most = _loss_interval(loss, sawtooth, tracked, first.noise, len(last.cleanings))
    days = np.arange(len(loss))
    unseen_days = np.maximum(measured_days[0] - days, days - end).clip(0, _LONGEST_UNWASHED_DAYS)
    least[unseen_days > _DAYS_LIKELY_UNWASHED] = 0
    most += unseen_days * max(tracked.mean_rate, 0) / 2
    return Fit(
        sawtooth.clean,
        np.exp(-loss),
        np.exp(-most),
        np.exp(-least),
        _cleanings(evidence, last, first.noise),
        _periods(evidence, last),
    )


def _through_steps(evidence: Evidence, tracked: Track, reference: Floats, noise: Noise, sweeps: int) -> Pass:
    level = reference - tracked.loss
    rise = rise_across_gaps(-tracked.loss, evidence.measured)
    cleanings = likely_steps(tracked.cleaning, evidence)
    storms = likely_steps(np.where(rise > -LEAST_GAIN, 0, tracked.storm), evidence)
    sweeps *= 1 + (len(cleanings) < _FEW_CLEANINGS)
    return Pass(
        level, cleanings, storms, fit_sawtooth(evidence, cleanings, storms, tracked.mean_rate, level, noise, sweeps)
    )


def _as_flat(evidence: Evidence, tracked: Track) -> FirstPass | None:
    """The series as a clean one, if noise that lasts a few days explains it clearly better than dirt does."""
    if _mostly_falls(evidence.level):
        return None
    clean = fit_clean_only(evidence)
    log_likelihood, noise = as_lasting_noise(evidence.level - clean)
    if log_likelihood < tracked.log_likelihood + 1 + _FLAT_MARGIN_A_DAY * evidence.measured.sum():
        return None
    priors = tracked.priors
    at_rest = priors._replace(
        rate_shares=0.1 * priors.rate_shares + 0.9 * (priors.rates == 0), cleaning_chance=CLEANING_CHANCE / 10
    )
    return FirstPass(clean, _CLEAN_SD_RANGE[0], evidence.level - clean, noise, at_rest)


def _loss_interval(
    loss: Floats, sawtooth: Sawtooth, tracked: Track, noise: Noise, cleaning_count: int
) -> tuple[Floats, Floats]:
    """The sawtooth's draws hold the doubt in the clean level, and the track the doubt in the steps.

    The two overlap, the more so the quieter the series. The weights are calibrated on planted series.
    """
    tail = int(_TAIL_SHARE * sawtooth.loss_draws.shape[1])
    least, most = np.sort(sawtooth.loss_draws)[:, [tail, -1 - tail]].T
    of_steps = tracked.loss_sd * np.minimum(noise.scale / _NOISE_FOR_FULL_DOUBT, 1) * noise.worth**-0.5
    # Dirt that never came off looks like a lower clean level, and few cleanings leave more room for it.
    dirtier = 1.1 + 3.5 / (3 + cleaning_count)
    below, above = np.hypot(np.maximum([loss - least, dirtier * (most - loss)], 0), of_steps)
    return np.maximum(loss - below, 0), loss + above


def _mostly_falls(level: Floats) -> bool:
    """Dirt comes slowly and goes at once, whereas noise rises as often as it falls."""
    values = level[np.isfinite(level)]
    signs = np.sign(values[:-3] - values[3:])
    return bool(signs.sum() > 1.3 * np.sqrt(len(signs)))


def _cleanings(evidence: Evidence, last: Pass, noise: Noise) -> list[Cleaning]:
    ratio = np.exp(-last.sawtooth.loss.clip(0))
    steps, across_gap = np.diff(ratio, prepend=np.nan), rise_across_gaps(ratio, evidence.measured)
    # Where dirt is not seen to settle, a rise is more likely chance, and must speak for itself.
    settles = np.diff(last.sawtooth.soiled).clip(0).mean() > _LEAST_SURE_RATE_PER_DAY
    cleanings = []
    for day in last.cleanings:
        if not (settles or evidence.hints[day] >= WET or stands_clear(evidence.level, day, noise)):
            continue
        # A few low days, then the level of before, are more often cloud or a tripped inverter than dust and a wash.
        dip = -sum(steps[storm] for storm in last.storms if day - _DIP_DAYS <= storm < day)
        if steps[day] >= max(LEAST_GAIN, 1.4 * dip) and not across_gap[day] < _LEAST_GAIN_UNSEEN:
            cleanings.append(Cleaning(day, float(steps[day])))
    return cleanings


def _periods(evidence: Evidence, last: Pass) -> list[Period]:
    """Between cleanings, from the first dry day to the last. A storm's step is no part of the rate."""
    periods = []
    loss, soiled = last.sawtooth.loss, last.sawtooth.soiled
    for start, end in pairwise([0, *last.cleanings, len(loss)]):
        dry = start + np.flatnonzero(~evidence.still[start:end])
        if evidence.measured[dry].sum() >= MIN_PERIOD_DAYS:
            lost = np.exp(-loss[dry[0]]) * -np.expm1(soiled[dry[0]] - soiled[dry[-1]])
            periods.append(Period(int(dry[0]), int(dry[-1]), max(float(lost) / (len(dry) - 1), 0.0)))
    return periods
