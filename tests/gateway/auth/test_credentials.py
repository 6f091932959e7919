import asyncio
from ipaddress import ip_address

import pytest

from config import User, passwords
from gateway.auth import retries
from gateway.auth.credentials import Credentials, source_of

HERE, THERE = ip_address("127.0.0.1"), ip_address("127.0.0.2")
HASH = passwords.make_hash("right")


@pytest.fixture
def hashed(monkeypatch):
    """The passwords that have been hashed, in order."""
    seen, matches = [], passwords.matches
    monkeypatch.setattr(passwords, "matches", lambda known, given: seen.append(given) or matches(known, given))
    return seen


@pytest.fixture
def credentials():
    near = User("NEAR", "risk", password_hash=HASH, allowed_addresses=("127.0.0.1/32",))
    return Credentials([User("RISK", "risk", password_hash=HASH), near, User("PLAIN", "risk", password="right")])


@pytest.mark.parametrize(("name", "password"), [("RISK", ""), ("NOBODY", "right"), ("NEAR", "right"), ("PLAIN", "")])
async def test_every_kind_of_failure_costs_one_hash(credentials, hashed, name, password):
    assert not await credentials.check(name, password, THERE)
    assert len(hashed) == 1


@pytest.mark.parametrize("name", ["RISK", "NEAR", "MADE{}"])
async def test_a_right_password_overtakes_a_flood_from_its_own_address(credentials, hashed, name):
    flood = [asyncio.create_task(credentials.check(name.format(n), str(n), HERE)) for n in range(200)]
    await asyncio.sleep(0)
    assert await credentials.check("RISK", "right", HERE)
    assert hashed.index("right") <= 3
    for task in flood:
        task.cancel()


async def test_a_right_password_is_remembered_only_for_its_address(credentials):
    assert await credentials.check("RISK", "right", HERE)
    assert credentials.recognises("RISK", "right", HERE)
    assert not credentials.recognises("RISK", "right", THERE)
    assert not credentials.recognises("RISK", "wrong", HERE)


def test_delays_grow_by_source_and_are_forgotten():
    counted = retries.Retries()
    delays = [retries.delay_after(counted.count_failure(HERE, 0)) for _ in range(11)]
    assert delays == [0, 0, 0, 0, 0, 0.25, 0.5, 1, 2, 4, 4]
    assert (counted.count_failure(THERE, 0), counted.count_failure(HERE, 60)) == (1, 1)
    assert source_of(ip_address("2001:db8::1")) == source_of(ip_address("2001:db8::2"))
