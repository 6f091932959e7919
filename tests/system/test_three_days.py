"""Three trading days of real processes. Members trade throughout, and only the end of a day disconnects them."""

import asyncio

import pytest

from gateway.cli.clearing import DIFFERENT
from protocol import codes
from protocol.clock import next_weekday
from protocol.errors import Refused, TechnicalError
from protocol.requests import Terms
from support.members import FILL_AND_KILL, Member, connect
from support.operated import Operated

PATIENCE_SECONDS = 300
UNTIL_CANCELLED = Terms(duration="F")
SERIES = [f"NO{number}" for number in range(1000, 3000)]
EXPIRING, LASTING = SERIES[0], SERIES[-1]
GIVEN_UP = 11
LIMITS = """\
firm,group,limit,value
KITE,NX,MaxExposedLong,1000000
WREN,NO,MaxOrderQuantity,750
WREN,NO,MaxTradedLong,1000000
"""
FIRMS_GROUP_QUANTITY = 3130


@pytest.fixture
def site(tmp_path):
    with Operated(tmp_path) as site:
        (tmp_path / "limits.csv").write_text(LIMITS)
        site.start()
        yield site


async def test_three_days_of_changes_disconnect_nobody_and_leave_the_venues_counters(site):
    kite = Member("KITEALGO", "demo", "KITE0001", "NX0001", "NX0002", 8200)
    wren = Member("WRENALGO", "demo", "WREN0001", "NO0001", "NO0002", 100)
    site.members += [kite, wren]
    async with asyncio.timeout(PATIENCE_SECONDS):
        await site.open_day()
        await onboard_a_client(site)
        await add_series(site, wren, expiry=next_weekday(site.day))
        counted, true = await site.close_day()
        assert counted == true

        await site.open_day()
        await change_password(site, kite)
        await site.sailgate(
            "adjust", "KITE", kite.trader, kite.busy, "--account", "KITEACC", "--buy", GIVEN_UP, "--reason", "a give-up"
        )
        await wren.enter(EXPIRING, "B", 9, 5, terms=UNTIL_CANCELLED)
        await site.crowd.enter(EXPIRING, "S", 2, 5, terms=FILL_AND_KILL)
        await kite.enter(kite.busy, "B", 8, 8100, terms=UNTIL_CANCELLED)
        await site.sailgate("backup", site.folder / "backup")
        await kite.enter(kite.busy, "B", 20, 8090, terms=UNTIL_CANCELLED)
        counted, true = await site.close_day()
        true["KITE"][kite.trader, "KITEACC", kite.busy, "bought"] += GIVEN_UP
        assert counted == true

        # The day's end has sent everyone home. The backup knows only the morning, and the venue must tell the rest.
        await asyncio.to_thread(site.restore, site.folder / "backup")

        await site.open_day()
        await assert_refused(wren.enter(EXPIRING, "B", 1, 5), codes.UNKNOWN_INSTRUMENT)
        await assert_refused(wren.enter(LASTING, "B", 751, 5), FIRMS_GROUP_QUANTITY)
        counted, true = await site.close_day()
        assert counted == true
        # The order from before the backup still rests. The one that the backup never knew has been cancelled.
        assert true["KITE"][kite.trader, "KITEACC", kite.busy, "open_buy"] == 8
        await reconcile(site, kite)


async def onboard_a_client(site):
    site.settings["firms"].append({"id": "LARK", "venue_user": "LARKLINK", "venue_password": "larklink"})
    site.settings["users"] += [
        {"id": "LARKALGO", "password": "lark", "role": "trader", "traders": ["LARK0001"]},
        {"id": "LARKRISK", "password": "lark", "role": "risk", "firms": ["LARK"]},
    ]
    site.append("limits.csv", ["LARK,ON,MaxOrderQuantity,40"])
    assert "LARK" in await site.reload(venue_too=True)
    lark = Member("LARKALGO", "lark", "LARK0001", "ON0001", "ON0002", 96)
    await site.admit(lark)
    await assert_refused(lark.enter(lark.busy, "B", 41, 90), FIRMS_GROUP_QUANTITY)
    await (await connect(site.site.gateway_port, "LARKRISK", "lark")).close()


async def add_series(site, wren, expiry):
    await assert_refused(wren.enter(LASTING, "B", 1, 5), codes.UNKNOWN_INSTRUMENT)
    rows = [
        f"NO,{symbol[2:]},,option,EQUITY,NORTH40,index,{expiry if symbol == EXPIRING else '2061-09-16'},"
        f"{strike},call,european_cash,4,0.1,EUR,5,"
        for strike, symbol in enumerate(SERIES, start=7000)
    ]
    site.append("instruments.csv", rows)
    assert "instruments added" in await site.reload(venue_too=True)
    for symbol in (EXPIRING, LASTING):
        await assert_refused(wren.enter(symbol, "B", 751, 5), FIRMS_GROUP_QUANTITY)
        await wren.enter(symbol, "B", 750, 5)
        await site.crowd.enter(symbol, "S", 13, 5, terms=FILL_AND_KILL)


async def change_password(site, member):
    """Its connection stays, and it needs the new password tomorrow."""
    [user] = [user for user in site.settings["users"] if user["id"] == member.user]
    old, user["password"], member.password = member.password, "changed", "changed"
    assert member.user in await site.reload(venue_too=False)
    with pytest.raises(TechnicalError) as refusal:
        await connect(site.site.gateway_port, member.user, old)
    assert refusal.value.code == codes.WRONG_CREDENTIALS


async def reconcile(site, kite):
    """The venue's three days differ from the gateway's positions by the adjustment, and by nothing else."""
    sheet = site.folder / "clearing.csv"
    for given_up, status in ((0, DIFFERENT), (GIVEN_UP, 0)):
        site.accounts["KITE"].positions["KITEACC", kite.busy] += given_up
        rows = [
            f"{firm},{account},{symbol[:2]},{symbol[2:]},{position}\n"
            for firm, each in site.accounts.items()
            for (account, symbol), position in each.positions.items()
            if symbol != EXPIRING
        ]
        sheet.write_text("firm,account,group,instrument,position\n" + "".join(rows))
        assert ("KITEACC" in await site.sailgate("reconcile", sheet, status=status)) == bool(status)


async def assert_refused(request, code):
    with pytest.raises(Refused) as refusal:
        await request
    assert refusal.value.code == code
