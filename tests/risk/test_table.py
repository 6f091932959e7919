import pytest
from hypothesis import given, strategies as st

from protocol.digits import key_at
from risk.table import Keyed, Table


@given(st.lists(st.integers(0, 120), max_size=400))
def test_a_table_agrees_with_a_dict_as_it_grows(numbers):
    table, expected = Table(), {}
    for key in [key_at(b"%08d" % number, 0) for number in numbers]:
        if key in expected:
            table.remove(expected.pop(key))
        else:
            expected[key] = Keyed(key)
            table.add(expected[key])
        assert table.get(key) is expected.get(key)
    assert all(table.get(key) is item for key, item in expected.items())


@pytest.mark.parametrize("spelling", [b"%08d", b"%08X", b"%-8d", b"A%06dZ"])
def test_ids_that_count_up_spread_over_the_buckets(spelling):
    table, items = Table(), [Keyed(key_at(spelling % number, 0)) for number in range(20_000)]
    for item in items:
        table.add(item)
    steps = 0
    for item in items:
        while (item := item.chained) is not None:
            steps += 1
    assert steps / len(items) < 1
