"""Columns of text, kept as codes so that millions of rows take little memory and are parsed once."""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from sunwash.arrays import Ints
from sunwash.files.table.arrow import as_numpy

Codes = npt.NDArray[np.int32]

_AROUND_TEXT = " \t\"'=\u00a0\u200b\ufeff\0\x1a"
# Rows that keep their block's own codes before they are renumbered. A judgement: 4 MB of codes, and few renumberings.
_MOST_WAITING_TEXTS = 1 << 20


class Coded(NamedTuple):
    """A column of text: the different texts, and which of them each row has."""

    codes: Codes  # for each row, into `texts`
    texts: Any  # an Arrow array


def trimmed(cells: Any) -> Any:
    """Arrow cells of any type as text, without the blanks and quotes around it. A null is empty."""
    texts = cells.cast(pa.string())
    return pc.utf8_trim(texts.fill_null("") if texts.null_count else texts, _AROUND_TEXT)


def clock_text(seconds: int) -> str:
    """Seconds since midnight as a clock shows them, such as "9:05:00" or "24:00:00"."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _iso_seconds(cells: Any) -> Ints | None:
    if not pa.types.is_string(cells.type) or cells.null_count:
        return None
    try:
        cells[:100].cast(pa.timestamp("s"))  # a cast is slow to fail on many cells
        return as_numpy(cells.cast(pa.timestamp("s")), np.int64)
    except pa.ArrowInvalid:
        return None


class TextReader:
    """Reads one column, block by block. If its texts repeat, each is kept once."""

    def __init__(self, repeats: bool) -> None:
        self._repeats = repeats
        self._known = pa.nulls(0, pa.string())
        self._codes: list[Any] = []
        self._waiting: list[Coded] = []  # each with codes of its own
        self._known_times: tuple[Ints, Ints] | None = None  # their seconds in order, and their codes

    def read(self, cells: Any) -> None:
        """Add the next block of Arrow cells."""
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if not self._repeats:
            self._waiting.append(Coded(np.empty(0, np.int32), trimmed(cells)))
            return
        if not self._waiting and (codes := self._codes_by_time(cells)) is not None:
            self._codes.append(codes)
            return
        coded = cells.dictionary_encode(null_encoding="encode")
        self._waiting.append(Coded(as_numpy(coded.indices, np.int32), trimmed(coded.dictionary)))
        if sum(len(part.codes) for part in self._waiting) > max(_MOST_WAITING_TEXTS, 2 * len(self._known)):
            self._unify()

    def _codes_by_time(self, cells: Any) -> Codes | None:
        """Of ISO times that were all seen before. In a file sorted by device, this is far cheaper than hashing."""
        if self._known_times is None or (time_s := _iso_seconds(cells)) is None:
            return None
        known_s, codes = self._known_times
        places = np.minimum(np.searchsorted(known_s, time_s), len(known_s) - 1)
        return codes[places].astype(np.int32) if (known_s[places] == time_s).all() else None

    def _unify(self) -> None:
        """Give the waiting blocks the codes of the whole column."""
        # Texts are numbered as they first appear, so the known ones keep their codes.
        merged = pa.concat_arrays([self._known, *(part.texts for part in self._waiting)]).dictionary_encode()
        first, self._known = len(self._known), merged.dictionary
        renumbered = as_numpy(merged.indices, np.int32).astype(np.min_scalar_type(len(self._known)))
        for codes, texts in self._waiting:
            self._codes.append(renumbered[first : first + len(texts)][codes])
            first += len(texts)
        # Texts that repeat between blocks, but seldom within one, are the times of a file sorted by device.
        is_by_device = 2 * len(self._known) < first and first > sum(len(part.codes) for part in self._waiting) / 4
        self._waiting, self._known_times = [], None
        if is_by_device and (time_s := _iso_seconds(self._known)) is not None:
            self._known_times = np.sort(time_s), np.argsort(time_s)

    def result(self) -> Coded:
        """The whole column, once every block has been read."""
        if not self._repeats:
            texts = pa.concat_arrays([part.texts for part in self._waiting])
            return Coded(np.arange(len(texts), dtype=np.int32), texts)
        self._unify()
        return Coded(np.concatenate(self._codes, dtype=np.int32), self._known)
