"""A sponsored login that may set its own checks."""

import pytest

from protocol.frames import frame
from support.acting import assert_recoverable
from support.users import edge, limit, refusals, verdict

GRANTED = [('id = "KITEALGO"\n', 'id = "KITEALGO"\nsets_own_checks = true\n')]
SELF = "UKITEALGO"


@pytest.fixture
def rig(make_rig):
    return make_rig(edits=[*GRANTED, ('id = "KITE"\n', 'id = "KITE"\nfour_eyes = true\n')])


def test_a_sponsored_logins_own_checks_add_to_the_others(rig, algo, risk):
    risk.set_limit("SQ", 10, "", SELF)
    rig.holds_commits = True
    algo.set_limit("SQ", 5, "", SELF)
    rig.holds_commits = False
    stream = rig.gateway.firms["KITE"].stream
    assert stream.synced == stream.size
    assert edge(algo, "B", 5, 8000) == [3151, "KE"]
    algo.set_limit("SQ", 50, "", SELF)
    assert edge(algo, "B", 10, 8000) == [3151, "KE"]
    algo.set_limit("SQ", None, "", SELF)
    assert edge(algo, "B", 10, 8000) == [3151, "KE"]
    assert_recoverable(rig)


def test_it_sets_nothing_else(rig, algo):
    entries = [
        limit("SQ", 5, "", "UKITERATE"),
        limit("OQ", 5),
        limit("OQ", 5, entity="TKITE0001"),
        limit("SQ", 5, "", SELF),
    ]
    assert refusals(algo.mk(*entries)) == [(1, 1110), (2, 1110), (3, 1110)]
    assert [verdict(each) for each in (algo.mk(entries[3], firm="WREN"), algo.rt("C"), algo.mq())] == [1110] * 3
    algo.write(frame(b"MK090000KITE000100000005real layout"))
    assert ([each.code for each in algo.take()], algo.is_closed) == ([1110], False)


def test_the_right_is_granted_and_withdrawn_by_a_reload(make_rig):
    rig = make_rig()
    algo, entry = rig.user("KITEALGO"), limit("SQ", 5, "", SELF)
    assert verdict(algo.mk(entry)) == 1110
    rig.reload(edits=GRANTED)
    assert verdict(algo.mk(entry)) == "LB"
    rig.reload(edits=[])
    assert (verdict(algo.mk(entry)), verdict(algo.enter("B", 6, 8000))) == (1110, 3151)


def test_its_own_check_is_not_the_limit_that_the_firm_requires(make_rig):
    rig = make_rig(edits=[*GRANTED, ('id = "KITE"\n', 'id = "KITE"\nrequire_limits = true\nfour_eyes = true\n')])
    algo = rig.user("KITEALGO")
    algo.set_limit("SQ", 1000, "", SELF)
    assert verdict(algo.enter("B", 1, 8000)) == 3171
    rig.user("KITERISK").mk(limit("SQ", 10, "", SELF))
    assert len(rig.state().approvals) == 1
    assert verdict(algo.enter("B", 1, 8000)) == 3171
