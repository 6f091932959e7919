"""Orders and requests are hidden from the garbage collector, and must not keep a state that is given up alive."""

import gc

from risk.counters import Counter
from support.rig import sheet

LIMITS = sheet("MaxDuplicates 9 per=1h", "SmaMaxDailySum 999999999 user=KITEALGO")


def counters():
    # The first frees the orders, and the second what only they held.
    gc.collect()
    gc.collect()
    return sum(isinstance(each, Counter) for each in gc.get_objects())


def test_neither_a_rebuild_nor_a_new_day_leaves_a_state_behind(make_rig):
    rig = make_rig(LIMITS)
    algo = rig.user("KITEALGO")
    orders = [algo.enter("B", 1, 8000 + number, duration="F") for number in range(3)]
    algo.quote(("NX0001", "S", "=", 5, 8300))
    rig.hold(from_venue=True)
    algo.modify(orders[0], "+", 1)
    algo.quote(("NX0001", "S", "=", 6, 8300))
    before = counters()
    rig.reload(limits=LIMITS, edits=[("max_count = 30", "max_count = 31")])
    rig.release()
    rig.end_day()
    del algo
    assert counters() == before
