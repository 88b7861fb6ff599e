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


class Plan(Message, _Answers):
    """Its own answers are for washing every box that has a profit figure."""

    date: dt.date
    days_to_rain: int
    currency: str
    wash_first: str | None = None
    boxes: tuple[BoxPlan, ...]  # the most profitable first
