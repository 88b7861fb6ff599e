"""The site file's table for the live page."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from sunwash.site.fields import NearbyPath, ip_address, is_loopback
from sunwash.site.secrets import read_secret
from sunwash.toml_files import Table

TOKEN_VARIABLE = "SUNWASH_PAGE_TOKEN"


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
