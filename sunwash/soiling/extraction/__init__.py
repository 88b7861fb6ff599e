"""Soiling out of daily performance series, with numpy alone. `dated` adds pandas, and is imported apart."""

from sunwash.soiling.extraction.group import extract_group
from sunwash.soiling.extraction.results import Cleaning, Extraction, Method, NotEnoughData, Period
from sunwash.soiling.extraction.single import MIN_MEASURED_DAYS, extract

__all__ = [
    "MIN_MEASURED_DAYS",
    "Cleaning",
    "Extraction",
    "Method",
    "NotEnoughData",
    "Period",
    "extract",
    "extract_group",
]
