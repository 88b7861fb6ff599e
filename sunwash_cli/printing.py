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

_BOXES_SHOWN = 5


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
    if report["scbs"]:
        _print_answers(report["plan"], _BOXES_SHOWN)
    console.print(f"\n{report['readings']:,} readings.")
    _print_warnings(report)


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
        verdict = "the loss has passed the cost, and the alert waits for a measured ratio"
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


def print_plan(report: Report, most_boxes: int | None) -> None:
    _print_answers(report["plan"], most_boxes)
    _print_warnings(report)


def _print_warnings(report: Report) -> None:
    for warning in report["warnings"]:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)


def _print_answers(plan: Report | None, most_boxes: int | None) -> None:
    if plan is None or plan["profit_today"] is None:
        reason = plan["boxes"][0]["note"] if plan else "not enough data yet: there are no box readings"
        console.print(f"\nNo box can be planned for: {reason}.", soft_wrap=True)
        return
    currency, boxes = plan["currency"], plan["boxes"]
    planned = sum(box["profit_today"] is not None for box in boxes)
    console.print(f"\nBoxes on {plan['date']}, if rain cleans in {plan['days_to_rain']} days:", style="bold")
    first = f" Start with {plan['wash_first']}." if plan["wash_first"] else ""
    console.print(f"Washing pays today for {sum(box['wash_today'] for box in boxes)} of {planned}.{first}")
    verb = "earns" if plan["wash_today"] else "loses"
    console.print(f"Washing all {planned} today {verb} {money(abs(plan['profit_today']), currency)}.")
    if plan["best_date"]:
        console.print(
            f"The best day for all is {plan['best_date']}, which earns {money(plan['best_profit'], currency)}."
        )
    else:
        console.print("No day before the rain pays for washing all.")
    table = _table("box", "ratio", f"today, {currency}", "best day", f"then, {currency}", "")
    for box_plan in boxes[:most_boxes]:
        today, then = (
            "-" if box_plan[key] is None else f"{box_plan[key]:z,.2f}" for key in ("profit_today", "best_profit")
        )
        ratio, note = percent(box_plan["soiling_ratio"]), (box_plan["note"] or "").partition(":")[0]
        table.add_row(box_plan["id"], ratio, today, box_plan["best_date"] or "-", then, note)
    console.print()
    console.print(table)
