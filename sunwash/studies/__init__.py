"""The cleaning study and the climate study."""

from typing import Any

Summary = dict[str, Any]  # what a study's command prints with `--json`, or a part of that
