"""Soiling out of daily performance series, with numpy alone. `dated` adds pandas, and is imported apart."""

from sunwash.extraction.fleet import extract_fleet
from sunwash.extraction.results import Cleaning, Extraction, Method, NotEnoughData, Period
from sunwash.extraction.single import MIN_MEASURED_DAYS, extract

__all__ = [
    "MIN_MEASURED_DAYS",
    "Cleaning",
    "Extraction",
    "Method",
    "NotEnoughData",
    "Period",
    "extract",
    "extract_fleet",
]
