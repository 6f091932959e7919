import json
import subprocess
import sys
from datetime import date

import pytest

from config.errors import SheetError
from gateway import whatif
from gateway.base.errors import GatewayError, JournalError
from gateway.cli import main
from risk.kinds import KINDS
from support.money import move
from support.rig import MARGINS, NO_LIMITS, Rig, sheet
from support.users import leg, order_fields

DAY = date(2031, 3, 3)
# So that the ratios count from the first order.
NO_FLOOR = [("floor = 100", "floor = 0"), ("floor = 400", "floor = 0")]
NEEDS = {
    "HighLimitPrice": "8000 group=NX instrument=0001",
    "LowLimitPrice": "8300 group=NX instrument=0001",
    "MaxPriceVar": "0 mode=percent",
    "MaxDailySize": "1 group=NX instrument=0001 mode=side_net",
    "MaxDailyAmount": "1 mode=cumulative",
    "ReduceOnly": "1 group=NX",
    "Restricted": "1 group=NX",
    "SelfMatch": "1",
    "TradingHours": "1 hours=Sun",
    "SmaBlockNegotiated": "1 user=KITEALGO",
}


def tight(kind):
    rest = "0" + " user=KITEALGO" * kind.name.startswith("Sma") + " per=1s" * ("per" in kind.needs)
    return f"{kind.name} {NEEDS.get(kind.name, rest)}"


def replay(rig, limits, **options):
    return whatif.run(rig.config.gateway.data_dir, "KITE", DAY, limits.encode(), **options)


def counts(result):
    return result.messages, result.refused, result.newly_refused, result.newly_allowed


def busy_day(rig):
    algo = rig.user("KITEALGO")
    for verb, quantity, price, symbol in [
        ("B", 4, 8210, "NX0001"),
        ("S", 9, 8190, "NX0001"),
        ("B", 3, "96.82", "ON0001"),
        ("S", 3, "96.7", "ON0002"),
    ]:
        if algo.enter(verb, quantity, price, symbol).type == "KE":
            rig.street.enter("S" if verb == "B" else "B", quantity, price, symbol)
        algo.enter("B", 1, 8100, duration="E")
        rig.advance()
    orders = [algo.enter("B", 2, 8100) for _ in range(3)]
    if orders[0].type == "KE":
        algo.modify(orders[0], "+", 10)
    if orders[1].type == "KE":
        algo.modify(orders[1], "-", 1)
    algo.enter("S", 2, 8150, "NX0002")
    algo.enter("S", 2, 8400)
    algo.enter("B", 2, "0.12", "OS0001")
    algo.quote(("NX0001", "B", "=", 3, 8150), ("NX0001", "S", "=", 20, 8250))
    algo.enter("S", 1, 8100, duration="E")
    algo.cross(6)
    algo.bundle(leg("B", 2), leg("S", 7, 8236, "NX0002"))


@pytest.fixture(scope="module")
def free_day(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("day"), edits=NO_FLOOR, margins=MARGINS) as rig:
        busy_day(rig)
        yield rig


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_limits_in_force_change_nothing(make_rig, kind):
    rig = make_rig(limits := sheet(tight(kind)), NO_FLOOR, margins=MARGINS)
    busy_day(rig)
    result = replay(rig, limits)
    assert (result.newly_refused, result.newly_allowed) == (0, 0)
    assert result.refused == result.limits[0].refused == sum(rig.gateway.firms["KITE"].rejects.values())
    assert result.refused
    assert replay(rig, NO_LIMITS).newly_allowed == result.refused
    assert replay(rig, replay(rig, limits, covers_refused=True).proposal).refused == 0


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_day_passes_under_the_proposal(free_day, kind):
    result = replay(free_day, sheet(tight(kind)))
    assert result.limits[0].peak or result.limits[0].remark
    assert replay(free_day, result.proposal).refused == 0


def test_peaks_first_refusal_and_added_rows(free_day):
    rows = (
        "MaxOrderQuantity 10 group=NX",
        "MaxOrderQuantity 16",
        "MaxTradedLong 100 group=NX",
        "Restricted 1 group=UK",
    )
    result = replay(free_day, sheet(*rows, "LowLimitPrice 8000 group=NX instrument=0001"))
    assert [(row.refused, row.peak, row.peak_percent, row.proposed) for row in result.limits[:5]] == [
        (2, "20", 200, "25"),
        (1, "20", 125, "25"),
        (0, "4", 4, "5"),
        (0, None, None, None),
        (0, "8100", None, "8019"),
    ]
    assert result.newly_refused == 2
    assert "OM of KITE0001: 3130 MaxOrderQuantity 10 < 12" in result.limits[0].first_refusal
    added = {(row.columns["limit"], row.columns["group"]): row.peak for row in result.limits if row.is_added}
    assert added["MaxTradedShort", "NX"] == "5"
    assert {group for _, group in added} == {"NX", "ON"}


def test_a_fat_finger_moves_nothing_and_is_not_proposed(make_rig):
    rig = make_rig(limits := sheet("MaxOrderQuantity 10"))
    algo = rig.user("KITEALGO")
    algo.enter("B", 9000)
    algo.enter("B", 8)
    assert replay(rig, limits).limits[0].proposed == "10"
    assert counts(replay(rig, sheet("MaxExposedLong 9000"))) == (2, 0, 0, 1)


def test_limit_changes_suspensions_and_restarts_are_passed_over(make_rig):
    rig = make_rig(limits := sheet("MaxOrderSize 5"))
    rig.suspend()
    rig.user("KITEALGO").enter("B", 6)
    rig.restart(instruments=["ZZ,0001,New,future,EQUITY,Z,index,2061-06-17,,,,1,1,EUR,10,"])
    rig.user("KITERISK").set_limit("OQ", 1, "ZZ")
    assert rig.user("KITEALGO").enter("B", 2, 10, "ZZ0001").type == "ER"
    assert counts(replay(rig, limits)) == (2, 1, 1, 1)
    assert counts(replay(rig, sheet("MaxOrderQuantity 1 group=ZZ"))) == (2, 1, 0, 0)


def test_a_cleared_guard_is_cleared_in_the_replay(make_rig):
    rig = make_rig(limits := sheet("MaxExecutions 0 per=1s"))
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 1)
    algo.enter("B", 1)
    rig.clear_guards()
    algo.enter("B", 1)
    assert counts(replay(rig, limits)) == (3, 1, 0, 0)


def test_a_daily_sum_counts_an_unpriced_order_that_the_day_did_not_value(make_rig):
    algo = (rig := make_rig()).user("KITEALGO")
    rig.street.enter("S", 2, 8200)
    assert [algo.enter("B", 1, None).type for _ in range(2)] == ["KE", "KE"]
    assert replay(rig, sheet("SmaMaxDailySum 1 user=KITEALGO")).limits[0].peak == "164000"


def test_a_wider_filter_is_measured_again_when_a_narrower_one_must_only_watch(make_rig):
    algo = (rig := make_rig()).user("KITEALGO")
    algo.enter("B", 1, 8300)
    rig.street.enter("S", 2, 8400)
    algo.enter("B", 1, None)
    result = replay(rig, sheet("MaxPriceVar 1 mode=percent group=NX", "MaxPriceVar 1 mode=percent"))
    assert all("watch row" in row.remark for row in result.limits[:2])
    assert replay(rig, result.proposal).refused == 0


def test_a_burst_far_past_a_frequency_limit_is_measured_whole(make_rig):
    algo = (rig := make_rig()).user("KITEALGO")
    for _ in range(11):
        algo.write(b"".join(algo.framed("OE", **order_fields("B", 1)) for _ in range(100)))
    row = replay(rig, sheet("MaxOrderFrequency 1 per=1s")).limits[0]
    assert (row.refused, row.peak) == (1099, "1100")


def test_an_override_ends_at_its_time(make_rig):
    algo = (rig := make_rig()).user("KITEALGO")
    algo.enter("B", 8)
    rig.advance(2)
    algo.enter("B", 7)
    result = replay(rig, sheet("MaxOrderQuantity 5", "MaxOrderQuantity 10 expires=2031-03-03T09:00:01+00:00"))
    assert [(row.refused, row.peak) for row in result.limits[:2]] == [(1, "7"), (0, "8")]
    assert replay(rig, result.proposal).refused == 0


def test_orders_carried_into_the_day_count(make_rig):
    rig = make_rig(sheet("MaxOrderQuantity 50"))
    assert rig.user("KITEALGO").enter("B", 40, duration="F").type == "KE"
    rig.end_day()
    rig.user("KITEALGO").enter("B", 2)
    result = whatif.run(rig.config.gateway.data_dir, "KITE", date(2031, 3, 4), sheet("MaxExposedLong 41").encode())
    assert (result.messages, result.newly_refused, result.limits[0].peak) == (1, 1, "42")


def test_a_torn_tail_is_left_out_and_damage_is_an_error(make_rig):
    rig = make_rig()
    busy_day(rig)
    rig.end_day()
    whole = counts(replay(rig, NO_LIMITS))
    path = next((rig.config.gateway.data_dir / "journal/KITE").glob("*-20310303.journal"))
    content = path.read_bytes()
    path.write_bytes(content + b"\xfeSGB\xff")
    assert counts(replay(rig, NO_LIMITS)) == whole
    path.write_bytes(content[:40] + b"damage" + content[46:])
    with pytest.raises(JournalError, match="damaged"):
        replay(rig, NO_LIMITS)


def test_bad_input_is_named(free_day):
    with pytest.raises(SheetError, match="row 2, column firm"):
        replay(free_day, "firm,limit,value\nWREN,MaxOrderQuantity,1\n")
    with pytest.raises(GatewayError, match="latest days are 2031-03-03"):
        whatif.run(free_day.config.gateway.data_dir, "KITE", date(2031, 1, 1), NO_LIMITS.encode())


def test_the_command(free_day, tmp_path, capsys):
    def stored():
        return {path: path.read_bytes() for path in free_day.config.gateway.data_dir.rglob("*") if path.is_file()}

    before, proposal = stored(), tmp_path / "proposal.csv"
    (tmp_path / "tight.csv").write_text("firm,limit,value\nKITE,MaxOrderQuantity,10\nWREN,MaxOrderQuantity,7\n")
    command = ["replay", "--config", str(free_day.folder / "sailgate.toml"), "--day", "2031-03-03", "--limits"]
    assert main([*command, str(tmp_path / "tight.csv"), "--propose", str(proposal)]) == 0
    out, err = capsys.readouterr()
    assert "2 newly refused" in out and "Later fills are those of the real day" in out and "plus 25%" in out
    assert "replaying KITE: 100%" in err
    assert main([*command, str(proposal), "--json"]) == 0
    assert [json.loads(line)["refused"] for line in capsys.readouterr().out.splitlines()] == [0, 0]
    for target in (proposal, free_day.config.gateway.data_dir / "new.csv"):
        assert main([*command, str(proposal), "--propose", str(target)]) == 1
    assert stored() == before


def test_the_process(free_day):
    def lines(limits):
        command = [sys.executable, "-P", "-m", "gateway.whatif", free_day.config.gateway.data_dir, "KITE", "2031-03-03"]
        output = subprocess.run(command, input=limits.encode(), capture_output=True, check=False).stdout
        return [json.loads(line) for line in output.splitlines()]

    *progress, last = lines(sheet("MaxOrderQuantity 10"))
    done = [line["progress"] for line in progress]
    assert len(done) > 2 and done == sorted(done) and done[-1] == 1
    assert last["result"]["newly_refused"] == 2
    assert lines(sheet("MaxOrderQuantity lots"))[0]["problems"][0]["column"] == "value"


def test_the_days_peak_loss_and_margin_need_no_limit(make_rig):
    rig = make_rig(margins=MARGINS)
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 4, 8200)
    algo.cancel(algo.enter("B", 3, 7000))
    for price in (8100, 8190):
        move(rig, price)
    assert replay(rig, NO_LIMITS).peaks == {"loss": "4000", "margin": "42000"}
    algo.enter("B", 1, 7000)
    result = replay(rig, sheet("MaxLoss 3999"))
    assert (result.newly_refused, result.limits[0].peak) == (1, "4000")
