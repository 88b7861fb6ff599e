"""The planner's advice, in sentences for a crew."""

import datetime as dt
from collections.abc import Callable

from sunwash.economics.planner.advice import ADVICE_DAYS, Advice
from sunwash.text.numbers import money, two_digits

# Spelt out, since strftime's names follow the machine's locale.
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def worded(advice: Advice | None, currency: str) -> str:
    """The advice with its sums in this currency. Empty if there is none."""
    return describe(advice, lambda amount: money(amount, currency, rounded=True)) if advice else ""


def describe(advice: Advice, write_sum: Callable[[float], str]) -> str:
    """When to wash and why, in one or two sentences. Sums are rounded to two digits before `write_sum` gets them."""

    def about(amount: float) -> str:
        return f"about {write_sum(two_digits(abs(amount)))}"

    def when(date: dt.date) -> str:
        days = (date - advice.today).days
        return ("today", "tomorrow")[days] if days < 2 else f"on {_WEEKDAYS[date.weekday()] if days < 7 else date}"

    if advice.wash_today:
        reasons = [f"it earns {about(advice.worth)} more than it costs"] if advice.worth and advice.worth > 0 else []
        if advice.cost_of_waiting_a_week > 0:
            reasons.append(f"waiting a week would cost {about(advice.cost_of_waiting_a_week)}")
        return f"Today is the best day to wash{': ' * bool(reasons)}{', and '.join(reasons)}."
    cost = advice.cost_of_waiting_a_day
    saving = f"waiting saves {about(cost)}" if cost < 0 else "waiting costs almost nothing"
    if rain := advice.rain:
        amount = f"{rain.rain_mm:.{0 if rain.rain_mm >= 1 else 1}f} mm"
        return f"{amount} of rain is {'likely' if rain.chance >= 0.5 else 'possible'} {when(rain.date)}; {saving}."
    if advice.best_date is None:
        return f"No wash is expected to pay in the next {ADVICE_DAYS} days."
    if advice.dust_date:
        return f"Dust is forecast {when(advice.dust_date)}; {saving}. Wash {when(advice.best_date)}."
    return f"Unless it rains first, wash {when(advice.best_date)}; {saving}."


def describe_basis(advice: Advice) -> str:
    """The ratio, the rate, the rain record and the forecast that the advice is based on."""
    basis = advice.basis
    span = f"{basis.rain_days / 365:.0f} years" if basis.rain_days >= 700 else f"{basis.rain_days} days"
    return (
        f"This rests on a ratio of {100 * basis.soiling_ratio:.1f} % that falls by {100 * basis.soiling_rate:.2f} % a "
        f"day, {span} of {'rain records' if basis.has_rain_gauge else 'measured recoveries'}, and "
        f"{f'the {basis.forecast_days}-day forecast' if basis.forecast_days else 'no forecast'}."
    )
