"""Numbers as people and spreadsheets write them, with either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = r"[1-9]\d{{0,2}}(?P<group>[{}' ])(?:\d{{2,3}}(?P=group))*\d{{3}}"  # India groups by twos
_WITH_MARK = {
    mark: re.compile(rf"[-+]?(?=[{mark}]?\d)(?:{_GROUPED.format(other)}|\d*)(?:[{mark}]\d*)?(?:e[-+]?\d+)?")
    for mark, other in ((".", ","), (",", "."))
}
_PLAIN_SIGNS = str.maketrans("−\u2019", "-'", '"=')


def tidy(text: str) -> str:
    """In plain lower-case signs, with any minus in front."""
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS).strip().lstrip("'").lower()
    negative = re.fullmatch(r"\((\d[^()]*)\)|(\d[^-]*)-", text)
    return f"-{negative[1] or negative[2]}" if negative else text


def decimal_mark_of(texts: Iterable[str]) -> str | None:
    """The mark that most of these cells prove."""
    votes = {".": 0, ",": 0}
    for text in map(tidy, texts):
        if ("." in text or "," in text) and not _EITHER.fullmatch(text):
            for mark, pattern in _WITH_MARK.items():
                votes[mark] += bool(pattern.fullmatch(text))
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def is_ambiguous(text: str, mark: str | None) -> bool:
    """Of a tidy text. Where nothing proves the mark, a point is a decimal one, but a comma may be either."""
    return mark is None and "," in text and bool(_EITHER.fullmatch(text))


def number_in(text: str, mark: str | None, *, strictly: bool = False) -> float | None:
    """Of a tidy text. One that makes no sense with `mark` is tried with the other, unless `strictly`."""
    for tried in (mark or ".") + ("" if strictly else ",."):
        if _WITH_MARK[tried].fullmatch(text):
            return float(re.sub(rf"[^\de+\-{tried}]", "", text).replace(",", "."))
    return None
