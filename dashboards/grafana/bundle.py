"""Everything that goes into a Grafana."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dashboards.grafana.boards import build_dashboards
from dashboards.grafana.data_source import DataSource, data_source
from sunwash.site import Site
from sunwash.site.connections import GrafanaSettings

FOLDER_UID = "sunwash"


class Bundle(NamedTuple):
    site: Site  # whose file says where Grafana is
    grafana: GrafanaSettings
    data_source: DataSource
    dashboards: list[dict[str, Any]]


def bundle_for(sites: Sequence[Site]) -> Bundle:
    """Of several sites, the first with a [grafana] table speaks for all."""
    site = min(sites, key=lambda each: (each.grafana is None, each.influxdb is None))
    source = data_source(site)
    if len({(each.influxdb.url, each.influxdb.bucket) for each in sites if each.influxdb}) > 1:
        raise site.error("the sites beside it write to different databases. Name one site file with -c.")
    grafana = site.grafana or GrafanaSettings.model_validate({})
    return Bundle(site, grafana, source, build_dashboards(sites, source.policy))
