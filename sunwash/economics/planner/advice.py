"""The planner's answer for one morning."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from sunwash.arrays import Floats
from sunwash.economics.planner.forecasts import Foreseen, foresee
from sunwash.economics.planner.inputs import Forecast, History, on_days
from sunwash.economics.planner.learning import Knowledge, Learner, Outlook
from sunwash.economics.planner.odds import SETTLED, SETTLED_DAYS, SHARES, WEATHERS, weather_after
from sunwash.economics.planner.programme import (
    LONGEST_HORIZON_DAYS,
    Morning,
    Programme,
    horizon_days,
    outcome_odds,
    says_wash,
)

ADVICE_DAYS = 90
STALE_DAYS = 30
_WEEK = 7
_LIKELY = 0.5
_NOTABLE_SHARE = 0.15  # of the dirt, expected to go with one day's rain
_NOTABLE_DUST = 3  # times the usual rate


class Rain(NamedTuple):
    date: dt.date
    rain_mm: float
    chance: float


class Basis(NamedTuple):
    soiling_ratio: float
    soiling_rate: float
    daily_revenue: float
    rain_days: int  # on which the odds of rain rest
    has_rain_gauge: bool  # or else they rest on recoveries of the ratio
    rains_measured: int  # whose cleaning was measured
    forecast_days: int


class Advice(NamedTuple):
    """Sums are expected values. A cost of waiting is against washing today, and negative where waiting saves."""

    today: dt.date
    wash_today: bool
    best_date: dt.date | None  # unless rain comes that is not forecast; None if no wash pays in ADVICE_DAYS
    worth: float | None  # what that wash wins back before the next cleaning, less its cost
    cost_of_waiting_a_day: float  # and doing the best thing from then on
    cost_of_waiting_a_week: float
    rain: Rain | None  # the forecast rain that it waits for
    dust_date: dt.date | None  # the forecast dust that it waits out
    basis: Basis


def advise(history: History, today: dt.date, cleaning_cost: float, forecast: Forecast | None = None) -> Advice | None:
    """None without a ratio in the last month, or without revenue.

    The history may stop before today. Of today's own row, all but the unfinished revenue counts.
    """
    day = (today - history.first_date).days
    if day < 1:
        return None
    history = _through(history, day)
    if history.present_ratio is None and np.isnan(history.soiling_ratio[-STALE_DAYS:]).all():
        return None
    if not np.nansum(history.clean_revenue[:day][-STALE_DAYS:]) > 0:
        return None
    learner = Learner(history)
    knowledge = learner.learn(day, ADVICE_DAYS + LONGEST_HORIZON_DAYS, _prior_rate(history, day))
    usual = knowledge.outlook.between(0, ADVICE_DAYS + horizon_days(knowledge.outlook, cleaning_cost))
    foreseen = foresee(usual, knowledge.rain_cleaning, forecast, today) if forecast else None
    programme = Programme.solve(_joined(foreseen.outlook, usual) if foreseen else usual, cleaning_cost)
    dirt, dry_days = _dirt(history, learner, knowledge, day), learner.dry_days(day)
    loss = None if foreseen else history.loss_since_cleaning
    was_due = loss is not None and loss - dirt * usual.revenue[0] > cleaning_cost
    weather, rinses = int(weather_after(dry_days)), _forecast_rinses(foreseen, len(usual.rate))
    morning = Morning(dirt, dry_days, loss, was_due, float(learner.track.noise[day]))
    best, dirt_then = _first_wash(programme, rinses, 0, morning, ADVICE_DAYS)
    idle_week = programme.revised(0, programme.outlook.between(0, _WEEK), idle_days=_WEEK)
    waited = slice(0, ADVICE_DAYS if best is None else best)
    dusty = np.flatnonzero((programme.outlook.rate > _NOTABLE_DUST * usual.rate)[: waited.stop + 1])
    rate = float(usual.rate[0])
    return Advice(
        today=today,
        wash_today=best == 0,
        best_date=None if best is None else today + dt.timedelta(best),
        worth=None if best is None else _won_back(programme, rinses, best, dirt_then) - cleaning_cost,
        cost_of_waiting_a_day=programme.cost_of_waiting(0, weather, dirt),
        cost_of_waiting_a_week=idle_week.cost_of_waiting(0, weather, dirt),
        rain=_awaited_rain(foreseen, waited, today) if foreseen else None,
        dust_date=today + dt.timedelta(int(dusty[-1])) if len(dusty) and best != 0 else None,
        basis=Basis(
            1 - dirt - rate,
            rate,
            float(usual.revenue[0]),
            knowledge.rain_days,
            knowledge.has_rain_gauge,
            knowledge.rain_cleaning.lessons,
            len(foreseen.rain_mm) if foreseen else 0,
        ),
    )


def _through(history: History, day: int) -> History:
    """Cut or padded to end with that day."""
    ratio, revenue, rain_mm, washed = (
        on_days(np.asarray(each, float), history.first_date, history.first_date, day + 1)
        for each in (history.soiling_ratio, history.clean_revenue, history.rain_mm, history.washed)
    )
    return history._replace(soiling_ratio=ratio, clean_revenue=revenue, rain_mm=rain_mm, washed=washed == 1)


def _prior_rate(history: History, day: int) -> float | None:
    """Where none is given, the steady rate that would have lost this much, which leads to the threshold rule."""
    if history.soiling_rate is not None:
        return max(0.0, history.soiling_rate)
    if history.present_ratio is None or history.present_ratio > 0.99 or not history.loss_since_cleaning:
        return None
    revenue = float(np.nanmean(history.clean_revenue[:day][-STALE_DAYS:]))
    return min(0.01, revenue * (1 - history.present_ratio) ** 2 / (2 * history.loss_since_cleaning))


def _dirt(history: History, learner: Learner, knowledge: Knowledge, day: int) -> float:
    """As the programme takes it: before today's dust."""
    rate, is_measured_today = float(knowledge.outlook.rate[0]), not np.isnan(history.soiling_ratio[day])
    if history.washed[day]:
        return -rate
    followed = float(learner.track.ratio[day])
    ratio = history.present_ratio
    # A given ratio that is only a noisy day's is bettered by the filter's.
    if ratio is None or abs(ratio - followed) < 3 * learner.track.noise[day]:
        ratio = followed + rate
    elif is_measured_today:
        ratio += rate
    return max(-rate, 1 - ratio) * (1 - learner.unseen_rinse(day + 1, knowledge.rain_cleaning))


def _joined(near: Outlook, usual: Outlook) -> Outlook:
    far = usual.between(len(near.rate), len(usual.rate))
    return Outlook(*map(np.concatenate, zip(near, far, strict=True)))


def _forecast_rinses(foreseen: Foreseen | None, days: int) -> Floats:
    """The share of the dirt that each day takes off, if just the likely rain falls."""
    rinses = np.zeros(days)
    if foreseen:
        rinses[: len(foreseen.chance)] = (foreseen.chance >= _LIKELY) * (foreseen.outlook.shares @ SHARES)
    return rinses


def _first_wash(
    programme: Programme, rinses: Floats, start: int, morning: Morning, end: int
) -> tuple[int | None, float]:
    """The day of the next wash, and the dirt that it takes off."""
    for day in range(start, end):
        dusty = morning.dirt + float(programme.outlook.rate[day])
        if says_wash(programme, day, morning):
            return day, dusty
        dirt, loss = dusty * (1 - float(rinses[day])), morning.loss
        morning = Morning(
            dirt,
            0 if rinses[day] else morning.dry_days + 1,
            None if loss is None else loss + dirt * float(programme.outlook.revenue[day]),
            loss is not None and loss > programme.cleaning_cost,
            morning.noise,
        )
    return None, morning.dirt


def _won_back(programme: Programme, rinses: Floats, day: int, dirt: float) -> float:
    """The revenue that the dirt would have gone on costing, until rain or the next wash took it off."""
    outlook = programme.outlook
    next_wash, _ = _first_wash(programme, rinses, day + 1, Morning(0.0, SETTLED_DAYS, None), len(rinses))
    outcomes = outcome_odds(outlook.between(day, next_wash or len(rinses)))
    won, left = 0.0, dirt * np.eye(len(WEATHERS))[SETTLED]  # the expected dirt, by weather
    for odds, revenue in zip(outcomes, (outlook.revenue[:, None] * outlook.brightness)[day:], strict=False):
        settled, unsettled, *wet = left @ odds
        left = np.array([wet @ (1 - SHARES), unsettled, settled])
        won += float(left @ revenue)
    return won


def _awaited_rain(foreseen: Foreseen, waited: slice, today: dt.date) -> Rain | None:
    expected = (foreseen.chance * (foreseen.outlook.shares @ SHARES))[waited]
    if expected.max(initial=0) < _NOTABLE_SHARE:
        return None
    day = int(expected.argmax())
    return Rain(today + dt.timedelta(day), float(foreseen.rain_mm[day]), float(foreseen.chance[day]))
