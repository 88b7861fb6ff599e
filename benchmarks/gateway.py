"""A real gateway's memory, writes and CPU with 480 boxes, beside its peers: python -m benchmarks.gateway [--help]"""

import argparse
import asyncio
import compileall
import json
import os
import random
import re
import sys
import tempfile
import time
from contextlib import AsyncExitStack, closing
from pathlib import Path

import aiomqtt

from benchmarks.offline import BUSES, UNITS, bus_minutes
from sunwash_gateway.outbox import Outbox, outbox_path
from tests.support.live import running
from tests.support.modbus import ScriptedDevices
from tests.support.plants import BOX, STATION, WEATHER, write_site
from tests.support.servers import ROOT, Mosquitto, Processes, free_port, kill, until

FIRST_ADDRESS, REGISTERS, STRINGS = 51, 42, 24  # the one request of the profile kernel-st0hs
BACKLOG_MINUTES = 120

BARE_PYMODBUS = f"""
import asyncio, sys, time
from pymodbus.client import AsyncModbusTcpClient

async def poll(port, period_s):
    client = AsyncModbusTcpClient("127.0.0.1", port=port)
    await client.connect()
    while True:
        await asyncio.sleep(period_s - time.time() % period_s)
        for unit in range(1, {UNITS + 1}):
            await client.read_input_registers({FIRST_ADDRESS}, count={REGISTERS}, device_id=unit)

async def main():
    await asyncio.gather(*(poll(int(port), float(sys.argv[1])) for port in sys.argv[2:]))

asyncio.run(main())
"""


class NoisyWords(dict):
    def get(self, address, default):
        return {83: 750 + random.getrandbits(5), 92: 1}.get(address) or 5000 + random.getrandbits(8)


def modpoll_config(path):
    """It reaches one address, so all 480 boxes are there. It decodes the same registers as the profile."""
    strings = [f"ref,string{n},{FIRST_ADDRESS + n},uint16,r,A,0.001" for n in range(STRINGS)]
    box = [f"poll,input_register,{FIRST_ADDRESS},{REGISTERS},BE_LE", *strings, "ref,voltage,83,uint16,r,V"]
    box.append("ref,power_kw,91,uint32,r,kW,0.001")
    path.write_text("\n".join(line for n in range(BUSES * UNITS) for line in (f"device,b{n},{n % 240 + 1}", *box)))
    return path


def figure(process, file, name):
    return int(re.search(rf"^{name}:\s+(\d+)", Path(f"/proc/{process.pid}/{file}").read_text(), re.M)[1])


def cpu_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def acknowledge(port):
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("sunwash/test/readings/+", qos=1)
        async for message in client.messages:
            await client.publish(
                "sunwash/test/ack/gateway", json.dumps({"batch": json.loads(message.payload)["batch"]})
            )


def start_gateway(processes, broker, ports, samples_per_minute):
    """It starts on a backlog, so that its peak of memory includes draining at full speed."""
    boxes = [
        BOX
        | {"id": f"b{n + 1}", "profile": "kernel-st0hs", "bus": f"tcp://127.0.0.1:{ports[n // UNITS]}"}
        | {"unit": n % UNITS + 1}
        for n in range(BUSES * UNITS)
    ]
    settings = {"mqtt": {"url": broker.url}, "gateway": {"samples_per_minute": samples_per_minute, "timeout_s": 5}}
    config = write_site(processes.folder, STATION, WEATHER, *boxes, **settings)
    with closing(Outbox(outbox_path(processes.folder, "test"))) as outbox:
        noon_s = int(time.time()) // 86_400 * 86_400 - 12 * 3600
        outbox.add([m for n in range(BACKLOG_MINUTES) for m in bus_minutes(noon_s + 60 * n, random.random)])
    return processes.sunwash("gateway", "-c", config, "--data-dir", processes.folder)


async def measure(processes, samples_per_minute, minutes, modpoll):
    broker, period_s, served = Mosquitto(processes).start(), 60 / samples_per_minute, {}
    async with AsyncExitStack() as stack:

        async def serve(name, buses):
            served[name] = devices = ScriptedDevices(NoisyWords())
            ports = [free_port() for _ in range(buses)]
            for port in ports:
                await stack.enter_async_context(devices.listening(port))
            return ports

        await stack.enter_async_context(running(acknowledge(broker.port)))
        bare = sys.executable, "-c", BARE_PYMODBUS, period_s, *await serve("bare pymodbus", BUSES)
        pollers = {"bare pymodbus": processes.start("bare", *bare)}
        pollers["sunwash"] = gateway = start_gateway(
            processes, broker, await serve("sunwash", BUSES), samples_per_minute
        )
        if modpoll:  # it only polls and decodes here, while the gateway also stores and publishes
            (port,) = await serve("modpoll", 1)
            options = "--config", modpoll_config(processes.folder / "modpoll.csv"), "--daemon", "--loglevel", "WARNING"
            options += "--tcp", "127.0.0.1", "--tcp-port", port, "--rate", period_s, "--interval", 0
            pollers["modpoll"] = processes.start("modpoll", modpoll, *options)
        await until(lambda: all(len(devices.requests) >= 2 * BUSES * UNITS for devices in served.values()), 180)
        await asyncio.sleep(period_s / 2)

        before = {name: (cpu_s(process), len(served[name].requests)) for name, process in pollers.items()}
        written = figure(gateway, "io", "write_bytes")
        await asyncio.sleep(60 * minutes)
        reads = {name: len(served[name].requests) - before[name][1] for name in pollers}
        read_s = {name: (cpu_s(process) - before[name][0]) / reads[name] for name, process in pollers.items()}
        for name, process in pollers.items():
            print(
                f"{name}: {read_s[name] * 1e6:.0f} µs of CPU for each of {reads[name]:,} reads, "
                f"{read_s[name] / read_s['bare pymodbus']:.2f} times bare; "
                f"peak {figure(process, 'status', 'VmHWM') * 1024 / 1e6:.1f} MB"
            )
        print(f"sunwash writes {(figure(gateway, 'io', 'write_bytes') - written) / minutes * 1440 / 1e6:.0f} MB a day")
        for process in pollers.values():
            kill(process)
        await until(lambda: not any(devices.connections for devices in served.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--modpoll", help="the program, from a virtual environment of its own: it pins another pymodbus"
    )
    parser.add_argument("--samples-per-minute", type=int, default=4)
    parser.add_argument("--minutes", type=int, default=5)
    given = parser.parse_args()
    for package in ("sunwash", "sunwash_runtime", "drivers", "gateway", "sunwash_cli"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as pip does on installing
    with tempfile.TemporaryDirectory() as name:
        started = Processes(Path(name))
        try:
            asyncio.run(measure(started, given.samples_per_minute, given.minutes, given.modpoll))
        finally:
            started.kill_all()
