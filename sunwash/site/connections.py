"""The site file's tables for the broker and InfluxDB. They say where a secret is, never what it is."""

import os
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, ValidationInfo

from sunwash.errors import SunwashError
from sunwash.toml_files import Table, decode_text


def _beside_site_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path


def _url_like(example: str, *schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        if "@" in url:
            raise ValueError("keep credentials out of the address. Use username and password_env.")
        try:
            parts = urlsplit(url)
            if parts.scheme in schemes and parts.hostname and parts.port != 0 and not parts.query:
                return url.rstrip("/")
        except ValueError:
            pass
        raise ValueError(f'"{url.partition("?")[0]}" is not an address. Write it like "{example}".')

    return AfterValidator(check)


NearbyPath = Annotated[Path, AfterValidator(_beside_site_file)]


def _secret(variable: str | None, file: Path | None, default_variable: str) -> str | None:
    if file:
        try:
            return decode_text(file.read_bytes()).strip()
        except OSError as error:
            raise SunwashError(f"{file}: cannot read this secret: {error.strerror}. Check the path.") from None
    if variable and variable not in os.environ:
        raise SunwashError(f"The site file names the environment variable {variable}, but it is not set.")
    return os.environ.get(variable or default_variable)


class _Login(Table):
    username: str | None = Field(None, description="the account's name")
    password_env: str | None = Field(None, description="the environment variable that holds the password")
    password_file: NearbyPath | None = Field(None, description="the file that holds the password")


class MqttSettings(_Login):
    url: Annotated[str, _url_like("mqtt://127.0.0.1:1883", "mqtt", "mqtts")] = Field(
        description='the broker\'s address, such as "mqtt://127.0.0.1:1883"'
    )

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or (8883 if self.uses_tls else 1883)

    def password(self) -> str | None:
        return _secret(self.password_env, self.password_file, "SUNWASH_MQTT_PASSWORD")


class EmbeddedBroker(Table):
    port: int = Field(1883, ge=1, le=65535, strict=True, description="a free TCP port on loopback")


class InfluxSettings(_Login):
    url: Annotated[str, _url_like("http://127.0.0.1:8086", "http", "https")] = Field(
        description='the server\'s address, such as "http://127.0.0.1:8086"'
    )
    bucket: str = Field(
        "sunwash",
        pattern=r"^[A-Za-z0-9_.-]+(/[A-Za-z0-9_.-]+)?$",
        description="the bucket, or on 1.x the database or database/policy, in letters, digits, _, . and -",
    )
    org: str | None = Field(None, description="the organisation, which 2.x needs")
    api: Literal["auto", "v1", "v2"] = Field("auto", description='"v1" for /write, "v2" for /api/v2/write')
    token_env: str | None = Field(None, description="the environment variable that holds the token")
    token_file: NearbyPath | None = Field(None, description="the file that holds the token")

    def password(self) -> str | None:
        return _secret(self.password_env, self.password_file, "SUNWASH_INFLUXDB_PASSWORD")

    def token(self) -> str | None:
        return _secret(self.token_env, self.token_file, "SUNWASH_INFLUXDB_TOKEN")
