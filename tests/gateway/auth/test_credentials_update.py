import asyncio
from ipaddress import ip_address

import pytest

from config import User, passwords
from gateway.auth.credentials import Credentials

HERE = ip_address("127.0.0.1")
OLD, NEW = passwords.make_hash("old"), passwords.make_hash("new")
RISK, OTHER = User("RISK", "risk", password_hash=OLD), User("OTHER", "risk", password_hash=OLD)
CHANGES = {
    "nobody left": [],
    "removed": [OTHER],
    "new hash": [User("RISK", "risk", password_hash=NEW)],
    "new plain password": [User("RISK", "risk", "new")],
    "moved": [User("RISK", "risk", password_hash=OLD, allowed_addresses=("192.0.2.0/24",))],
}


@pytest.mark.parametrize("change", CHANGES)
async def test_a_remembered_password_stops_working(change):
    credentials = Credentials([RISK])
    assert await credentials.check("RISK", "old", HERE)
    credentials.update(CHANGES[change])
    assert not credentials.recognises("RISK", "old", HERE)
    assert not await credentials.check("RISK", "old", HERE)


@pytest.mark.parametrize("change", CHANGES)
async def test_checks_under_way_are_judged_by_the_new_terms(change):
    credentials = Credentials([RISK])
    attempts = [("RISK", "old"), ("RISK", "new"), ("NOBODY", "old")]
    checks = [asyncio.create_task(credentials.check(*attempt, HERE)) for attempt in attempts]
    await asyncio.sleep(0)
    credentials.update(CHANGES[change])
    assert await asyncio.gather(*checks) == [False, change.startswith("new"), False]
    assert not credentials.recognises("RISK", "old", HERE)


async def test_an_unchanged_user_stays_remembered():
    credentials = Credentials([RISK])
    assert await credentials.check("RISK", "old", HERE)
    credentials.update([OTHER, RISK])
    assert credentials.recognises("RISK", "old", HERE)
