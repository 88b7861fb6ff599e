"""The weighted loss, the years and the degradation rate, beside RdTools': python -m benchmarks.rdtools_figures

RdTools comes with the `benchmarks` extra. The series are planted: three years of energy under passing clouds.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import sunwash
from sunwash.api.extraction import Soiling
from tests.support.soiled_series import Climate, plant
from tests.support.sunny_series import sunny_days

with warnings.catch_warnings(action="ignore"):  # RdTools warns that its soiling module is experimental
    from rdtools.degradation import degradation_year_on_year
    from rdtools.soiling import annual_soiling_ratios, soiling_srr

DAYS, FIRST_SEED = 1095, 1000
SERIES, SRR_SERIES = 40, 8
CLIMATES = {
    "quiet": Climate(DAYS, 0.003, ageing_a_year=0),
    "noisy": Climate(DAYS, 0.012, ageing_a_year=0),
    "noise that lasts": Climate(DAYS, 0.012, noise_memory=0.6, ageing_a_year=0),
}


class Case(NamedTuple):
    soiling: Soiling
    insolation: pd.Series
    loss: float  # planted, as is the ageing
    ageing: float


def case(climate, seed):
    planted, insolation = plant(climate, seed), sunny_days(DAYS, seed=seed)["insolation"]
    ageing = np.random.default_rng([seed, 1]).uniform(-0.015, 0)
    energy = insolation * planted.performance * (1 + ageing * (np.arange(DAYS) / 365 - 0.5))
    soiling = sunwash.extract_soiling(energy.rename("energy"), insolation=insolation)
    return Case(soiling, insolation, 1 - np.average(planted.ratio, weights=insolation), ageing)


def rdtools_rate(performance):
    """As a fraction a year, with RdTools' default bootstrap at 90 %."""
    rate, (low, high), _ = degradation_year_on_year(performance.dropna(), confidence_level=90)
    return np.array([rate, low, high]) / 100


def without_soiling(soiling):
    return (soiling.performance / soiling.days["soiling_ratio"]).mask(soiling.days["faulty"])


def rdtools_losses(soiling, insolation):
    """Each year's loss, by RdTools' arithmetic on sunwash's ratios."""
    years = annual_soiling_ratios([soiling.days["soiling_ratio"]], insolation).set_index("year")
    return 1 - years["soiling_ratio_median"]


def srr_loss(soiling, insolation):
    ratio, (low, high), _ = soiling_srr(soiling.performance.asfreq("D"), insolation, reps=100, confidence_level=90)
    return 1 - ratio, 1 - high, 1 - low


def against(truths, intervals):
    """The mean error, the interval's mean width, and how often it holds the truth."""
    value, low, high = np.array(intervals).T
    held = np.mean((low <= truths) & (truths <= high))
    return f"error {100 * np.abs(value - truths).mean():.3f}, width {100 * (high - low).mean():.2f}, holds {held:.0%}"


def compare(cases):
    ours = [each.soiling.degradation_rate for each in cases]
    theirs = [rdtools_rate(without_soiling(each.soiling)) for each in cases]
    rate_gap = np.abs(np.array(ours) - theirs)[:, 0].max()
    same_days, all_days = (
        max(
            (rdtools_losses(each.soiling, weights(each)) - each.soiling.years["weighted_loss"]).abs().max()
            for each in cases
        )
        for weights in (lambda each: each.insolation * ~each.soiling.days["stale"], lambda each: each.insolation)
    )
    ageing, losses, few = np.array([each.ageing for each in cases]), np.array([each.loss for each in cases]), SRR_SERIES
    return {
        "same ratios, largest difference in the degradation rate": f"{100 * rate_gap:.1e}",
        "same ratios, largest difference in a year's loss": f"{100 * same_days:.1e}",
        "the same, if RdTools counts the stale days too": f"{100 * all_days:.2f}",
        "degradation, sunwash": against(ageing, ours),
        "degradation, RdTools on the series without soiling": against(ageing, theirs),
        "degradation, RdTools on the soiled series": against(
            ageing, [rdtools_rate(c.soiling.performance) for c in cases]
        ),
        "weighted loss, sunwash": against(losses, [each.soiling.weighted_loss for each in cases]),
        f"weighted loss, sunwash, first {few}": against(losses[:few], [c.soiling.weighted_loss for c in cases[:few]]),
        f"weighted loss, SRR, first {few}": against(losses[:few], [srr_loss(*each[:2]) for each in cases[:few]]),
    }


def main():
    np.random.seed(0)  # RdTools draws from the global generator
    print(f"{SERIES} series of each kind. Figures are in points, or points a year, and intervals are of 90 %.")
    for name, climate in CLIMATES.items():
        print(f"\n{name}")
        with warnings.catch_warnings(action="ignore"):
            for label, figures in compare([case(climate, FIRST_SEED + seed) for seed in range(SERIES)]).items():
                print(f"  {label:58}{figures}")


if __name__ == "__main__":
    main()
