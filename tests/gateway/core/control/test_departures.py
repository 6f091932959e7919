"""A team or user that goes must not free its traders."""

import pytest
from msgspec.structs import replace

from gateway.base.errors import GatewayError
from gateway.core.control import configuring
from support.users import verdict

TEAM = 'INDEX = ["KITE0001", "KITE0002"]'
RENAMED = [(TEAM, TEAM.replace("INDEX", "DELTA"))]
RATE_TEAM = (TEAM, TEAM + ', RATES = ["KITE0003"]')
WITHOUT_RATE_USER = ('[[users]]\nid = "KITERATE"\npassword = "demo"\nrole = "trader"\ntraders = ["KITE0003"]\n', "")
CONTROLS = {
    "KITERISK's MaxOrderQuantity on NX": lambda risk: risk.set_limit("OQ", 5, entity="GINDEX"),
    "KITERISK's quote protection on NX": lambda risk: risk.mq("GINDEX", max_trades=3),
    "a disable": lambda risk: risk.rt("D", "GINDEX"),
}


def leftovers(rig):
    return [details["left"] for _, _, details in rig.logs if "left" in details]


@pytest.mark.parametrize("how", ["reload", "restart"])
@pytest.mark.parametrize("control", CONTROLS)
def test_a_rename_is_refused_with_what_is_set_on_the_team(rig, control, how):
    CONTROLS[control](rig.user("KITERISK"))
    with pytest.raises(GatewayError, match=f"firm KITE .* team INDEX: {control}"):
        getattr(rig, how)(edits=RENAMED)


def test_a_suspension_holds_a_team_too(rig):
    rig.state().ledger.suspend("KITERISK\tGINDEX\t", True)
    with pytest.raises(GatewayError, match="team INDEX: a suspension of KITERISK's filters"):
        rig.reload(edits=RENAMED)


def test_a_disabled_user_cannot_be_renamed(rig):
    rig.user("KITERISK").rt("D", "UKITERATE")
    with pytest.raises(GatewayError, match="user KITERATE: a disable"):
        rig.reload(edits=[('id = "KITERATE"', 'id = "KITEBOND"')])


def test_a_team_is_renamed_in_three_steps_and_is_never_free(rig):
    risk, algo = rig.user("KITERISK"), rig.user("KITEALGO")
    risk.set_limit("OQ", 5, entity="GINDEX")
    rig.reload(edits=[(TEAM, f"{TEAM}, {RENAMED[0][1]}")])
    risk.set_limit("OQ", 5, entity="GDELTA")
    risk.set_limit("OQ", None, entity="GINDEX")
    assert rig.reload(edits=RENAMED) == ["firm KITE: teams changed"]
    assert [verdict(algo.enter("B", lots)) for lots in (6, 5)] == [3110, "KE"]
    assert leftovers(rig) == []


def test_a_team_may_go_with_all_its_traders_and_is_warned_of(rig):
    rig.reload(edits=[RATE_TEAM])
    rig.user("KITERISK").set_limit("OQ", 5, entity="GRATES")
    rig.reload(edits=[WITHOUT_RATE_USER])
    assert leftovers(rig) == ["team RATES: KITERISK's MaxOrderQuantity on NX"]


def test_a_journal_with_limits_on_a_vanished_team_starts_with_a_warning(rig):
    rig.user("KITERISK").set_limit("OQ", 5, entity="GINDEX")
    roster = rig.state().ledger.roster
    firm = rig.gateway.firms["KITE"]
    configuring.start(firm, rig.state().listing, replace(roster, teams={"DELTA": roster.teams["INDEX"]}), [])
    rig.dispatcher.flush()
    rig.logs.clear()
    rig.restart(edits=RENAMED)
    assert leftovers(rig) == ["team INDEX: KITERISK's MaxOrderQuantity on NX"]
