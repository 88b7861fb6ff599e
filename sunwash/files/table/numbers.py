"""Cells as numbers, with either decimal mark. One that could be read two ways is refused."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sunwash.arrays import Floats
from sunwash.units import SENTINELS

_MISSING = ("", "NAN", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "-", "--", "---", "—", "–")  # noqa: RUF001
_MISSING_WORDS = {word.lower() for word in _MISSING}
_WORDS = {"ip": 0.0, "tr": 0.0, "trace": 0.0, "true": 1.0, "false": 0.0}  # Ip is AEMET's trace of rain
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}}|\d*)(?:[{mark}]\d*)?(?:e[-+]?\d+)?"
    )
    for mark, group in ((".", ", '"), (",", ". '"))
}
_TIDY = str.maketrans("−\u00a0\u202f\u2009\u2019", "-   '", '"=')


class AmbiguousNumberError(Exception):
    """Its arguments are the row and the text."""


def _tidy(text: str) -> str:
    return text.translate(_TIDY).strip().lstrip("'").lower()


def decimal_mark_of(texts: Iterable[str]) -> str | None:
    """The mark that most of these cells prove."""
    votes = {".": 0, ",": 0}
    for text in map(_tidy, texts):
        if ("." in text or "," in text) and not _EITHER.fullmatch(text):
            for mark, pattern in _WITH_MARK.items():
                votes[mark] += bool(pattern.fullmatch(text))
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


@dataclass
class NumberReader:
    """Reads one column, block by block, and keeps count of what it could not."""

    mark: str | None  # the file's, until the column proves its own
    is_mark_stated: bool
    header: str
    rows: int = 0
    sentinels: int = 0
    unread: int = 0
    unread_with_digits: int = 0
    first_unread: tuple[int, str] = (0, "")

    def read(self, cells: Any) -> Floats:
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            numbers = _floats(cells)
        else:
            cells = cells.cast(pa.string()).fill_null("")
            plain = self._plain(cells)
            numbers = self._spelled(cells) if plain is None else plain
        is_sentinel = np.isinf(numbers) | np.isin(numbers, [value for value in SENTINELS if value < 0])
        if is_sentinel.any():
            self.sentinels += int(is_sentinel.sum())
            numbers = np.where(is_sentinel, np.nan, numbers)
        self.rows += len(numbers)
        return numbers

    def _plain(self, cells: Any) -> Floats | None:
        if self.mark == ",":
            if pc.any(pc.match_substring(cells, ".")).as_py():
                return None
            cells = pc.replace_substring(cells, ",", ".")
        with suppress(pa.ArrowInvalid):
            _floats(cells[:100])  # a cast is slow to fail on many cells
            return _floats(cells)
        cells = pc.utf8_trim_whitespace(cells)
        with suppress(pa.ArrowInvalid):
            return _floats(pc.if_else(pc.is_in(cells, pa.array(_MISSING)), None, cells))
        return None

    def _spelled(self, cells: Any) -> Floats:
        coded = cells.dictionary_encode()
        texts, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
        if not self.is_mark_stated:
            self.mark = decimal_mark_of(texts) or self.mark
        numbers, is_unread = np.full(len(texts), np.nan), np.zeros(len(texts), bool)
        for code, text in enumerate(map(_tidy, texts)):
            if self.mark is None and "," in text and _EITHER.fullmatch(text):
                raise AmbiguousNumberError(self.rows + int((codes == code).argmax()), text)
            if (number := self._number(text)) is not None:
                numbers[code] = number
            elif texts[code].strip() != self.header:
                is_unread[code] = True
        if len(rows := np.flatnonzero(is_unread[codes])):
            if not self.unread:
                self.first_unread = self.rows + int(rows[0]), texts[codes[rows[0]]].strip()
            self.unread += len(rows)
            self.unread_with_digits += sum(bool(re.search(r"\d", texts[code])) for code in codes[rows])
        by_row: Floats = numbers[codes]
        return by_row

    def _number(self, text: str) -> float | None:
        if text in _MISSING_WORDS:
            return math.nan
        if text in _WORDS or text.lstrip("+-") == "inf":
            return _WORDS.get(text, math.inf)
        scale = 1.0
        if text.endswith("%") and "%" not in self.header:
            scale = 0.01
        text = text.removesuffix("%").strip()
        if text.startswith("(") and text.endswith(")"):
            text = f"-{text[1:-1]}"
        marks = "," if self.mark == "," else "."
        for mark in marks if self.is_mark_stated else marks + ",.":
            if _WITH_MARK[mark].fullmatch(text):
                with suppress(ValueError):
                    return float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", ".")) * scale
        return None


def _floats(cells: Any) -> Floats:
    numbers: Floats = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return numbers
