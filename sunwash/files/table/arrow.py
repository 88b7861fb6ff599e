"""Arrow arrays as numpy's. Arrow's own conversion loads pandas, which takes longer than reading a year of minutes."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from sunwash.arrays import Floats


def as_numpy(array: Any, dtype: type[np.generic]) -> npt.NDArray[Any]:
    """A view of an Arrow array that has exactly this type. Its nulls may hold any value."""
    return np.frombuffer(array.buffers()[1] or b"", dtype, array.offset + len(array))[array.offset :]


def as_floats(cells: Any) -> Floats:
    """An Arrow array of numbers as float64, with NaN for its nulls."""
    cells = cells.cast(pa.float64(), safe=False)
    if not cells.null_count:
        return as_numpy(cells, np.float64)
    return np.where(as_numpy(cells.is_null().cast(pa.int8()), np.bool_), np.nan, as_numpy(cells, np.float64))
