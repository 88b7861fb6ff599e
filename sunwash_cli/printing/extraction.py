"""Each series' soiling, for the terminal."""

from collections.abc import Mapping

import pandas as pd
from rich.padding import Padding
from rich.table import Table

from sunwash.api.extraction import Soiling
from sunwash.errors import SunwashError
from sunwash.soiling.extraction.results import Interval
from sunwash.text.extraction import degradation_sentence, loss_sentence, with_interval
from sunwash.text.numbers import daily_rate, percent
from sunwash_cli.printing.terminal import console, new_table, print_warnings

_MOST_SERIES_BY_MONTH = 4  # a judgement: with more, the tables would bury the answers. The report's CSV has them all


def print_extraction(results: Mapping[str, Soiling | SunwashError], warnings: list[str]) -> None:
    """For each series its figures, its years and months, and its events; or why it has none."""
    for name, result in results.items():
        if not isinstance(result, Soiling):
            console.print(f"{name}: {result}.\n", style="bold", soft_wrap=True)
            continue
        headline, *details = _describe(result)
        console.print(headline, style="bold", soft_wrap=True)
        _print_indented(details)
        for title, spans in ("Year", result.years), ("Month", result.months):
            if len(spans) > 1 and (title == "Year" or len(results) <= _MOST_SERIES_BY_MONTH):
                console.print(Padding(_table(title, spans), (0, 0, 1, 2), expand=False))
        _print_indented(_events(result))
    print_warnings(warnings)


def _print_indented(lines: list[str]) -> None:
    if lines:
        console.print("".join(f"  {line}\n" for line in lines), soft_wrap=True)


def _describe(soiling: Soiling) -> list[str]:
    days, last = soiling.days, soiling.days.iloc[-1]
    staleness = ", with no recent measurement" if last["stale"] else ""
    lines = [
        f"{soiling.name}: the soiling ratio on {days.index[-1]:%Y-%m-%d} is {percent(last['soiling_ratio'])} "
        f"({percent(last['low'])} to {percent(last['high'])}){staleness}.",
        f"Since {days.index[0]:%Y-%m-%d} its mean is {percent(days['soiling_ratio'].mean())}; "
        f"the soiling rate is {daily_rate(soiling.soiling_rate)}.",
        loss_sentence(soiling.weighted_loss, is_weighted=soiling.weighting == "insolation"),
        degradation_sentence(soiling.degradation_rate, soiling.degradation_reason),
        *soiling.notes,
    ]
    if faulty_days := days["faulty"].sum():
        lines.append(f"Days in a drop too deep for dirt, which is not counted as soiling: {faulty_days}.")
    if stale_days := days["stale"].sum():
        lines.append(f"Days with no measurement near them, which are left out of the loss: {stale_days}.")
    return lines


def _table(title: str, spans: pd.DataFrame) -> Table:
    table = new_table(title, "Days", "Loss to dirt", "Lost a day", "Cleanings")
    for span, row in spans.to_dict("index").items():
        loss = with_interval(Interval(row["weighted_loss"], row["low"], row["high"])) if row["days"] else "-"
        rate = "-" if pd.isna(row["soiling_rate"]) else percent(row["soiling_rate"], 2)
        table.add_row(str(span), str(row["days"]), loss, rate, str(row["cleanings"]))
    return table


def _events(soiling: Soiling) -> list[str]:
    events = [(date, f"cleaning, gaining {percent(gain)}") for date, gain in soiling.cleanings]
    events += [(start, f"soiling of {daily_rate(rate)}, to {end}") for start, end, rate in soiling.periods]
    return [f"{date}  {text}" for date, text in sorted(events)]
