"""An alert belongs to the time between two cleanings. Each such cycle has at most one."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from operator import attrgetter

from sunwash.engine.cleanings import Cleaning
from sunwash.engine.facts import Alert
from sunwash.engine.ledger import Ledger


def resolving_cleaning(alert: Alert, ledger: Ledger) -> Cleaning | None:
    """The first cleaning after the alert; or one logged late, without which it would not have opened."""
    cleanings = ledger.cleanings
    first_after = _count_until(alert.time_s, cleanings)
    logged_late = _count_until(alert.cycle_start_s, cleanings)
    if logged_late < first_after and ledger.loss_after_day_of(alert.time_s) <= alert.cleaning_cost:
        return cleanings[logged_late]
    return cleanings[first_after] if first_after < len(cleanings) else None


def _count_until(time_s: int, cleanings: Sequence[Cleaning]) -> int:
    return bisect_right(cleanings, time_s, key=attrgetter("time_s"))


def alerted_spans(alerts: Sequence[Alert], ledger: Ledger) -> list[tuple[float, float]]:
    """The times, from and up to, in which a further alert would be the cycle's second."""
    spans = []
    for alert in alerts:
        end = resolving_cleaning(alert, ledger)
        if not alert.withdrawn and (end is None or end.time_s > alert.time_s):
            earlier = _count_until(alert.time_s, ledger.cleanings)
            start_s = ledger.cleanings[earlier - 1].time_s if earlier else -math.inf
            spans.append((start_s, end.time_s if end else math.inf))
    return spans
