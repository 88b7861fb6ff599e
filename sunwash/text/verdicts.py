"""The answers to "should we wash?": as headlines for the live page, and as clauses for the reports."""

from typing import Literal

VerdictKind = Literal["wash", "due", "pays", "held", "unknown", "wait"]  # the most urgent first

# An "unknown" verdict has one of the three headlines that say what is missing.
HEADLINES: dict[VerdictKind, str] = {
    "wash": "Wash now",
    "due": "A wash is due",
    "pays": "A wash would pay",
    "held": "Hold off for now",
    "wait": "No wash needed",
}
NO_READINGS = "No readings yet"
NO_RATIO = "No soiling ratio yet"
NO_IRRADIANCE = "No irradiance yet"
RAIN_IS_COMING = "Wash due, but rain is coming"
DUST_IS_COMING = "Wash due, but dust is coming"
WASH_BY_TOMORROW = "Wash by tomorrow"

CLAUSES: dict[VerdictKind, str] = {
    "wash": "washing pays",
    "due": "a wash is due, though the planner prefers a later day",
    "pays": "no alert is open yet, but the planner would wash today",
    "held": "the loss has passed the cost of a wash, but the alert waits",
    "unknown": "the loss is not known",
    "wait": "no wash is due",
}
