"""From samples to one reading a minute."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sunwash.quantities import MAINTENANCE, TOTALS

# Significant digits of a mean. A judgement: more than any sensor has, and few enough to keep messages short.
_DIGITS = 8
# A counter that stays low for this many samples has been reset. A judgement: a false zero lasts one or two.
_LOW_SAMPLES_FOR_RESET = 3
# In mm and in pulses. A larger jump between two samples is a counter returning from a glitch. Judgements: beyond nearly
# any hour's rain, and any use of the button.
_LARGEST_STEP = {"rain": 300.0, "button": 20.0}


@dataclass
class RunningTotal:
    """Turns a counter into its increases. One that dips for a moment adds nothing; one that stays low restarts."""

    total: float
    seen_s: float
    _lows: list[float] = field(default_factory=list)

    def increase(self, quantity: str, total: float, now_s: float, max_gap_s: float) -> float | None:
        """What the counter has gained since its last sample, in the quantity's unit.

        None if that is unknown: during a dip, after an impossible jump, or after a gap of more than `max_gap_s`.
        """
        too_old = abs(now_s - self.seen_s) > max_gap_s
        if total < self.total and not too_old:
            self._lows.append(total)
            if len(self._lows) < _LOW_SAMPLES_FOR_RESET:
                return None
            self.total = min(self._lows)
        step = total - self.total
        self.total, self.seen_s, self._lows = total, now_s, []
        return None if too_old or step > _LARGEST_STEP[quantity] else step


class DeviceMinute(NamedTuple):
    """One device's reading of one minute, by quantity, in the units of `sunwash.quantities`."""

    device: str
    interval_s: int
    values: dict[str, float]


class Averager:
    """The samples of one bus in one minute."""

    def __init__(self) -> None:
        self._sums: dict[str, dict[str, tuple[float, int]]] = {}
        self._intervals_s: dict[str, int] = {}

    def add(self, device: str, values: dict[str, float], interval_s: int) -> None:
        """Take one sample of a device. `interval_s` is the time that its reading will stand for."""
        if values:
            self._intervals_s[device] = interval_s
            sums = self._sums.setdefault(device, {})
            for name, value in values.items():
                total, count = sums.get(name, (0.0, 0))
                # The button's pulses are a code: two single presses must not add up to "both cleaned".
                sums[name] = (max(total, value) if name == "button" else total + value, count + 1)

    def readings(self) -> list[DeviceMinute]:
        """Each device's reading so far: the sum of rain, the highest button code, and the mean of all else."""
        return [
            DeviceMinute(device, self._intervals_s[device], {name: _reduce(name, *sums[name]) for name in sums})
            for device, sums in self._sums.items()
        ]


def _reduce(quantity: str, total: float, count: int) -> float:
    if quantity == "button":
        return min(total, MAINTENANCE)
    return round(total, 6) if quantity in TOTALS else float(f"{total / count:.{_DIGITS}g}")
