"""Counts the station button's pulses."""

import threading
from collections import deque

from sunwash.quantities import MAINTENANCE

# Shorter highs are noise, and shorter lows are part of the same press. A judgement: longer than contacts bounce, and
# shorter than a press by hand.
_BOUNCE_S = 0.03
# A pause this long ends a code. A judgement: slow presses still count together.
_BURST_ENDS_S = 1.5
# One code is taken a minute. Beyond this many, the oldest is dropped. A judgement: more than one visit needs.
_MAX_WAITING_CODES = 8


class PulseCounter:
    """Turns the button's edges into codes of 1 to 3 pulses. Edges come from the GPIO library's thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._codes: deque[int] = deque(maxlen=_MAX_WAITING_CODES)
        self._pulses = 0
        self._high_since_s: float | None = None
        self._released_s = 0.0  # after the last real press

    def edge(self, is_high: bool, now_s: float) -> None:
        """Note that the pin has gone high or low, at this monotonic time."""
        with self._lock:
            if is_high:
                self._close_burst(now_s)
                self._high_since_s = now_s
            elif self._high_since_s is not None:
                if now_s - self._high_since_s >= _BOUNCE_S:
                    is_same_press = self._pulses > 0 and self._high_since_s - self._released_s < _BOUNCE_S
                    if not is_same_press:
                        self._pulses += 1
                    self._released_s = now_s
                self._high_since_s = None

    def _close_burst(self, now_s: float) -> None:
        if self._pulses and self._high_since_s is None and now_s - self._released_s >= _BURST_ENDS_S:
            self._codes.append(min(self._pulses, MAINTENANCE))
            self._pulses = 0

    def take(self, now_s: float) -> int:
        """The oldest finished burst's pulses, or 0."""
        with self._lock:
            self._close_burst(now_s)
            return self._codes.popleft() if self._codes else 0
