"""The page of `analyze`, `import` and `report`: a plant's soiling over a day or a period."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dashboards.reports.boxes import box_plots, box_tables
from dashboards.reports.page import Column, Figure, Page, Table
from dashboards.reports.zone_plots import zone_plots
from stream.engine.report import Report
from sunwash.money import money
from sunwash.site import Site
from sunwash.site.weather import OPEN_METEO_CREDIT

_LEAST_DAYS_PLOTTED = 45


class Period(NamedTuple):
    """ISO dates, both included."""

    first: str
    last: str

    def has(self, date: str) -> bool:
        return self.first <= date <= self.last

    def __str__(self) -> str:
        return self.first if self.first == self.last else f"{self.first} to {self.last}"


def whole_period(report: Report) -> Period | None:
    dates = [
        day["date"] for part in (*report["zones"], *report["scbs"]) for day in part["days"][:1] + part["days"][-1:]
    ]
    return Period(min(dates), max(dates)) if dates else None


def within(report: Report, period: Period, site: Site) -> Report:
    """The report with its lists cut to the period. What it says of the present stays."""

    def cut(part: Report, *names: str) -> Report:
        return part | {name: [each for each in part[name] if period.has(_date_of(each, site))] for name in names}

    def overlaps(first: str, last: str | None) -> bool:
        return first <= period.last and (last is None or last >= period.first)

    return report | {
        "zones": [cut(zone, "days", "alerts", "cleanings", "washes") for zone in report["zones"]],
        "scbs": [
            cut(box, "days", "cleanings")
            | {"conditions": [c for c in box["conditions"] if overlaps(c["start"], c["end"])]}
            for box in report["scbs"]
        ],
        "health": [each for each in report["health"] if overlaps(_local(each["since"], site)[:10], each["until"])],
    }


def _local(time: str, site: Site) -> str:
    return f"{dt.datetime.fromisoformat(time).astimezone(site.timezone):%Y-%m-%d %H:%M}"


def _date_of(item: Report, site: Site) -> str:
    return str(item.get("date") or _local(item["time"], site)[:10])


def plant_page(whole: Report, site: Site, period: Period | None, notes: Sequence[str] = ()) -> Page:
    """`notes` say where the readings came from."""
    known = whole_period(whole)
    if period is None or known is None:
        return Page("Soiling report", site.id, "There are no readings yet.", warnings=whole["warnings"])
    # Advice and plans are of the newest day, which a report of yesterday still serves.
    is_current = str(dt.date.fromisoformat(period.last) + dt.timedelta(days=1)) >= known.last
    whole = whole if is_current else whole | {"plan": None, "warnings": []}
    report = within(whole, period, site)
    context_first = str(dt.date.fromisoformat(period.last) - dt.timedelta(days=_LEAST_DAYS_PLOTTED))
    plotted = within(whole, Period(min(period.first, context_first), period.last), site)
    zones = [zone for zone in report["zones"] if any(day["soiling_ratio"] for day in zone["days"])]
    return Page(
        title="Soiling report",
        subtitle=f"{site.id}, {period}",
        answer=_answer(zones, report, period, is_current),
        figures=list(_figures(zones)),
        plots=[*(plot for zone in plotted["zones"] for plot in zone_plots(zone, site)), *box_plots(plotted)],
        tables=[*_zone_tables(report, site), *box_tables(report)],
        assumptions=[*notes, *_assumptions(zones, site, is_current)],
        warnings=report["warnings"],
    )


def _total(zones: Sequence[Report], name: str) -> float:
    return float(sum(day[name] for zone in zones for day in zone["days"]))


def _answer(zones: Sequence[Report], report: Report, period: Period, is_current: bool) -> str:
    when = f"{'on' if period.first == period.last else 'from'} {period}"
    if not zones:
        return f"There is not enough data for a soiling ratio {when}."
    currency, share = zones[0]["currency"], _total(zones, "energy_loss_kwh") / (_total(zones, "energy_clean_kwh") or 1)
    lost = money(_total(zones, "revenue_loss"), currency)
    answer = f"Soiling cost {lost} {when}, or {100 * share:z.1f} % of the energy."
    if not _total(zones, "energy_clean_kwh"):
        ratio = zones[0]["days"][-1]["soiling_ratio"] or 1
        return f"The soiling ratio on {period.last} is {100 * ratio:.1f} %. Without irradiance its cost is not known."
    if not is_current:
        return answer
    due = [zone for zone in zones if zone["alert_open"]]
    if len(report["zones"]) > 1:
        return f"{answer} " + (
            f"Washing pays in {', '.join(zone['id'] for zone in due)}." if due else "No wash is due."
        )
    (zone,) = zones
    if due:
        advice = zone["advice"] and not zone["advice"]["wash_today"] and zone["advice"]["message"]
        return f"{answer} The loss since the last cleaning has called for a wash. {advice or ''}".rstrip()
    if zone["loss_since_cleaning"] > zone["cleaning_cost"]:
        return f"{answer} The loss has passed the cost of a wash, but no alert is open: see the warnings and advice."
    return f"{answer} No wash is due" + (
        f"; unless it rains, one will be on {zone['alert_expected']}." if zone["alert_expected"] else "."
    )


def _figures(zones: Sequence[Report]) -> Iterator[Figure]:
    for zone in zones:
        label, day, currency = f", {zone['id']}" * (len(zones) > 1), zone["days"][-1], zone["currency"]
        if day["soiling_ratio"]:
            ratio = f"{100 * day['soiling_ratio']:.1f} ± {100 * day['ratio_uncertainty']:.1f} %"
            yield Figure(
                f"{'Modelled' if day['source'] == 'model' else 'Soiling'} ratio on {day['date']}{label}", ratio
            )
        yield Figure(f"Lost since the last cleaning{label}", money(day["loss_since_cleaning"], currency))
        if len(zones) == 1:
            yield Figure("A wash costs", money(zone["cleaning_cost"], currency))
            if zone["soiling_rate"] is not None:
                yield Figure("Soiling rate", f"{100 * zone['soiling_rate']:z.2f} % a day")
    if zones:
        lost_kwh = _total(zones, "energy_loss_kwh")
        yield Figure("Energy lost", f"{lost_kwh / 1000:,.0f} MWh" if lost_kwh >= 1e5 else f"{lost_kwh:z,.0f} kWh")


def _zone_tables(report: Report, site: Site) -> Iterator[Table]:
    zones, currency = report["zones"], report["zones"][0]["currency"]
    sums = ",.0f" if max(zone["cleaning_cost"] for zone in zones) >= 1000 else ",.2f"
    if events := sorted(_events(zones, site), reverse=True):
        yield Table(
            "events",
            "Alerts and cleanings",
            [Column("time", "When"), Column("zone", "Zone"), Column("event", "What")],
            events,
        )
    if health := report["health"]:
        columns = [
            Column("since", "From"),
            Column("until", "To"),
            Column("device", "Device"),
            Column("kind", "Finding"),
        ]
        rows = [
            [_local(each["since"], site), each["until"] or "still so", each["device"], each["kind"].replace("_", " ")]
            for each in health[::-1]
        ]
        yield Table("health", "Sensor health", columns, rows)
    columns = [
        Column("date", "Day"),
        Column("zone", "Zone"),
        Column("soiling_ratio", "Ratio", ".1%"),
        Column("ratio_uncertainty", "±", ".1%"),
        Column("source", "Source"),
        Column("filled", "Filled"),
        Column("rain_mm", "Rain, mm", ".1f"),
        Column("energy_clean_kwh", "Clean kWh", ",.0f"),
        Column("energy_loss_kwh", "Lost kWh", ",.0f"),
        Column("revenue_loss", f"Lost {currency}", sums),
        Column("loss_since_cleaning", "Since cleaning", sums),
        Column("loss_uncertainty", "±", sums),
    ]
    days = [
        day | {"zone": zone["id"], "filled": "yes" if day["filled"] else "no"} for zone in zones for day in zone["days"]
    ]
    yield Table("days", "Days", columns, [[day[column.name] for column in columns] for day in days], len(days) <= 62)


def _events(zones: Sequence[Report], site: Site) -> Iterator[tuple[str, str, str]]:
    for zone in zones:
        for alert in zone["alerts"]:
            text = f"Alert on a loss of {money(alert['loss'], zone['currency'])}, now {alert['state']}."
            yield _local(alert["time"], site), zone["id"], text
        yield from ((_local(wash["time"], site), zone["id"], wash["message"]) for wash in zone["washes"])
        yield from (
            (c["date"], zone["id"], "Cleaned by the weather.") for c in zone["cleanings"] if c["kind"] == "natural"
        )


def _assumptions(zones: Sequence[Report], site: Site, is_current: bool) -> Iterator[str]:
    for zone in zones:
        terms, sources = site.terms(zone["id"]), {day["source"] for day in zone["days"] if day["source"]}
        limit = f", limited to {terms.ac_limit_kw:,.0f} kW" if terms.ac_limit_kw else ""
        filled = sum(day["filled"] for day in zone["days"])
        yield (
            f"Zone {zone['id']}: {terms.capacity_kwp:,.0f} kWp at {100 * terms.inverter_efficiency:g} % inverter "
            f"efficiency{limit}, and {terms.price_per_kwh:g} {terms.currency} a kWh"
            f"{' outside the price periods' * bool(terms.prices)}. Its ratio comes from: "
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
