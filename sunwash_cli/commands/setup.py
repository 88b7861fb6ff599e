"""`init`."""

import json
import tempfile
import time
from pathlib import Path
from string import Template
from typing import Annotated, Any, Literal

import typer

from sunwash.errors import SunwashError
from sunwash.site import Site, load_site
from sunwash.site.files import FileSettings
from sunwash_cli.options import DEFAULT_SITE_FILE, SiteFile

_TEMPLATE, _EXAMPLE_DEVICES = (Path(__file__).with_name(name) for name in ("site.toml.in", "devices.toml.in"))
_EXAMPLE_KWP = 44000
_HINTS = {
    "station": "# isc_temp_coeff = 0.00045      # per °C, from the modules' data sheet",
    "scb": "# capacity_kwp = 96.5           # its DC rating; else an equal share of the plant's",
}


def init(
    config: SiteFile = DEFAULT_SITE_FILE,
    recorded: Annotated[
        list[Path] | None, typer.Option("--from", help="Draft the devices from this logger or portal file. May repeat.")
    ] = None,
    site_id: Annotated[str, typer.Option("--id", help="The site's name in topics and tags.")] = "my-plant",
    timezone: Annotated[str, typer.Option(help="The plant's IANA time zone.")] = "Africa/Casablanca",
    latitude: Annotated[float, typer.Option(help="Degrees north.")] = 32.2,
    longitude: Annotated[float, typer.Option(help="Degrees east.")] = -7.9,
    capacity_kwp: Annotated[
        float | None, typer.Option(help="The plant's DC rating.", show_default="the boxes' in the file, or 44000")
    ] = None,
    currency: Annotated[str, typer.Option(help="The money's short name.")] = "USD",
    price_per_kwh: Annotated[float, typer.Option(help="What a kWh earns.")] = 0.16,
    cleaning_cost: Annotated[float, typer.Option(help="What a wash of the whole plant costs.")] = 9460,
    date_order: Annotated[
        Literal["month-first", "day-first"] | None, typer.Option(help="How to read a date such as 01/02/2024.")
    ] = None,
) -> None:
    """Write a site file to start from."""
    if config.exists():  # before the reading, which may take long
        raise SunwashError(f"{config}: not written: File exists. Name another file with -c.")
    devices, notes, boxes_kwp = _EXAMPLE_DEVICES.read_text(encoding="utf-8"), list[str](), 0.0
    if recorded:
        from sunwash.files.survey import survey

        entries, notes = survey(recorded, FileSettings.model_validate({}))
        devices = "\n".join(map(_device_table, entries))
        boxes_kwp = sum(entry.get("capacity_kwp", 0) for entry in entries)
    if date_order:
        devices += f"\n[files]\ndate_order = {_toml(date_order)}\n"
    figures = {
        "id": site_id,
        "timezone": timezone,
        "currency": currency,
        "latitude": latitude,
        "longitude": longitude,
        "capacity_kwp": (boxes_kwp or _EXAMPLE_KWP) if capacity_kwp is None else capacity_kwp,
        "price_per_kwh": price_per_kwh,
        "cleaning_cost": cleaning_cost,
    }
    template = Template(_TEMPLATE.read_text(encoding="utf-8"))
    _write(config, template.substitute({key: _toml(value) for key, value in figures.items()}, devices=devices))
    if not recorded:
        print(f"Wrote {config}. Put your plant's figures and devices in it.")
        print(f"To try it as it is, start `sunwash simulate -c {config}`, and beside it `sunwash run -c {config}`.")
        return
    site = load_site(config)
    print(f"Wrote {config}, with {_devices_in_words(site)}.", *notes, *_trial(recorded, site), sep="\n")
    print("Check its columns. Where you gave none, the place, the capacity and the prices are examples: put yours in.")
    print(f"Then run `sunwash analyze {' '.join(map(str, recorded))} -c {config}`.")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return (
        json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f") if isinstance(value, str) else f"{value:.12g}"
    )


def _device_table(entry: dict[str, Any]) -> str:
    lines = ["[[device]]", *(f"{key} = {_toml(value)}" for key, value in entry.items())]
    if entry["role"] in _HINTS and "capacity_kwp" not in entry:
        lines.append(_HINTS[entry["role"]])
    return "\n".join(lines) + "\n"


def _devices_in_words(site: Site) -> str:
    ids: dict[str, list[str]] = {}
    for device in site.devices:
        ids.setdefault(device.role, []).append(device.id)
    return "; ".join(
        f"{role} {', '.join(names[:3])}" + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        for role, names in ids.items()
    )


def _trial(recorded: list[Path], site: Site) -> list[str]:
    """What reading the files with the draft gives."""
    from sunwash.files import read_files
    from sunwash.local_days import LocalDay

    matches: list[str] = []
    try:
        readings, warnings = read_files(recorded, site, time.time(), on_match=matches.append)
    except SunwashError as error:
        return [f"Still to settle: {error}"]
    first, last = (
        LocalDay.containing(int(s), site.timezone).date for s in (readings.time_s.min(), readings.time_s.max())
    )
    found = f"It reads {len(readings):,} readings, from {first} to {last}."
    return [*matches, found, *(f"Warning: {warning}" for warning in warnings)]


def _write(config: Path, text: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "site.toml")
        draft.write_text(text, encoding="utf-8", errors="replace")
        try:
            load_site(draft)
        except SunwashError as error:
            raise SunwashError(str(error).replace(str(draft), f"{config} was not written")) from None
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        with config.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise SunwashError(f"{config}: not written: {error.strerror}. Name another file with -c.") from None
