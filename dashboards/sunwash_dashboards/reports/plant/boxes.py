"""The boxes' tables, from the engine's report. Without boxes there are none."""

from sunwash.engine.report import Report
from sunwash.text.numbers import counted
from sunwash_dashboards.reports.page import Column, Table


def box_tables(report: Report) -> list[Table]:
    """An empty work list is written too, so that no crew follows the CSV of an earlier run."""
    plan, boxes = report["plan"], report["scbs"]
    planned = [_work_list(plan), _wash_first(plan, boxes)] if plan else []
    return [*planned, _conditions(boxes), _days(boxes)] if boxes else []


def _wash_first(plan: Report, boxes: list[Report]) -> Table:
    rates, currency = {box["id"]: box["soiling_rate"] for box in boxes}, plan["currency"]
    columns = [
        Column("id", "Box"),
        Column("zone", "Zone"),
        Column("soiling_ratio", "Ratio", ".1%"),
        Column("soiling_rate", "Lost a day", ".2%"),
        Column("profit_today", f"Profit today, {currency}", ",.2f"),
        Column("best_date", "Best day"),
        Column("best_profit", f"Profit then, {currency}", ",.2f"),
        Column("note", "Note"),
    ]
    ranked = [box | {"soiling_rate": rates[box["id"]]} for box in plan["boxes"]]
    title = f"Boxes to wash first on {plan['date']}, if rain cleans in {counted(plan['days_to_rain'], 'day')}"
    return Table.of_records("boxes", title, columns, ranked)


def _work_list(plan: Report) -> Table:
    columns = [
        Column("date", "Day"),
        Column("boxes", "Boxes", "d"),
        Column("capacity_kwp", "kWp", ",.0f"),
        Column("profit", f"Profit, {plan['currency']}", ",.2f"),
        Column("route", "In this order"),
    ]
    rows = [
        [
            day["date"],
            len(day["boxes"]),
            sum(box["capacity_kwp"] for box in day["boxes"]),
            day["profit"],
            ", ".join(box["id"] for box in day["boxes"]),
        ]
        for day in plan["work_list"] or ()
    ]
    return Table("work-list", "Work list, after the call-out cost", columns, rows)


def _conditions(boxes: list[Report]) -> Table:
    columns = [Column("id", "Box"), Column("kind", "Condition"), Column("start", "From"), Column("end", "To")]
    found = [
        each | {"id": box["id"], "kind": each["kind"].replace("_", " ")} for box in boxes for each in box["conditions"]
    ]
    found.sort(key=lambda each: each["end"], reverse=True)
    return Table.of_records("box-conditions", "What was not dirt, latest first", columns, found)


def _days(boxes: list[Report]) -> Table:
    names, rows = ("date", "efficiency", "soiling_ratio", "low", "high"), []
    for box in boxes:
        gains = {cleaning["date"]: cleaning["gain"] for cleaning in box["cleanings"]}
        rows += [[box["id"], *(day[name] for name in names), gains.get(day["date"])] for day in box["days"]]
    return Table.csv_only("box-days", ("id", *names, "cleaning_gain"), rows)
