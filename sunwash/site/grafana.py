"""The site file's [grafana] table."""

from typing import Annotated

from pydantic import Field

from sunwash.site.connections import InfluxSettings, NearbyPath, _Login, _secret, _url_like


class GrafanaSettings(_Login):
    url: Annotated[str, _url_like("http://127.0.0.1:3000", "http", "https")] = Field(
        "", description='the server\'s address, such as "http://127.0.0.1:3000"'
    )
    token_env: str | None = Field(None, description="the environment variable that holds the token")
    token_file: NearbyPath | None = Field(None, description="the file that holds the token")
    folder: str = Field("sunwash", pattern=r"^[^\x00-\x1f]{1,100}$", description="a title of up to 100 characters")
    influxdb: InfluxSettings | None = Field(None, description="one [grafana.influxdb] table, written like [influxdb]")

    def password(self) -> str | None:
        return _secret(self.password_env, self.password_file, "SUNWASH_GRAFANA_PASSWORD")

    def token(self) -> str | None:
        return _secret(self.token_env, self.token_file, "SUNWASH_GRAFANA_TOKEN")
