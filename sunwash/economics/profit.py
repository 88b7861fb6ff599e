"""Revenue, and what a wash earns."""

from collections.abc import Sequence

import numpy as np

from sunwash.arrays import Flags, Floats

GAIN_MEMORY_DAYS = 60


def net_revenue(energy_kwh: float, price_per_kwh: float, washes: int, cleaning_cost: float) -> float:
    return energy_kwh * price_per_kwh - washes * cleaning_cost


def loss_since_cleaning(losses: Floats, cleaned: Flags) -> Floats:
    """The running sum of losses. It restarts where `cleaned`, and noise never takes it below zero."""
    total, totals = 0.0, []
    for loss, restart in zip(losses.tolist(), cleaned.tolist(), strict=True):
        total = max(0.0, loss if restart else total + loss)
        totals.append(total)
    return np.array(totals)


def expected_gain_kwh(past_gains_kwh: Sequence[float]) -> float:
    """ḡ: what a cleaning has added to a day's energy. Without any, a wash is taken to be perfect."""
    return sum(past_gains_kwh) / len(past_gains_kwh) if past_gains_kwh else np.inf


def daily_loss_kwh(efficiency_slope: float, efficiency: float, now_kwh: float) -> float:
    """L: the change of a day's energy from one day to the next."""
    return efficiency_slope / efficiency * now_kwh


def benefit_kwh(gain_kwh: float, max_kwh: float, now_kwh: float, loss_kwh: float, days_to_rain: int) -> Floats:
    """G · D for a wash today, tomorrow, and so on up to the day of the rain."""
    waited = np.arange(days_to_rain + 1)
    shortfall_kwh = np.maximum(max_kwh - (now_kwh + loss_kwh * waited), 0)
    return np.asarray(np.minimum(gain_kwh, shortfall_kwh) * (days_to_rain - waited), float)


def best_wait_days(profits: Floats) -> int | None:
    """The earliest of the best days, or None if no day pays."""
    return int(np.round(profits, 6).argmax()) if profits.max() > 0 else None
