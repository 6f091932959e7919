from decimal import Decimal

import pytest
from msgspec.structs import replace

from config import ConfigError, Leg
from exchange.venue import Login
from gateway import launch
from protocol.client import Client
from risk.model import Margin
from support.floor import LISTING, LOGINS, SPREAD, future, pick

FIRST, SECOND, ENERGY, _ = LISTING.instruments
EAST = Login("EAST", "secret", "EAST")


def listing(*instruments):
    return replace(LISTING, instruments=instruments)


def test_the_same_files_change_nothing(floor):
    assert floor.venue.reload(LISTING, LOGINS) == []


def test_a_changed_margin_is_no_change_and_what_rests_stays(floor, north):
    north.enter("B", 1, 100)
    margined = [replace(each, margin=Margin(margin=Decimal(500))) for each in LISTING.instruments]
    assert floor.venue.reload(listing(*margined), LOGINS) == []
    assert floor.resting() == [("NRTH0001", "B", 1)]


def test_a_new_strategy_trades_at_the_new_reference_prices_and_what_rests_stays(floor, north, south):
    north.start_quoting()
    north.quote(("IX0001", "B", "=", 5, 90))
    spread = replace(SPREAD, group="SQ", legs=(Leg("IX0003", 1), Leg("IX0001", -1)))
    repriced = replace(FIRST, reference_price=Decimal(700))
    changes = floor.venue.reload(listing(spread, repriced, SECOND, SPREAD, future("IX", "0003")), LOGINS)
    assert changes == [
        "instruments added: 2 (IX0003, SQ0001)",
        "instruments dropped: 1 (EN0001)",
        "reference prices changed: 1 (IX0001)",
    ]
    assert (north.read(), floor.resting()) == ([], [("NRTH0001", "B", 5)])
    north.enter("S", 1, 4, group="SQ")
    assert pick(south.enter("B", 1, 4, group="SQ")[2:], "instrument", "price") == [("0003", 704), ("0001", 700)]
    assert south.enter("B", 1, 4, group="EN")[0].type == "ER"


@pytest.mark.parametrize("group", ["IX", "SP"])
@pytest.mark.parametrize("wanted", [(SECOND,), (replace(FIRST, tick=Decimal(2)), SECOND, SPREAD)])
def test_an_instrument_is_dropped_or_changed_only_once_nothing_rests_on_it(floor, north, group, wanted):
    [order] = north.enter("B", 1, 100, group=group)
    with pytest.raises(ConfigError, match=f"cannot drop or change {group}0001"):
        floor.venue.reload(listing(*wanted), [*LOGINS, EAST])
    assert (list(floor.venue.users), len(floor.venue.market.books)) == (["NORTH", "SOUTH"], 4)
    north.ask("XE", group=group, instrument="0001", order_id=order.order_id)
    floor.venue.reload(listing(*wanted), LOGINS)
    assert north.enter("B", 1, 101)[0].type == "ER"


def test_an_expired_instrument_does_not_come_back(floor):
    expired = replace(FIRST, expiry=floor.venue.market.day.replace(year=2030))
    floor.venue.reload(listing(expired, SECOND, SPREAD), LOGINS)
    assert list(floor.venue.market.books) == [b"IX0002"]


def test_only_a_removed_login_is_disconnected(floor, north, south):
    north.enter("B", 1, 100)
    south.enter("S", 1, 101)
    changes = floor.venue.reload(LISTING, [Login("NORTH", "other", "NRTH"), EAST])
    assert changes == ["login NORTH changed", "login EAST added", "login SOUTH removed"]
    assert (north.types(), south.types(), floor.resting()) == ([], ["NZ", "TE"], [("NRTH0001", "B", 1)])
    assert (floor.user("NORTH").types(), floor.user("EAST").types()) == (["TE"], ["TK", "TH"])
    floor.venue.reload(LISTING, LOGINS)
    assert floor.user("SOUTH", resume=0).types() == ["TK", "KE", "NZ", "TH"]


def test_a_login_cannot_move_to_another_firm(floor):
    with pytest.raises(ConfigError, match="NORTH is of firm NRTH"):
        floor.venue.reload(LISTING, [Login("NORTH", "secret", "EAST")])


async def test_sighup_reloads_and_a_wrong_file_changes_nothing(tmp_path):
    site = launch.prepare(tmp_path)
    sheet = tmp_path / "instruments.csv"
    rows, settings = sheet.read_text(), site.config.read_text()
    row = "NX,0003,,future,EQUITY,NORTH40,index,2061-12-16,,,,10,{tick},EUR,8270,\n"
    with launch.running_venue(site) as venue:
        async with await Client.connect(launch.HOST, site.venue_port, "THECROWD", "demo") as crowd:
            sheet.write_text(rows + row.format(tick="none"))
            with pytest.raises(launch.LaunchError, match=r"refused to reload.*tick"):
                launch.reload_venue(venue)
            sheet.write_text(rows + row.format(tick="0.5"))
            site.config.write_text(settings.replace("Europe/Amsterdam", "UTC"))
            with pytest.raises(launch.LaunchError, match=r"only a restart changes venue\.timezone"):
                launch.reload_venue(venue)
            site.config.write_text(settings)
            assert launch.reload_venue(venue) == ["instruments added: 1 (NX0003)"]
            assert (await crowd.enter("NX0003", "B", 1, 8270, trader="CRWD0001")).instrument == "0003"
