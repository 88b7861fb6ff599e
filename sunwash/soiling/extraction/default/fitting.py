"""Fits the dirt, the clean level and the noise by turns, and gives the ratio with its interval."""

import numpy as np

from sunwash.arrays import Floats
from sunwash.robust import running_median, typical_fall_per_day
from sunwash.soiling.extraction.default.clean_level import CleanLevel
from sunwash.soiling.extraction.default.dirt import REGIME_COUNT, Dynamics, Grid
from sunwash.soiling.extraction.default.events import Events, find_events
from sunwash.soiling.extraction.default.noise import Noise
from sunwash.soiling.extraction.default.posterior import Posterior
from sunwash.soiling.extraction.default.smoothing import Smoother
from sunwash.soiling.extraction.evidence import Evidence
from sunwash.soiling.extraction.results import Fit, Period

# All tuned, unless they say otherwise.
_MOST_RUNS = 7  # before the last. More gain little, and the time is mostly theirs.
# The fit has converged when a run moves the rate by less than this share, the clean level by less than this, and the
# noise's correlation by less than this.
_RATE_TOLERANCE, _CLEAN_TOLERANCE, _CORRELATION_TOLERANCE = 0.04, 0.0008, 0.05
# Plain expectation-maximisation creeps where dust is small against the noise, so there its steps are lengthened by up
# to this factor. Where a day's dust is as large as the noise, a plain step is right and a longer one overshoots.
_STEP_FACTOR = 2.5
_RATE_PER_TYPICAL_FALL, _LEAST_FIRST_RATE = 1.7, 0.0008  # cleanings make the typical fall too low
_GRID_FACTOR, _GRID_MARGIN, _MOST_LOSS = 1.05, 0.02, 0.95  # the grid reaches beyond the first guess's deepest loss
_DOUBTFUL_CORRELATION = 0.5  # a first guess above this is tried against none
_CLEAN_SD = 0.002  # by which a full cleaning may miss an estimated clean level
# A coarse grid puts ripples in the likelihood, which mislead the clean level. So the runs that learn blur it more.
_CELL_VARIANCE, _LAST_CELL_VARIANCE = 0.4, 0.15
# Dirt must explain the series better than noise alone does by this much log probability, and this much more for each
# measured day. That is just above what series without soiling reach by chance.
_DIRT_MARGIN, _DIRT_MARGIN_A_DAY = 2.5, 0.014
# A 90 % interval. The clean level is more often too low than too high, since dirt that never came off lowers it.
_LOW, _HIGH = 0.08, 0.92  # inside 5 and 95 %, since the grid blurs the loss
_USUAL_PARTIAL_SHARE = 0.45  # of the cleanings. The more of them leave dirt, the less they say of the clean level.
_SDS_CLEANER, _SDS_DIRTIER = 0.8, 1.9  # of the clean level, added to each side of the interval
_SDS_SHIFT = 0.4  # by which the clean level itself is raised
# Outside the measurements the model's odds say little. Judgements: after three days there may have been a wash, and
# over three months the dirt may gather at half the rate.
_DAYS_LIKELY_UNWASHED, _LONGEST_UNWASHED_DAYS = 3, 90


class _Fitter:
    """The state of one series' fit. Its first day is measured."""

    def __init__(self, evidence: Evidence, *, may_last: bool = True) -> None:
        rate = max(_RATE_PER_TYPICAL_FALL * typical_fall_per_day(evidence.level), _LEAST_FIRST_RATE)
        self.dynamics, self.noise = Dynamics.first(evidence, rate), Noise.first(evidence.level, rate, may_last=may_last)
        self.clean_level = None if evidence.is_clean_known else CleanLevel(evidence, self.noise.whole_scale[0], rate)
        deepest = max(running_median((self.clean - evidence.level)[evidence.measured], 1).max(), 0) + rate
        most_loss = min(-np.expm1(-_GRID_FACTOR * deepest - _GRID_MARGIN), _MOST_LOSS)
        self._grid = Grid(
            most_loss, self.noise.scale[0], min(_CLEAN_SD, self.noise.scale[0]) if self.clean_level else 0
        )
        self._smoother = Smoother(len(evidence.level), REGIME_COUNT, len(self._grid.losses))

    @property
    def clean(self) -> Floats:
        return self.clean_level.level if self.clean_level else np.zeros(len(self.noise.scale))

    @property
    def log_prior(self) -> float:
        return self.clean_level.log_prior if self.clean_level else 0.0

    def run(self, cell_variance: float) -> Posterior:
        return Posterior(self._smoother, self._grid, self.dynamics, self.noise, self.clean, cell_variance)

    def converge(self) -> Posterior:
        for count in range(_MOST_RUNS):
            posterior, clean = self.run(_CELL_VARIANCE), self.clean
            self.noise = posterior.learned_noise()
            hidden = 1 / (1 + (self.dynamics.rate / self.noise.scale.mean()) ** 2)
            factor = 1 + (_STEP_FACTOR - 1) * hidden * bool(count)
            self.dynamics = self.dynamics.learned(posterior.tally(), factor)
            if self.clean_level:
                self.clean_level.improve(posterior)
            if (
                count
                and abs(self.dynamics.rate / posterior.dynamics.rate - 1) < _RATE_TOLERANCE
                and np.abs(self.clean - clean)[posterior.dynamics.evidence.measured].mean() < _CLEAN_TOLERANCE
                and abs(self.noise.correlation - posterior.noise.correlation) < _CORRELATION_TOLERANCE
            ):
                break
        return self.run(_LAST_CELL_VARIANCE)


def rough_residuals(evidence: Evidence) -> Floats:
    """What a single run of the model leaves unexplained, by day. NaN without a measurement. [logarithm]"""
    first = int(evidence.measured.argmax())
    fitter = _Fitter(evidence.since(first))
    posterior = fitter.run(_LAST_CELL_VARIANCE)
    fitted: Floats = np.pad(fitter.clean + posterior.cells @ posterior.grid.levels, (first, 0))
    return evidence.level - fitted


def fit(evidence: Evidence) -> Fit:
    """The soiling in one series. It is none where noise alone explains the series about as well as dirt does."""
    first, last = np.flatnonzero(evidence.measured)[[0, -1]].tolist()
    measured = evidence.since(first)
    fitter, posterior = _best_fit(measured)
    clean, clean_sd = fitter.clean, np.zeros(len(measured.level))
    least, loss, most = posterior.quantiles(_LOW, 0.5, _HIGH)
    if fitter.clean_level:
        partial_share = 1 - np.average(posterior.dynamics.kinds[measured.hints, 0], weights=posterior.cleaned + 1e-9)
        clean_sd = fitter.clean_level.uncertainty(posterior) * partial_share / _USUAL_PARTIAL_SHARE
    below, above = np.hypot([loss - least, most - loss], np.outer([_SDS_CLEANER, _SDS_DIRTIER], clean_sd))
    shift = _SDS_SHIFT * min(clean_sd.min(), posterior.noise.scale.mean() / 2) * (posterior.cleaned.sum() > 1)
    clean, loss = clean + shift, loss + shift
    least, most = loss - below, loss + above
    if fitter.clean_level and (flat := _level_without_dirt(fitter.clean_level, posterior)) is not None:
        clean, loss, least, events = flat, 0 * loss, 0 * loss, Events([], [Period(0, last - first, 0.0)], 0.0)
    else:
        events = find_events(posterior)
    clean, clean_sd, loss, least, most = (
        np.pad(each, (first, 0), "edge") for each in (clean, clean_sd, loss, least, most)
    )
    days = np.arange(len(loss))
    unseen_days = np.maximum(first - days, days - last).clip(0, _LONGEST_UNWASHED_DAYS)
    least[unseen_days > _DAYS_LIKELY_UNWASHED] = 0
    most += unseen_days * (events.soiling_rate or 0) / 2
    ratio, low, high = 1 - np.clip([loss, most, least], 0, 1)
    cleanings = [each._replace(day=first + each.day) for each in events.cleanings]
    periods = [each._replace(start=first + each.start, end=first + each.end) for each in events.periods]
    return Fit(clean, ratio, low, high, clean_sd, cleanings, periods, events.soiling_rate)


def _best_fit(evidence: Evidence) -> tuple[_Fitter, Posterior]:
    """Lasting noise and short cycles of dirt look alike, and a fit stays with the one that it starts from."""
    fitters = [_Fitter(evidence)]
    if fitters[0].noise.correlation > _DOUBTFUL_CORRELATION:
        fitters.append(_Fitter(evidence, may_last=False))
    fits = [(fitter, fitter.converge()) for fitter in fitters]
    return max(fits, key=lambda each: each[0].log_prior + each[1].log_likelihood)


def _level_without_dirt(clean_level: CleanLevel, posterior: Posterior) -> Floats | None:
    """The series' own smooth course, if noise around that explains it about as well as dirt does."""
    level, log_prior = clean_level.without_dirt()
    alone = posterior.noise.log_likelihood_alone(posterior.dynamics.evidence.level - level) + log_prior
    margin = _DIRT_MARGIN + _DIRT_MARGIN_A_DAY * posterior.dynamics.evidence.measured.sum()
    return level if alone + margin > posterior.log_likelihood + clean_level.log_prior else None
