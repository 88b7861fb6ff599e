"""A live zone's record is derived anew at each reading near the cost, though nearly all its days are as they were."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, NamedTuple, ParamSpec, cast

import numpy as np

_MOST_ANSWERS = 1024  # for each function: about ten zones of three years

_Arguments = ParamSpec("_Arguments")


class _Frozen(NamedTuple):
    content: bytes
    dtype: np.dtype[Any]


def _freeze(value: object) -> object:
    return _Frozen(value.tobytes(), value.dtype) if isinstance(value, np.ndarray) else value


def _thaw(value: object) -> Any:
    return np.frombuffer(*value) if isinstance(value, _Frozen) else value


def array_cache(function: Callable[_Arguments, float]) -> Callable[_Arguments, float]:
    """`lru_cache` for a pure function that takes flat arrays, by position."""

    @lru_cache(_MOST_ANSWERS)
    def of_frozen(*frozen: object, **named: Any) -> float:
        return function(*map(_thaw, frozen), **named)

    @wraps(function)
    def of_arrays(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> float:
        return of_frozen(*map(_freeze, arguments), **cast(dict[str, Any], named))

    return of_arrays
