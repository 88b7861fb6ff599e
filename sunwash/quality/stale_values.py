"""The signs of a faulty channel, minute by minute. None rests on a later reading."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sunwash.arrays import Flags, Floats, Ints, held_between
from sunwash.models.station import trailing_sum

PATIENCE_MINUTES = 60
_LEAST_REPEATS, _FROZEN_REPEATS = 4, 7  # against a witness, and without one
_LIVELY_READINGS, _LIVELY_VALUES = 10, 6
_WITNESS_READINGS = 5


def persists(bad: Flags, good: Flags, minutes: int = PATIENCE_MINUTES) -> Flags:
    """Where this many bad minutes have passed since the last good one."""
    if not bad.any():
        return bad
    count = np.cumsum(bad)
    return np.asarray(count - np.maximum.accumulate(np.where(good, count, 0)) >= minutes, bool)


class Channel:
    """One quantity of one device, and for how long each of its readings has repeated the one before."""

    def __init__(self, values: Floats, starts_reading: Flags) -> None:
        self.values = values
        self._is_read = starts_reading & (values == values)
        self._minutes = self._is_read.nonzero()[0]
        self._read = values[self._minutes]

    @cached_property
    def _run_start(self) -> Ints:
        is_new = np.append(True, self._read[1:] != self._read[:-1])[: len(self._read)]
        return np.maximum.accumulate(np.where(is_new, np.arange(len(is_new)), 0))

    @cached_property
    def _repeats(self) -> Flags:
        return np.asarray(np.arange(len(self._read)) - self._run_start >= _LEAST_REPEATS, bool)

    def _may_repeat(self, within: Flags) -> bool:
        """Most days end at this quick test."""
        read, is_same = self._read, self._read[1:] == self._read[:-1]
        is_same = (
            is_same[_LEAST_REPEATS - 1 :]
            & is_same[: 1 - _LEAST_REPEATS]
            & (read[_LEAST_REPEATS:] == read[:-_LEAST_REPEATS])
        )
        return bool(within[self._minutes[_LEAST_REPEATS:][is_same]].any())

    def first_run(self, end: int) -> tuple[float, int, int] | None:
        """The day's first value, the minute at which another came or else `end`, and how many readings had it."""
        if not (count := int(np.searchsorted(self._minutes, end))):
            return None
        change = int((self._read[:count] != self._read[0]).argmax())
        return float(self._read[0]), int(self._minutes[change]) if change else end, change or count

    def is_lively(self, end: int) -> bool:
        """It has been moving as a real signal does, and not by a few steps."""
        read = self._read[: np.searchsorted(self._minutes, end)]
        changed = read[1:][read[1:] != read[:-1]]
        return len(changed) >= max(_LIVELY_READINGS, len(read) // 4) and len(set(changed[-40:].tolist())) >= 4

    def stuck(
        self,
        expected: Flags,
        witnesses: Sequence[Sequence[Floats]] = (),
        *,
        least_share: float = 0.03,
        least_step: float = 0.0,
        frozen_minutes: float = 30,
    ) -> Flags:
        """It repeats one value when it is `expected` to move: after lively readings, or against a group of witnesses.

        A steady value alone proves nothing: a coarse sensor gives one, and so does a test bench.
        """
        if not self._may_repeat(expected) or not (suspect := self._repeats & expected[self._minutes]).any():
            return np.zeros(len(expected), bool)
        is_shown = self._froze(suspect, frozen_minutes)
        if is_shown.any() and witnesses:  # a neighbour that is alive and hardly moves shows the light to be steady
            is_shown &= ~np.any([self._moves(values, -1, 0) for group in witnesses for values in group], axis=0)
        for group in witnesses:
            moves = [self._moves(values, least_share, least_step) for values in group if not np.isnan(values).all()]
            if moves:
                is_shown |= np.all(moves, axis=0)
        return self._to_end_of_run(suspect & is_shown)

    def stays_put(self, counted: Flags, minutes: int) -> Flags:
        """It has repeated one value through so many of these minutes."""
        count = np.cumsum(counted)[self._minutes]
        return self._to_end_of_run(self._repeats & (count - count[self._run_start] >= minutes))

    def _froze(self, suspect: Flags, minutes: float) -> Flags:
        is_long = suspect & (self._minutes - self._minutes[self._run_start] >= minutes)
        is_long &= np.arange(len(suspect)) - self._run_start >= _FROZEN_REPEATS
        lively = [
            start
            for start in np.unique(self._run_start[is_long]).tolist()
            if len(set(self._read[max(0, start - _LIVELY_READINGS) : start].tolist())) >= _LIVELY_VALUES
        ]
        return np.asarray(is_long & np.isin(self._run_start, lively), bool)

    def _moves(self, witness: Floats, least_share: float, least_step: float) -> Flags:
        read = witness[self._minutes]
        changes = np.cumsum(np.abs(np.diff(read, prepend=np.nan)) > 0)
        smooth = trailing_sum(read, _WITNESS_READINGS) / trailing_sum(np.ones(len(read)), _WITNESS_READINGS)
        at_start = smooth[np.minimum(self._run_start + _LEAST_REPEATS, len(read) - 1)]
        is_far = np.abs(smooth - at_start) > least_step + least_share * np.maximum(np.abs(smooth), np.abs(at_start))
        return np.asarray(is_far & (changes - changes[self._run_start] >= _WITNESS_READINGS), bool)

    def _to_end_of_run(self, is_shown: Flags) -> Flags:
        last_shown = np.maximum.accumulate(np.where(is_shown, np.arange(len(is_shown)), -1))
        return np.asarray(held_between((last_shown >= self._run_start).astype(float), self._is_read) == 1, bool)
