"""The boxes' plan, for people."""

from stream.engine.report import Report
from sunwash.money import money
from sunwash_cli.printing import console, new_table, percent, print_warnings


def print_plan(report: Report, most_boxes: int | None) -> None:
    print_answers(report["plan"], most_boxes)
    print_warnings(report["warnings"])


def print_answers(plan: Report | None, most_boxes: int | None) -> None:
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
    table = new_table("box", "ratio", f"today, {currency}", "best day", f"then, {currency}", "")
    for box_plan in boxes[:most_boxes]:
        today, then = (
            "-" if box_plan[key] is None else f"{box_plan[key]:z,.2f}" for key in ("profit_today", "best_profit")
        )
        ratio, note = percent(box_plan["soiling_ratio"]), (box_plan["note"] or "").partition(":")[0]
        table.add_row(box_plan["id"], ratio, today, box_plan["best_date"] or "-", then, note)
    console.print()
    console.print(table)
