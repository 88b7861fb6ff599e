"""The boxes' plots and tables, from the engine's report. Without boxes there are none."""

from typing import Any

from dashboards.reports.heat_map import ratio_heat_map
from dashboards.reports.page import Cell, Column, Plot, Table
from stream.engine.report import Report


def box_plots(report: Report) -> list[Plot]:
    ratios = {box["id"]: {day["date"]: day["soiling_ratio"] for day in box["days"]} for box in report["scbs"]}
    if all(ratio is None for by_date in ratios.values() for ratio in by_date.values()):
        return []
    caption = (
        "A row a box, in the site file's order. Darker is dirtier, and a sudden return to white is a cleaning. "
        "Grey-blue has no ratio. Faults are not counted as dirt."
    )
    return [Plot("Soiling ratio of each box", ratio_heat_map(ratios), caption)]


def box_tables(report: Report) -> list[Table]:
    """Which to wash first, the work list if there is one, the faults, and each box's days for the CSV alone."""
    if not (plan := report["plan"]):
        return []
    work = [_work_list(plan)] if plan["work_list"] else []
    return [_wash_first(plan, report["scbs"]), *work, _conditions(report["scbs"]), _days(report["scbs"])]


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
    rows = [_cells(box | {"soiling_rate": rates[box["id"]]}, columns) for box in plan["boxes"]]
    title = f"Boxes to wash first on {plan['date']}, if rain cleans in {plan['days_to_rain']} days"
    return Table("boxes", title, columns, rows)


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
        for day in plan["work_list"]
    ]
    return Table("work-list", "Work list, after the call-out cost", columns, rows)


def _conditions(boxes: list[Report]) -> Table:
    columns = [Column("id", "Box"), Column("kind", "Condition"), Column("start", "From"), Column("end", "To")]
    found = [
        each | {"id": box["id"], "kind": each["kind"].replace("_", " ")} for box in boxes for each in box["conditions"]
    ]
    rows = [_cells(each, columns) for each in sorted(found, key=lambda each: each["end"], reverse=True)]
    return Table("box-conditions", "What was not dirt, latest first", columns, rows)


def _days(boxes: list[Report]) -> Table:
    names = "id", "date", "efficiency", "soiling_ratio", "low", "high", "cleaning_gain"
    columns, rows = [Column(name, name) for name in names], []
    for box in boxes:
        gains = {cleaning["date"]: cleaning["gain"] for cleaning in box["cleanings"]}
        rows += [[box["id"], *(day[name] for name in names[1:-1]), gains.get(day["date"])] for day in box["days"]]
    return Table("box-days", "Each box's days", columns, rows, is_shown=False)


def _cells(record: dict[str, Any], columns: list[Column]) -> list[Cell]:
    return [record[column.name] for column in columns]
