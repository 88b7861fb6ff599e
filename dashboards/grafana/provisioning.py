"""Writes the files that Grafana reads at its start. They name each secret's place, never its value."""

import json
from pathlib import Path
from typing import Any

import yaml

from dashboards.grafana.bundle import FOLDER_UID, Bundle
from sunwash.errors import SunwashError

_BOARDS = Path("dashboards", "sunwash")


def _literal(settings: dict[str, Any]) -> dict[str, Any]:
    """Grafana expands variables in these files."""
    return {key: value.replace("$", "$$") if isinstance(value, str) else value for key, value in settings.items()}


def _yaml(key: str, entry: dict[str, Any]) -> str:
    return yaml.safe_dump({"apiVersion": 1, key: [entry]}, sort_keys=False, allow_unicode=True)


def write_provisioning(bundle: Bundle, folder: Path, seen_as: Path) -> list[Path]:
    """`seen_as` is the folder's path for Grafana."""
    secrets = {key: secret.reference() for key, secret in bundle.data_source.secrets.items()}
    source = _literal(bundle.data_source.settings) | {"secureJsonData": secrets}
    names = {"name": "sunwash", "type": "file", "folder": bundle.grafana.folder, "folderUid": FOLDER_UID}
    provider = _literal(names) | {"allowUiUpdates": False, "options": _literal({"path": str(seen_as / _BOARDS)})}
    texts = {
        folder / "datasources" / "sunwash.yaml": _yaml("datasources", source),
        folder / "dashboards" / "sunwash.yaml": _yaml("providers", provider),
    }
    for board in bundle.dashboards:
        texts[folder / _BOARDS / f"{board['uid']}.json"] = json.dumps(board, indent=2, ensure_ascii=False) + "\n"
    for path, text in texts.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # A running Grafana must never read half a file.
            (draft := path.with_suffix(".part")).write_text(text, encoding="utf-8")
            draft.replace(path)
        except OSError as error:
            raise SunwashError(f"{path}: not written: {error.strerror}. Name a folder that you can write in.") from None
    return list(texts)
