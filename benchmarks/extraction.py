"""Soiling extraction on planted series, beside RdTools: python -m benchmarks.extraction

RdTools comes with the `benchmarks` extra. The method was tuned on seeds below 1000. The series on real rain and the
outside ones need the public files in ../shared/data.
"""

import time
import warnings
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.weathered_series import Weather, weathered
from sunwash.soiling.extraction import extract, extract_group
from tests.support.outside_series import errors_by_scenario
from tests.support.rainy_series import Site, clustered, on_real_rain, rain_records_in, score
from tests.support.soiled_series import Climate, f1, plant, tally

DATA = Path(__file__).parents[2] / "shared" / "data"
FIRST_SEED = 1000
RDTOOLS_SERIES = 8
QUIET, NOISY = 0.003, 0.012
STANDARD = {
    "half a year, quiet": Climate(182, QUIET),
    "half a year, noisy": Climate(182, NOISY),
    "three years, quiet": Climate(1095, QUIET),
    "three years, noisy": Climate(1095, NOISY),
    "weathered, half a year, quiet": Weather(182, QUIET),
    "weathered, half a year, noisy": Weather(182, NOISY),
    "weathered, three years, quiet": Weather(1095, QUIET),
    "weathered, three years, noisy": Weather(1095, NOISY),
}
YEAR = Climate(365, 0.006)
UNUSUAL = {
    "normal noise, no season, all cleanings full": replace(YEAR, tail_freedom=1e6, season=0, partial_share=0),
    "very heavy tails": replace(YEAR, tail_freedom=2),
    "noise correlated 0.6 from day to day": replace(YEAR, noise_memory=0.6),
    "soiling that saturates at 6 %": replace(YEAR, saturation=0.06, rates=(0.002, 0.005)),
    "dust that comes in bursts": replace(YEAR, daily_variation=1.5),
    "half a year that starts dirty": replace(YEAR, days=182, starts_dirty=True),
    "cycles of 7 to 15 days": replace(YEAR, cycle_days=(7, 15), rates=(0.002, 0.005)),
    "cycles of 60 to 150 days": replace(YEAR, days=730, cycle_days=(60, 150), rates=(0.0003, 0.002)),
    "three years, washed every 30 days": replace(
        YEAR, days=1095, cycle_days=(30, 30), rates=(0.002, 0.002), partial_share=0, storms_a_year=0
    ),
    "80 % of cleanings partial": replace(YEAR, partial_share=0.8),
    "five weeks with no cleaning": replace(YEAR, days=35, cycle_days=(60, 70)),
    "no soiling": replace(YEAR, rates=(0, 0), storms_a_year=0),
    "no soiling, correlated noise": replace(YEAR, rates=(0, 0), storms_a_year=0, noise_memory=0.6),
    "no soiling, weathered, noisy": Weather(365, NOISY, rates=(0, 0), storms_a_year=0),
}
SLOW_DUST = Site(rates=(0.0006, 0.0022), threshold_share=0, storms_a_year=1)
SATELLITE = Site(365, 0.018, noise_memory=0.7, wash_days=45)
ON_REAL_RAIN = {
    "three years, quiet": Site(),
    "three years, noisy": Site(noise=NOISY),
    "half a year, quiet": Site(182),
    "half a year, noisy": Site(182, NOISY),
    "slower dust that rain cleans only by degrees, quiet": SLOW_DUST,
    "the same, noisy": replace(SLOW_DUST, noise=NOISY),
    "a year with noise that lasts": SATELLITE,
}
WITH_HINTS = {"three years, noisy": Site(noise=NOISY), "a year with noise that lasts": SATELLITE}


class Answer(NamedTuple):
    ratio: np.ndarray
    cleaning_days: list[int]
    interval: tuple[np.ndarray, np.ndarray] | None = None


def answer_of(found):
    return Answer(found.soiling_ratio, [cleaning.day for cleaning in found.cleanings], (found.low, found.high))


def sunwash(performance, method="default"):
    return answer_of(extract(performance, method=method))


def dated(performance):
    return pd.Series(performance, pd.date_range("2020-01-01", periods=len(performance)))


def srr(performance):
    from rdtools.soiling import soiling_srr

    series = dated(performance)
    np.random.seed(0)  # RdTools draws from the global generator
    _, _, details = soiling_srr(series, pd.Series(1.0, series.index), reps=100)
    ratio = pd.concat(details["stochastic_soiling_profiles"], axis=1).median(axis=1).reindex(series.index)
    starts = details["soiling_interval_summary"]["start"].iloc[1:]
    return Answer(ratio.ffill().bfill().to_numpy(), list((starts - series.index[0]).dt.days))


def cods(performance):
    from rdtools.soiling import CODSAnalysis

    series = dated(performance)
    days = CODSAnalysis(series).iterative_signal_decomposition()[0].reindex(series.index)
    cleaning_days = np.flatnonzero(days["cleaning_events"].fillna(False).to_numpy(bool))
    return Answer(days["soiling_ratio"].ffill().bfill().to_numpy(float), list(cleaning_days))


def print_row(case, method, planted, answers, seconds):
    pairs = list(zip(answers, planted, strict=True))
    hits, false, misses = sum(tally(answer.cleaning_days, truth.gains) for answer, truth in pairs)
    score = f"{f1(hits, false, misses):.2f}" if hits + misses else f"{false} false"
    error = np.mean([np.abs(answer.ratio - truth.ratio) for answer, truth in pairs])
    covered = [(a.interval[0] <= truth.ratio) & (truth.ratio <= a.interval[1]) for a, truth in pairs if a.interval]
    coverage = f"{100 * np.mean(covered):.0f} %" if covered else ""
    each_ms = 1000 * seconds / len(pairs)
    print(f"| {case} | {method} | {len(pairs)} | {score} | {100 * error:.2f} % | {coverage} | {each_ms:.0f} ms |")


def measure(case, methods, climate, count):
    """The methods take turns on each series, so that a busy machine slows them alike."""
    make = weathered if isinstance(climate, Weather) else plant
    planted = [make(climate, FIRST_SEED + number) for number in range(count)]
    answers, seconds = {name: [] for name in methods}, dict.fromkeys(methods, 0.0)
    for method in methods.values():
        method(planted[0].performance)  # imports are not timed
    with threadpool_limits(1):  # else one method's idle threads spin on, and count as the next one's CPU time
        for truth in planted:
            for name, method in methods.items():
                started_s = time.process_time()
                answers[name].append(method(truth.performance))
                seconds[name] += time.process_time() - started_s
    for name in methods:
        print_row(case, name, planted, answers[name], seconds[name])


def measure_groups(group_count=8, box_count=24):
    """Quiet boxes, each washed on its own days, under one noisy irradiance sensor."""
    planted, alone, together, seconds = [], [], [], np.zeros(2)
    for group in range(group_count):
        boxes = [plant(Climate(182, QUIET), FIRST_SEED + group * box_count + box) for box in range(box_count)]
        sensor = 1 + NOISY * np.random.default_rng(group).standard_t(4, 182)
        performance = np.array([box.performance for box in boxes]) * sensor
        started_s = time.process_time()
        alone += map(sunwash, performance)
        halfway_s = time.process_time()
        together += map(answer_of, extract_group(performance))
        seconds += halfway_s - started_s, time.process_time() - halfway_s
        planted += boxes
    print_row("boxes under one noisy sensor", "each alone", planted, alone, seconds[0])
    print_row("boxes under one noisy sensor", f"{box_count} together", planted, together, seconds[1])


def measure_spells(case, make, site, has_hints=False):
    planted = [make(site, FIRST_SEED + number) for number in range(min(87_600 // site.days, 200))]
    hints = [{"rain_mm": each.rain_mm, "logged": each.logged} if has_hints else {} for each in planted]
    found = score([extract(each.performance, **hint) for each, hint in zip(planted, hints, strict=True)], planted)
    print(
        f"| {case} | {len(planted)} | {found.f1:.3f} | {100 * found.error:.2f} % | {100 * found.rate_bias:+.0f} % "
        f"| {100 * found.coverage:.0f} % | {100 * found.loss_coverage:.0f} % |"
    )


def measure_real_weather():
    errors = errors_by_scenario(DATA / "outside")
    print(pd.concat([errors, errors.mean().to_frame("mean").T]).round(2), end="\n\n")
    print("| series | count | F1 | mean error | error of the rate | coverage | of the mean loss |\n" + "|---" * 7 + "|")
    rained_on = partial(on_real_rain, rain_records_in(DATA / "weather"))
    for case, site in ON_REAL_RAIN.items():
        measure_spells(f"real rain: {case}", rained_on, site)
    for case, site in WITH_HINTS.items():
        measure_spells(f"real rain, with gauge and log: {case}", rained_on, site, has_hints=True)
    for case, site in list(ON_REAL_RAIN.items())[:4]:
        measure_spells(f"clustered: {case}", clustered, site)
    print()


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="rdtools|statsmodels")
    warnings.filterwarnings("ignore", "The soiling module is currently experimental")
    has_rdtools = find_spec("rdtools") is not None
    if DATA.is_dir():
        measure_real_weather()
    else:
        print(f"The series on real rain and the outside ones are left out: there is no {DATA}")
    print("| series | method | count | F1 | mean error | coverage | time a series |\n|---|---|---|---|---|---|---|")
    for case, climate in STANDARD.items():
        methods = {"default": sunwash, "thesis": partial(sunwash, method="thesis")}
        measure(case, methods, climate, 36_400 // climate.days)
        if has_rdtools:
            peers = {"RdTools SRR": srr} | (
                {"RdTools CODS": cods} if climate.days > 730 else {}
            )  # CODS needs two years
            measure(case, {"default": sunwash} | peers, climate, RDTOOLS_SERIES)
    for case, climate in UNUSUAL.items():
        measure(case, {"default": sunwash}, climate, 40)
    measure_groups()
    if not has_rdtools:
        print("RdTools is left out. For it: pip install -e '.[benchmarks]'")
