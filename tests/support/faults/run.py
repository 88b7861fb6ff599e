"""Plays the plant through the chain, period by period, and lets each period's faults strike."""

import asyncio
import contextlib
import signal
from collections import Counter
from itertools import zip_longest

from tests.support.faults.chain import Chain
from tests.support.faults.checks import gather_evidence, has_caught_up
from tests.support.faults.plan import GATEWAY_CLOCK_STEPS, OLD_DATE_BOOT
from tests.support.faults.plant import periods
from tests.support.servers import until

_PACE_S = 0.015  # of real time between minutes, so that the faults meet traffic
_TIMEOUT_S = 180


@contextlib.asynccontextmanager
async def _link_set(link, name, value):
    """It lasts until it has met traffic, unless another fault keeps all traffic away."""
    hits = link.hits
    setattr(link, name, value)
    yield
    with contextlib.suppress(TimeoutError):
        await until(lambda: link.hits > hits, 2)
    setattr(link, name, None)


@contextlib.asynccontextmanager
async def _stream_clock_step(chain, step_s):
    chain.orders.give(stream_step_s=step_s)
    yield
    chain.orders.give(stream_step_s=0)


@contextlib.asynccontextmanager
async def _old_date_boot(chain, period):
    async with chain.down("gateway"):
        chain.orders.give(boot_s=period[0] - 600, clock_set_s=period[-10])
        yield


def _while_it_lasts(chain, fault, period):
    return {
        GATEWAY_CLOCK_STEPS: contextlib.nullcontext,  # its clock has them all from the start
        OLD_DATE_BOOT: lambda: _old_date_boot(chain, period),
        "SIGKILL of the gateway": lambda: chain.down("gateway"),
        "SIGKILL of the stream": lambda: chain.down("stream"),
        "SIGKILL of the broker": lambda: chain.down("broker"),
        "SIGKILL of InfluxDB": lambda: chain.down("influxdb"),
        "the broker restarts without persistence": lambda: chain.down("broker", signal.SIGTERM),
        "the gateway's link swallows traffic": lambda: _link_set(chain.links["gateway"], "swallows", True),
        "the stream's link swallows traffic": lambda: _link_set(chain.links["stream"], "swallows", True),
        "InfluxDB answers 403": lambda: _link_set(chain.links["influxdb"], "http_status", 403),
        "InfluxDB answers 500": lambda: _link_set(chain.links["influxdb"], "http_status", 500),
        "the gateway's disk is full": lambda: chain.full_disk("gateway"),
        "the stream's disk is full": lambda: chain.full_disk("stream"),
        "the stream's clock steps": lambda: _stream_clock_step(chain, fault.step_s),
    }[fault.kind]()


async def _strike(chain, fault, period, struck):
    with contextlib.suppress(TimeoutError):  # another fault may have stopped the gateway
        await until(lambda: chain.has_played(fault.minute_s), 2)
    async with _while_it_lasts(chain, fault, period):
        struck[fault.kind] += 1
        await asyncio.sleep(fault.lasts_s)


@contextlib.asynccontextmanager
async def played(folder, days, plan=(), trusts_the_broker=False):
    """Gives the chain, still running, once everything has arrived; and how often each kind of fault struck."""
    folder.mkdir()
    steps = [(f.minute_s, f.minute_s + 600, f.step_s) for fs in plan for f in fs if f.kind == GATEWAY_CLOCK_STEPS]
    struck = Counter()
    async with Chain(folder).started(days, steps, trusts_the_broker) as chain:
        for period, faults in zip_longest(periods(days), plan, fillvalue=()):
            chain.play_until(period[-1], _PACE_S if faults else 0)
            await asyncio.gather(*(_strike(chain, fault, period, struck) for fault in faults))
            await until(lambda: chain.has_drained(period[-1]), _TIMEOUT_S)  # noqa: B023
        for _ in range(2):  # what is derived from the last day follows it by a moment
            await asyncio.sleep(0.6)
            await until(lambda: has_caught_up(chain), _TIMEOUT_S)
        yield chain, struck


async def fault_free_evidence(folder, days):
    async with played(folder, days) as (chain, _):
        return gather_evidence(chain)
