"""A plant's page: its answer, headline numbers and assumptions."""

from collections.abc import Iterator, Sequence

from sunwash.engine.report import Report
from sunwash.engine.verdicts import URGENCY, has_known_loss, reported_verdict
from sunwash.plots.plant import box_plots, zone_plots
from sunwash.site import Site
from sunwash.site.weather import OPEN_METEO_CREDIT
from sunwash.text.numbers import daily_rate, money, percent, plus_minus
from sunwash.text.verdicts import CLAUSES
from sunwash_dashboards.reports.page import Headline, Page
from sunwash_dashboards.reports.plant.boxes import box_tables
from sunwash_dashboards.reports.plant.period import Period, days_after, whole_period, within
from sunwash_dashboards.reports.plant.zone_tables import days_table, events_table, health_table

_TITLE = "Soiling report"
_LEAST_DAYS_PLOTTED = 45


def plant_page(whole: Report, site: Site, period: Period | None, notes: Sequence[str] = ()) -> Page:
    """`notes` say where the readings came from."""
    known = whole_period(whole)
    if period is None or known is None:
        return Page(_TITLE, site.id, "There are no readings yet.", warnings=whole["warnings"])
    # Advice and plans are of the newest day, which a report of yesterday still serves.
    is_current = days_after(period.last, 1) >= known.last
    whole = whole if is_current else whole | {"plan": None, "warnings": []}
    report = within(whole, period, site)
    plotted = within(whole, Period(min(period.first, days_after(period.last, -_LEAST_DAYS_PLOTTED)), period.last), site)
    zones = [zone for zone in report["zones"] if any(day["soiling_ratio"] for day in zone["days"])]
    answer = _cost(zones, period)
    if is_current and any(map(has_known_loss, zones)):
        answer += f" {_verdicts(whole['zones'])}"
    return Page(
        title=_TITLE,
        subtitle=f"{site.id}, {period}",
        answer=answer,
        headlines=list(_headlines(zones, is_labelled=len(report["zones"]) > 1)),
        plots=[*(plot for zone in plotted["zones"] for plot in zone_plots(zone, site)), *box_plots(plotted)],
        tables=[
            events_table(report["zones"], site),
            health_table(report["health"], site),
            *box_tables(report),
            days_table(report["zones"]),
        ],
        assumptions=[*notes, *_assumptions(zones, site, is_current)],
        warnings=report["warnings"],
    )


def _total(zones: Sequence[Report], name: str) -> float:
    return float(sum(day[name] for zone in zones for day in zone["days"]))


def _last_day(zone: Report) -> Report:
    """That has a ratio."""
    day: Report = next(day for day in reversed(zone["days"]) if day["soiling_ratio"])
    return day


def _cost(zones: Sequence[Report], period: Period) -> str:
    when = f"{'on' if period.first == period.last else 'from'} {period}"
    if not zones:
        return f"There is not enough data for a soiling ratio {when}."
    if not any(map(has_known_loss, zones)):
        day = min(map(_last_day, zones), key=lambda day: day["soiling_ratio"])
        return (
            f"The {'lowest ' if zones[1:] else ''}soiling ratio on {day['date']} is {percent(day['soiling_ratio'])}. "
            "Without irradiance its cost is not known."
        )
    lost = money(_total(zones, "revenue_loss"), zones[0]["currency"])
    share = _total(zones, "energy_loss_kwh") / _total(zones, "energy_clean_kwh")
    return f"Soiling cost {lost} {when}, or {percent(share)} of the energy."


def _verdicts(zones: Sequence[Report]) -> str:
    kinds = [reported_verdict(zone) for zone in zones]
    if len(set(kinds)) > 1:
        ids = {kind: [zone["id"] for zone, own in zip(zones, kinds, strict=True) if own == kind] for kind in URGENCY}
        return " ".join(f"In {', '.join(ids[kind])}, {CLAUSES[kind]}." for kind in URGENCY if ids[kind])
    zone, kind = zones[0], kinds[0]
    verdict = CLAUSES[kind].capitalize()
    if len(zones) > 1:
        return f"In every zone, {CLAUSES[kind]}."
    if kind == "wait" and zone["alert_expected"]:
        return f"{verdict}; unless it rains, one will be on {zone['alert_expected']}."
    if kind in ("due", "held") and zone["advice"] and not zone["advice"]["wash_today"]:
        return f"{verdict}. {zone['advice']['message']}"
    return f"{verdict}."


def _headlines(zones: Sequence[Report], *, is_labelled: bool) -> Iterator[Headline]:
    for zone in zones:
        label, day, currency = f", {zone['id']}" if is_labelled else "", _last_day(zone), zone["currency"]
        name = "Modelled ratio" if day["source"] == "model" else "Soiling ratio"
        yield Headline(f"{name} on {day['date']}{label}", plus_minus(day["soiling_ratio"], day["ratio_uncertainty"]))
        if has_known_loss(zone):
            yield Headline(f"Lost since the last cleaning{label}", money(day["loss_since_cleaning"], currency))
        if len(zones) == 1:
            yield Headline("A wash costs", money(zone["cleaning_cost"], currency))
            if zone["soiling_rate"] is not None:
                yield Headline("Soiling rate", daily_rate(zone["soiling_rate"]))
    if any(map(has_known_loss, zones)):
        lost_kwh = _total(zones, "energy_loss_kwh")
        yield Headline("Energy lost", f"{lost_kwh / 1000:,.0f} MWh" if lost_kwh >= 1e5 else f"{lost_kwh:z,.0f} kWh")


def _assumptions(zones: Sequence[Report], site: Site, is_current: bool) -> Iterator[str]:
    for zone in zones:
        terms, sources = site.terms(zone["id"]), {day["source"] for day in zone["days"] if day["source"]}
        limit = f", limited to {terms.ac_limit_kw:,.0f} kW" if terms.ac_limit_kw else ""
        when = " outside the price periods" if terms.prices else ""
        filled = sum(day["filled"] for day in zone["days"])
        yield (
            f"Zone {zone['id']}: {terms.capacity_kwp:,.10g} kWp at {100 * terms.inverter_efficiency:g} % inverter "
            f"efficiency{limit}, and {terms.price_per_kwh:g} {terms.currency} a kWh"
            f"{when}. Its ratio comes from: "
            f"{', '.join(sorted(sources)) or 'earlier days'}. {filled} of {len(zone['days'])} days are filled."
        )
        if is_current and zone["advice"]:
            yield f"Planner: {zone['advice']['message']} {zone['advice']['basis']}"
    yield "Energy is modelled from irradiance and module temperature, not read from a meter."
    yield "± is one standard uncertainty."
    if site.alerts.policy == "threshold":
        yield "An alert opens when the revenue lost since the last cleaning passes the cost of a wash."
    yield f"Days and times are those of {site.timezone}."
    if site.forecast and site.forecast.source == "open-meteo":
        yield OPEN_METEO_CREDIT
