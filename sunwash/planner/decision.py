"""Whether to wash this morning.

Without a forecast, odds learnt from a few years are all that the programme has over the threshold rule. A small edge
may be only their error, so the rule stands unless leaving it is clearly better.
"""

from typing import NamedTuple

import numpy as np

from sunwash.planner.odds import weather_after
from sunwash.planner.programme import Programme

# The expected gain that it takes to wash later or earlier than the rule, in days of the plant's revenue.
LATER_MARGIN_DAYS, EARLIER_MARGIN_DAYS = 0.03, 0.008


class Morning(NamedTuple):
    dirt: float  # 1 − yesterday's ratio
    dry_days: int
    loss: float | None  # since the last cleaning; None leaves the threshold rule out
    was_due: bool = False  # the rule asked for a wash yesterday already
    noise: float = 0.0  # of a day's ratio


def says_wash(programme: Programme, day: int, morning: Morning) -> bool:
    is_due = morning.loss is not None and morning.loss > programme.cleaning_cost
    if morning.dirt <= (0 if is_due else 2 * morning.noise):
        return False
    gain = programme.cost_of_waiting(day, int(weather_after(morning.dry_days)), morning.dirt)
    if morning.loss is None or morning.was_due:
        return gain > 0
    revenue = float(programme.outlook.revenue.mean())
    if is_due:
        return gain > -LATER_MARGIN_DAYS * revenue
    return gain > 0 and _cost_of_the_rule(programme, day, morning, morning.loss) > EARLIER_MARGIN_DAYS * revenue


def _cost_of_the_rule(programme: Programme, day: int, morning: Morning, loss: float) -> float:
    """Against washing now: of waiting until the day on which the rule would wash if it stayed dry."""
    ahead = programme.outlook.between(day, len(programme.outlook.rate))
    losses = loss + np.cumsum((morning.dirt + np.cumsum(ahead.rate)) * ahead.revenue)
    days = int(np.searchsorted(losses, programme.cleaning_cost)) + 1
    idle = programme.revised(day, ahead.between(0, days), idle_days=days)
    return idle.cost_of_waiting(0, int(weather_after(morning.dry_days)), morning.dirt)
