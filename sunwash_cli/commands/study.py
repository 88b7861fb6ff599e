"""`study`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from sunwash.errors import suggest
from sunwash.site import Site, load_site
from sunwash_cli.options import (
    DEFAULT_SITE_FILE,
    Columns,
    DateOrder,
    Json,
    ReportPath,
    SiteFile,
    Units,
    report_path,
    where_the_report_is,
)
from sunwash_cli.studies.inputs import columns_and_units, naming_files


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
    from sunwash.files.earlier_rain import read_earlier_rain
    from sunwash.studies.cleaning.comparison import run_study
    from sunwash.studies.cleaning.record import Record
    from sunwash.studies.cleaning.summary import summarise
    from sunwash.studies.cleaning.validation import validate
    from sunwash_cli.printing.study import print_study
    from sunwash_cli.printing.terminal import console, progress
    from sunwash_cli.studies.records import NAMES, read_array_days, read_days

    site = load_site(config)
    if date_order:
        site = site.with_tables(files=site.files.model_dump(exclude_unset=True) | {"date_order": date_order})
    zone_id = _zone_id(site, zone)
    site.terms(zone_id)  # refuses a site without prices before the reading, which may take long
    days = read_days(files, site, zone_id, *columns_and_units(column, unit, NAMES))
    with naming_files(files[0], days.warnings):
        record = Record(days.first_date, days.ratio, days.clean_kwh, days.rain_mm)
    validation, warnings = None, days.warnings
    if array:
        of_array = read_array_days(array, site)
        warnings += of_array.warnings
        with naming_files(array, of_array.warnings):
            validation = validate(record, of_array.first_date, of_array.ratio)
    with progress() as bar:
        bar.add_task("Simulating washes", total=None)
        result = run_study(record, site, zone_id, read_earlier_rain(site))
    summary = summarise(result, validation)
    summary["warnings"] += warnings
    if path := report_path(report, "study", as_json):
        from sunwash_dashboards.reports.page import write_report
        from sunwash_dashboards.reports.study import study_page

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
