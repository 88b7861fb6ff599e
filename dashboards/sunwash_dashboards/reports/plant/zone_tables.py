"""The zones' tables. An empty one is written too, so that it replaces the CSV of an earlier run."""

from collections.abc import Iterator, Sequence

from sunwash.engine.report import Report
from sunwash.engine.verdicts import shown_days
from sunwash.local_days import local_minute
from sunwash.site import Site
from sunwash.text.numbers import money
from sunwash_dashboards.reports.page import MOST_ROWS_SHOWN, Column, Table


def events_table(zones: Sequence[Report], site: Site) -> Table:
    columns = [Column("time", "When"), Column("zone", "Zone"), Column("event", "What")]
    return Table("events", "Alerts and cleanings", columns, sorted(_events(zones, site), reverse=True))


def _events(zones: Sequence[Report], site: Site) -> Iterator[tuple[str, str, str]]:
    for zone in zones:
        for alert in zone["alerts"]:
            text = f"Alert on a loss of {money(alert['loss'], zone['currency'])}, now {alert['state']}."
            yield local_minute(alert["time"], site.timezone), zone["id"], text
        for wash in zone["washes"]:
            yield local_minute(wash["time"], site.timezone), zone["id"], wash["message"]
        for cleaning in zone["cleanings"]:
            if cleaning["kind"] == "natural":
                yield cleaning["date"], zone["id"], "Cleaned by the weather."


def health_table(findings: Sequence[Report], site: Site) -> Table:
    columns = [Column("since", "From"), Column("until", "To"), Column("device", "Device"), Column("kind", "Finding")]
    rows = [
        [
            local_minute(each["since"], site.timezone),
            each["until"] or "still so",
            each["device"],
            each["kind"].replace("_", " "),
        ]
        for each in reversed(findings)
    ]
    return Table("health", "Sensor health", columns, rows)


def days_table(zones: Sequence[Report]) -> Table:
    sums = ",.0f" if max(zone["cleaning_cost"] for zone in zones) >= 1000 else ",.2f"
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
        Column("revenue_loss", f"Lost {zones[0]['currency']}", sums),
        Column("loss_since_cleaning", "Since cleaning", sums),
        Column("loss_uncertainty", "±", sums),
    ]
    days = [
        day | {"zone": zone["id"], "filled": "yes" if day["filled"] else "no"}
        for zone in zones
        for day in shown_days(zone)
    ]
    return Table.of_records("days", "Days", columns, days, is_shown=len(days) <= MOST_ROWS_SHOWN)
