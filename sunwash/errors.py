"""The errors that a user can mend."""

import difflib
from collections.abc import Iterable


class SunwashError(Exception):
    """Bad input or set-up. The message names the file, the place, the cause and the cure."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A cure for a misspelt name: the nearest choice, or else the choices."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not known:
        return "There is none to choose from."
    return f"Choose from: {', '.join(known[:20])}{', …' if len(known) > 20 else ''}."
