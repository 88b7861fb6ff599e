"""Daily performance series with a planted truth, and the measures that an extraction is held to."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

LEAST_RECOVERY = 0.01
TOLERANCE_DAYS = 2


@dataclass(frozen=True)
class Climate:
    days: int = 182
    noise: float = 0.003  # the scale of Student's t, whose standard deviation is larger
    tail_freedom: float = 4
    noise_memory: float = 0.0  # the correlation of one day's noise with the next's
    rates: tuple[float, float] = (0.0008, 0.003)
    cycle_days: tuple[int, int] = (18, 45)
    partial_share: float = 0.3
    storms_a_year: float = 3
    season: float = 0.02  # the largest amplitude
    ageing_a_year: float = 0.008  # the largest
    missing_share: float = 0.1
    outlier_share: float = 0.02
    saturation: float = np.inf  # the loss at which soiling stops
    daily_variation: float = 0.0  # of each day's dust, as a share of the rate
    starts_dirty: bool = False


class Planted(NamedTuple):
    performance: np.ndarray
    ratio: np.ndarray
    gains: dict[int, float]  # by day


def plant(climate, seed):
    random = np.random.default_rng(seed)
    ratio, gains = _sawtooth(climate, random)
    years = np.arange(climate.days) / 365.25
    season = random.uniform(0.25, 1) * climate.season * np.sin(2 * np.pi * (years + random.random()))
    clean = random.uniform(0.8, 1) * (1 + season) * (1 - random.uniform(0, climate.ageing_a_year) * years)
    noise = climate.noise * random.standard_t(climate.tail_freedom, climate.days)
    for day in range(1, climate.days):
        noise[day] = climate.noise_memory * noise[day - 1] + np.sqrt(1 - climate.noise_memory**2) * noise[day]
    outliers = random.uniform(0.03, 0.15, climate.days) * random.choice([-1, -1, 1], climate.days)
    performance = clean * ratio * (1 + noise + outliers * (random.random(climate.days) < climate.outlier_share))
    performance[missing_days(climate.days, climate.missing_share, random)] = np.nan
    return Planted(performance, ratio, gains)


def _sawtooth(climate, random):
    def cycle_days():
        return random.integers(*climate.cycle_days, endpoint=True)

    losses, gains = np.zeros(climate.days), {}
    rate, due = random.uniform(*climate.rates), cycle_days()
    if climate.starts_dirty:
        gone_days = random.integers(due // 3, due - 3)
        losses[0], due = rate * gone_days, due - gone_days
    for day in range(1, climate.days):
        loss = losses[day - 1]
        if day == due:
            gains[day] = loss * (random.uniform(0.3, 0.8) if random.random() < climate.partial_share else 1)
            losses[day], rate, due = loss - gains[day], random.uniform(*climate.rates), day + cycle_days()
            continue
        dust = random.gamma(climate.daily_variation**-2, climate.daily_variation**2) if climate.daily_variation else 1
        storm = random.uniform(0.01, 0.04) * (random.random() < climate.storms_a_year / 365)
        losses[day] = loss + rate * dust * max(1 - loss / climate.saturation, 0) + storm
    return 1 - losses, gains


def missing_days(day_count, share, random):
    """Half the missing days come alone, and half in runs of 3 to 10."""
    missing = random.random(day_count) < share / 2
    while missing.mean() < share:
        start = random.integers(day_count)
        missing[start : start + random.integers(3, 11)] = True
    return missing


def tally(found_days, gains):
    """Hits, false finds and misses. Finding a recovery too small to count is neither a hit nor false."""
    unmatched, hits, misses = list(found_days), 0, 0
    for day, gain in sorted(gains.items(), key=lambda item: -item[1]):
        nearest = min(unmatched, key=lambda found: abs(found - day), default=None)
        is_found = nearest is not None and abs(nearest - day) <= TOLERANCE_DAYS
        if is_found:
            unmatched.remove(nearest)
        if gain >= LEAST_RECOVERY:
            hits, misses = hits + is_found, misses + (not is_found)
    return np.array([hits, len(unmatched), misses])


def f1(hits, false, misses):
    return 2 * hits / max(2 * hits + false + misses, 1)
