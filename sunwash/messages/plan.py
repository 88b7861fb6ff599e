"""The payload of `plan/site`."""

import datetime as dt

from pydantic import BaseModel, ConfigDict

from sunwash.messages import Message


class _Answers(BaseModel):
    """Profits are None while they cannot be known, and `best_date` also if no day pays."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    wash_today: bool = False
    profit_today: float | None = None
    best_date: dt.date | None = None
    best_profit: float | None = None


class BoxPlan(_Answers):
    id: str
    zone: str
    cleaning_cost: float
    soiling_ratio: float | None = None
    note: str | None = None


class Wash(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    id: str
    zone: str
    stretch: int  # from 1 each day; the boxes of a stretch are neighbours
    capacity_kwp: float
    profit: float  # on that day, after the box's own cleaning cost


class WorkDay(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    date: dt.date
    days: int  # above 1 only for a box that is too large for one day
    callout_cost: float
    profit: float  # after the call-out
    boxes: tuple[Wash, ...]  # in the order of work


class Plan(Message, _Answers):
    """Its own answers are for washing every box that has a profit figure."""

    date: dt.date
    days_to_rain: int
    currency: str
    wash_first: str | None = None
    boxes: tuple[BoxPlan, ...]  # the most profitable first
    work_list: tuple[WorkDay, ...] | None = None  # None unless the site file gives the crew's capacity
