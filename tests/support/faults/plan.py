"""Which fault strikes when, from a seed."""

import random
from typing import NamedTuple

from tests.support.faults.plant import periods

GATEWAY_CLOCK_STEPS, OLD_DATE_BOOT = "the gateway's clock steps", "the gateway boots with an old date"
KINDS = (
    GATEWAY_CLOCK_STEPS,
    OLD_DATE_BOOT,
    "SIGKILL of the gateway",
    "SIGKILL of the stream",
    "SIGKILL of the broker",
    "SIGKILL of InfluxDB",
    "the broker restarts without persistence",
    "the gateway's link swallows traffic",
    "the stream's link swallows traffic",
    "InfluxDB answers 403",
    "InfluxDB answers 500",
    "the gateway's disk is full",
    "the stream's disk is full",
    "the stream's clock steps",
)
# The night's minute in which the gateway's clock steps, and by how much. Ten minutes later it steps back.
_GATEWAY_STEPS_S = (5, 3 * 3600 + 16), (45, -600), (5, 600), (45, -3 * 3600)
_STREAM_STEPS_S = -21 * 86_400, 3 * 3600 + 16, -600, -3 * 3600


class Fault(NamedTuple):
    kind: str
    minute_s: int  # it strikes once the gateway has got this far
    lasts_s: float  # in real time
    step_s: int = 0


def draw_plan(seed, each, days):
    """For each period its faults, which overlap. Every kind comes `each` times."""
    chance, played = random.Random(seed), periods(days)[:-1]
    nights = range(3, len(played), 4)
    plan = [[] for _ in played]
    for kind in KINDS:
        # A gateway with a wrong clock stamps wrongly, which only in the dark leaves the day's figures as they were.
        places = {GATEWAY_CLOCK_STEPS: nights, OLD_DATE_BOOT: sorted(set(range(len(played))) - set(nights))}
        for turn, place in enumerate(chance.sample(places.get(kind, range(len(played))), each)):
            minute, step_s = chance.randrange(5, len(played[place]) // 2), _STREAM_STEPS_S[turn % 4]
            if kind == GATEWAY_CLOCK_STEPS:
                minute, step_s = _GATEWAY_STEPS_S[turn % 4]
            plan[place].append(Fault(kind, played[place][minute], chance.uniform(0.3, 2.0), step_s))
    return plan
