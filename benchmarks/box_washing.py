"""The boxes' plan against washing every 5, 10, 15 or 20 days: python -m benchmarks.box_washing"""

import datetime as dt

from tests.support.washing import SimulatedBoxes

BOXES, DAYS = 3, 180
INTERVALS_DAYS = 5, 10, 15, 20
COSTS_A_BOX = 10, 30, 90
FIRST_DAYS = dt.date(2022, 1, 1), dt.date(2022, 7, 1)

if __name__ == "__main__":
    names = [*(f"every {days} days" for days in INTERVALS_DAYS), "plan", "plan, knowing the rain"]
    print(f"A box's profit over never washing, and its washes\n\n| from | a wash costs | {' | '.join(names)} |")
    print("|---" * (2 + len(names)) + "|")
    for first_day in FIRST_DAYS:
        for cost in COSTS_A_BOX:
            boxes = SimulatedBoxes(BOXES, first_day, DAYS, cost, seed=1)
            unwashed = boxes.never().revenue
            outcomes = [*map(boxes.every, INTERVALS_DAYS), boxes.by_plan(False), boxes.by_plan(True)]
            cells = [f"{(revenue - unwashed) / BOXES:,.0f} ({washes / BOXES:.0f})" for revenue, washes in outcomes]
            print(f"| {first_day:%B} | {cost} | {' | '.join(cells)} |", flush=True)
