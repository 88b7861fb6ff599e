"""A blown string fuse: one box falls by a step that its neighbours do not take, and later rises by the same."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sunwash.arrays import Floats

_SMALLEST_STEP = 0.025  # one string of forty
_SIGMAS = 5
_FASTEST_SOILING_PER_DAY = 0.004
_STORM = 0.015  # if the neighbours fell by this much too, it was dust
_DAYS = 3  # on either side of a step
_CEILING_DAYS = 60


class LostStrings(NamedTuple):
    start: int
    end: int | None  # the day of the repair
    share_left: float
    has_plain_edges: bool  # no cleaning came with the repair


def median_of_rows(values: Floats) -> Floats:
    """Each column's median over the rows that have a value."""
    ordered, counts, columns = np.sort(values, axis=0), np.isfinite(values).sum(axis=0), np.arange(values.shape[1])
    return np.asarray((ordered[np.maximum(counts - 1, 0) // 2, columns] + ordered[counts // 2, columns]) / 2, float)


def find_lost_strings(efficiency: Floats) -> list[list[LostStrings]]:
    """For each row of boxes by days. It takes two boxes, since alone a fuse looks like a dust storm."""
    if len(efficiency) < 2:
        return [[] for _ in efficiency]
    level = np.log(efficiency)
    level -= median_of_rows(level.T)[:, None]
    # Among few boxes, the one that falls would move the median itself.
    common = median_of_rows(level) if len(level) > 8 else None
    return [
        list(_episodes(own, median_of_rows(np.delete(level, row, axis=0)) if common is None else common))
        for row, own in enumerate(level)
    ]


def _steps(level: Floats) -> Floats:
    """At each day, the median of it and the next two, less that of the three before."""
    padded = np.concatenate([level[:1], level[:1], level[:1], level, level[-1:], level[-1:]])
    medians = np.median(sliding_window_view(padded, _DAYS), axis=1)
    return np.asarray(medians[_DAYS:] - medians[:-_DAYS], float)


def _episodes(own: Floats, peers: Floats) -> Iterator[LostStrings]:
    days = np.flatnonzero(np.isfinite(own + peers))
    if len(days) < 2 * _DAYS:
        return
    own, relative = own[days], (own - peers)[days]
    jumps, steps, peer_steps = np.diff(relative, prepend=relative[0]), _steps(relative), _steps(peers[days])
    noise = 1.4826 * float(np.median(np.abs(jumps))) / np.sqrt(2)
    # A box falls behind neighbours that are washed, and loses no string by that.
    own_steps = _steps(own)
    drops = -np.where(peer_steps > _STORM / 2, np.maximum(steps, own_steps), steps)
    is_sharp = (drops > max(_SMALLEST_STEP, _SIGMAS * noise)) & (jumps < -0.6 * drops)
    is_sharp[[0, 1, -1]] = False  # one day alone proves nothing
    # Over a gap in the record, dust alone may have taken that much.
    unseen = _FASTEST_SOILING_PER_DAY * (np.diff(days, prepend=days[0] - 1) - 1)
    falls = is_sharp & (drops > _SMALLEST_STEP + unseen) & (own_steps < -0.6 * drops) & (peer_steps > -_STORM)
    repaired = np.zeros(len(days), bool)
    for start in np.flatnonzero(falls)[::-1].tolist():  # the latest first: its repair cannot be an earlier fall's
        drop = float(drops[start])
        # A wash cannot lift the box above what its remaining strings make when clean. A repair can.
        ceiling = np.quantile(own[max(0, start - _CEILING_DAYS) : start], 0.95) - drop / 2
        is_above = np.minimum(own[start:], np.append(own[start + 1 :], -np.inf)) > ceiling
        latest = start + int(is_above.argmax()) if is_above.any() else len(days)
        fits = (jumps > 0.5 * drop) & (np.abs(steps - drop) < max(0.2 * drop, 2 * noise)) & ~repaired
        candidates = start + np.flatnonzero(fits[start : latest + 1])
        end = int(candidates[np.abs(steps[candidates] - drop).argmin()]) if len(candidates) else latest
        repaired[end : end + 1] = True
        is_alone = bool(len(candidates)) and bool(peer_steps[end] < _STORM)
        end_day = int(days[end]) if end < len(days) else None
        yield LostStrings(int(days[start]), end_day, float(np.exp(-drop)), end_day is None or is_alone)
