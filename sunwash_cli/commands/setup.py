"""`init`."""

import json
import tempfile
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from sunwash.errors import SunwashError
from sunwash.site import load_site
from sunwash_cli.options import DEFAULT_SITE_FILE, SiteFile

_TEMPLATE = Path(__file__).with_name("site.toml.in")


def init(
    config: SiteFile = DEFAULT_SITE_FILE,
    site_id: Annotated[str, typer.Option("--id", help="The site's name in topics and tags.")] = "my-plant",
    timezone: Annotated[str, typer.Option(help="The plant's IANA time zone.")] = "Africa/Casablanca",
    latitude: Annotated[float, typer.Option(help="Degrees north.")] = 32.2,
    longitude: Annotated[float, typer.Option(help="Degrees east.")] = -7.9,
    capacity_kwp: Annotated[float, typer.Option(help="The plant's DC rating.")] = 44000,
    currency: Annotated[str, typer.Option(help="The money's short name.")] = "USD",
    price_per_kwh: Annotated[float, typer.Option(help="What a kWh earns.")] = 0.16,
    cleaning_cost: Annotated[float, typer.Option(help="What a wash of the whole plant costs.")] = 9460,
) -> None:
    """Write a site file to start from."""
    texts = {"id": site_id, "timezone": timezone, "currency": currency}
    numbers = {
        "latitude": latitude,
        "longitude": longitude,
        "capacity_kwp": capacity_kwp,
        "price_per_kwh": price_per_kwh,
        "cleaning_cost": cleaning_cost,
    }
    text = Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(
        {key: json.dumps(value, ensure_ascii=False) for key, value in texts.items()}
        | {key: f"{value:.12g}" for key, value in numbers.items()}
    )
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
    print(f"Wrote {config}. Put your plant's figures and devices in it.")
    print(f"To try it as it is, start `sunwash simulate -c {config}`, and beside it `sunwash run -c {config}`.")
