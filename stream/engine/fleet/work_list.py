"""The plan as a crew's days of work."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from stream.engine.fleet.soiling import Box
from stream.engine.fleet.work_days import MOST_PASSED, schedule
from sunwash.arrays import Floats
from sunwash.plan_messages import Wash, WorkDay
from sunwash.site import Site


def work_list(
    site: Site, boxes: Sequence[Box], curves: Sequence[Floats | None], today: dt.date
) -> list[WorkDay] | None:
    """`curves` are the boxes' profits by day of washing. None if the site file gives the crew no capacity.

    Neighbours are the boxes of one zone that follow each other in the site file.
    """
    if not (crew := site.crew).has_capacity:
        return None
    walk = sorted(zip(boxes, curves, strict=True), key=lambda pair: site.zone_ids.index(pair[0].zone))
    planned = [(place, box, curve) for place, (box, curve) in enumerate(walk) if curve is not None]
    if not planned:
        return []
    places = np.array([place + (MOST_PASSED + 1) * site.zone_ids.index(box.zone) for place, box, _ in planned])
    profits, kwp = np.array([curve for *_, curve in planned]), np.array([box.capacity_kwp for _, box, _ in planned])
    loads = np.maximum(kwp / (crew.kwp_per_day or np.inf), 1 / (crew.boxes_per_day or np.inf))

    def wash(row: int, stretch: int, day: int) -> Wash:
        box = planned[row][1]
        return Wash(id=box.device.id, zone=box.zone, stretch=stretch, capacity_kwp=kwp[row], profit=profits[row, day])

    return [
        WorkDay(
            date=today + dt.timedelta(days=day),
            days=day_count,
            callout_cost=day_count * crew.callout_cost,
            profit=profit,
            boxes=tuple(wash(row, number, day) for number, rows in enumerate(stretches, 1) for row in rows),
        )
        for day, day_count, stretches, profit in schedule(profits, loads, places, crew.callout_cost)
    ]
