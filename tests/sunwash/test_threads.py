import pytest

from sunwash.threads import map_ahead, read_ahead


@pytest.mark.parametrize("threads", [0, 1, 3])
def test_results_come_in_order_and_few_items_are_taken_early(threads):
    items = iter(range(20))
    results = map_ahead(lambda number: -number, items, threads)
    assert next(results) == 0
    assert next(items) == threads + 1
    assert list(results) == [-number for number in range(1, 20) if number != threads + 1]


def test_reading_ahead_ends_with_its_source_or_its_error():
    assert list(read_ahead(iter([0, 1, 2]))) == [0, 1, 2]
    quotients = read_ahead(6 // number for number in (3, 0))
    assert next(quotients) == 2
    with pytest.raises(ZeroDivisionError):
        next(quotients)
