"""Writes the files that Grafana reads at its start. They name each secret's place, never its value."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from sunwash.errors import SunwashError
from sunwash.site import Site
from sunwash.site.connections import GrafanaSettings
from sunwash_dashboards.grafana.boards import build_dashboards
from sunwash_dashboards.grafana.data_source import DataSource, data_source

FOLDER_UID = "sunwash"

_BOARDS_FOLDER = Path("dashboards", "sunwash")


class Bundle(NamedTuple):
    """All that is installed in Grafana, by files or through its API."""

    site: Site  # whose file says where Grafana is
    grafana: GrafanaSettings
    data_source: DataSource
    dashboards: list[dict[str, Any]]


def bundle_for(sites: Sequence[Site]) -> Bundle:
    """The data source and the dashboards for these sites.

    The first with a [grafana] table sets it for all. Raises `SunwashError` if they write to different databases.
    """
    site = min(sites, key=lambda each: (each.grafana is None, each.influxdb is None))
    source = data_source(site)
    if len({(each.influxdb.url, each.influxdb.bucket) for each in sites if each.influxdb}) > 1:
        raise site.error("the sites beside it write to different databases. Name one site file with -c.")
    grafana = site.grafana or GrafanaSettings.model_validate({})
    return Bundle(site, grafana, source, build_dashboards(sites, source.policy))


def write_provisioning(bundle: Bundle, folder: Path, seen_as: Path) -> list[Path]:
    """Write the provisioning files into `folder`, and give their paths. `seen_as` is the folder's path for Grafana."""
    secrets = {key: secret.reference() for key, secret in bundle.data_source.secrets.items()}
    source = _literal(bundle.data_source.settings) | {"secureJsonData": secrets}
    names = {"name": "sunwash", "type": "file", "folder": bundle.grafana.folder, "folderUid": FOLDER_UID}
    provider = _literal(names) | {"allowUiUpdates": False, "options": _literal({"path": str(seen_as / _BOARDS_FOLDER)})}
    texts = {
        folder / "datasources" / "sunwash.yaml": _yaml("datasources", source),
        folder / "dashboards" / "sunwash.yaml": _yaml("providers", provider),
    }
    for board in bundle.dashboards:
        texts[folder / _BOARDS_FOLDER / f"{board['uid']}.json"] = json.dumps(board, indent=2, ensure_ascii=False) + "\n"
    for path, text in texts.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # A running Grafana must never read half a file.
            (draft := path.with_suffix(".part")).write_text(text, encoding="utf-8")
            draft.replace(path)
        except OSError as error:
            raise SunwashError(f"{path}: not written: {error.strerror}. Name a folder that you can write in.") from None
    return list(texts)


def _literal(settings: dict[str, Any]) -> dict[str, Any]:
    """Grafana expands variables in these files."""
    return {key: value.replace("$", "$$") if isinstance(value, str) else value for key, value in settings.items()}


def _yaml(key: str, entry: dict[str, Any]) -> str:
    return yaml.safe_dump({"apiVersion": 1, key: [entry]}, sort_keys=False, allow_unicode=True)
