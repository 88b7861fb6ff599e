"""The cleaning study's plots."""

import numpy as np

from sunwash.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, Plot, new_figure
from sunwash.studies import Summary
from sunwash.studies.cleaning.comparison import Study
from sunwash.studies.cleaning.validation import Validation
from sunwash.text.cleaning_study import policy_labels, validation_sentence

_COLOURS = {"none": GREY, "threshold": BLUE, "fixed": PURPLE, "planner": ORANGE, "hindsight": GREEN}
_DAYS_IN_VIEW = 730  # at first, since in a longer view the single washes run together


def ratio_plot(study: Study, summary: Summary) -> Plot:
    """The simulated plant's ratio, never washed and under the threshold rule, with the washes and the rain."""
    dates = study.record.iso_dates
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


def gain_plot(study: Study, summary: Summary) -> Plot:
    """Each policy's net revenue over never washing, summed from the first day."""
    dates = study.record.iso_dates
    figure, never = new_figure(summary["currency"], ",.0f"), study.outcomes["none"]
    for name, label in policy_labels(summary).items():
        if name != "none":
            gains = (study.outcomes[name].ratio - never.ratio) * study.revenue
            gains[study.outcomes[name].wash_days] -= summary["cleaning_cost"]
            line = {"color": _COLOURS[name], "width": 1.5}
            figure.add_scatter(x=dates, y=gains.cumsum(), name=label, mode="lines", line=line)
    return Plot("Gain over never washing", figure, "Summed from the first day. Each wash steps down by its cost.")


def interval_plot(study: Study, summary: Summary) -> Plot:
    """The gain of washing every so many days, beside the threshold rule's."""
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


def array_plot(study: Study, summary: Summary, validation: Validation) -> Plot:
    """The station's daily loss against the array's, a point a day."""
    station, array = 1 - study.record.measured_ratio, 1 - validation.array_ratio
    figure = new_figure("The station's daily loss", ".1%", "The array's daily loss", height_px=360)
    ends = [np.nanmin(array), np.nanmax(array)]
    figure.add_scatter(x=ends, y=ends, name="Equal", mode="lines", line={"color": GREY, "dash": "dash", "width": 1})
    figure.add_scatter(x=array, y=station, name="Days", mode="markers", marker={"color": BLUE, "size": 5})
    figure.update_layout(xaxis_tickformat=".1%", hovermode="closest")
    return Plot("The station against the array", figure, validation_sentence(summary))
