"""The site file's tables for when the crew is called, how it is told, and the live page."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from sunwash.site.fields import NearbyPath, Number, ip_address, is_loopback
from sunwash.site.secrets import read_secret
from sunwash.toml_files import Table

TOKEN_VARIABLE = "SUNWASH_PAGE_TOKEN"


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


def _bare_host(host: str) -> str:
    if not ip_address(host) and not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?", host, re.ASCII):
        raise ValueError('give a name or an IP address alone, such as "plant.example.org": no scheme, port or *.')
    return host.lower().rstrip(".")


_Host = Annotated[str, AfterValidator(_bare_host)]


class PageSettings(Table):
    enabled: bool = Field(True, strict=True, description="false to serve no page, API or metrics")
    host: _Host = Field("127.0.0.1", description='the address to listen on, such as "0.0.0.0" for every network')
    port: int = Field(8750, ge=1, le=65535, strict=True, description="a free TCP port")
    allowed_hosts: tuple[_Host, ...] = Field((), description='the names it is reached by, such as ["plant.local"]')
    token_env: str | None = Field(None, description="the environment variable that holds the token")
    token_file: NearbyPath | None = Field(None, description="the file that holds the token")

    @property
    def is_local(self) -> bool:
        """A name in `allowed_hosts` tells of a proxy, which opens even a loopback port to others."""
        return all(map(is_loopback, (self.host, *self.allowed_hosts)))

    def token(self) -> str | None:
        return (read_secret(self.token_env, self.token_file, TOKEN_VARIABLE) or "").strip() or None
