"""The cleaning study's report."""

import calendar
from itertools import zip_longest

import numpy as np

from sunwash.arrays import Floats
from sunwash.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, Plot, new_figure
from sunwash.studies.cleaning.comparison import Study
from sunwash.studies.cleaning.summary import Summary
from sunwash.studies.cleaning.validation import Validation
from sunwash.text.cleaning_study import answer, assumptions, policy_labels, validation_sentence
from sunwash.text.numbers import daily_rate, money, percent
from sunwash_dashboards.reports.page import Column, Headline, Page, Table

_COLOURS = {"none": GREY, "threshold": BLUE, "fixed": PURPLE, "planner": ORANGE, "hindsight": GREEN}
_RATE = Column("soiling_rate", "Soiling rate, a day", ".2%")
_RULES_WASHES = Column("washes", "Threshold rule's washes", "d")
_LONGEST_TABLE_SHOWN = 25
_DAYS_IN_VIEW = 730


def study_page(study: Study, summary: Summary, validation: Validation | None, name: str) -> Page:
    dates = [str(study.record.date(day)) for day in range(len(study.record))]
    plots = [_ratios(study, summary, dates), _gains(study, summary, dates), _intervals(study, summary)]
    return Page(
        title=f"Cleaning study: {name}",
        subtitle=f"{summary['start']} to {summary['end']}, {study.terms.capacity_kwp:,.10g} kWp",
        answer=answer(summary),
        headlines=_headlines(summary),
        plots=plots + ([_against_array(study, summary, validation)] if validation else []),
        tables=[
            _policies(summary),
            _washes(summary),
            _sensitivity(summary),
            _months(summary),
            _periods(summary),
            _days(study, dates, validation),
        ],
        assumptions=assumptions(summary),
        warnings=summary["warnings"],
    )


def _headlines(summary: Summary) -> list[Headline]:
    never, rule, rate = summary["policies"]["none"], summary["policies"]["threshold"], summary["soiling_rate"]
    return [
        Headline("Soiling rate", daily_rate(rate)),
        Headline("Loss, never washed", percent(never["soiling_loss"])),
        Headline("Loss, threshold rule", percent(rule["soiling_loss"])),
        Headline("Its gain, net of washes", money(rule["gain"], summary["currency"])),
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


def _table(name: str, title: str, columns: list[Column], records: list[Summary]) -> Table:
    return Table.of_records(name, title, columns, records, is_shown=len(records) <= _LONGEST_TABLE_SHOWN)


def _money_format(summary: Summary) -> str:
    return ",.0f" if summary["cleaning_cost"] >= 100 else ",.2f"


def _policies(summary: Summary) -> Table:
    currency, labels, sums = summary["currency"], policy_labels(summary), _money_format(summary)
    columns = [
        Column("policy", "Policy"),
        Column("washes", "Washes", "d"),
        Column("soiling_loss", "Soiling loss", ".2%"),
        Column("energy_kwh", "Energy, kWh", ",.0f"),
        Column("net_revenue", f"Net revenue, {currency}", sums),
        Column("gain", f"Gain, {currency}", sums),
    ]
    policies = [
        each | {"policy": labels[name], "washes": len(each["cleanings"])} for name, each in summary["policies"].items()
    ]
    return _table("policies", "What each policy earns", columns, policies)


def _washes(summary: Summary) -> Table:
    labels = policy_labels(summary)
    dates = {name: each["cleanings"] for name, each in summary["policies"].items() if name != "none"}
    columns = [Column("wash", "Wash"), *(Column(name, labels[name]) for name in dates)]
    washes = [
        dict(zip(dates, row, strict=True)) | {"wash": number}
        for number, row in enumerate(zip_longest(*dates.values(), fillvalue=""), start=1)
    ]
    return _table("washes", "The dates of the washes", columns, washes)


def _months(summary: Summary) -> Table:
    columns = [
        Column("month", "Month"),
        Column("days", "Days", "d"),
        _RATE,
        Column("soiling_loss", "Loss, never washed", ".1%"),
        _RULES_WASHES,
        Column("dry_interval_days", "Best interval while dry, days", ".0f"),
    ]
    months = [month | {"month": calendar.month_name[month["month"]]} for month in summary["months"]]
    return _table("months", "By month", columns, months)


def _periods(summary: Summary) -> Table:
    columns = [Column("start", "From"), Column("end", "To"), Column("days", "Days", "d"), _RATE]
    return _table("periods", "Dry periods", columns, summary["periods"])


def _sensitivity(summary: Summary) -> Table:
    currency, sums = summary["currency"], _money_format(summary)
    columns = [
        Column("change", "Terms"),
        Column("price_per_kwh", f"Price, {currency}/kWh", "#.3g"),
        Column("cleaning_cost", f"A wash, {currency}", sums),
        _RULES_WASHES,
        Column("gain", f"Its gain, {currency}", sums),
        Column("interval_days", "Best fixed interval, days", "d"),
        Column("fixed_gain", f"Its gain, {currency}", sums),
    ]
    variants = [variant | {"change": _change(variant)} for variant in summary["sensitivity"]]
    return _table("sensitivity", "If price or cost were different", columns, variants)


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
    rows = zip(dates, *(values.tolist() for values in columns.values()), strict=True)
    return Table.csv_only("days", ("date", *columns), rows)
