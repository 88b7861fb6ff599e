"""The page of `extract`."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Literal

import pandas as pd

from sunwash.api.extraction import Soiling
from sunwash.errors import SunwashError
from sunwash.plots.extraction import months_plot, ratio_plot
from sunwash.plots.heat_map import ratio_heat_map
from sunwash.plots.style import Plot
from sunwash.soiling.extraction import Method
from sunwash.text.extraction import by_series, degradation_sentence, with_interval
from sunwash.text.numbers import daily_rate, percent
from sunwash_dashboards.reports.page import Cell, Column, Headline, Page, Table

_TITLE = "Soiling in daily performance"
_MOST_PLOTS = 4  # series that are shown in detail. A judgement: about two screens
_ESTIMATED_LEVEL = [
    "Performance is a clean level, which follows the seasons and ageing, times the soiling ratio.",
    "Some cleanings are taken to be full ones, so dirt that never comes off passes for a lower clean level.",
]
_ASSUMPTIONS = {
    "default": [
        "Dirt builds up day by day or in a storm. A cleaning takes off all of it, or a part.",
        "A fall of more than about 11 % within days is taken for a fault, not for dirt.",
        "The band is a 90 % interval. Rain and logged cleanings are hints, which the series must bear out.",
    ],
    "thesis": [
        "Cleanings follow Bora's thesis (University of Waterloo, 2023): wherever the slope of five days is positive. "
        "Noise passes for cleanings in this method, and seasons for dirt.",
        "The highest point is taken to be clean, and the band is the scatter about the fitted lines.",
    ],
}


def extraction_page(
    results: Mapping[str, Soiling | SunwashError],
    source: str,
    method: Method,
    clean_level: float | None,
    warnings: Sequence[str],
) -> Page:
    """The figures of the series that have any, and why the others have none. `source` is the file's name."""
    found = [result for result in results.values() if isinstance(result, Soiling)]
    errors = by_series({name: [str(result)] for name, result in results.items() if not isinstance(result, Soiling)})
    if not found:
        answer = f"There is no soiling figure. {errors[0]}."
        tables = _tables([], [])  # empty, so that none of an earlier run stays beside this page
        return Page(_TITLE, source, answer, tables=tables, warnings=[*errors[1:], *warnings])
    dirtiest = sorted(found, key=lambda soiling: _last(soiling)["soiling_ratio"])
    dates = found[0].days.index
    mean_loss = fmean(soiling.weighted_loss.value for soiling in found if soiling.weighted_loss)
    return Page(
        title=_TITLE,
        subtitle=f"{source}, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}",
        answer=_answer(dirtiest, mean_loss),
        headlines=_headlines(found, mean_loss),
        plots=_plots(found, dirtiest),
        tables=_tables(found, dirtiest),
        assumptions=_assumptions(found, method, clean_level),
        warnings=[*errors, *warnings],
    )


def _headlines(found: Sequence[Soiling], mean_loss: float) -> list[Headline]:
    rates = [soiling.soiling_rate for soiling in found if soiling.soiling_rate is not None]
    is_weighted = all(soiling.weighting == "insolation" for soiling in found)
    headlines = [
        Headline("Insolation-weighted loss" if is_weighted else "Mean loss to dirt", percent(mean_loss)),
        Headline("Soiling rate", daily_rate(fmean(rates) if rates else None)),
        Headline("Cleanings found", f"{sum(len(soiling.cleanings) for soiling in found):,}"),
    ]
    if ageing := [soiling.degradation_rate.value for soiling in found if soiling.degradation_rate]:
        headlines.append(Headline("Degradation rate", f"{percent(fmean(ageing), 2)} a year"))
    return headlines


def _plots(found: Sequence[Soiling], dirtiest: Sequence[Soiling]) -> list[Plot]:
    plots = [
        ratio_plot(each.name, each.performance, each.days, (date for date, _ in each.cleanings))
        for each in dirtiest[:_MOST_PLOTS]
    ]
    if len(found) == 1 and len(found[0].months) > 1:
        plots.append(months_plot(found[0].name, found[0].months))
    if len(found) > _MOST_PLOTS:
        caption = f"Darker is dirtier. The {_MOST_PLOTS} that are dirtiest on the last day follow in detail."
        ratios = {each.name: dict(zip(_dates(each), each.days["soiling_ratio"], strict=True)) for each in found}
        plots.insert(0, Plot("Soiling ratio of each series", ratio_heat_map(ratios), caption))
    return plots


def _assumptions(found: Sequence[Soiling], method: Method, clean_level: float | None) -> list[str]:
    weightings = {soiling.weighting for soiling in found}
    texts = by_series({soiling.name: soiling.notes for soiling in found})
    texts += _ESTIMATED_LEVEL if method == "default" and clean_level is None else []
    texts += _ASSUMPTIONS[method]
    if "insolation" in weightings:
        texts.append("In a loss, each day weighs as much as its insolation.")
    if "equal" in weightings:
        texts.append("Without insolation, a loss counts every day alike, whatever its sunshine.")
    texts.append("A day with no measurement near it, in a long gap or fault, is left out of the losses.")
    if any(soiling.degradation_rate for soiling in found):
        texts.append(
            "The degradation rate is the median change in a year of performance over the soiling ratio "
            "(Jordan et al., 2018). It is negative for a loss."
        )
    reasons = {each.name: [degradation_sentence(None, why)] for each in found if (why := each.degradation_reason)}
    return texts + by_series(reasons)


def _tables(found: Sequence[Soiling], dirtiest: Sequence[Soiling]) -> list[Table]:
    spans = [_spans(found, "year"), _spans(found, "month")]
    return [_summary(dirtiest), *spans, _cleanings(found), _periods(found), _days(found)]


def _last(soiling: Soiling) -> "pd.Series[float]":
    return soiling.days.iloc[-1]


def _dates(soiling: Soiling) -> list[str]:
    return list(pd.DatetimeIndex(soiling.days.index).strftime("%Y-%m-%d"))


def _answer(dirtiest: Sequence[Soiling], mean_loss: float) -> str:
    first, last = dirtiest[0], _last(dirtiest[0])
    ratio = f"{percent(last['soiling_ratio'])} ({percent(last['low'])} to {percent(last['high'])})"
    if last["stale"]:
        ratio += ", with no recent measurement"
    if len(dirtiest) == 1:
        loss = with_interval(first.weighted_loss)
        answer = f"Dirt took {loss} of {first.name} on average, and its last soiling ratio is {ratio}."
        return f"{answer} {degradation_sentence(first.degradation_rate, None)}" if first.degradation_rate else answer
    return (
        f"Dirt took {percent(mean_loss)} of these {len(dirtiest)} series on average. "
        f"The dirtiest on the last day is {first.name}, at {ratio}."
    )


def _summary(found: Sequence[Soiling]) -> Table:
    columns = [
        Column("series", "Series"),
        Column("last_ratio", "Last ratio", ".1%"),
        Column("mean_ratio", "Mean ratio", ".1%"),
        Column("soiling_rate", "Lost a day", ".2%"),
        Column("cleanings", "Cleanings", "d"),
        Column("faulty_days", "Days in a fault", "d"),
        Column("weighted_loss", "Loss", ".1%"),
        Column("weighted_loss_low", "from", ".1%"),
        Column("weighted_loss_high", "to", ".1%"),
        Column("degradation_rate", "Change a year", ".2%"),
        Column("degradation_rate_low", "from", ".2%"),
        Column("degradation_rate_high", "to", ".2%"),
    ]
    rows: list[list[Cell]] = [
        [
            each.name,
            float(_last(each)["soiling_ratio"]),
            float(each.days["soiling_ratio"].mean()),
            each.soiling_rate,
            len(each.cleanings),
            int(each.days["faulty"].sum()),
            *(each.weighted_loss or [None] * 3),
            *(each.degradation_rate or [None] * 3),
        ]
        for each in found
    ]
    return Table("series", "Each series, dirtiest first", columns, rows, is_shown=len(found) > 1)


def _spans(found: Sequence[Soiling], span: Literal["year", "month"]) -> Table:
    columns = [
        Column("series", "Series"),
        Column(span, span.capitalize()),
        Column("days", "Days", "d"),
        Column("weighted_loss", "Loss", ".1%"),
        Column("low", "from", ".1%"),
        Column("high", "to", ".1%"),
        Column("soiling_rate", "Lost a day", ".2%"),
        Column("cleanings", "Cleanings", "d"),
    ]
    records = [
        {"series": each.name, span: str(label), **{str(key): value for key, value in row.items()}}
        for each in found
        for label, row in (each.years if span == "year" else each.months).to_dict("index").items()
    ]
    return Table.of_records(f"{span}s", f"By {span}", columns, records, is_shown=len(found) <= _MOST_PLOTS)


def _cleanings(found: Sequence[Soiling]) -> Table:
    columns = [Column("series", "Series"), Column("date", "Day"), Column("gain", "Gain", ".1%")]
    rows = [(each.name, str(date), gain) for each in found for date, gain in each.cleanings]
    return Table("cleanings", "Cleanings", columns, rows, is_shown=len(found) <= _MOST_PLOTS)


def _periods(found: Sequence[Soiling]) -> Table:
    columns = [
        Column("series", "Series"),
        Column("start", "From"),
        Column("end", "To"),
        Column("soiling_rate", "Lost a day", ".2%"),
    ]
    rows = [(each.name, str(start), str(end), rate) for each in found for start, end, rate in each.periods]
    return Table("periods", "Dry periods", columns, rows, is_shown=len(found) <= _MOST_PLOTS)


def _days(found: Sequence[Soiling]) -> Table:
    names = "series", "date", "performance", *(found[0].days.columns if found else ())
    rows = [
        (each.name, *row)
        for each in found
        for row in zip(_dates(each), each.performance, *(each.days[name] for name in each.days), strict=True)
    ]
    return Table.csv_only("days", names, rows)
