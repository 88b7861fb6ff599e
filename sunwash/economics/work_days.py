"""Groups boxes that lie side by side into a crew's days of work."""

from typing import NamedTuple

import numpy as np

from sunwash.arrays import Flags, Floats, Ints

MOST_PASSED = 2  # boxes in a row that a crew walks past, and still works on one stretch
_MOST_STARTS = 16
_ROUNDING = 1e-9


class Visit(NamedTuple):
    day: int  # from today
    day_count: int  # above 1 only for a box that is too large for one day
    stretches: list[list[int]]  # of neighbouring boxes
    profit: float  # after the call-out


def schedule(profits: Floats, loads: Floats, places: Ints, callout_cost: float) -> list[Visit]:
    """The visits, from the first day of work that earns most in all. Empty if no visit pays.

    `profits` has a row a box and a column a day. `loads` are the shares of a day that the boxes take, and `places`
    rise by 1 from neighbour to neighbour. Each day takes the most profitable stretch, then fills up with the next.
    """
    pays = profits.max(axis=1, initial=0) > 0
    if not pays.any():
        return []
    # To start after every box's best day can gain nothing.
    latest = int(profits[pays].argmax(axis=1).max())
    starts = np.unique(np.linspace(0, latest, _MOST_STARTS).round().astype(int)).tolist()
    schedules = [_from_day(start, profits, loads, places, callout_cost) for start in starts]
    return max(schedules, key=lambda visits: round(sum(visit.profit for visit in visits), 6))


def _from_day(day: int, profits: Floats, loads: Floats, places: Ints, callout_cost: float) -> list[Visit]:
    visits, waiting = [], np.ones(len(loads), bool)
    while day < profits.shape[1] and waiting.any():
        visit = _best_visit(day, profits[:, day], waiting, loads, places, callout_cost)
        if visit.profit > 0:
            visits.append(visit)
            waiting[np.concatenate(visit.stretches)] = False
        day += visit.day_count if visit.profit > 0 else 1
    return visits


def _best_visit(day: int, profits: Floats, waiting: Flags, loads: Floats, places: Ints, callout_cost: float) -> Visit:
    """Of a day's worth of boxes and the best box that takes longer, the one that earns more a day."""
    wanted, room, stretches = waiting & (profits > 0), 1 + _ROUNDING, []
    large = np.flatnonzero(wanted & (loads > room))
    while stretch := _best_stretch(np.flatnonzero(wanted & (loads <= room)), profits, loads, places, room):
        stretches.append(stretch)
        wanted[stretch] = False
        room -= loads[stretch].sum()
    visits = [Visit(day, 1, stretches, sum(float(profits[each].sum()) for each in stretches) - callout_cost)]
    if len(large):
        day_counts = np.ceil(loads[large] - _ROUNDING)
        best = int((profits[large] / day_counts).argmax())
        box, day_count = int(large[best]), int(day_counts[best])
        visits.append(Visit(day, day_count, [[box]], float(profits[box]) - day_count * callout_cost))
    return max(visits, key=lambda visit: visit.profit / visit.day_count)


def _best_stretch(boxes: Ints, profits: Floats, loads: Floats, places: Ints, room: float) -> list[int]:
    if not len(boxes):
        return []
    runs = np.cumsum(np.diff(places[boxes], prepend=places[boxes[0]]) > MOST_PASSED + 1)
    load_before, profit_before = (np.append(0, np.cumsum(each[boxes])) for each in (loads, profits))
    ends = np.minimum(
        np.searchsorted(load_before, load_before[:-1] + room, side="right") - 1,
        np.searchsorted(runs, runs, side="right"),
    )
    first = int((profit_before[ends] - profit_before[:-1]).argmax())
    return [int(box) for box in boxes[first : ends[first]]]
