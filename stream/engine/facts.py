"""What the journal holds beside readings: crew events, alerts and dated settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sunwash.local_days import LocalDay
from sunwash.site import Device, Site, Terms


@dataclass(frozen=True)
class CrewEvent:
    key: str  # an event takes effect once for each key
    zone: str
    action: Literal["ack", "cleaned"]
    time_s: int
    by: str | None = None
    scbs: tuple[str, ...] = ()  # a wash of these boxes alone, which leaves the zone's loss running
    alert_id: str | None = None  # what an `ack` acknowledges


@dataclass(frozen=True)
class Alert:
    id: str
    zone: str
    time_s: int
    loss: float
    cleaning_cost: float
    currency: str
    soiling_ratio: float
    cycle_start_s: int  # the last cleaning known when it opened, or 0
    withdrawn: bool = False  # recomputing with corrected settings showed it to be false


def wash_times_s(events: Sequence[CrewEvent], zone_id: str) -> list[int]:
    return sorted(e.time_s for e in events if e.zone == zone_id and e.action == "cleaned" and not e.scbs)


BOXES = Device.model_construct(id="", role="scb")  # the source of a zone that has boxes and no sensor


class ZoneSensors(NamedTuple):
    source: Device | None  # of the soiling ratio
    weather: list[Device]  # the zone's own first


def zone_sensors(site: Site, zone_id: str) -> ZoneSensors:
    sources = site.devices_in(zone_id, "station") + site.devices_in(zone_id, "optical")
    sources += [BOXES] * bool(site.devices_in(zone_id, "scb"))
    shared = [device for device in site.devices if device.role == "weather" and site.zone_of(device) is None]
    return ZoneSensors(next(iter(sources), None), site.devices_in(zone_id, "weather") + shared)


_WIRING_KEYS = {
    "profile",
    "bus",
    "unit",
    "input",
    "flat",
    "timezone",
    "interval_s",
    "pi",
    "columns",
    "units",
    "rows_of",
}


def settings_of(site: Site) -> dict[str, Any]:
    """The part of a site file that figures depend on. It has no address and no secret."""
    return site.model_dump(
        mode="json",
        by_alias=True,
        exclude_none=True,
        include={
            **dict.fromkeys(("site", "plant", "economics", "zones", "soiling", "boxes"), True),
            "devices": {"__all__": set(Device.model_fields) - _WIRING_KEYS},
        },
    )


class SettingsHistory:
    """Each version applies from its time on; the first, to everything before as well."""

    def __init__(self, versions: Sequence[tuple[int, Site]]) -> None:
        self._versions = list(versions)
        self.current = self._versions[-1][1]
        self._sensors: dict[tuple[int, str], ZoneSensors] = {}

    def _index_at(self, time_s: int) -> int:
        return max((i for i, (since_s, _) in enumerate(self._versions) if since_s <= time_s), default=0)

    def on(self, day: LocalDay) -> Site:
        """A day is measured by the settings in force at its end."""
        return self._versions[self._index_at(day.end_s - 1)][1]

    def sensors(self, zone_id: str, day: LocalDay) -> ZoneSensors:
        """Sensors added later serve too, so that their backlog counts."""
        key = self._index_at(day.end_s - 1), zone_id
        if key not in self._sensors:
            then, now = zone_sensors(self.on(day), zone_id), zone_sensors(self.current, zone_id)
            added = [device for device in now.weather if device.id not in self.on(day).device_by_id]
            self._sensors[key] = ZoneSensors(then.source or now.source, then.weather + added)
        return self._sensors[key]

    def terms(self, zone_id: str, day: LocalDay) -> list[tuple[int, Terms]]:
        """The zone's terms through the day, each with the minute from which it holds."""
        versions = self._versions[self._index_at(day.start_s) : self._index_at(day.end_s - 1) + 1]
        return [
            (
                max(0, day.minute_of(since_s)) if position else 0,
                (site if zone_id in site.zone_ids else self.current).terms(zone_id),
            )
            for position, (since_s, site) in enumerate(versions)
        ]
