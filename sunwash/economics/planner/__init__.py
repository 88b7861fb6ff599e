"""When to wash, weighing the season and the chance that rain does it for nothing. It needs numpy alone."""

from sunwash.economics.planner.advice import Advice, advise
from sunwash.economics.planner.inputs import Forecast, History

__all__ = ["Advice", "Forecast", "History", "advise"]
