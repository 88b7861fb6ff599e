"""`climate`."""

import datetime as dt
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunwash.errors import SunwashError
from sunwash.site import Site, load_site
from sunwash.site.weather import MOST_SOILING_RATE, OPEN_METEO_CREDIT
from sunwash_cli.options import (
    DEFAULT_SITE_FILE,
    Columns,
    DateOrder,
    Json,
    ReportPath,
    Units,
    report_path,
    where_the_report_is,
    with_options,
)
from sunwash_cli.studies.inputs import columns_and_units, cures_as_options, naming_files

if TYPE_CHECKING:
    from sunwash.files.frames import Frame
    from sunwash.studies.climate.study import Settings

_ARCHIVE_LAG = dt.timedelta(days=7)
_YIELDS_KWH_PER_KWP = (300, 3500)


def climate(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Years of rain, and perhaps dust, light and measured soiling.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("-c", "--config", help="The site file, for place and money.", show_default="site.toml, if any"),
    ] = None,
    open_meteo: Annotated[
        bool, typer.Option("--open-meteo", help="Fetch the weather at the site's coordinates.")
    ] = False,
    years: Annotated[int, typer.Option(min=1, max=40, help="How many whole years to fetch.")] = 15,
    washed: Annotated[
        list[dt.datetime] | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="A manual wash in the measured soiling. Repeatable."),
    ] = None,
    soiling_rate: Annotated[
        float | None, typer.Option(help="Use this loss a dry day, such as 0.002, and neither dust nor a fit.")
    ] = None,
    yield_kwh_per_kwp: Annotated[
        float | None, typer.Option("--yield", help="The clean plant's kWh per kWp a year, if you know it.")
    ] = None,
    column: Columns = None,
    unit: Units = None,
    date_order: DateOrder = None,
    report: ReportPath = None,
    as_json: Json = False,
) -> None:
    """Model soiling from years of rain and dust, and find the best dates of the year to wash."""
    from sunwash.studies.climate.record import NAMES, daily_record, read_named_frames
    from sunwash.studies.climate.results.summary import summarise
    from sunwash.studies.climate.study import study_climate
    from sunwash_cli.printing.climate import print_climate
    from sunwash_cli.printing.terminal import console, progress

    if not files and not open_meteo:
        raise SunwashError("There is no weather. Give a file of rain, or --open-meteo.")
    site = load_site(config or DEFAULT_SITE_FILE) if config or open_meteo or DEFAULT_SITE_FILE.exists() else None
    settings = _settings(site, soiling_rate, yield_kwh_per_kwp, [time.date() for time in washed or ()])
    columns, units = columns_and_units(column, unit, NAMES)
    with progress() as bar:
        bar.add_task("Studying the climate", total=None)
        with cures_as_options():
            frames = read_named_frames(files or (), site, columns, units, date_order)
        if site and open_meteo:
            frames.append(("Open-Meteo", _fetch(site, years)))
        warnings = [with_options(text) for _, frame in frames for text in frame.warnings]
        with naming_files(", ".join(name for name, _ in frames), warnings):
            record = daily_record(frames, site.plant if site else None)
            study = study_climate(record.days, record.measured, settings)
    summary = summarise(study)
    summary["sources"] = [*record.sources, OPEN_METEO_CREDIT] if open_meteo else record.sources
    summary["warnings"] = [*map(with_options, record.warnings), *summary["warnings"]]
    if path := report_path(report, "climate", as_json):
        from sunwash_dashboards.reports.climate import climate_page
        from sunwash_dashboards.reports.page import write_report

        write_report(climate_page(study, summary, site.id if site else frames[0][0]), path)
    if as_json:
        print(json.dumps(summary, allow_nan=False))
        return
    print_climate(study, summary)
    console.print(f"\n{where_the_report_is(path)}", soft_wrap=True)


def _settings(
    site: Site | None, soiling_rate: float | None, yield_kwh_per_kwp: float | None, washed: list[dt.date]
) -> "Settings":
    from sunwash.studies.climate.study import Settings

    if soiling_rate is not None and not 0 < soiling_rate <= MOST_SOILING_RATE:
        raise SunwashError(
            f"--soiling-rate {soiling_rate:g} is not between 0 and {MOST_SOILING_RATE}. "
            "Give a fraction, such as 0.002 for 0.2 % a day."
        )
    if yield_kwh_per_kwp is not None and not _YIELDS_KWH_PER_KWP[0] <= yield_kwh_per_kwp <= _YIELDS_KWH_PER_KWP[1]:
        raise SunwashError(f"--yield {yield_kwh_per_kwp:g} is no plant's. Give kWh per kWp a year, such as 1800.")
    settings = Settings(soiling_rate=soiling_rate, yield_kwh_per_kwp=yield_kwh_per_kwp, washed=washed)
    if site is None:
        return settings
    terms = site.terms("") if site.plant and site.economics else None  # no zone has this id: the whole plant's
    return replace(settings, model=site.model, terms=terms, latitude=site.site.latitude)


def _fetch(site: Site, years: int) -> "Frame":
    import asyncio

    from sunwash_stream.weather.history import fetch_history

    last = dt.datetime.now(site.timezone).date() - _ARCHIVE_LAG
    return asyncio.run(fetch_history(site, dt.date(last.year - years, 1, 1), last))
