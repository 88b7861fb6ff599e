import numpy as np

from sunwash.cache import array_cache


def test_a_result_is_cached_for_equal_values_and_for_no_others():
    calls = []

    @array_cache
    def total(values, scale=1):
        calls.append(values)
        return float(values.sum()) * scale

    values = np.array([1.0, 2.0, 3.0])
    assert total(values) == total(np.array([1.0, 0, 2, 0, 3])[::2]) == 6
    assert len(calls) == 1
    assert total(values, scale=2) == 12
    assert total(values.view(np.int64)) != 6  # the same bytes
    values[0] = 5
    assert total(values) == 10
