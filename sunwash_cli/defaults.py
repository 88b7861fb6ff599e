"""Where the site file and the data are, unless an option names them."""

from pathlib import Path

from sunwash.site import Site

DEFAULT_SITE_FILE = Path("site.toml")


def data_folder(data_dir: Path | None, site: Site) -> Path:
    """The folder for outbox and journal: `data_dir` if given, or else sunwash-data beside the site file."""
    return data_dir or site.path.parent / "sunwash-data"
