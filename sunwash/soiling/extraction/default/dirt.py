"""How dirt moves from one day to the next, on a grid of losses.

Each day is in one regime. On a dry day the loss grows at one of a few rates, which lasts until the next cleaning. A
storm adds much at once. A cleaning takes off a share of the dirt. Cleanings come in spells and in seasons, and a hint
changes their odds. What holds at a site is learned from its series.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats
from sunwash.soiling.extraction.default.smoothing import Singles
from sunwash.soiling.extraction.evidence import HINTS, NO_HINT, RAIN_CLASSES_MM, Evidence
from sunwash.soiling.rain import usual_share_removed

# The regimes, in order: the dry ones, the storm, and the cleanings from the fullest to the poorest.
RATE_MULTIPLES = np.array([0.2, 0.6, 1.0, 1.45, 2.2])  # of the site's mean rate; tuned
SHARES_LEFT = np.array([[0, 0], [0.02, 0.3], [0.3, 0.6], [0.6, 0.9]])  # of the dirt, from and to
DRY, STORM, CLEANING = slice(0, 5), 5, slice(6, 10)
REGIME_COUNT = 10

# What is expected before the series is seen, and for how many days or cleanings of the series that counts. All tuned.
_RATE_SHARES, _RATE_PRIOR_DAYS = np.array([0.04, 0.2, 0.5, 0.22, 0.04]), 60
_CHANCE_WITHOUT_HINT, _CHANCE_NEAR_HINT, _CHANCE_AFTER_RAIN, _CHANCE_LOGGED = 0.04, 0.1, 0.25, 0.75
_CHANCE_PRIOR_DAYS = np.array([25, 10, 8, 6, 6, 4, 4])  # by hint
_KINDS, _KINDS_LOGGED = (0.55, 0.17, 0.14, 0.14), (0.75, 0.15, 0.07, 0.03)  # as in SHARES_LEFT
_KIND_PRIOR_CLEANINGS = 8
_SPELL_ODDS, _SPELL_PRIOR_CLEANINGS = 5.0, 5  # by which a cleaning raises the odds of one on the next day
_SEASON_DAYS, _SEASON_PRIOR_DAYS = 25, 20  # the standard deviation of the window over which the odds are learned
_STORM_CHANCE = 1 / 200

# What is not learned. All are judgements.
_RATE_CHANGE_CHANCE = 0.015  # on a dry day: about every two months
_DAILY_DUST = np.array([0.5, 1.0, 1.5])  # of the rate, equally likely
_LEAST_STORM, _MEAN_STORM = 0.004, 0.02
_STORM_SPELL_ODDS = 15  # storms often last a second day
_MOST_CHANCE = 0.95  # of a cleaning on a day: any hint may be wrong
_LEAST_RATE = 2e-5  # a day: under 1 % a year
_START_DAYS = 20  # half of the records start clean, and the others with the dirt of about this many days
# One day alone cannot tell a step from an outlier. So a cleaning on the last day is believed only on a hint, or after
# this many cleanings in so many days: where they come every two weeks or more often.
_FREQUENT_CLEANINGS, _FREQUENT_DAYS = 2.5, 45
_IMPOSSIBLE = 1e-9  # in place of 0, so that no measurement is left without an explanation

_SEASON_STEP_FACTOR = 1.5  # the most by which a step of the season is lengthened; tuned

_MOST_CELLS, _LEAST_CELLS = 48, 24  # time grows with their square
_CELLS_PER_NOISE, _FINEST_CELL = 3, 0.001  # finer cells gain nothing
_LEAST_EVENNESS = 0.45  # the finest cell over the mean one. Less favours small losses, and more blurs them. Tuned.
_QUANTILES = (np.arange(24) + 0.5) / 24  # stand for a distribution of moves
_NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(q) for q in _QUANTILES])[np.arange(24) * 7 % 24]  # shuffled


class Grid:
    """The losses that the dirt may have, and the moves between them that do not depend on the site.

    Parameters
    ----------
    most_loss : float
        The largest on the grid. [fraction]
    noise : float
        Of a day's measurement, which sets the size of the cells. [fraction]
    clean_sd : float
        By how much a full cleaning may miss the clean level, which is not known exactly. So the grid starts
        below 0. [fraction]
    """

    def __init__(self, most_loss: float, noise: float, clean_sd: float) -> None:
        fine = max(noise / _CELLS_PER_NOISE, _FINEST_CELL)
        total = int(np.clip(8 * np.ceil(most_loss / fine / 8), _LEAST_CELLS, _MOST_CELLS))  # eights multiply fastest
        below = int(np.ceil(2 * clean_sd / max(fine, most_loss / total)))
        count = total - below
        evenness, steps = np.clip(fine * count / most_loss, _LEAST_EVENNESS, 1), np.linspace(0, 1, count)
        losses = most_loss * (evenness * steps + (1 - evenness) * steps**2)
        self.losses: Floats = np.r_[-losses[1] * np.arange(below, 0, -1), losses]
        self.levels, self.widths = np.log1p(-self.losses), np.gradient(self.losses)
        self.gains = self.losses[:, None] - self.losses  # from the row's loss to the column's
        least, most = SHARES_LEFT.T[:, :, None, None]
        left = least + (most - least) * _QUANTILES
        self.cleanings = self.moves_to(self.losses[:, None] * left + (1 - left) * clean_sd * _NORMAL_QUANTILES)
        self.storm = self.moves_to(
            self.losses[:, None] + _LEAST_STORM - (_MEAN_STORM - _LEAST_STORM) * np.log(_QUANTILES)
        )

    def moves_to(self, targets: Floats) -> Singles:
        """The probability of each cell, from equally likely losses along the last axis."""
        return (_share_between(targets, self.losses) + _IMPOSSIBLE).astype(np.float32)


def _share_between(values: Floats, nodes: Floats) -> Floats:
    """Spreads each value over its two nearest nodes, so that the mean stays, and averages along the last axis."""
    place = np.interp(values, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(int), len(nodes) - 2)
    size = values.size // values.shape[-1] * len(nodes)
    cells, above = (
        (np.arange(0, size, len(nodes)).reshape(*values.shape[:-1], 1) + below).ravel(),
        (place - below).ravel(),
    )
    shares = np.bincount(cells, 1 - above, size) + np.bincount(cells + 1, above, size)
    return np.asarray(shares.reshape(*values.shape[:-1], -1) / values.shape[-1], float)


def _rain_outcomes(rain_mm: float) -> Floats:
    """The chance of each kind of cleaning. Sites differ in whether rain acts by degrees or all at once."""
    share = float(usual_share_removed(np.array(rain_mm)))
    by_degrees = np.array([1, 4, 6, 4]) * share ** np.arange(4, 0, -1) * (1 - share) ** np.arange(4)
    return np.asarray((by_degrees + np.array([share, 0, 0, 0])) / 2 + 0.02, float)


@cache
def _prior_outcomes() -> Floats:
    """By hint, the chance of each kind of cleaning. A class of rain is taken at twice its least amount."""
    chances = _CHANCE_WITHOUT_HINT, _CHANCE_NEAR_HINT, _CHANCE_AFTER_RAIN
    rains = [_rain_outcomes(2 * least_mm) for least_mm in RAIN_CLASSES_MM.values()]
    return np.array([*np.outer(chances, _KINDS), *rains, _CHANCE_LOGGED * np.array(_KINDS_LOGGED)])


class Tally(NamedTuple):
    """What a run of the model says of each day, given all the measurements."""

    regimes: Floats  # the probability of each
    repeats: Floats  # the probability of a cleaning on this day and the one before
    visibility: Floats  # from 0 to 1: how well the kind of a cleaning could be seen, given the dirt before it


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How dirt behaves at one site."""

    evidence: Evidence
    rate: float  # the mean loss on a dry day
    rate_shares: Floats  # of the dry regimes
    chances: Floats  # of a cleaning on a day, by hint
    kinds: Floats  # the shares of the kinds of cleaning, by hint
    season: Floats  # by day, the factor on the chance of a cleaning without a hint
    spell_odds: float
    storm_chance: float
    is_often_cleaned: bool = False  # in the days before the last measurement

    @classmethod
    def first(cls, evidence: Evidence, rate: float) -> "Dynamics":
        """Before anything but the rate is learned."""
        outcomes = _prior_outcomes()
        chances, season = outcomes.sum(axis=1), np.ones(len(evidence.level))
        kinds = outcomes / chances[:, None]
        return cls(evidence, rate, _RATE_SHARES, chances, kinds, season, _SPELL_ODDS, _STORM_CHANCE)

    @cached_property
    def changes(self) -> Floats:
        """The odds of going from the row's regime to the column's, which `daily_odds` multiply."""
        changes = np.ones((REGIME_COUNT, REGIME_COUNT))
        changes[:, DRY] = self.rate_shares
        changes[DRY, DRY] += (1 - _RATE_CHANGE_CHANCE) * (np.eye(len(RATE_MULTIPLES)) - self.rate_shares)
        changes[STORM, STORM], changes[CLEANING, CLEANING] = _STORM_SPELL_ODDS, self.spell_odds
        return changes

    @cached_property
    def daily_odds(self) -> Floats:
        """By day and regime, after a dry day."""
        hints, days = self.evidence.hints, np.flatnonzero(self.evidence.measured)
        cleaning = np.minimum(self.chances[hints] * np.where(hints == NO_HINT, self.season, 1), _MOST_CHANCE)
        storm = np.minimum(self.storm_chance, (1 - cleaning) / 4)
        for edge in slice(0, days[1] + 1), slice(days[-2] + 1, days[-1] + 1):
            storm[edge] = _IMPOSSIBLE
            if not (edge.start and self.is_often_cleaned):
                cleaning[edge][hints[edge] == NO_HINT] = _IMPOSSIBLE
        cleaning[0] = _IMPOSSIBLE
        dry = np.repeat((1 - cleaning - storm)[:, None], len(RATE_MULTIPLES), axis=1)
        return np.column_stack([dry, storm, cleaning[:, None] * self.kinds[hints]])

    @cached_property
    def total_odds(self) -> Floats:
        """By day and the regime of the day before: what turns the odds into probabilities."""
        return self.daily_odds @ self.changes.T

    def moves(self, grid: Grid) -> Singles:
        """For each regime, the probability of going from the row's cell to the column's."""
        dry = grid.moves_to(grid.losses[:, None] + self.rate * RATE_MULTIPLES[:, None, None] * _DAILY_DUST)
        return np.concatenate([dry, grid.storm[None], grid.cleanings])

    def start(self, grid: Grid) -> Singles:
        """The probability of each regime and cell before the first day."""
        dirty = np.exp(-grid.losses.clip(0) / max(_START_DAYS * self.rate, 0.01)) * grid.widths * (grid.losses >= 0)
        start = np.zeros((REGIME_COUNT, len(dirty)), np.float32)
        clean = grid.cleanings[0, 0] @ grid.moves_to(grid.losses[:, None] - self.rate)  # less the first day's dust
        start[DRY] = np.outer(self.rate_shares, dirty / dirty.sum() + clean) / 2
        return start

    def learned(self, tally: Tally, factor: float) -> "Dynamics":
        """One step of expectation-maximisation (Baum-Welch), times `factor`, with the first dynamics as a prior."""
        evidence = self.evidence
        observed, regimes, prior = evidence.observed, tally.regimes, Dynamics.first(evidence, self.rate)
        rate, rate_shares = self._learned_rates(regimes[observed, DRY].sum(axis=0), factor)
        # Each chance is scaled by the cleanings that were found, over those that it led to expect.
        before, odds = np.r_[regimes[:1], regimes[:-1]] / self.total_odds, self.daily_odds[:, CLEANING].sum(axis=1)
        expected_repeats = before[:, CLEANING].sum(axis=1) * self.spell_odds * odds * observed
        expected = before @ self.changes[:, CLEANING.start] * odds * observed
        found, is_unhinted = regimes[:, CLEANING].sum(axis=1) * observed, evidence.hints == NO_HINT
        expected_in_any_season = expected / np.where(is_unhinted, self.season, 1)
        excess = (self._by_hint(found) + _CHANCE_PRIOR_DAYS * prior.chances) / (
            self._by_hint(expected_in_any_season) + _CHANCE_PRIOR_DAYS * self.chances
        )
        overall = _ratio(found.sum(), expected.sum(), _SPELL_PRIOR_CLEANINGS)
        repeats = _ratio(tally.repeats[observed].sum(), overall * expected_repeats.sum(), _SPELL_PRIOR_CLEANINGS)
        kinds = np.array([self._by_hint(each * tally.visibility * observed) for each in regimes[:, CLEANING].T]).T
        kinds += _KIND_PRIOR_CLEANINGS * prior.kinds
        return Dynamics(
            evidence,
            rate,
            rate_shares,
            np.minimum(self.chances * excess**factor, _MOST_CHANCE),
            kinds / kinds.sum(axis=1, keepdims=True),
            self._learned_season(found, expected_in_any_season, is_unhinted & observed, factor),
            self.spell_odds * repeats**factor,
            (regimes[observed, STORM].sum() + 1) / (observed.sum() + 1 / _STORM_CHANCE),
            bool(found[: np.flatnonzero(observed)[-1]][-_FREQUENT_DAYS:].sum() >= _FREQUENT_CLEANINGS),
        )

    def _by_hint(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.evidence.hints, values, len(HINTS)), float)

    def _learned_rates(self, days: Floats, factor: float) -> tuple[float, Floats]:
        """From the days in each dry regime. The regimes move with the mean rate, so their shares are centred anew."""
        mean = self.rate_shares @ RATE_MULTIPLES
        rate = self.rate * mean * _ratio(days @ RATE_MULTIPLES, days.sum() * mean, 1.0) ** factor
        shares = (days + _RATE_PRIOR_DAYS * _RATE_SHARES) / (days.sum() + _RATE_PRIOR_DAYS)
        shares = shares @ _share_between(RATE_MULTIPLES[:, None] / (shares @ RATE_MULTIPLES), RATE_MULTIPLES) + 0.002
        shares /= shares.sum()
        return max(float(rate / (shares @ RATE_MULTIPLES)), _LEAST_RATE), shares

    def _learned_season(self, found: Floats, expected: Floats, counted: Flags, factor: float) -> Floats:
        reach = 3 * _SEASON_DAYS
        window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _SEASON_DAYS) ** 2)
        found, expected = (np.convolve(each * counted, window)[reach:-reach] for each in (found, expected))
        prior = _SEASON_PRIOR_DAYS * self.chances[NO_HINT]
        season = (found + prior) / (expected + prior)
        season = self.season * (season / self.season) ** min(factor, _SEASON_STEP_FACTOR)
        return np.asarray(season / np.average(season, weights=counted + _IMPOSSIBLE), float)


def _ratio(found: float, expected: float, prior: float) -> float:
    return float((found + prior) / (expected + prior))
