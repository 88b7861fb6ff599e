"""The plan, for people and spreadsheets."""

import csv
from itertools import groupby
from pathlib import Path

from sunwash.engine.report import Report
from sunwash.errors import SunwashError
from sunwash.text.numbers import counted, money, percent, roughly
from sunwash_cli.printing.terminal import cell, console, new_table, print_warnings


def print_plan(report: Report, most_boxes: int | None) -> None:
    for zone in report["zones"]:
        _print_advice(zone)
    if report["scbs"]:
        print_boxes(report["plan"], most_boxes)
    if report["plan"] and report["plan"]["profit_today"] is not None:
        _print_work_list(report["plan"])
    print_warnings(report["warnings"])


def _print_advice(zone: Report) -> None:
    if not (advice := zone["advice"]):
        console.print(
            f"\nZone {zone['id']}: not enough data yet. It needs a recent ratio, and two days with irradiance."
        )
        return
    console.print(f"\nZone {zone['id']} on {advice['date']}: {advice['message']}", style="bold", soft_wrap=True)
    if advice["best_date"] and advice["worth"] is not None:
        console.print(
            f"A wash on {advice['best_date']} is worth {roughly(advice['worth'], zone['currency'])} after its cost."
        )
    day, week = (
        f"{'saves' if cost < 0 else 'costs'} {roughly(abs(cost), zone['currency'])}"
        for cost in (advice["cost_of_waiting_a_day"], advice["cost_of_waiting_a_week"])
    )
    console.print(f"Against washing today, waiting a day {day}, and waiting a week {week}.", soft_wrap=True)
    console.print(advice["basis"], soft_wrap=True)


def print_boxes(plan: Report | None, most_boxes: int | None) -> None:
    if plan is None or plan["profit_today"] is None:
        reason = plan["boxes"][0]["note"] if plan else "not enough data yet: there are no box readings"
        console.print(f"\nNo box can be planned for: {reason}.", soft_wrap=True)
        return
    currency, boxes = plan["currency"], plan["boxes"]
    planned = sum(box["profit_today"] is not None for box in boxes)
    console.print(f"\nBoxes on {plan['date']}, if rain cleans in {counted(plan['days_to_rain'], 'day')}:", style="bold")
    first = ""
    if best := plan["wash_first"]:  # a work list has an order of its own
        first = f" Start with {best}." if plan["work_list"] is None else f" It pays best for {best}."
    console.print(f"Washing pays today for {sum(box['wash_today'] for box in boxes)} of {planned}.{first}")
    verb = "earns" if plan["wash_today"] else "loses"
    console.print(f"Washing all {planned} today {verb} {money(abs(plan['profit_today']), currency)}.")
    if plan["best_date"]:
        console.print(
            f"The best day for all is {plan['best_date']}, which earns {money(plan['best_profit'], currency)}."
        )
    else:
        console.print("No day before the rain pays for washing all.")
    table = new_table("box", "ratio", f"today, {currency}", "best day", f"then, {currency}", "")
    for box_plan in boxes[:most_boxes]:
        today, then = cell(box_plan["profit_today"], "z,.2f"), cell(box_plan["best_profit"], "z,.2f")
        ratio, note = percent(box_plan["soiling_ratio"]), (box_plan["note"] or "").partition(":")[0]
        table.add_row(box_plan["id"], ratio, today, box_plan["best_date"] or "-", then, note)
    console.print()
    console.print(table)


def _print_work_list(plan: Report) -> None:
    days, currency = plan["work_list"], plan["currency"]
    if days is None:
        console.print("\nFor a work list, give the site file a [crew] table with kwp_per_day or boxes_per_day.")
        return
    if not days:
        console.print("\nWork list: no day of work pays before the rain.", style="bold")
        return
    box_count, profit = sum(len(day["boxes"]) for day in days), money(sum(day["profit"] for day in days), currency)
    console.print(f"\nWork list: {box_count} of the boxes, for a profit of {profit} after call-outs.", style="bold")
    console.print(f"It earns most if it starts on {days[0]['date']}.\n")
    table = new_table("day", "boxes", "kWp", f"profit, {currency}")
    table.add_column("in this order")
    for day in days:
        stretches = groupby(day["boxes"], key=lambda box: box["stretch"])
        table.add_row(
            f"{day['date']}, {day['days']} days" if day["days"] > 1 else day["date"],
            str(len(day["boxes"])),
            f"{sum(box['capacity_kwp'] for box in day['boxes']):,.0f}",
            f"{day['profit']:,.2f}",
            "\n".join(" ".join(box["id"] for box in boxes) for _, boxes in stretches),
        )
    console.print(table)


def write_work_list(plan: Report | None, path: Path) -> None:
    """A row a box, in the order of work. Ids start with a letter or digit, so none can pass for a formula."""
    rows = [
        (
            day["date"],
            box["stretch"],
            box["zone"],
            box["id"],
            *(round(x, 2) for x in (box["capacity_kwp"], box["profit"])),
        )
        for day in (plan["work_list"] if plan else [])
        for box in day["boxes"]
    ]
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("date", "stretch", "zone", "box", "capacity_kwp", "profit"), *rows])
    except OSError as error:
        raise SunwashError(f"{path}: the work list cannot be written: {error.strerror}. Give another --csv.") from None
