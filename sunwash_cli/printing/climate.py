"""A climate study, for the terminal."""

import calendar

from rich.table import Table

from sunwash.studies.climate.results.summary import Summary
from sunwash.studies.climate.study import Study
from sunwash.text.climate_study import answer, assumptions, model_lines, spoken_dates
from sunwash.text.numbers import percent
from sunwash_cli.printing.terminal import cell, console, new_table, print_warnings

_SCHEDULES_SHOWN = 3  # and the best one


def print_climate(study: Study, summary: Summary) -> None:
    console.print(answer(summary), style="bold")
    if len(years := summary["years"]) > 1:
        console.print(
            f"Four years in five lose from {percent(summary['loss_low'])} to {percent(summary['loss_high'])}, "
            f"going by the {len(years)} years from {years[0]['year']} to {years[-1]['year']}."
        )
    months = new_table("never washed", *calendar.month_abbr[1:])
    months.padding = 0
    months.add_row("loss in %", *(f"{100 * month['loss']:4.1f}" for month in summary["months"]))
    console.print("", months, "", _washes(summary), "", sep="\n")
    if summary["fits"]:
        fits = new_table("model", "mean error", "on days left out")
        for fit in summary["fits"]:
            fits.add_row(fit["name"], cell(fit["mae"], ".4f"), cell(fit["mae_left_out"], ".4f"))
        console.print(fits)
        console.print("\nTo use the fitted values, put them in the site file:\n")
        console.print("\n".join(model_lines(summary)), end="\n\n")
    for line in (*assumptions(study, summary), *summary["sources"]):
        console.print(f"- {line}", soft_wrap=True)
    if summary["currency"] is None:
        console.print("- For money, give a site file with [plant] and [economics].")
    print_warnings(summary["warnings"])


def _washes(summary: Summary) -> Table:
    currency, is_scored = summary["currency"], len(summary["years"]) > 1
    money = [f"net {currency} a year", "years it paid"] if currency else []
    table = new_table("wash on", "energy won back" if is_scored else "won back, in hindsight", *money)
    for count, each in enumerate(summary["washes"], 1):
        if count > _SCHEDULES_SHOWN and count != summary["washes_that_pay"]:
            continue
        gain = each["gain_left_out" if is_scored else "gain"]
        paid = [f"{each['net_gain']:z,.0f}", f"{each['years_paid']} of {len(summary['years'])}"] if currency else []
        table.add_row(spoken_dates(each["dates"], is_short=True), percent(gain, 2), *paid)
    return table
