"""Under `four_eyes = "all"`, what a configuration loosens waits for a second operator."""

from functools import partial

import pytest

from config import load
from gateway.base.errors import GatewayError
from gateway.core import snapshot
from gateway.core.journal import events
from gateway.process.boot import boot
from gateway.process.reload import last_good
from protocol import codes
from protocol.clock import SECOND
from risk.catalog import Catalog
from support import rig as rigs
from support.acting import assert_recoverable
from support.four_eyes import ALL, SECOND_OPERATOR, decide, recorded, waiting, with_user
from support.rig import MARGINS, sheet, write_config
from support.users import verdict

ANN = events.Author("ann", "reload", uid=1000)
ROWS = ("MaxOrderQuantity 5 group=NX", "MaxOrderQuantity 5 group=UK")
FILES = {"limits": sheet(*ROWS), "edits": ALL, "margins": MARGINS}
TEAM = 'INDEX = ["KITE0001", "KITE0002"]'
RATE_TRADERS = 'traders = ["KITE0003"]'
STRIKE = "NO,0003,North 40 call 8600,option,EQUITY,NORTH40,index,2061-06-17,8600,call,european_cash,4,0.1,EUR,60,"
UK_ROW = "UK,0001,Island 90 future Jun 2061,future,EQUITY,ISLAND90,index,2061-06-17,,,,20,0.5,GBP,6150,\n"


def edits(*more):
    return {"edits": [*ALL, *more]}


LOOSENING = {
    "a higher row": {"limits": sheet("MaxOrderQuantity 6 group=NX", ROWS[1])},
    "a dropped row": {"limits": sheet(ROWS[0])},
    "a row that only watches": {"limits": sheet(ROWS[0], ROWS[1] + " action=watch")},
    "four eyes turned down": {"edits": [(ALL[0][0], ALL[0][0] + "\nfour_eyes = true"), SECOND_OPERATOR]},
    "four eyes turned off": {"edits": [SECOND_OPERATOR], "limits": sheet()},
    "a rate": edits(("1.175", "1.1")),
    "a trader that leaves its team": edits((TEAM, 'INDEX = ["KITE0001"]')),
    "a new trader and its row": edits((RATE_TRADERS, 'traders = ["KITE0003", "KITE0004"]'))
    | {"limits": sheet(*ROWS, "MaxOrderQuantity 1 group=NX trader=KITE0004")},
    "the venue's protection": edits(("max_trades = 40", "max_trades = 50")),
    "a ratio": edits(("max_count = 30", "max_count = 31")),
    "a multiplier": {"listing_edits": [("10,0.5,EUR,8200", "1,0.5,EUR,8200")]},
    "a reference price": {"listing_edits": [("EUR,8200", "EUR,8100")]},
    "a lower margin": {"margins": MARGINS.replace("8400", "4200")},
    "a higher margin on one side of a hedge": {"margins": MARGINS.replace("NX,,6000", "NX,,7000")},
    "no margins": {"margins": None},
    "a dropped instrument": {"listing_edits": [(UK_ROW, "")], "limits": sheet(ROWS[0]), "margins": None},
}
TIGHTENING = {
    "a lower row": {"limits": sheet("MaxOrderQuantity 4 group=NX", ROWS[1])},
    "higher margins": {"margins": MARGINS.replace("6000", "9000").replace("8400", "8500")},
    "a new instrument": {"instruments": [STRIKE]},
    "a new team": edits((TEAM, TEAM + ', RATES = ["KITE0003"]')),
    "fewer accounts": edits((RATE_TRADERS, RATE_TRADERS + '\naccounts = ["A1"]')),
    "a trader that goes": edits(
        ('[[users]]\nid = "KITERATE"\npassword = "demo"\nrole = "trader"\n' + RATE_TRADERS, "")
    ),
}


@pytest.fixture
def rig(make_rig):
    return make_rig(**FILES)


def in_force(rig):
    state = rig.state()
    return state.ledger.catalog.listing, state.ledger.roster, set(state.ledger.rulebook.limits())


def in_files(rig):
    return Catalog(rig.config.listing).listing, rig.config.rosters["KITE"], set(rig.config.limits)


@pytest.mark.parametrize("how", ["reload", "restart"])
@pytest.mark.parametrize("change", LOOSENING)
def test_what_loosens_waits(rig, change, how):
    listing, roster, limits = in_force(rig)
    if how == "reload":
        assert any("awaits approval" in line for line in rig.reload(author=ANN, **FILES | LOOSENING[change]))
    else:
        rig.restart(**FILES | LOOSENING[change])
    asked = waiting(rig)
    rig.restart()
    assert waiting(rig) == asked
    if how == "restart":
        assert decide(rig, "CONTROL1").awaiting == 1
        assert decide(rig, "CONTROL1").code == codes.NO_AUTHORITY
    assert in_force(rig)[:2] == (listing, roster)
    assert {limit for limit in in_force(rig)[2] if not limit.watch} == limits
    assert decide(rig).made == 1
    assert in_force(rig) == in_files(rig)
    assert_recoverable(rig)
    rig.restart()
    assert not waiting(rig)


@pytest.mark.parametrize("change", TIGHTENING)
def test_what_tightens_holds_at_once(rig, change):
    rig.reload(author=ANN, **FILES | TIGHTENING[change])
    assert in_force(rig) == in_files(rig) and not waiting(rig)


def test_one_reload_is_split_and_an_approval_applies_what_was_asked(rig):
    algo = rig.user("KITEALGO")
    asked = {
        "limits": sheet("MaxOrderQuantity 9 group=NX", "MaxOrderQuantity 2 group=UK"),
        "margins": MARGINS.replace("8400", "9000").replace("750", "500"),
    }
    lines = rig.reload(author=ANN, **FILES | asked)
    assert "firm KITE: MaxOrderQuantity group UK: 5 -> 2" in lines
    assert "firm KITE: awaits approval: MaxOrderQuantity group NX: 5 -> 9" in lines
    assert "firm KITE: awaits approval: ON0001 margin margin: 750 -> 500" in lines

    def margins(firm):
        return [rig.state(firm).ledger.catalog.series[symbol].margin.margin for symbol in ("UK0001", "ON0001")]

    assert (margins("KITE"), margins("WREN")) == ([9000, 750], [9000, 500])
    assert verdict(algo.enter("B", 6)) == verdict(algo.enter("B", 3, 6150, "UK0001")) != "KE"
    assert_recoverable(rig)
    write_config(rig.folder, **FILES | {"limits": sheet()})
    decide(rig)
    assert margins("KITE") == [9000, 500]
    assert [algo.enter("B", lots).type for lots in (10, 9)] == ["ER", "KE"]
    author = recorded(rig, events.LimitsChanged)[-1].author
    assert (author.user, author.uid, author.approved_by) == ("ann", 1000, "CONTROL2")


def test_a_new_instrument_does_not_bring_in_a_margin_that_waits(rig):
    future = "NX,0009,North 40 future Sep 2062,future,EQUITY,NORTH40,index,2062-09-15,,,,10,0.5,EUR,8200,"
    lower = {"margins": MARGINS.replace("NX,,6000", "NX,,60"), "instruments": [future]}
    rig.reload(author=ANN, **FILES | lower)
    asked = waiting(rig)
    for _ in range(2):
        series = rig.state().ledger.catalog.series
        assert (series["NX0001"].margin.margin, series["NX0009"].margin) == (6000, None)
        rig.restart()
    assert waiting(rig) == asked
    decide(rig)
    assert in_force(rig) == in_files(rig)
    assert_recoverable(rig)


def test_a_later_configuration_replaces_or_ends_the_request(rig):
    rig.reload(author=ANN, **FILES | LOOSENING["a higher row"])
    [first] = waiting(rig)
    rig.reload(author=ANN, **FILES | LOOSENING["a dropped row"])
    [second] = waiting(rig)
    assert first.id != second.id
    rig.reload(author=ANN, **FILES)
    assert not waiting(rig)


def test_a_start_on_the_last_good_files_keeps_the_request(rig, monkeypatch):
    rig.reload(author=ANN, **FILES | LOOSENING["a rate"])
    before = snapshot.save(rig.state())
    rig.kill()
    rig.config = last_good.recall(write_config(rig.folder, **FILES | {"limits": sheet("MaxFun 1")}))
    monkeypatch.setattr(rigs, "boot", partial(boot, is_last_good=True))
    rig.start()
    after = snapshot.save(rig.state())
    assert (after.approvals, after.listing) == (before.approvals, before.listing)


def test_an_approval_strands_no_order(rig):
    rig.reload(author=ANN, **FILES | LOOSENING["a dropped instrument"])
    rig.venue.reload(load(write_config(rig.folder)).listing, rigs.logins_of(rig.config))
    order = (algo := rig.user("KITEALGO")).enter("B", 1, 6150, "UK0001")
    assert "instrument UK0001" in decide(rig).text
    algo.cancel(order)
    assert decide(rig).made == 1


def test_the_sheets_row_stays_on_an_id_that_is_reused(make_rig):
    files = FILES | {"limits": sheet("MaxOrderQuantity 5 group=UK instrument=0001")}
    rig = make_rig(**files)
    rig.reload(author=ANN, **files, listing_edits=[(UK_ROW, UK_ROW.replace("2061-06-17", "2061-09-16"))])
    decide(rig)
    assert in_force(rig) == in_files(rig)


def test_a_connected_user_follows_an_approved_roster(rig):
    algo = rig.user("KITERATE")
    rig.reload(author=ANN, **FILES | edits((TEAM, 'INDEX = ["KITE0001", "KITE0003"]')))
    decide(rig)
    assert algo.enter("B", 1).type == "KE"
    assert_recoverable(rig)


def test_a_user_that_is_still_kept_gets_no_other_role(rig):
    renamed = ('id = "KITEALGO"', 'id = "KITENEW"')
    with pytest.raises(GatewayError, match="KITEALGO cannot leave firm KITE"):
        rig.reload(**FILES | edits(renamed, with_user('id = "KITEALGO"\nrole = "operator"')))


def test_a_row_that_expired_while_the_gateway_was_down_asks_nobody(make_rig):
    rig = make_rig(edits=ALL, limits=sheet("MaxOrderQuantity 5 group=NX expires=2031-03-03T11:00"))
    rig.kill()
    rig.clock.set(rig.clock.wall + 7200 * SECOND, rig.clock.monotonic)
    rig.start()
    assert not waiting(rig) and not in_force(rig)[2]
