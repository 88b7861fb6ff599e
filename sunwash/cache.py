"""A cache for functions of arrays.

A live zone's figures are recalculated at each reading while its loss is near the cleaning cost, though nearly all its
days are unchanged.
"""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, NamedTuple, ParamSpec, cast

import numpy as np

# Kept for each function. An estimate of what ten zones with three years of history need.
_MAX_RESULTS = 1024

_Arguments = ParamSpec("_Arguments")


class _Frozen(NamedTuple):
    content: bytes
    dtype: np.dtype[Any]


def _freeze(value: object) -> object:
    return _Frozen(value.tobytes(), value.dtype) if isinstance(value, np.ndarray) else value


def _thaw(value: object) -> Any:
    return np.frombuffer(*value) if isinstance(value, _Frozen) else value


def array_cache(function: Callable[_Arguments, float]) -> Callable[_Arguments, float]:
    """`lru_cache` for a pure function that takes one-dimensional arrays, by position."""

    @lru_cache(_MAX_RESULTS)
    def of_frozen(*frozen: object, **named: Any) -> float:
        return function(*map(_thaw, frozen), **named)

    @wraps(function)
    def of_arrays(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> float:
        return of_frozen(*map(_freeze, arguments), **cast(dict[str, Any], named))

    return of_arrays
