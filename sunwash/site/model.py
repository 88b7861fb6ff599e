"""A whole site file, and what follows from it for each zone."""

from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import Field, PrivateAttr, model_validator

from sunwash.errors import SunwashError, suggest
from sunwash.quantities import Role
from sunwash.site.connections import EmbeddedBroker, GrafanaSettings, InfluxSettings, MqttSettings
from sunwash.site.outlets import AlertSettings, HomeAssistant, NotifySettings, PageSettings, PlannerSettings
from sunwash.site.prices import PricePeriod
from sunwash.site.tables import (
    BoxSettings,
    CrewSettings,
    Device,
    Economics,
    FileSettings,
    GatewaySettings,
    Place,
    Plant,
    SoilingSettings,
    StorageSettings,
    Zone,
)
from sunwash.site.weather import ForecastSettings, ModelSettings
from sunwash.toml_files import Table

WHOLE_PLANT = "plant"


class Terms(NamedTuple):
    """What turns a zone's light into money."""

    capacity_kwp: float
    inverter_efficiency: float
    power_temp_coeff: float
    price_per_kwh: float
    cleaning_cost: float
    currency: str
    ac_limit_kw: float | None = None
    prices: tuple[PricePeriod, ...] = ()  # which replace `price_per_kwh` while they hold


class Site(Table):
    site: Place = Field(description="a [site] table with id, timezone, latitude and longitude")
    plant: Plant | None = Field(None, description="one [plant] table")
    economics: Economics | None = Field(None, description="one [economics] table")
    zones: tuple[Zone, ...] = Field((), alias="zone", description="a [[zone]] for each, in double brackets")
    devices: tuple[Device, ...] = Field((), alias="device", description="a [[device]] for each, in double brackets")
    soiling: SoilingSettings = SoilingSettings.model_validate({})
    boxes: BoxSettings = BoxSettings.model_validate({})
    alerts: AlertSettings = AlertSettings.model_validate({})
    planner: PlannerSettings = PlannerSettings.model_validate({})
    notify: NotifySettings = NotifySettings.model_validate({})
    home_assistant: HomeAssistant = HomeAssistant.model_validate({})
    gateway: GatewaySettings = GatewaySettings.model_validate({})
    files: FileSettings = FileSettings.model_validate({})
    crew: CrewSettings = CrewSettings.model_validate({})
    model: ModelSettings = ModelSettings.model_validate({})
    forecast: ForecastSettings | None = None
    page: PageSettings = PageSettings.model_validate({})
    grafana: GrafanaSettings | None = None
    storage: StorageSettings = StorageSettings.model_validate({})
    mqtt: MqttSettings | None = None
    embedded_broker: EmbeddedBroker = EmbeddedBroker.model_validate({})
    influxdb: InfluxSettings | None = None

    _path: Path = PrivateAttr(Path("site.toml"))

    def model_post_init(self, context: Any) -> None:
        if context:
            self._path = context["path"]

    @model_validator(mode="after")
    def _ids_are_unique(self) -> Self:
        for table, members in (("zone", self.zones), ("device", self.devices)):
            for name, count in Counter(member.id for member in members).items():
                if count > 1:
                    raise ValueError(f'[[{table}]] id = "{name}" appears {count} times. Give each its own id.')
        return self

    @model_validator(mode="after")
    def _zones_add_up(self) -> Self:
        for zone in self.zones:
            if zone.capacity_kwp is None and len(self.zones) > 1:
                raise ValueError(f"[[zone]] '{zone.id}' capacity_kwp is missing. Give the zone's DC rating.")
        total_kwp = sum(zone.capacity_kwp or 0 for zone in self.zones)
        if self.plant and total_kwp > 1.01 * self.plant.capacity_kwp:
            raise ValueError(
                f"the zones' capacity_kwp add up to {total_kwp:g}, more than [plant] capacity_kwp = "
                f"{self.plant.capacity_kwp:g}. Correct one of them."
            )
        return self

    @model_validator(mode="after")
    def _ac_limits_are_in_kw(self) -> Self:
        """Megawatts written for kilowatts would clip every loss away."""
        plant_kwp = self.plant.capacity_kwp if self.plant else 0
        limits = [("[plant]", self.plant.ac_limit_kw, plant_kwp)] if self.plant else []
        limits += [(f"[[zone]] '{zone.id}'", zone.ac_limit_kw, zone.capacity_kwp or plant_kwp) for zone in self.zones]
        for place, limit_kw, capacity_kwp in limits:
            if limit_kw and limit_kw < 0.1 * capacity_kwp:
                raise ValueError(f"{place} ac_limit_kw = {limit_kw:g} is under a tenth of capacity_kwp. Give it in kW.")
        return self

    @model_validator(mode="after")
    def _devices_have_zones(self) -> Self:
        for device in self.devices:
            place = f"[[device]] '{device.id}' zone"
            if device.zone is not None and device.zone not in self.zone_ids:
                cure = suggest(device.zone, self.zone_ids)
                raise ValueError(f'{place} = "{device.zone}": there is no such [[zone]]. {cure}')
            if device.zone is None and len(self.zones) > 1 and device.role != "weather":
                raise ValueError(f"{place} is missing. Choose from: {', '.join(self.zone_ids)}.")
        return self

    @property
    def id(self) -> str:
        return self.site.id

    @property
    def path(self) -> Path:
        """The file that this site was read from."""
        return self._path

    @property
    def timezone(self) -> ZoneInfo:
        return ZoneInfo(self.site.timezone)

    @property
    def zone_ids(self) -> list[str]:
        return [zone.id for zone in self.zones] or [WHOLE_PLANT]

    @cached_property
    def device_by_id(self) -> dict[str, Device]:
        return {device.id: device for device in self.devices}

    @property
    def broker(self) -> MqttSettings:
        """The site's own broker, or else the embedded one."""
        return self.mqtt or self.embedded_broker.for_clients()

    def with_tables(self, **tables: object) -> "Site":
        """A copy in which the given tables, named as in the file, are replaced."""
        changed = Site.model_validate(self.model_dump(by_alias=True, exclude_unset=True) | tables)
        changed._path = self._path
        return changed

    def place(self, zone_id: str) -> str:
        """What to call a zone in a message."""
        return self.id if self.zone_ids == [zone_id] else f"{self.id}, zone {zone_id}"

    def zone_of(self, device: Device) -> str | None:
        """The device's zone. A weather station that serves several zones has none."""
        return device.zone or (self.zone_ids[0] if len(self.zones) < 2 else None)

    def devices_in(self, zone_id: str, role: Role) -> list[Device]:
        return [device for device in self.devices if device.role == role and self.zone_of(device) == zone_id]

    def terms(self, zone_id: str) -> Terms:
        if self.plant is None:
            raise self.error("[plant] is missing. Add it with capacity_kwp: losses are reckoned from it.")
        if self.economics is None:
            raise self.error("[economics] is missing. Add it with currency, price_per_kwh and cleaning_cost.")
        zone = next((zone for zone in self.zones if zone.id == zone_id), None)
        capacity_kwp = (zone and zone.capacity_kwp) or self.plant.capacity_kwp
        share = capacity_kwp / self.plant.capacity_kwp
        return Terms(
            capacity_kwp,
            self.plant.inverter_efficiency,
            self.plant.power_temp_coeff,
            self.economics.price_per_kwh,
            zone.cleaning_cost if zone and zone.cleaning_cost is not None else self.economics.cleaning_cost * share,
            self.economics.currency,
            (zone and zone.ac_limit_kw) or (self.plant.ac_limit_kw and self.plant.ac_limit_kw * share),
            self.economics.prices,
        )

    def error(self, problem: str) -> SunwashError:
        return SunwashError(f"{self.path}: {problem}")
