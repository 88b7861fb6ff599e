"""What the journal holds beside readings: crew events, alerts and dated settings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sunwash.local_days import LocalDay
from sunwash.site import Device, Site, Terms


@dataclass(frozen=True)
class CrewEvent:
    key: str  # an event takes effect once for each key
    zone: str
    action: Literal["ack", "cleaned", "withdraw"]
    time_s: int
    by: str | None = None
    scbs: tuple[str, ...] = ()  # a wash of these boxes alone, which leaves the zone's loss running
    alert_id: str | None = None  # what an `ack` acknowledges
    washes: tuple[str, ...] = ()  # the keys of the events that a `withdraw` unsays. Its time is that of the wash.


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
    imported: bool = False  # it lies in imported history, and so pages nobody
    source: str = ""  # of the ratio
    loss_uncertainty: float = 0.0
    advice: str = ""  # the planner's, when it opened


def standing(events: Collection[CrewEvent]) -> list[CrewEvent]:
    """Without the washes that were withdrawn."""
    withdrawn = {key for event in events for key in event.washes}
    return [event for event in events if event.key not in withdrawn]


class Washes(NamedTuple):
    """What the crew has said of a whole zone's washes."""

    logged_s: list[int]
    withdrawn_s: list[int]  # a press of the button in one of these minutes was a mistake

    @classmethod
    def of(cls, events: Collection[CrewEvent], zone_id: str) -> "Washes":
        own = standing([event for event in events if event.zone == zone_id and not event.scbs])
        return cls(*(sorted(e.time_s for e in own if e.action == action) for action in ("cleaned", "withdraw")))


BOXES = Device.model_construct(id="", role="scb")  # the source of a zone that has boxes and no sensor
MODEL = Device.model_construct(id="", role="weather")  # and of one that has weather devices alone


class ZoneSensors(NamedTuple):
    source: Device | None  # of the soiling ratio: the first in line
    weather: list[Device]  # the zone's own first
    sensors: list[Device]  # its stations, then its optical sensors


def zone_sensors(site: Site, zone_id: str) -> ZoneSensors:
    sensors = site.devices_in(zone_id, "station") + site.devices_in(zone_id, "optical")
    shared = [device for device in site.devices if device.role == "weather" and site.zone_of(device) is None]
    weather = site.devices_in(zone_id, "weather") + shared
    sources = sensors + [BOXES] * bool(site.devices_in(zone_id, "scb")) + [MODEL] * bool(weather)
    return ZoneSensors(next(iter(sources), None), weather, sensors)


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
            **dict.fromkeys(
                ("site", "plant", "economics", "zones", "soiling", "boxes", "crew", "model", "alerts"), True
            ),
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
            known = self.on(day).device_by_id
            weather, sensors = (
                [*had, *(device for device in has if device.id not in known)] if had else has
                for had, has in ((then.weather, now.weather), (then.sensors, now.sensors))
            )
            self._sensors[key] = ZoneSensors(sensors[0] if sensors else then.source or now.source, weather, sensors)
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
