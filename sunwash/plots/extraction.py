"""An extraction's plots."""

import datetime as dt
from collections.abc import Iterable

import pandas as pd

from sunwash.plots.style import BAND, BLUE, GREEN, GREY, RED, Plot, new_figure


def ratio_plot(name: str, performance: "pd.Series[float]", days: pd.DataFrame, cleanings: Iterable[dt.date]) -> Plot:
    """The fitted ratio with its interval, over the measurements, with marks for cleanings and faults."""
    dates, figure = list(pd.DatetimeIndex(days.index).strftime("%Y-%m-%d")), new_figure("Soiling ratio", ".1~%")
    edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    figure.add_scatter(x=dates, y=days["high"], showlegend=False, **edge)
    figure.add_scatter(x=dates, y=days["low"], name="Interval", fill="tonexty", fillcolor=BAND, **edge)
    measured = (performance / days["clean_level"]).mask(days["faulty"])
    figure.add_scatter(x=dates, y=measured, name="Measured", mode="markers", marker={"color": GREY, "size": 4})
    figure.add_scatter(x=dates, y=days["soiling_ratio"], name="Fitted", mode="lines", line={"color": BLUE})
    bottom, top = min(days["low"].min(), 0.97) - 0.015, 1.03
    marks = [
        ("Cleaning", list(map(str, cleanings)), top - 0.005, "triangle-down", GREEN),
        ("Fault", [date for date, faulty in zip(dates, days["faulty"], strict=True) if faulty], 1.015, "square", RED),
    ]
    for label, when, height, symbol, colour in marks:
        marker = {"symbol": symbol, "color": colour, "size": 8}
        figure.add_scatter(x=when, y=[height] * len(when), name=label, mode="markers", marker=marker, hoverinfo="name")
    figure.update_layout(yaxis_range=[bottom, top], legend_traceorder="normal")
    return Plot(name, figure, "Dots are each day's performance over the clean level. Far outliers are cut off.")


def months_plot(name: str, months: pd.DataFrame) -> Plot:
    """Each month's weighted loss, with its interval."""
    figure, loss = new_figure("Loss to dirt", ".1~%", height_px=260), months["weighted_loss"]
    reach = {"array": months["high"] - loss, "arrayminus": loss - months["low"]}
    bars = {"marker": {"color": BLUE}, "error_y": reach | {"color": GREY, "thickness": 1.5, "width": 0}}
    figure.add_bar(x=list(map(str, months.index)), y=loss, name="Loss", xhoverformat="%b %Y", **bars)
    figure.update_xaxes(tickformat="%b %Y", dtick="M1" if len(months) <= 12 else None)
    return Plot(f"{name}, by month", figure, "The lines are 90 % intervals. A month without measurements has no bar.")
