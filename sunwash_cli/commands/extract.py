"""`extract`."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from sunwash.errors import SunwashError
from sunwash_cli.options import DateOrder, Json, ReportPath, report_path, where_the_report_is


def extract(
    file: Annotated[Path, typer.Argument(help="CSV: a date column, one column a series, and perhaps rain in mm.")],
    cleanings: Annotated[
        Path | None, typer.Option(help="CSV of logged cleanings, taken as hints: date, and perhaps series.")
    ] = None,
    method: Annotated[Literal["default", "thesis"], typer.Option(help="How to find the cleanings.")] = "default",
    date_order: DateOrder = None,
    report: ReportPath = None,
    as_json: Json = False,
) -> None:
    """Find the soiling in daily performance series. Needs no site file."""
    from sunwash.files.daily import CleaningLogs, read_cleaning_logs, read_daily_series
    from sunwash.soiling.extraction.dated import extract_columns
    from sunwash_cli.printing.extraction import print_extraction
    from sunwash_cli.printing.terminal import console, progress

    daily = read_daily_series(file, date_order)
    names = list(daily.performance.columns)
    logs = read_cleaning_logs(cleanings, names, date_order) if cleanings else CleaningLogs({}, [])
    try:
        with progress() as bar:
            bar.add_task(f"Extracting {len(names)} series", total=None)
            results = extract_columns(daily.performance, daily.rain_mm, logs.dates, method)
    except SunwashError as error:
        raise SunwashError(f"{file}: {error}") from None
    if all(isinstance(result, SunwashError) for result in results.values()):
        raise SunwashError(f"{file}: column '{names[0]}': {results[names[0]]}.")
    warnings = daily.warnings + logs.warnings
    if path := report_path(report, "extract", as_json):
        from sunwash_dashboards.reports.extraction import extraction_page
        from sunwash_dashboards.reports.page import write_report

        write_report(extraction_page(results, file.name, method, warnings), path)
    if as_json:
        nothing: dict[str, object] = {"soiling_rate": None, "days": [], "cleanings": [], "periods": []}
        series = [
            {"name": name, **nothing, "error": str(result)} if isinstance(result, SunwashError) else result.to_json()
            for name, result in results.items()
        ]
        print(json.dumps({"series": series, "warnings": warnings}, allow_nan=False))
        return
    print_extraction(results, warnings)
    console.print(where_the_report_is(path), soft_wrap=True)
