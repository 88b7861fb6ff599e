"""`extract`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sunwash.errors import SunwashError
from sunwash_cli.options import DateOrder, Json, ReportPath, report_path, where_the_report_is

if TYPE_CHECKING:
    from sunwash.extraction.dated import Soiling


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
    from sunwash.extraction.dated import extract_columns
    from sunwash.files.daily import CleaningLogs, read_cleaning_logs, read_daily_series
    from sunwash_cli.printing.terminal import console, print_warnings, progress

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
        from dashboards.reports.extraction import extraction_page
        from dashboards.reports.page import write_report

        write_report(extraction_page(results, file.name, method, warnings), path)
    if as_json:
        nothing: dict[str, object] = {"soiling_rate": None, "days": [], "cleanings": [], "periods": []}
        series = [
            {"name": name, **nothing, "error": str(result)} if isinstance(result, SunwashError) else result.to_json()
            for name, result in results.items()
        ]
        print(json.dumps({"series": series, "warnings": warnings}, allow_nan=False))
        return
    for name, result in results.items():
        lines = [f"{name}: {result}."] if isinstance(result, SunwashError) else _describe(result)
        console.print(lines[0], style="bold", soft_wrap=True)
        console.print("".join(f"  {line}\n" for line in lines[1:]), soft_wrap=True)
    print_warnings(warnings)
    console.print(where_the_report_is(path), soft_wrap=True)


def _describe(soiling: "Soiling") -> list[str]:
    from sunwash_cli.printing.terminal import percent

    days, last = soiling.days, soiling.days.iloc[-1]
    rate = "not known yet" if soiling.soiling_rate is None else f"{100 * soiling.soiling_rate:.2f} % a day"
    lines = [
        f"{soiling.name}: the soiling ratio on {days.index[-1]:%Y-%m-%d} is {percent(last['soiling_ratio'])} "
        f"({percent(last['low'])} to {percent(last['high'])}){', with no recent measurement' * bool(last['stale'])}.",
        f"Since {days.index[0]:%Y-%m-%d} its mean is {percent(days['soiling_ratio'].mean())}; "
        f"the soiling rate is {rate}.",
    ]
    if faulty_days := days["faulty"].sum():
        lines.append(f"{faulty_days} days lie in drops too deep for dirt, which are not counted as soiling.")
    events = [(date, f"cleaning, gaining {percent(gain)}") for date, gain in soiling.cleanings]
    events += [(start, f"soiling of {100 * rate:.2f} % a day, to {end}") for start, end, rate in soiling.periods]
    return lines + [f"{date}  {text}" for date, text in sorted(events)]
