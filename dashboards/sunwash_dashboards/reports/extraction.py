"""The page of `extract`."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import pandas as pd

from sunwash.plots.heat_map import ratio_heat_map
from sunwash.plots.style import BAND, BLUE, GREEN, GREY, RED, Plot, new_figure
from sunwash.soiling.extraction import Method, NotEnoughData
from sunwash.soiling.extraction.dated import Soiling
from sunwash.text.numbers import daily_rate, percent
from sunwash_dashboards.reports.page import Cell, Column, Headline, Page, Table

_MOST_PLOTS = 4
_ASSUMPTIONS = {
    "default": [
        "Performance is a clean level, which follows the seasons and ageing, times the soiling ratio.",
        "Dirt builds up day by day or in a storm, and goes at once. Most cleanings are taken to be full ones, so dirt "
        "that never comes off passes for a lower clean level.",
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
    results: Mapping[str, Soiling | NotEnoughData], source: str, method: Method, warnings: Sequence[str]
) -> Page:
    """At least one of the results is a Soiling."""
    found = [result for result in results.values() if isinstance(result, Soiling)]
    dirtiest = sorted(found, key=lambda soiling: _last(soiling)["soiling_ratio"])
    dates = found[0].days.index
    plots = [_sawtooth(soiling) for soiling in dirtiest[:_MOST_PLOTS]]
    if len(found) > _MOST_PLOTS:
        caption = f"Darker is dirtier. The {_MOST_PLOTS} that are dirtiest on the last day follow in detail."
        ratios = {each.name: dict(zip(_dates(each), each.days["soiling_ratio"], strict=True)) for each in found}
        plots.insert(0, Plot("Soiling ratio of each series", ratio_heat_map(ratios), caption))
    mean_loss = 1 - fmean(soiling.days["soiling_ratio"].mean() for soiling in found)
    rates = [soiling.soiling_rate for soiling in found if soiling.soiling_rate is not None]
    return Page(
        title="Soiling in daily performance",
        subtitle=f"{source}, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}",
        answer=_answer(dirtiest, mean_loss),
        headlines=[
            Headline("Mean loss to dirt", percent(mean_loss)),
            Headline("Soiling rate", daily_rate(fmean(rates) if rates else None)),
            Headline("Cleanings found", f"{sum(len(soiling.cleanings) for soiling in found):,}"),
        ],
        plots=plots,
        tables=[_summary(dirtiest), _cleanings(found), _periods(found), _days(found)],
        assumptions=[*_ASSUMPTIONS[method], "Means count every day alike, whatever its sunshine."],
        warnings=[*(f"{name}: {r}" for name, r in results.items() if isinstance(r, NotEnoughData)), *warnings],
    )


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
        return f"Dirt took {percent(mean_loss)} of {first.name} on average, and its last soiling ratio is {ratio}."
    return (
        f"Dirt took {percent(mean_loss)} of these {len(dirtiest)} series on average. "
        f"The dirtiest on the last day is {first.name}, at {ratio}."
    )


def _sawtooth(soiling: Soiling) -> Plot:
    days, dates, figure = soiling.days, _dates(soiling), new_figure("Soiling ratio", ".1~%")
    edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    figure.add_scatter(x=dates, y=days["high"], showlegend=False, **edge)
    figure.add_scatter(x=dates, y=days["low"], name="Interval", fill="tonexty", fillcolor=BAND, **edge)
    measured = (soiling.performance / days["clean_level"]).mask(days["faulty"])
    figure.add_scatter(x=dates, y=measured, name="Measured", mode="markers", marker={"color": GREY, "size": 4})
    figure.add_scatter(x=dates, y=days["soiling_ratio"], name="Fitted", mode="lines", line={"color": BLUE})
    bottom, top = min(days["low"].min(), 0.97) - 0.015, 1.03
    marks = [
        ("Cleaning", [str(cleaning.date) for cleaning in soiling.cleanings], top - 0.005, "triangle-down", GREEN),
        ("Fault", [date for date, faulty in zip(dates, days["faulty"], strict=True) if faulty], 1.015, "square", RED),
    ]
    for name, when, height, symbol, colour in marks:
        marker = {"symbol": symbol, "color": colour, "size": 8}
        figure.add_scatter(x=when, y=[height] * len(when), name=name, mode="markers", marker=marker, hoverinfo="name")
    figure.update_layout(yaxis_range=[bottom, top], legend_traceorder="normal")
    return Plot(soiling.name, figure, "Dots are each day's performance over the clean level. Far outliers are cut off.")


def _summary(found: Sequence[Soiling]) -> Table:
    columns = [
        Column("series", "Series"),
        Column("last_ratio", "Last ratio", ".1%"),
        Column("mean_ratio", "Mean ratio", ".1%"),
        Column("soiling_rate", "Lost a day", ".2%"),
        Column("cleanings", "Cleanings", "d"),
        Column("faulty_days", "Days in a fault", "d"),
    ]
    rows: list[list[Cell]] = [
        [
            each.name,
            float(_last(each)["soiling_ratio"]),
            float(each.days["soiling_ratio"].mean()),
            each.soiling_rate,
            len(each.cleanings),
            int(each.days["faulty"].sum()),
        ]
        for each in found
    ]
    return Table("series", "Each series, dirtiest first", columns, rows, is_shown=len(found) > 1)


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
    names = "series", "date", "performance", *found[0].days.columns
    rows = [
        (each.name, *row)
        for each in found
        for row in zip(_dates(each), each.performance, *(each.days[name] for name in each.days), strict=True)
    ]
    return Table.csv_only("days", names, rows)
