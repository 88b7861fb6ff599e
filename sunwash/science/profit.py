"""What washing one box earns, today and on each day until the next expected cleaning (Bora, 2023)."""

from collections.abc import Sequence

import numpy as np

from sunwash.arrays import Floats

GAIN_MEMORY_DAYS = 60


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
