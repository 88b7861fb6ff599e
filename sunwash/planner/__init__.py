"""When to wash, weighing the season and the chance that rain does it for nothing. It needs numpy alone."""

from sunwash.planner.advice import Advice, advise
from sunwash.planner.inputs import DailyRain, Forecast, History
from sunwash.planner.wording import describe, describe_basis

__all__ = ["Advice", "DailyRain", "Forecast", "History", "advise", "describe", "describe_basis"]
