"""Polls 480 boxes on 16 buses that each answer in 20 ms, on the real clock: python -m benchmarks.polling"""

import asyncio
import logging
import statistics
import sys
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack
from pathlib import Path

from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient

from sunwash import load_site
from sunwash_drivers.modbus.sensor import ModbusSensor
from sunwash_gateway.outbox import Outbox, outbox_path
from sunwash_gateway.service import open_gateway
from tests.support.live import running
from tests.support.modbus import ScriptedDevices
from tests.support.plants import BOX, write_site
from tests.support.servers import Processes, free_port, is_listening, wait_until

BUSES, UNITS, REPLY_S, MINUTES = 16, 30, 0.020, 3
DEAD_UNITS = 3, 14, 25


async def serve(scheme, first_port, dead):
    async with AsyncExitStack() as stack:
        for port in range(first_port, first_port + BUSES):
            devices = ScriptedDevices({83: 800, 91: 50_000})
            devices.delays_s = {unit: None if dead and unit in DEAD_UNITS else REPLY_S for unit in range(1, UNITS + 1)}
            await stack.enter_async_context(devices.listening(port, scheme))
        await asyncio.Event().wait()


async def bare_round_s(scheme, port, units):
    """What the simulator and this machine's load add to any client's round."""
    framer = FramerType.SOCKET if scheme == "tcp" else FramerType.RTU
    async with AsyncModbusTcpClient("127.0.0.1", port=port, framer=framer) as client:
        started_s = time.perf_counter()
        for unit in units:
            await client.read_input_registers(51, count=42, device_id=unit)
        return time.perf_counter() - started_s


async def bare_rounds_s(scheme, first_port, units, rounds_s):
    """Between the gateway's rounds."""
    while True:
        await asyncio.sleep(15 - (time.time() - 9) % 15)
        rounds_s += await asyncio.gather(*(bare_round_s(scheme, first_port + n, units) for n in range(BUSES)))


async def poll(site, folder, beside):
    """Each bus's rounds, from the first request to the last reply; and the minutes recorded of each box."""
    rounds_s, started_s, read = [], {}, ModbusSensor.read

    async def timed_read(sensor, now_s):
        if sensor.unit == 1:
            started_s[sensor.connection] = time.perf_counter()
        sample = await read(sensor, now_s)
        if sensor.unit == UNITS:
            rounds_s.append(time.perf_counter() - started_s[sensor.connection])
        return sample

    ModbusSensor.read = timed_read
    first_minute_s = time.time() // 60 * 60
    with open_gateway(site, folder) as gateway:
        async with running(gateway.run(), beside):
            await asyncio.sleep(60 * MINUTES)
    ModbusSensor.read = read
    stored = [
        m for m in Outbox(outbox_path(folder, site.id)).oldest(10**6) if m.start_s < first_minute_s + 60 * MINUTES
    ]
    return rounds_s, Counter(reading.device for minute in stored for reading in minute.readings)


def measure(scheme, dead):
    first_port = min(free_port() for _ in range(BUSES))
    bus = f"{scheme}://127.0.0.1:{{{first_port}..{first_port + BUSES - 1}}}"
    boxes = BOX | {"id": "b{1..480}", "profile": "kernel-st0hs", "bus": bus, "unit": "{1..30}"}
    units, bare_s = [unit for unit in range(1, UNITS + 1) if not (dead and unit in DEAD_UNITS)], []
    with tempfile.TemporaryDirectory() as name:
        folder, processes = Path(name), Processes(Path(name))
        try:
            processes.start("devices", sys.executable, "-m", "benchmarks.polling", scheme, first_port, int(dead))
            wait_until(lambda: is_listening(first_port + BUSES - 1))
            site = load_site(write_site(folder, boxes, embedded_broker={"port": free_port()}))
            rounds_s, minutes = asyncio.run(poll(site, folder, bare_rounds_s(scheme, first_port, units, bare_s)))
        finally:
            processes.kill_all()
    live = [box.id for box in site.devices if box.unit in units]
    ratios = [round_s / (len(units) * REPLY_S) for round_s in rounds_s]
    print(
        f"{scheme}, {len(live)} live boxes: a round takes {statistics.median(ratios):.2f} times the wire's time "
        f"(slowest {max(ratios):.2f}), and bare pymodbus's {statistics.median(bare_s) / (len(units) * REPLY_S):.2f}; "
        f"{sum(MINUTES - minutes[box] for box in live)} of their minutes are missing"
    )


if __name__ == "__main__":
    logging.disable()
    if len(sys.argv) > 1:
        asyncio.run(serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
    for scheme, dead in (("tcp", False), ("tcp", True), ("rtu+tcp", True)):
        measure(scheme, dead)
