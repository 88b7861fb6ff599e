"""`demo` and `simulate`."""

import asyncio
import datetime as dt
import logging
import time
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sunwash.errors import SunwashError
from sunwash.local_days import LocalDay
from sunwash.site import load_site
from sunwash_cli.options import DEFAULT_SITE_FILE, Json, SiteFile, site_time
from sunwash_cli.serving import serve

log = logging.getLogger(__name__)

Recorded = Annotated[Path | None, typer.Option("--from", help="Play this recorded file, not the plant model.")]
Seed = Annotated[int, typer.Option(min=0, help="Picks the plant model's noise.")]


def demo(
    recorded: Recorded = None,
    config: Annotated[
        Path | None,
        typer.Option("-c", "--config", help="The site file. Its buses, broker, InfluxDB and page are left alone."),
    ] = None,
    days: Annotated[int | None, typer.Option(min=1, max=1100, help="How many days to play.")] = None,
    seed: Seed = 0,
    stay: Annotated[
        bool | None,
        typer.Option(help="Keep the live page up after the story, and play on.", show_default="at a terminal"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run the whole chain on a fast clock: simulator, Modbus, gateway, broker, stream, live page."""
    from sunwash_cli.demo.play import is_at_a_terminal, play
    from sunwash_cli.demo.scenario import modelled_scenario, recorded_scenario
    from sunwash_cli.printing.report import print_report

    if stay and as_json:
        raise SunwashError("--json serves no page to stay for. Leave out --stay or --json.")
    if recorded:
        scenario = recorded_scenario(load_site(config or DEFAULT_SITE_FILE), recorded, days)
    else:
        # Someone who is watching gets a reading each quarter of an hour, and so the whole story in seconds.
        scenario = modelled_scenario(load_site(config) if config else None, days, seed, 60 if as_json else 900)
    printer = partial(print_report, site=scenario.site, as_json=as_json, last_days=0)
    asyncio.run(play(scenario, printer, narrate=not as_json, stay=is_at_a_terminal() if stay is None else stay))


def simulate(
    config: SiteFile = DEFAULT_SITE_FILE,
    recorded: Recorded = None,
    start: Annotated[
        str | None,
        typer.Option(help="The simulated time to start at, like 2022-08-01T12:00.", show_default="this time of day"),
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=1100, help="The plant model's days, which then repeat.")] = 30,
    seed: Seed = 0,
) -> None:
    """Serve the site's devices on their loopback buses, in real time."""
    from drivers.buses import modbus_wiring
    from drivers.simulator.plant import PlantModel
    from drivers.simulator.recording import Recording
    from drivers.simulator.server import serve_bus
    from drivers.simulator.weather import CREDIT
    from sunwash.files import read_files

    site, now_s = load_site(config), time.time()
    if not (buses := modbus_wiring(site)):
        raise site.error("no [[device]] is on a Modbus bus, and the simulator serves no other kind.")
    start_s = site_time(start, "--start", site).timestamp() if start else None
    if recorded:
        readings, warnings = read_files([recorded], site, now_s)
        for warning in warnings:
            log.warning("%s", warning)
    else:
        # Some days of dust have settled already, so that there is a loss to see.
        first_day = LocalDay.containing(start_s or now_s, site.timezone).date - dt.timedelta(days=days // 3)
        readings, start_s = PlantModel(site, first_day, days, seed).run().readings, start_s or now_s
    recording = Recording(readings)
    first_s = int(recording.times_s[0])
    length_s = ((int(recording.times_s[-1]) - first_s) // 86_400 + 1) * 86_400  # whole days, so noon stays noon
    shift_s = (start_s - now_s if start_s else (first_s - now_s) // -86_400 * -86_400) - first_s

    def values_now(device: str) -> dict[str, float]:
        return recording.values_at(device, first_s + (time.time() + shift_s) % length_s)

    async def service() -> None:
        async with AsyncExitStack() as stack:
            for address, wirings in buses.items():
                served = await stack.enter_async_context(serve_bus(address, wirings, values_now))
                log.info("serving %s on %s", ", ".join(f"{w.device.id} as unit {w.unit}" for w in wirings[:8]), served)
            log.info("the values are %s", f"those of {recorded}" if recorded else f"simulated, under real {CREDIT}")
            await asyncio.Event().wait()

    serve(service())
