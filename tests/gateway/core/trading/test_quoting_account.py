"""A quote is checked, and killed, under the account that the venue books it to."""

import pytest

from gateway.core.control import actions
from gateway.core.state.orders import RISK_LIMIT
from gateway.store import files
from support.acting import act, assert_recoverable
from support.rig import sheet
from support.users import exact, refusals, verdict

QUOTE_ID = "Q0000001"


def start(account, group="NX"):
    return {"group": group, "account": account}


def bid(lots=5):
    entry = {"group": "NX", "instrument": "0001", "verb": "B", "sign": "=", "quantity": lots, "price": exact(8000)}
    return {"group": "NX", "quote_id": QUOTE_ID, "entries": [entry]}


def fills(rig, algo):
    rig.street.enter("S", 50, 8000)
    return [(trade.account, trade.quantity) for trade in algo.take("NT")]


@pytest.mark.parametrize(
    ("behind", "answer", "filled"),
    [
        (start("BANNED"), 710, []),
        (start("FINE"), "LA", [("FINE", 5)]),
        (start("BANNED", "UK"), "LA", [("FINE", 5)]),
    ],
)
def test_a_quote_right_behind_a_bd(make_rig, behind, answer, filled):
    rig = make_rig(sheet("Restricted 1 client=BANNED"))
    algo = rig.user("KITEALGO")
    algo.ask("BD", **start("FINE"))
    algo.take()
    rig.hold(from_venue=True)
    algo.write(algo.framed("BD", **behind) + algo.framed("QP", **bid()))
    assert_recoverable(rig)
    rig.release()
    assert {verdict(each) for each in algo.take()} == {"KD", answer}
    assert fills(rig, algo) == filled


def test_the_account_changes_only_once_no_quote_rests(make_rig):
    rig = make_rig(sheet("Restricted 1 client=BANNED"))
    algo = rig.user("KITEALGO")
    algo.ask("BD", **start("FINE"))
    algo.ask("QP", **bid())
    assert [verdict(algo.ask("BD", **start(account))) for account in ("BANNED", "FINE")] == [402, "KD"]
    algo.ask("GC", group="NX", what="Q")
    assert verdict(algo.ask("BD", **start("BANNED"))) == "KD"
    assert refusals(algo.ask("QP", **bid())) == [(1, 3160)]
    assert_recoverable(rig)
    assert fills(rig, algo) == []


def test_a_clients_kill_finds_its_quotes_whatever_bd_followed(rig, algo):
    algo.ask("BD", **start("ROSSI"))
    algo.ask("QP", **bid())
    algo.ask("BD", **start("VERDI"))
    assert act(rig, actions.Switch, "KITERISK", entity="F", client="ROSSI", action="D").kill
    assert fills(rig, algo) == []


def test_a_bd_alone_uses_no_account(rig, algo):
    algo.ask("BD", **start("FIRST"))
    algo.ask("QP", **bid())
    algo.ask("QP", **bid(0))
    assert {verdict(algo.ask("BD", **start(f"A{number}"))) for number in range(20)} == {"KD"}
    assert rig.state().ledger.accounts == {"FIRST"}


def test_a_bd_that_the_journal_has_lost_must_be_sent_again(rig, algo):
    algo.ask("BD", **start("FIRST"))
    [name] = files.journals(rig.config.gateway.data_dir, "KITE")
    journal = name.path(rig.config.gateway.data_dir)
    synced = journal.stat().st_size
    algo.ask("BD", **start("SECOND"))
    rig.kill()
    with journal.open("r+b") as file:
        file.truncate(synced)
    rig.start()
    algo = rig.user("KITEALGO")
    assert verdict(algo.ask("QP", **bid())) == 710
    algo.ask("BD", **start("SECOND"))
    assert refusals(algo.ask("QP", **bid())) == []
    assert fills(rig, algo) == [("SECOND", 5)]


def test_the_account_does_not_change_while_a_removal_is_owed(rig, algo):
    algo.ask("BD", **start("FIRST"))
    algo.ask("QP", **bid())
    algo.ask("GC", group="NX", what="Q")
    [quote] = rig.state().trader_named("KITE0001").quoting[b"NX"].quotes.values()
    quote.cancel_reason = RISK_LIMIT  # as when the venue had refused the gateway's own removal
    assert (quote.may_rest(), verdict(algo.ask("BD", **start("SECOND")))) == (False, 402)


def test_an_account_that_a_reload_takes_away_leaves_only_the_way_out(make_rig):
    def permitting(accounts):
        return [('id = "KITEALGO"', f'id = "KITEALGO"\naccounts = {accounts}')]

    rig = make_rig(edits=permitting(["FINE", "GONE"]))
    algo = rig.user("KITEALGO")
    order = algo.enter("B", 5, 7000, account="GONE")
    algo.ask("BD", **start("GONE"))
    algo.ask("QP", **bid())
    rig.reload(edits=permitting(["FINE"]))
    assert [verdict(algo.ask("QP", **bid(lots))) for lots in (6, 0)] == [3172, "LA"]
    assert [verdict(algo.modify(order, sign, 1, account="GONE")) for sign in "+-"] == [3172, "KM"]


def test_a_managers_set_trips_for_a_trader_whose_bd_is_on_its_way(rig, algo, risk):
    risk.mq("GINDEX", max_volume=5)
    algo.quote(("NX0001", "B", "=", 10, 8200))
    rig.hold(to_venue=True)
    algo.ask("BD", trader="KITE0002", **start("QUOTES"))
    rig.street.enter("S", 5)
    rig.release()
    assert_recoverable(rig)
    assert verdict(algo.ask("QP", **bid() | {"trader": "KITE0002", "quote_id": "Q0000002"})) == 707
