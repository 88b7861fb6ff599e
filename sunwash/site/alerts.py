"""The site file's tables for when the crew is called, and how."""

from typing import Literal

from pydantic import Field

from sunwash.site.fields import NearbyPath, Number
from sunwash.site.secrets import read_secret
from sunwash.toml_files import Table


class AlertSettings(Table):
    policy: Literal["threshold", "planner"] = Field("threshold", description='"threshold" or "planner"')


class PlannerSettings(Table):
    rain_file: NearbyPath | None = Field(None, description="a weather file with the rain of earlier years")


class NotifySettings(Table):
    urls_env: str | None = Field(None, description="the environment variable that holds the Apprise URLs")
    urls_file: NearbyPath | None = Field(None, description="the file that holds the Apprise URLs, one a line")
    remind_hours: Number = Field(24.0, ge=0, description="the hours between reminders of an open alert; 0 for none")
    health: bool = Field(True, strict=True, description="false to keep sensor faults out of the notifications")

    def urls(self) -> list[str]:
        lines = (read_secret(self.urls_env, self.urls_file, "SUNWASH_NOTIFY_URLS") or "").splitlines()
        return list(dict.fromkeys(url for line in lines if not line.lstrip().startswith("#") for url in line.split()))


class HomeAssistant(Table):
    discovery: bool = Field(False, strict=True, description="true to announce the zones to Home Assistant")
    prefix: str = Field(
        "homeassistant", pattern=r"^[\w-]+(/[\w-]+)*$", description="its discovery prefix, without wildcards"
    )
