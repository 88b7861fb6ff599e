"""The cleaning study's report."""

import calendar
from itertools import zip_longest

import numpy as np

from dashboards.reports.page import Cell, Column, Figure, Page, Plot, Table
from dashboards.reports.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, new_figure
from sunwash.arrays import Floats
from sunwash.money import money
from sunwash.study.comparison import Study
from sunwash.study.summary import Summary
from sunwash.study.validation import Validation
from sunwash.study.wording import answer, assumptions, policy_labels, validation_sentence

_COLOURS = {"none": GREY, "threshold": BLUE, "fixed": PURPLE, "planner": ORANGE, "hindsight": GREEN}
_MOST_ROWS_SHOWN = 25
_DAYS_IN_VIEW = 730


def study_page(study: Study, summary: Summary, validation: Validation | None, name: str) -> Page:
    dates = [str(study.record.date(day)) for day in range(len(study.record))]
    plots = [_ratios(study, summary, dates), _gains(study, summary, dates), _intervals(study, summary)]
    return Page(
        title=f"Cleaning study: {name}",
        subtitle=f"{summary['start']} to {summary['end']}, {study.terms.capacity_kwp:,.10g} kWp",
        answer=answer(summary).replace(" %", "\N{NO-BREAK SPACE}%"),
        figures=_figures(summary),
        plots=plots + ([_against_array(study, summary, validation)] if validation else []),
        tables=[*_tables(summary), _days(study, dates, validation)],
        assumptions=assumptions(summary),
        warnings=summary["warnings"],
    )


def _figures(summary: Summary) -> list[Figure]:
    never, rule, rate = summary["policies"]["none"], summary["policies"]["threshold"], summary["soiling_rate"]
    return [
        Figure("Soiling rate", "Not known" if rate is None else f"{100 * rate:z.2f} % a day"),
        Figure("Loss, never washed", f"{100 * never['soiling_loss']:.1f} %"),
        Figure("Loss, threshold rule", f"{100 * rule['soiling_loss']:.1f} %"),
        Figure("Its gain, net of washes", money(rule["gain"], summary["currency"])),
    ]


def _ratios(study: Study, summary: Summary, dates: list[str]) -> Plot:
    record, rule, labels = study.record, study.outcomes["threshold"], policy_labels(summary)
    figure = new_figure("Soiling ratio", ".0%" if record.ratio.min() < 0.94 else ".1%", height_px=360)
    if record.noise:
        figure.add_scatter(
            x=dates, y=record.measured_ratio, name="Measured", mode="markers", marker={"size": 4, "color": "#b4b9bf"}
        )
    for name in ("none", "threshold"):
        line = {"color": _COLOURS[name], "width": 1.5}
        figure.add_scatter(x=dates, y=study.outcomes[name].ratio, name=labels[name], mode="lines", line=line)
    washes, marker = [dates[day] for day in rule.wash_days], {"symbol": "triangle-down", "size": 9, "color": BLUE}
    figure.add_scatter(x=washes, y=rule.ratio[rule.wash_days], name="Wash", mode="markers", marker=marker)
    if np.nansum(record.rain_mm):
        figure.add_bar(
            x=dates, y=record.rain_mm, name="Rain, mm", yaxis="y2", marker={"color": SKY, "line": {"width": 0}}
        )
        rain_axis = {"domain": [0, 0.16], "showgrid": False, "nticks": 2, "title": "mm", "automargin": True}
        figure.update_layout(yaxis_domain=[0.22, 1], yaxis2=rain_axis, xaxis_anchor="y2", bargap=0)
    figure.update_xaxes(range=[dates[-_DAYS_IN_VIEW:][0], dates[-1]])
    caption = "The last two years. Double-click for all of them." if len(dates) > _DAYS_IN_VIEW else ""
    return Plot("The plant, with and without washing", figure, caption)


def _gains(study: Study, summary: Summary, dates: list[str]) -> Plot:
    figure, never = new_figure(summary["currency"], ",.0f"), study.outcomes["none"]
    for name, label in policy_labels(summary).items():
        if name != "none":
            gains = (study.outcomes[name].ratio - never.ratio) * study.revenue
            gains[study.outcomes[name].wash_days] -= summary["cleaning_cost"]
            line = {"color": _COLOURS[name], "width": 1.5}
            figure.add_scatter(x=dates, y=gains.cumsum(), name=label, mode="lines", line=line)
    return Plot("Gain over never washing", figure, "Summed from the first day. Each wash steps down by its cost.")


def _intervals(study: Study, summary: Summary) -> Plot:
    gains = study.gain_by_interval[: max(60, 4 * (study.interval_days or 100))]
    figure = new_figure(summary["currency"], ",.0f", "Days between washes", height_px=300)
    days, rule_gain = np.arange(1, len(gains) + 1), summary["policies"]["threshold"]["gain"]
    figure.add_scatter(x=days, y=gains, name="Fixed interval", mode="lines", line={"color": PURPLE})
    line = {"color": BLUE, "dash": "dash", "width": 1.5}
    figure.add_scatter(x=days[[0, -1]], y=[rule_gain] * 2, name="Threshold rule", mode="lines", line=line)
    # Daily washing loses so much that it would flatten the rest.
    reach = max(gains.max(), abs(rule_gain), abs(float(np.median(gains))), summary["cleaning_cost"]) or 1
    figure.update_yaxes(range=[-reach * (0.3 if min(np.median(gains), rule_gain) > 0 else 2), 1.15 * reach])
    return Plot(
        "Gain of washing at a fixed interval",
        figure,
        "The line is ragged because washes fall well or badly against the rain and the record's end.",
    )


def _against_array(study: Study, summary: Summary, validation: Validation) -> Plot:
    station, array = 1 - study.record.measured_ratio, 1 - validation.array_ratio
    figure = new_figure("The station's daily loss", ".1%", "The array's daily loss", height_px=360)
    ends = [np.nanmin(array), np.nanmax(array)]
    figure.add_scatter(x=ends, y=ends, name="Equal", mode="lines", line={"color": GREY, "dash": "dash", "width": 1})
    figure.add_scatter(x=array, y=station, name="Days", mode="markers", marker={"color": BLUE, "size": 5})
    figure.update_layout(xaxis_tickformat=".1%", hovermode="closest")
    return Plot("The station against the array", figure, validation_sentence(summary))


def _table(name: str, title: str, columns: list[Column], rows: list[Summary]) -> Table:
    cells = [[row[column.name] for column in columns] for row in rows]
    return Table(name, title, columns, cells, is_shown=len(rows) <= _MOST_ROWS_SHOWN)


def _tables(summary: Summary) -> list[Table]:
    currency, labels, policies = summary["currency"], policy_labels(summary), summary["policies"]
    cash = ",.0f" if summary["cleaning_cost"] >= 100 else ",.2f"
    washes, rate = Column("washes", "Washes", "d"), Column("soiling_rate", "Soiling rate, a day", ".2%")
    gain = Column("gain", f"Gain, {currency}", cash)
    of_policies = [
        Column("policy", "Policy"),
        washes,
        Column("soiling_loss", "Soiling loss", ".2%"),
        Column("energy_kwh", "Energy, kWh", ",.0f"),
        Column("net_revenue", f"Net revenue, {currency}", cash),
        gain,
    ]
    of_variants = [
        Column("change", "Terms"),
        Column("price_per_kwh", f"Price, {currency}/kWh", "#.3g"),
        Column("cleaning_cost", f"A wash, {currency}", cash),
        washes._replace(label="Threshold rule's washes"),
        gain._replace(label=f"Its gain, {currency}"),
        Column("interval_days", "Best fixed interval, days", "d"),
        Column("fixed_gain", f"Its gain, {currency}", cash),
    ]
    of_months = [
        Column("month", "Month"),
        Column("days", "Days", "d"),
        rate,
        Column("soiling_loss", "Loss, never washed", ".1%"),
        washes._replace(label="Threshold rule's washes"),
        Column("dry_interval_days", "Best interval while dry, days", ".0f"),
    ]
    of_periods = [Column("start", "From"), Column("end", "To"), Column("days", "Days", "d"), rate]
    by_policy = [each | {"policy": labels[name], "washes": len(each["cleanings"])} for name, each in policies.items()]
    dates = {name: each["cleanings"] for name, each in policies.items() if name != "none"}
    of_washes = [Column("wash", "Wash"), *(Column(name, labels[name]) for name in dates)]
    by_wash = [
        dict(zip(dates, row, strict=True)) | {"wash": number}
        for number, row in enumerate(zip_longest(*dates.values(), fillvalue=""), start=1)
    ]
    months = [month | {"month": calendar.month_name[month["month"]]} for month in summary["months"]]
    variants = [variant | {"change": _change(variant)} for variant in summary["sensitivity"]]
    return [
        _table("policies", "What each policy earns", of_policies, by_policy),
        _table("washes", "The dates of the washes", of_washes, by_wash),
        _table("sensitivity", "If price or cost were different", of_variants, variants),
        _table("months", "By month", of_months, months),
        _table("periods", "Dry periods", of_periods, summary["periods"]),
    ]


def _change(variant: Summary) -> str:
    factors = {"Price": variant["price_factor"], "Cost": variant["cost_factor"]}
    return next((f"{name} × {factor:g}" for name, factor in factors.items() if factor != 1), "As given")


def _days(study: Study, dates: list[str], validation: Validation | None) -> Table:
    record = study.record
    columns: dict[str, Floats] = {
        "measured_ratio": record.measured_ratio,
        "energy_clean_kwh": record.clean_kwh,
        "rain_mm": record.rain_mm,
        **{f"ratio_{name}": outcome.ratio for name, outcome in study.outcomes.items()},
        **({"array_ratio": validation.array_ratio} if validation else {}),
    }
    rows: list[tuple[Cell, ...]] = list(zip(dates, *(values.tolist() for values in columns.values()), strict=True))
    return Table("days", "Days", [Column(name, name) for name in ("date", *columns)], rows, is_shown=False)
