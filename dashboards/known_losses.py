"""The engine's loss is 0 without a ratio or without irradiance. People are shown that it is not known."""

from stream.engine.ledger import Ledger
from stream.engine.report import Report


def known_loss(ledger: Ledger | None) -> float | None:
    """Since the last cleaning."""
    if ledger is None or ledger.soiling_ratio is None or all(day.light == "none" for day in ledger.zone_days):
        return None
    return ledger.loss


def has_known_loss(zone: Report) -> bool:
    """On any of the days that this report of the zone lists."""
    return any(day["soiling_ratio"] is not None and day["energy_clean_kwh"] for day in zone["days"])


def shown_days(zone: Report) -> list[Report]:
    """The zone's days, with None for the energies and losses that are 0 only because they are not known."""
    losses = dict.fromkeys(("energy_loss_kwh", "revenue_loss", "loss_since_cleaning", "loss_uncertainty"))
    if not any(day["energy_clean_kwh"] or day["loss_since_cleaning"] for day in zone["days"]):
        return [day | losses | {"energy_clean_kwh": None} for day in zone["days"]]
    return [day | losses if day["soiling_ratio"] is None else day for day in zone["days"]]
