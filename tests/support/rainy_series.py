"""Daily performance series whose cleanings come in spells and often clean in part, with a planted truth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tests.support import rain_records
from tests.support.soiled_series import TOLERANCE_DAYS, f1, missing_days, tally

PLACES = rain_records.seville, rain_records.maricopa, rain_records.madrid, rain_records.beijing
# The share of the dirt that a day's rain removes. None of these is the product's own curve.
RESPONSES = (
    lambda mm: (mm >= 0.5) * (1 - np.exp(-mm / 4)),
    lambda mm: 1 - np.exp(-((mm / 3) ** 2)),
    lambda mm: 0.5 * (mm >= 1) + 0.5 * (mm >= 5),
    lambda mm: 0.9 * (mm >= 1) * np.minimum(mm / 10, 1),
    lambda mm: (mm >= 1) * (1 - np.exp(-mm / 6)),
)


@dataclass(frozen=True)
class Site:
    days: int = 1095
    noise: float = 0.004  # the standard deviation of Student's t with four degrees of freedom
    rates: tuple[float, float] = (0.001, 0.0025)
    threshold_share: float = 0.5  # of the sites, at which rain cleans above a threshold, and not by degrees
    storms_a_year: float = 0
    noise_memory: float = 0.0  # the correlation of one day's noise with the next's
    wash_days: int = 0  # between logged washes, give or take ten


class Planted(NamedTuple):
    performance: np.ndarray
    ratio: np.ndarray
    gains: dict[int, float]  # of each spell of cleanings, by the day of its largest
    dry_rate: float
    rain_mm: np.ndarray
    logged: np.ndarray


def rain_records_in(folder):
    return [place(folder).rain_mm.to_numpy() for place in PLACES]


def on_real_rain(records, site, seed):
    """Dust with a season and uneven days, which a random part of one of the records cleans."""
    random, record = np.random.default_rng([seed, 7]), records[seed % len(records)]
    rain_mm = np.array([np.nan])
    while np.isnan(rain_mm).mean() > 0.01:
        rain_mm = record[random.integers(len(record) - site.days) :][: site.days]
    rain_mm, unevenness = np.nan_to_num(rain_mm), random.uniform(0.3, 1)
    dust = random.uniform(*site.rates) * _season(random.uniform(0, 0.4), site.days, random)
    dust *= random.gamma(unevenness**-2, unevenness**2, site.days)
    dust += (random.random(site.days) < site.storms_a_year / 365) * random.uniform(0.01, 0.03, site.days)
    shares = RESPONSES[seed % len(RESPONSES)](rain_mm)
    if random.random() < site.threshold_share:
        is_full = random.random(site.days) < 0.6
        shares = (rain_mm >= random.integers(1, 4)) * np.where(is_full, 1, random.uniform(0.3, 0.9, site.days))
    logged = np.zeros(site.days, bool)
    if site.wash_days:
        washes = np.cumsum(site.wash_days + random.integers(-10, 11, site.days))
        logged[washes[washes < site.days]] = True
    shares = np.where(logged, 1, shares * (shares > 0.02))
    losses = np.full(site.days, random.uniform(0, 0.03) * random.integers(2))
    for day in range(1, site.days):
        loss = losses[day - 1]
        losses[day] = loss * (1 - shares[day]) if shares[day] else loss + dust[day] * (1 - loss)
    return _measured(losses, shares > 0, site, random)._replace(rain_mm=rain_mm, logged=logged)


def clustered(site, seed):
    """A cleaning comes every four weeks, but is over three times as likely soon after one. 45 % are partial."""
    random = np.random.default_rng([seed, 9])
    losses, is_cleaned, rate = np.zeros(site.days), np.zeros(site.days, bool), random.uniform(0.001, 0.003)
    for day in range(1, site.days):
        is_cleaned[day] = random.random() < (0.12 if is_cleaned[:day][-5:].any() else 0.035)
        if is_cleaned[day]:
            losses[day] = losses[day - 1] * (random.random() < 0.45) * random.uniform(0.2, 0.7)
            rate = random.uniform(0.001, 0.003)
        else:
            losses[day] = losses[day - 1] + rate + (random.random() < 2 / 365) * random.uniform(0.01, 0.04)
    return _measured(losses, is_cleaned, site, random)


def _season(amplitude, day_count, random):
    return 1 + amplitude * np.sin(2 * np.pi * (np.arange(day_count) / 365.25 + random.random()))


def _measured(losses, is_cleaned, site, random):
    noise = site.noise * random.standard_t(4, site.days) / np.sqrt(2)
    for day in range(1, site.days):
        noise[day] = site.noise_memory * noise[day - 1] + np.sqrt(1 - site.noise_memory**2) * noise[day]
    noise -= (random.random(site.days) < 0.01) * random.uniform(0.03, 0.15, site.days)
    ageing = 1 - random.uniform(0, 0.008) * np.arange(site.days) / 365.25
    clean = random.uniform(0.8, 1) * _season(random.uniform(0.005, 0.02), site.days, random) * ageing
    performance = np.where(missing_days(site.days, 0.1, random), np.nan, clean * (1 - losses) * (1 + noise))
    changes, none = np.diff(losses, prepend=losses[0]), np.zeros(site.days)
    days = np.flatnonzero(changes < -1e-9)
    spells = np.split(days, 1 + np.flatnonzero(np.diff(days) > TOLERANCE_DAYS))
    gains = {int(spell[changes[spell].argmin()]): -changes[spell].sum() for spell in spells if len(spell)}
    return Planted(performance, 1 - losses, gains, changes[1:][~is_cleaned[1:]].mean(), none, none.astype(bool))


class Score(NamedTuple):
    f1: float
    error: float  # of the ratio, mean absolute
    rate_bias: float  # the mean of each series' relative error
    coverage: float  # the share of days whose truth lies in the interval
    loss_coverage: float  # the same, of each series' mean loss


def score(extractions, planted):
    pairs = list(zip(extractions, planted, strict=True))
    losses = [(found.weighted_loss(np.ones(len(truth.ratio))), 1 - truth.ratio.mean()) for found, truth in pairs]
    return Score(
        f1(*sum(tally([each.day for each in found.cleanings], truth.gains) for found, truth in pairs)),
        np.mean([np.abs(found.soiling_ratio - truth.ratio) for found, truth in pairs]),
        np.mean([(found.soiling_rate or 0) / truth.dry_rate - 1 for found, truth in pairs]),
        np.mean([(found.low <= truth.ratio) & (truth.ratio <= found.high) for found, truth in pairs]),
        np.mean([found.low <= truth <= found.high for found, truth in losses]),
    )
