"""`-c` for the commands that serve several sites."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from sunwash.errors import SunwashError
from sunwash.site import Site, load_site
from sunwash.toml_files import read_toml

SiteFiles = Annotated[Path, typer.Option("-c", "--config", help="The site file, or a folder of them.")]


def load_sites(path: Path) -> list[Site]:
    """From one site file, or from each in a folder."""
    if not path.is_dir():
        return [load_site(path)]
    # A user's device profiles lie beside the site files.
    sites = [load_site(file) for file in sorted(path.glob("*.toml")) if "values" not in read_toml(file)]
    if not sites:
        raise SunwashError(f"{path}: there is no site file (*.toml) in this folder. Write one with `sunwash init`.")
    site_id, count = Counter(site.id for site in sites).most_common(1)[0]
    if count > 1:
        raise SunwashError(f'{path}: {count} site files have [site] id = "{site_id}". Give each its own id.')
    return sites
