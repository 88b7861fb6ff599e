import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunwash.readings import Readings
from sunwash_stream.journal.blocks import pack_block, unpack_block
from tests.support.plants import at, merged, rows_of, steady

readings = st.builds(
    lambda device, minute, interval_s, values: steady(
        device, at(0) + 60 * minute, at(0) + 60 * minute + 1, interval_s, **values
    ),
    st.sampled_from(["a", "b"]),
    st.integers(0, 2),
    st.sampled_from([60, 300]),
    st.dictionaries(st.sampled_from(["poa", "rain"]), st.floats(0, 1000), min_size=1),
)


@pytest.mark.slow
@given(st.lists(readings, min_size=1, max_size=12), st.data())
def test_merging_ignores_order_grouping_and_repetition(parts, data):
    shuffled = data.draw(st.permutations(parts + parts[:2]))
    cut = data.draw(st.integers(0, len(shuffled)))
    assert rows_of([merged(shuffled[:cut]), merged(shuffled[cut:])]) == rows_of(parts)


@pytest.mark.slow
@given(st.lists(readings, min_size=1, max_size=12))
def test_a_block_gives_back_every_bit(parts):
    before = Readings.join(parts)
    after = unpack_block(pack_block(before))
    assert rows_of([after]) == rows_of([before])
    assert np.array_equal(after.time_s, before.time_s)


def test_the_finer_version_wins_then_the_larger_value_and_only_differences_count():
    minute = at(0), at(0) + 1
    parts = [steady("a", *minute, 300, poa=900, rain=1), steady("a", *minute, poa=500), steady("a", *minute, poa=600)]
    result, conflicts = Readings.join(parts + [steady("b", *minute, poa=1)] * 2).merged()
    assert [(row["interval_s"], row["values"]) for row in rows_of([result])] == [(60, {"poa": 600}), (60, {"poa": 1})]
    assert conflicts.tolist() == [True, False]
