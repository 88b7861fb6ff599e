"""The extraction of one series: what is usable of it, a method's fit, and the result in the input's terms."""

from typing import get_args

import numpy as np

from sunwash.arrays import Flags, Floats
from sunwash.errors import SunwashError, suggest
from sunwash.robust import running_sum
from sunwash.soiling.extraction import thesis
from sunwash.soiling.extraction.default import bayesian
from sunwash.soiling.extraction.evidence import Evidence, hints_of, still_days
from sunwash.soiling.extraction.faults import find_faults, find_spikes, level_breaks
from sunwash.soiling.extraction.results import Extraction, Fit, Method, NotEnoughData
from sunwash.threads import one_thread

MIN_MEASURED_DAYS = 12
_NEAR_DAYS = 2


def extract(
    performance: Floats,
    *,
    rain_mm: Floats | None = None,
    logged: Flags | None = None,
    breaks: Flags | None = None,
    method: Method = "default",
) -> Extraction:
    """The soiling in a series with a value a day, on any scale, and NaN for missing days.

    Rain and logged cleanings are hints. At a break the level may step for a reason that is not dirt.
    Raises NotEnoughData.
    """
    check_method(method)
    evidence = gather(performance, rain_mm, logged, breaks)
    if method == "thesis":
        return conclude(evidence, thesis.fit(evidence))
    with one_thread():
        return conclude(evidence, bayesian.fit(evidence, bayesian.first_pass(evidence)))


def check_method(method: str) -> None:
    if method not in get_args(Method):
        raise SunwashError(f"there is no method {method!r}. {suggest(str(method), get_args(Method))}")


def gather(performance: Floats, rain_mm: Floats | None, logged: Flags | None, breaks: Flags | None) -> Evidence:
    performance = np.asarray(performance, float)
    day_count = len(performance)
    rain_mm = np.full(day_count, np.nan) if rain_mm is None else np.asarray(rain_mm, float)
    logged, breaks = (np.zeros(day_count, bool) if flags is None else flags.astype(bool) for flags in (logged, breaks))
    if {each.shape for each in (performance, rain_mm, logged, breaks)} != {(day_count,)}:
        raise ValueError("performance, rain_mm, logged and breaks must each have one value a day")

    level = np.log(np.where(np.isfinite(performance) & (performance > 0), performance, np.nan))
    _require_enough(level, "with a value above 0")
    level[find_spikes(level - level_breaks(level, breaks))] = np.nan
    faulty, useless, fault_edges, fault_offset = find_faults(level - level_breaks(level, breaks))
    level[useless] = np.nan
    _require_enough(level, "outside outages and other deep drops")
    breaks = _between_measurements(breaks | fault_edges, np.isfinite(level))
    offset = fault_offset + level_breaks(level - fault_offset, breaks)
    offset += np.nanmedian(level - offset)
    still = still_days(rain_mm, np.isfinite(level))
    return Evidence(level - offset, offset, breaks, faulty | (performance <= 0), still, hints_of(rain_mm, logged))


def conclude(evidence: Evidence, fit: Fit) -> Extraction:
    # A lone measurement in a gap may be an outlier, and vouches for no other day.
    confirmed = evidence.measured & (running_sum(evidence.measured.astype(float), _NEAR_DAYS) > 1)
    stale = ~evidence.measured & (running_sum(confirmed.astype(float), _NEAR_DAYS) == 0)
    clean_level = np.exp(fit.clean + evidence.offset)
    return Extraction(fit.ratio, fit.low, fit.high, clean_level, stale, evidence.faulty, fit.cleanings, fit.periods)


def _require_enough(level: Floats, which: str) -> None:
    count = int(np.isfinite(level).sum())
    if count < MIN_MEASURED_DAYS:
        raise NotEnoughData(
            f"not enough data yet: it takes {MIN_MEASURED_DAYS} days {which}, "
            f"and that is {MIN_MEASURED_DAYS - count} more than there are"
        )


def _between_measurements(breaks: Flags, measured: Flags) -> Flags:
    """The first break in each gap between two measurements: nothing can tell the others from it."""
    days = np.flatnonzero(breaks)
    slots, firsts = np.unique(np.searchsorted(np.flatnonzero(measured), days), return_index=True)
    kept = np.zeros(len(breaks), bool)
    kept[days[firsts[(slots > 0) & (slots < measured.sum())]]] = True
    return kept
