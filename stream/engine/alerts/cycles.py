"""An alert belongs to the stretch between two cleanings. Each such cycle has at most one."""

import math
from collections.abc import Sequence

from stream.engine.facts import Alert
from stream.engine.ledger import Cleaning, Ledger


def resolving_cleaning(alert: Alert, ledger: Ledger) -> Cleaning | None:
    """The first cleaning after the alert; or one logged late, without which it would not have opened."""
    for cleaning in ledger.cleanings:
        if cleaning.time_s > alert.time_s:
            return cleaning
        if cleaning.time_s > alert.cycle_start_s and ledger.loss_after_day_of(alert.time_s) <= alert.cleaning_cost:
            return cleaning
    return None


def alerted_spans(alerts: Sequence[Alert], ledger: Ledger) -> list[tuple[float, float]]:
    """The times, from and up to, in which a further alert would be the cycle's second."""
    spans = []
    for alert in alerts:
        end = resolving_cleaning(alert, ledger)
        if not alert.withdrawn and (end is None or end.time_s > alert.time_s):
            start_s = max((c.time_s for c in ledger.cleanings if c.time_s <= alert.time_s), default=-math.inf)
            spans.append((start_s, end.time_s if end else math.inf))
    return spans
