"""A report, for people or as JSON."""

import datetime as dt
import json

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from stream.announcements import money
from stream.engine.report import Report
from sunwash.site import Site

# Names from files and site files are text, never markup.
console = Console(markup=False, highlight=False, emoji=False)

_BOXES_SHOWN = 10


def progress(shown: bool = True) -> Progress:
    terminal = Console(stderr=True)
    return Progress(console=terminal, transient=True, disable=not (shown and terminal.is_terminal))


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.1f} %"


def print_report(report: Report, site: Site, as_json: bool, last_days: int | None = None) -> None:
    if as_json:
        print(json.dumps(report, allow_nan=False))
        return
    for zone in report["zones"]:
        _print_zone(zone, site, last_days)
    _print_boxes(report["scbs"])
    console.print(f"\n{report['readings']:,} readings.")
    for warning in report["warnings"]:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        table.add_column(header, justify="right" if position else "left")
    return table


def _print_zone(zone: Report, site: Site, last_days: int | None) -> None:
    def local(time: str) -> str:
        return f"{dt.datetime.fromisoformat(time).astimezone(site.timezone):%Y-%m-%d %H:%M}"

    title, currency = f"\n{site.id}, zone {zone['id']}", zone["currency"]
    if zone["soiling_ratio"] is None:
        console.print(f"{title}: no soiling ratio yet.", style="bold")
        return
    verdict = "no wash is due"
    if any(alert["state"] != "resolved" for alert in zone["alerts"]):
        verdict = "washing pays"
    elif zone["loss_since_cleaning"] > zone["cleaning_cost"]:
        verdict = "the loss has passed the cost, and the alert waits for the station to confirm it"
    console.print(f"{title}, as of {local(zone['time'])}: {verdict}.", style="bold")
    rate = "not known yet" if zone["soiling_rate"] is None else f"{100 * zone['soiling_rate']:.2f} % a day"
    console.print(f"The soiling ratio is {percent(zone['soiling_ratio'])}; the soiling rate is {rate}.")
    console.print(
        f"Lost since the last cleaning: {money(zone['loss_since_cleaning'], currency)}. "
        f"A wash costs {money(zone['cleaning_cost'], currency)}."
    )
    for alert in zone["alerts"][-last_days:] if last_days else zone["alerts"]:
        console.print(
            f"Alert at {local(alert['time'])}, on a loss of {money(alert['loss'], currency)}: {alert['state']}."
        )
    if last_days == 0:
        return
    cleanings = {c["date"]: "washed" if c["kind"] == "manual" else "natural cleaning" for c in zone["cleanings"]}
    table = _table("day", "ratio", "clean kWh", "lost kWh", f"lost {currency}", "since cleaning", "")
    for day in zone["days"][-(last_days or 0) :]:
        notes = filter(None, [cleanings.get(day["date"]), "filled" if day["filled"] else None])
        figures = [day[name] for name in ("energy_clean_kwh", "energy_loss_kwh", "revenue_loss", "loss_since_cleaning")]
        decimals = 0 if zone["cleaning_cost"] >= 1000 else 2
        texts = [f"{figure:z,.{places}f}" for figure, places in zip(figures, (0, 0, decimals, decimals), strict=True)]
        table.add_row(day["date"], percent(day["soiling_ratio"]), *texts, ", ".join(notes))
    console.print()
    console.print(table)


def _print_boxes(boxes: list[Report]) -> None:
    measured = [
        (days[-1]["efficiency"], scb["id"], days[-1]["date"])
        for scb in boxes
        if (days := [day for day in scb["days"] if day["efficiency"] is not None])
    ]
    if boxes:
        console.print(f"\n{len(measured)} of {len(boxes)} boxes have a daily efficiency.", style="bold")
    if measured:
        table = _table("lowest first", "efficiency", "on")
        for efficiency, box_id, date in sorted(measured)[:_BOXES_SHOWN]:
            table.add_row(box_id, percent(efficiency), date)
        console.print(table)
