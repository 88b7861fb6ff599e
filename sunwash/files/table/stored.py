"""A column of numbers in memory. In a long table most cells of a sensor's column are empty, and take no memory."""

import numpy as np

from sunwash.arrays import Floats, Ints

# A column with fewer of its cells filled keeps only those. A judgement: each then takes twice the bytes and a search,
# so the saving must be clear.
_SPARSE_SHARE = 0.2


class StoredNumbers:
    """One column, kept whole or only where it is filled. `append` each block, then `finish`, then read with `at`."""

    def __init__(self) -> None:
        self._length = 0
        self._parts: list[tuple[slice | Ints, Floats]] = []
        self._rows: Ints | None = None  # of `_values`, unless every row has one
        self._values: Floats = np.empty(0)

    def __len__(self) -> int:
        return self._length

    def append(self, numbers: Floats) -> None:
        """Add the next rows. NaN is an empty cell."""
        start, self._length = self._length, self._length + len(numbers)
        if np.count_nonzero(is_known := ~np.isnan(numbers)) < _SPARSE_SHARE * len(numbers):
            self._parts.append((start + np.flatnonzero(is_known), numbers[is_known]))
        else:
            self._parts.append((slice(start, self._length), numbers))

    def finish(self) -> None:
        """Join the blocks. No more can be added."""
        parts, self._parts = self._parts, []
        if sum(len(values) for _, values in parts) < _SPARSE_SHARE * self._length:
            rows = [np.r_[rows] for rows, _ in parts]
            # A last row beyond the end gives every search something to find.
            self._rows = np.concatenate([*rows, [self._length]])
            self._values = np.concatenate([*(values for _, values in parts), [np.nan]])
            return
        self._values = np.full(self._length, np.nan)
        for rows_of_part, values in parts:
            self._values[rows_of_part] = values

    @property
    def has_any(self) -> bool:
        return not np.isnan(self._values).all()

    def at(self, rows: Ints | slice) -> Floats:
        """The numbers in these rows, NaN where empty."""
        if self._rows is None:
            return self._values[rows]
        wanted = np.arange(*rows.indices(self._length)) if isinstance(rows, slice) else rows
        places = np.searchsorted(self._rows, wanted)
        return np.where(self._rows[places] == wanted, self._values[places], np.nan)
