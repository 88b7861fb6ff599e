"""The planner as a policy: each morning it decides from the earlier days alone."""

from collections.abc import Callable

import numpy as np

from sunwash.arrays import Floats
from sunwash.planner.forecasts import LONGEST_LEAD_DAYS, foresee
from sunwash.planner.inputs import DailyRain, Forecast, History
from sunwash.planner.learning import Learner, Outlook
from sunwash.planner.programme import LONGEST_HORIZON_DAYS, Programme, horizon_days
from sunwash.planner.odds import SETTLED, SHARES, weather_after
from sunwash.study.record import Record
from sunwash.study.simulation import WatchedPlant

LONGEST_REVIEW_DAYS = 30
_FIRST_DECISION_DAY = 2
USE=[1,1,0,0]

def planner_days(
    record: Record,
    price_per_kwh: float,
    cleaning_cost: float,
    latitude: float,
    earlier_rain: DailyRain | None = None,
    forecast_on: Callable[[int], Forecast] | None = None,
) -> list[int]:
    """What it has learnt is reviewed often while the record is young, and later once a month."""
    revenue = record.clean_kwh * price_per_kwh
    known_revenue = np.where(record.is_left_out, np.nan, record.measured_kwh * price_per_kwh)
    never = np.zeros(len(record), bool)
    learner = Learner(
        History(record.first_date, record.measured_ratio, known_revenue, record.rain_mm, never, latitude, earlier_rain)
    )
    plant, programme, solved_on, learnt_on, next_review = WatchedPlant(record), None, 0, 0, _FIRST_DECISION_DAY
    least_dirt, loss = np.inf, 0.0
    for yesterday, dirt, has_risen in plant.evenings():
        if has_risen and dirt < 0.01: loss = 0.0
        if loss <= cleaning_cost: overruled = False
        loss = max(0.0, loss + dirt * revenue[yesterday])
        today, record_dirt = yesterday + 1, max(0.0, 1 - record.track.ratio[yesterday])
        if today >= next_review:
            knowledge = learner.learn(today, LONGEST_REVIEW_DAYS + LONGEST_HORIZON_DAYS)
            learnt_on, next_review = today, today + min(LONGEST_REVIEW_DAYS, 1 + today // 10)
            programme, least_dirt = None, np.inf
            if knowledge.outlook.revenue.all():
                days = next_review - today + horizon_days(knowledge.outlook, cleaning_cost)
                o = knowledge.outlook.between(0, days)
                least_dirt = 0.5 * np.sqrt(2 * cleaning_cost * (o.rate / o.revenue).min())
        if has_risen:
            programme = None
        if dirt <= least_dirt or record.is_left_out[yesterday]:
            continue
        if programme is None:
            outlook, solved_on = knowledge.outlook.between(today - learnt_on, days), today
            programme = Programme.solve(outlook, cleaning_cost, _unwashed_dirt(outlook, record_dirt) if USE[0] else None)
        dirt -= learner.unseen_rinse(today, knowledge.rinsing) * max(dirt, record_dirt)
        deciding, day = programme, today - solved_on
        if forecast_on:
            usual = programme.outlook.between(day, day + LONGEST_LEAD_DAYS)
            if foreseen := foresee(usual, knowledge.rinsing, forecast_on(today), record.date(today)):
                deciding, day = programme.revised(day, foreseen.outlook), 0
        w = int(weather_after(learner.dry_days(today)))
        gain = deciding.cost_of_waiting(day, w, dirt) - deciding.cost_of_washing(day, w)
        m = USE[2] * 1000
        if loss > cleaning_cost:
            wash = gain > (0 if overruled else -m)
            overruled = True
        elif gain > 0 and gain < USE[3] * 1000:
            o = programme.outlook.between(today - solved_on, 999)
            n = int(np.searchsorted(loss + np.cumsum((dirt + np.cumsum(o.rate)) * o.revenue), cleaning_cost)) + 1
            idle = programme.revised(today - solved_on, o.between(0, n), n)
            wash = idle.cost_of_waiting(0, w, dirt) - idle.cost_of_washing(0, w) > USE[3] * 1000
        else:
            wash = gain > 0
        if wash:
            plant.wash(today)
            loss = 0.0
    return plant.wash_days


def _unwashed_dirt(outlook: Outlook, dirt: float) -> Floats:
    """The never-washed module's expected dirt. The simulated plant gains from a rain what that module gains."""
    expected = []
    rinses = USE[1] * outlook.wet[:, SETTLED] * (outlook.shares @ SHARES)
    for rate, rinse in zip(outlook.rate.tolist(), rinses.tolist(), strict=True):
        expected.append(dirt + rate)
        dirt = expected[-1] * (1 - rinse)
    return np.array(expected)
