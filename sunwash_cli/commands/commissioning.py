"""`probe` and `check`."""

import asyncio
import json
import re
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from sunwash.errors import SunwashError, suggest
from sunwash.site import load_site
from sunwash.toml_files import read_toml
from sunwash_cli.options import DEFAULT_SITE_FILE, DataDir, Json, SiteFile, data_folder


def probe(
    devices: Annotated[list[str] | None, typer.Argument(help="Device ids.", show_default="all")] = None,
    config: SiteFile = DEFAULT_SITE_FILE,
    scan: Annotated[str | None, typer.Option(help="Search this bus for units. It needs no site file.")] = None,
    units: Annotated[str, typer.Option(help="The unit ids to search, like 1..30.")] = "1..247",
    timeout_s: Annotated[float, typer.Option(min=0.01, max=30, help="How long a scan waits for each.")] = 0.25,
    as_json: Json = False,
) -> None:
    """Read each device once and show raw and decoded values, or scan a bus."""
    from drivers.buses import open_hardware, wired_devices
    from drivers.commissioning.probing import probe_devices

    if scan:
        found = asyncio.run(_scan(scan, _unit_range(units), timeout_s, config.parent))
        print(json.dumps({"units": found}) if as_json else _scan_text(found))
        return
    site = load_site(config)
    wired = [device.id for device in wired_devices(site)]
    for name in set(devices or []).difference(wired):
        raise site.error(f"no device {name!r} has a bus. {suggest(name, wired)}")
    by_id = asyncio.run(probe_devices(open_hardware(site), devices or wired, time.time()))
    results = [by_id[name] for name in devices or wired]
    if as_json:
        print(json.dumps({"devices": [probed._asdict() for probed in results]}))
        return
    from sunwash.quantities import quantity_of

    for probed in results:
        device = site.device_by_id[probed.id]
        print(f"{device.id} ({device.profile} on {device.bus}): {probed.error or 'ok'}")
        for name in probed.raw | probed.values:
            value, kind = (probed.values | probed.totals).get(name), quantity_of(device.role, name)
            shown = f"{value:g} {kind.unit}" if kind and value is not None else "no value" if kind else ""
            shown += " so far" if name in probed.totals else ""
            print(f"  {name:<17}{shown:<22}{probed.raw.get(name, '')}".rstrip())


def _unit_range(text: str) -> range:
    found = re.fullmatch(r"(\d{1,3})(?:(?:\.\.|-)(\d{1,3}))?", text)
    units = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
    if not units or units[-1] > 255:
        raise SunwashError(f"--units {text!r} is not a range of unit ids. Write it like 1..30.")
    return units


async def _scan(bus: str, units: range, timeout_s: float, folder: Path) -> list[dict[str, Any]]:
    from drivers.commissioning.scanning import scan_unit
    from drivers.modbus.address import parse_bus
    from drivers.modbus.connection import Connection, NoLink, Timing
    from drivers.modbus.profile import find_profile, shipped_profiles
    from sunwash_cli.printing.terminal import progress

    own = [path.stem for path in sorted(folder.glob("*.toml")) if "values" in read_toml(path)]  # noqa: ASYNC240
    profiles = {name: find_profile(name, folder) for name in own + shipped_profiles()}
    found = []
    try:
        address = parse_bus(bus).with_factory_line(19200, "E")
        with closing(Connection(address, Timing(timeout_s))) as connection, progress() as bar:
            for unit in bar.track(units, description=f"Scanning {address}"):
                if (fits := await scan_unit(connection, unit, profiles)) is not None:
                    found.append({"unit": unit, "profiles": [fit._asdict() for fit in fits]})
    except (ValueError, NoLink) as error:
        raise SunwashError(f"--scan: {error}") from None
    return found


def _scan_text(found: list[dict[str, Any]]) -> str:
    lines = []
    for unit in found:
        lines.append(f"unit {unit['unit']} answers" + ("" if unit["profiles"] else ", but no profile fits it"))
        for fit in unit["profiles"]:
            values = ", ".join(f"{name} {value:g}" for name, value in fit["values"].items())
            lines.append(f"  {'it is' if fit['identified'] else 'it may be'} {fit['profile']}  {values}".rstrip())
    return "\n".join(lines) or (
        "No unit answers. On a serial line, try baud=9600&parity=N, or swap A and B. "
        "Through a gateway, try rtu+tcp:// for tcp://, or the reverse, and a longer --timeout-s."
    )


def check(
    config: SiteFile = DEFAULT_SITE_FILE,
    data_dir: DataDir = None,
    notify: Annotated[bool, typer.Option("--notify", help="Send a test message to each notification URL.")] = False,
    as_json: Json = False,
) -> None:
    """Test the site file, devices, servers, forecast, notification URLs, disk and clock. It exits 1 if any fails."""
    from sunwash_cli.checks import run_checks

    site = load_site(config)
    findings = asyncio.run(run_checks(site, data_folder(data_dir, site), notify=notify))
    is_ok = all(finding.result != "failed" for finding in findings)
    if as_json:
        print(json.dumps({"ok": is_ok, "checks": [finding._asdict() for finding in findings]}))
    else:
        for subject, result, text in findings:
            print(f"{result.upper() if result == 'failed' else result:<9}{subject:<11}{text}")
    raise typer.Exit(0 if is_ok else 1)
