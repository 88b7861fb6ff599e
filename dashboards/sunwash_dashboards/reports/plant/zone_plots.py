"""A zone's ratio and loss, day by day."""

import plotly.graph_objects as go

from sunwash.engine.report import Report
from sunwash.plots.style import BAND, BLUE, GREEN, GREY, ORANGE, RED, SKY, new_figure
from sunwash.site import Site
from sunwash_dashboards.reports.page import Plot
from sunwash_dashboards.reports.plant.period import local_date

_MOST_MARKED_DAYS = 120
_BAR_WIDTH_MS = 0.8 * 86_400_000


def zone_plots(zone: Report, site: Site) -> list[Plot]:
    days = [day for day in zone["days"] if day["soiling_ratio"] is not None]
    if not days:
        return []
    label = f", zone {zone['id']}" if len(site.zone_ids) > 1 else ""
    caption = "The band is two standard uncertainties. Hollow points are filled from their neighbours, or modelled."
    plots = [Plot(f"Soiling ratio{label}", _ratio(zone, days), caption)]
    if any(day["energy_clean_kwh"] for day in days):
        plots.append(Plot(f"Loss since the last cleaning{label}", _loss(zone, days, site)))
    for plot in plots:
        plot.figure.update_xaxes(type="date", dtick="D1" if len(days) < 10 else None, hoverformat="%Y-%m-%d")
    return plots


def _ratio(zone: Report, days: list[Report]) -> go.Figure:
    figure, dates = new_figure("Soiling ratio", ".1%"), [day["date"] for day in days]
    for sign in (1, -1):
        edge = [day["soiling_ratio"] + sign * 2 * day["ratio_uncertainty"] for day in days]
        fill = "tonexty" if sign < 0 else None
        figure.add_scatter(
            x=dates, y=edge, mode="lines", line_width=0, fill=fill, fillcolor=BAND, showlegend=False, hoverinfo="skip"
        )
    marker: dict[str, object] = {
        "size": 6 if len(days) <= _MOST_MARKED_DAYS else 3,
        "symbol": ["circle-open" if day["filled"] or day["source"] == "model" else "circle" for day in days],
    }
    figure.add_scatter(
        x=dates,
        y=[day["soiling_ratio"] for day in days],
        name="Ratio",
        mode="lines+markers",
        line_color=BLUE,
        marker=marker,
    )
    ratio_on = {day["date"]: day["soiling_ratio"] for day in days}
    for kind, name, symbol, colour in (
        ("manual", "Wash", "diamond", ORANGE),
        ("natural", "Natural cleaning", "triangle-up", GREEN),
    ):
        if cleaned := [c["date"] for c in zone["cleanings"] if c["kind"] == kind and c["date"] in ratio_on]:
            marker = {"symbol": symbol, "size": 11, "color": colour}
            figure.add_scatter(
                x=cleaned, y=[ratio_on[date] for date in cleaned], name=name, mode="markers", marker=marker
            )
    if wet := [day for day in days if day["rain_mm"] > 0]:
        _add_rain(figure, wet)
    return figure.update_layout(showlegend=True, legend_traceorder="normal")


def _add_rain(figure: go.Figure, wet: list[Report]) -> None:
    rain_mm = [day["rain_mm"] for day in wet]
    figure.add_bar(
        x=[day["date"] for day in wet],
        y=rain_mm,
        name="Rain",
        yaxis="y2",
        marker_color=SKY,
        opacity=0.6,
        width=_BAR_WIDTH_MS,
    )
    axis = {"title": "Rain, mm", "overlaying": "y", "side": "right", "showgrid": False, "automargin": True}
    figure.update_layout(yaxis2=axis | {"range": [0, 3 * max(rain_mm)], "tickmode": "auto", "zeroline": False})


def _loss(zone: Report, days: list[Report], site: Site) -> go.Figure:
    figure = new_figure(zone["currency"], ",.0f" if zone["cleaning_cost"] >= 20 else ",.2f", height_px=280)
    dates, losses = [day["date"] for day in days], [day["loss_since_cleaning"] for day in days]
    figure.add_scatter(x=dates, y=losses, name="Loss", mode="lines" if len(days) > 1 else "markers", line_color=BLUE)
    if zone["cleaning_cost"] <= 20 * max(losses):  # or it would flatten the loss
        line = {"color": GREY, "dash": "dash"}
        figure.add_scatter(
            x=[dates[0], dates[-1]],
            y=[zone["cleaning_cost"]] * 2,
            name="Cost of a wash",
            mode="lines",
            line=line,
            hoverinfo="skip",
        )
    if alerts := zone["alerts"]:
        alerted = [local_date(alert["time"], site) for alert in alerts]
        marker = {"symbol": "x", "size": 11, "color": RED}
        figure.add_scatter(
            x=alerted, y=[alert["loss"] for alert in alerts], name="Alert", mode="markers", marker=marker
        )
    return figure.update_layout(showlegend=True, yaxis_rangemode="tozero")
