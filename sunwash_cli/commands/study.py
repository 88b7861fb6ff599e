"""`study`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from sunwash.errors import SunwashError, suggest
from sunwash.site import Site, load_site
from sunwash_cli.options import (
    DEFAULT_SITE_FILE,
    Columns,
    DateOrder,
    Json,
    ReportPath,
    SiteFile,
    Units,
    by_quantity,
    report_path,
    where_the_report_is,
    with_options,
)


def study(
    files: Annotated[
        list[Path], typer.Argument(help="A station's file, or daily date, soiling_ratio, energy_kwh and perhaps rain.")
    ],
    config: SiteFile = DEFAULT_SITE_FILE,
    zone: Annotated[str | None, typer.Option(help="The zone to study, if the site has several.")] = None,
    array: Annotated[
        Path | None, typer.Option(help="An array's daily soiling_ratio, to check the station against.")
    ] = None,
    column: Columns = None,
    unit: Units = None,
    date_order: DateOrder = None,
    report: ReportPath = None,
    as_json: Json = False,
) -> None:
    """Find what each cleaning policy would have earned, from the record of a module that was never washed."""
    from stream.weather.earlier_rain import read_earlier_rain
    from sunwash.study.comparison import run_study
    from sunwash.study.record import Record
    from sunwash.study.summary import summarise
    from sunwash.study.validation import validate
    from sunwash_cli.printing.study import print_study
    from sunwash_cli.printing.terminal import console, progress
    from sunwash_cli.study_files import NAMES, array_record, daily_record, is_daily_record, station_record

    site = load_site(config)
    if date_order:
        site = site.with_tables(files=site.files.model_dump(exclude_unset=True) | {"date_order": date_order})
    zone_id, columns, units = _zone_id(site, zone), by_quantity(column, "--column"), by_quantity(unit, "--unit")
    site.terms(zone_id)  # before the reading, which may take long
    for name in (*columns.keys() - {"date"}, *units):
        if name not in NAMES:
            raise SunwashError(f"--column or --unit: a daily record has no '{name}'. {suggest(name, NAMES)}")
    if columns or units or is_daily_record(files[0], site, zone_id):
        try:
            days = daily_record(files, site, columns, units)
        except SunwashError as error:
            raise SunwashError(with_options(str(error))) from None
    else:
        days = station_record(files, site, zone_id)
    with _blaming(files[0], days.warnings):
        record = Record(days.first_date, days.ratio, days.clean_kwh, days.rain_mm)
    validation, warnings = None, days.warnings
    if array:
        of_array = array_record(array, site)
        warnings += of_array.warnings
        with _blaming(array, of_array.warnings):
            validation = validate(record, of_array.first_date, of_array.ratio)
    with progress() as bar:
        bar.add_task("Simulating washes", total=None)
        result = run_study(record, site, zone_id, read_earlier_rain(site))
    summary = summarise(result, validation)
    summary["warnings"] += warnings
    if path := report_path(report, "study", as_json):
        from dashboards.reports.page import write_report
        from dashboards.reports.study import study_page

        write_report(study_page(result, summary, validation, site.place(zone_id)), path)
    if as_json:
        print(json.dumps(summary, allow_nan=False))
        return
    print_study(summary)
    console.print(f"\n{where_the_report_is(path)}", soft_wrap=True)


def _zone_id(site: Site, given: str | None) -> str:
    if given is None and len(site.zone_ids) > 1:
        raise site.error(f"there are several zones. Give --zone with one of: {', '.join(site.zone_ids)}.")
    if given is not None and given not in site.zone_ids:
        raise site.error(f"there is no zone '{given}'. {suggest(given, site.zone_ids)}")
    return given or site.zone_ids[0]


@contextmanager
def _blaming(path: Path, warnings: list[str]) -> Iterator[None]:
    try:
        yield
    except SunwashError as error:
        raise SunwashError("\n".join([f"{path}: {error}", *warnings])) from None
