"""While the disk is nearly full, no user can fill it, and none is kept from a cancel or a kill."""

import pytest

from protocol.frames import frame
from protocol.layouts import build
from support.users import limit, verdict

ROUNDS = 3_000


def journalled(rig):
    return sum(path.stat().st_size for path in rig.config.gateway.data_dir.rglob("*.journal"))


def instructions(user):
    turns = [build("TA", entries=[{"trader": "KITE0001", "what": "O", "active": active}]) for active in "YN"]
    return b"".join(map(frame, turns)) * ROUNDS


def refused_limits(user):
    return b"".join(user.framed("MK", firm="KITE", entries=[limit("OQ", 1, "ZZ")] * 100) for _ in range(30))


def idle_cancels(user):
    return b"".join(user.framed("GC", group="NX", what="Q") for _ in range(ROUNDS))


@pytest.fixture
def low(rig):
    rig.journals.disk.is_nearly_full = True
    rig.advance(2)
    return rig


@pytest.mark.parametrize(
    ("name", "flood"), [("KITEALGO", instructions), ("KITERISK", refused_limits), ("KITEALGO", idle_cancels)]
)
def test_a_flood_is_no_longer_read(low, name, flood):
    user = low.user(name)
    user.write(flood(user))
    assert user.connection.is_waiting
    before = journalled(low)
    low.advance(5)
    assert journalled(low) - before < 50_000


def test_a_kill_is_read_when_its_user_has_no_allowance_left(rig, algo, request):
    algo.enter("B", 1, 8000)
    request.getfixturevalue("low")
    risk = rig.user("KITERISK")
    risk.write(refused_limits(risk))
    assert verdict(rig.user("KITERISK").rt("C")) == "KO"
    assert rig.resting() == []


def test_a_flood_that_goes_on_ends_and_leaves_the_way_out_open(rig, algo, request):
    order = algo.enter("B", 1, 8000)
    request.getfixturevalue("low")
    algo.write(instructions(algo))
    rig.advance(52)
    assert algo.is_closed and "nearly full" in algo.take("TE")[0].text
    assert verdict(rig.user("KITEALGO").cancel(order)) == "KZ"
