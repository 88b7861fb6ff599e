"""Where the site file and the data are, unless a command is told."""

from pathlib import Path

from sunwash.site import Site

DEFAULT_SITE_FILE = Path("site.toml")


def data_folder(data_dir: Path | None, site: Site) -> Path:
    return data_dir or site.path.parent / "sunwash-data"
