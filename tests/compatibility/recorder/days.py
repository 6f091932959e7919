"""Two trading days on the release's own rig. They end in a crash, with work under way."""

import contextlib
from datetime import UTC, datetime

from gateway import commands, views
from gateway.backoffice.history.feeder import Feeder
from gateway.net.control import Conversation
from gateway.store import files, snapshots
from protocol.clock import SECOND
from support import rig as rigs
from support.acting import act, read
from support.users import leg, limit, verdict

# Ahead of any clock that runs the tests, so that no window, override or refusal ages.
FIRST_MORNING = datetime(2060, 3, 1, 9, tzinfo=UTC)

LARK = """
[[firms]]
id = "LARK"
venue_user = "LARKLINK"
venue_password = "larklink"

[[users]]
id = "LARKALGO"
password = "demo"
role = "trader"
traders = ["LARK0001"]
"""
FURTHER_USERS = """
[[users]]
id = "KITESLOW"
password = "demo"
role = "trader"
traders = ["KITE0004", "KITE0005", "KITE0006"]

[[users]]
id = "WRENONE"
password = "demo"
role = "risk"
firms = ["WREN"]
desk = "WRENDESK"

[[users]]
id = "WRENTWO"
password = "demo"
role = "risk"
firms = ["WREN"]
desk = "WRENDESK"
"""
EDITS = [
    ('market_maker_groups = ["NO"]\n', f'market_maker_groups = ["NO"]\nfour_eyes = true\n{LARK}{FURTHER_USERS}'),
    ("interval_ms = 5000", "interval_ms = 3600000"),
    ("heartbeat_seconds = 20", "heartbeat_seconds = 600"),
    ("max_count = 30\nmax_volume = 300\nfloor = 100", "max_count = 1\nmax_volume = 2\nfloor = 2"),
]
NEW_TEAM = ('"KITE0002"] }', '"KITE0002"], RATES = ["KITE0003"] }')
NEW_RATE = ("GBP = 1.175", "GBP = 1.21")
NEW_INSTRUMENT = "NX,0003,North 40 future Dec 2061,future,EQUITY,NORTH40,index,2061-12-16,,,,10,0.5,EUR,8270,"
SHEET = [
    "MaxOrderQuantity 200 group=NX note=Zürich",
    "MaxOrderQuantity 300 group=NX expires=2060-12-01",
    "MaxOrderQuantity 6 group=NX action=watch",
    "MaxExposedLong 900 team=INDEX group=NX",
    "MaxExposedShort 900 team=INDEX group=NX",
    "MaxTradedLong 10 team=INDEX group=NO",
    "MaxTradedSpreads 1200 trader=KITE0003 group=ON",
    "MaxExposedSpreads 1500 trader=KITE0003 group=ON",
    "SmaMaxDailySum 900000000 user=KITEALGO",
    "SmaMaxDailySum 800000000 user=KITEALGO group=NX",
    "SmaMaxDailySum 700000000 user=KITEALGO group=NO",
    "SmaMaxDailySum 600000000 user=KITEALGO group=NC",
    "SmaMaxLong 500 user=KITEALGO",
    "SmaMaxShort 500 user=KITEALGO",
    "MaxDailyAmount 900000000 mode=cumulative",
    *(
        f"MaxDailyAmount 500000000 mode={mode} trader={trader} group={group}"
        for trader, mode in (("KITE0001", "cumulative"), ("KITE0003", "net"))
        for group in ("NX", "NO", "NC", "UK")
    ),
    "MaxDailySize 400 mode=side_net trader=KITE0002 group=NX instrument=0001",
    "MaxOrderFrequency 500 per=1h trader=KITE0001",
    "MaxDuplicates 1 per=1h trader=KITE0002",
    "MaxExecutions 1 per=1h trader=KITE0005",
    "MaxOpenOrders 90",
    "MaxOrderQuantity 750 firm=WREN",
]
STOP = {"price_term": "S"}


def expect(answer, outcome):
    assert answer is not None and verdict(answer) == outcome, answer
    return answer


def enter(user, *terms, **fields):
    return expect(user.enter(*terms, **fields), "KE")


def do(rig, command, **fields):
    assert isinstance(reply := act(rig, command, **fields), commands.Done), reply
    rig.advance()


def make_markets(rig):
    """NX0001 has a close book, NX0002 a very wide one, and UK0001 no bid."""
    for verb, price, symbol in [
        ("B", 8190, "NX0001"),
        ("S", 8210, "NX0001"),
        ("B", 5, "NX0002"),
        ("S", 34010, "NX0002"),
        ("S", 64, "NO0002"),
        ("S", -30, "NC0001"),
        ("S", "0.12", "OS0001"),
    ]:
        enter(rig.street, verb, 500, price, symbol)
    rig.advance()


def enter_orders_of_disputable_value(rig, user, duration):
    """Each could be valued at more than one price."""
    resting = {"duration": duration}
    enter(user, "B", 1, None, additional_price=9500, price_type="M", **STOP, **resting)
    enter(user, "S", 2, None, additional_price=7000, price_type="M", **STOP, **resting)
    enter(user, "B", 1, None, additional_price=9700, **STOP)
    stop = enter(user, "B", 3, 9000, additional_price=9600, **STOP, **resting)
    expect(user.modify(stop, "+", 1, additional_price=9600, **STOP, **resting), "KM")
    enter(user, "S", 2, 8000, additional_price=8050, **STOP, **resting)
    enter(user, "B", 1, None, "NX0002", additional_price=40000, price_type="M", **STOP, **resting)
    enter(user, "S", 3, 10, "UK0001", **resting)
    option = enter(user, "B", 1, 9000, "NO0001", **resting)
    expect(user.modify(option, "+", 1, 9100, **resting), "KM")
    enter(user, "B", 1, 100, "NO0001", **resting)
    enter(user, "B", 2, -20000, "NC0001", **resting)
    enter(user, "B", 4, -50, "NC0001", **resting)
    enter(user, "B", 20, 8100, quantity_term="D", additional_quantity=5, **resting)

    enter(user, "B", 2, None)
    enter(user, "S", 1, None, price_type="M")
    enter(user, "S", 3, 8100)
    enter(user, "B", 2, None, "NO0002")
    enter(user, "B", 2, -30, "NC0001")
    strategy_trade = user.take("NT")[-1]
    enter(user, "B", 1, 8210, "NX0001")
    rig.advance()
    enter(user, "B", 1, None, "NX0002")
    rig.advance()
    enter(user, "B", 3, None, "NC0001")
    rig.bust(strategy_trade)
    enter(user, "B", 7, 8210)
    rig.bust(user.take("NT")[-1])
    rig.advance()


def ask_to_loosen(rig, group):
    manager = rig.user("WRENONE")
    manager.set_limit("OQ", 50, group, firm="WREN")
    assert manager.mk(limit("OQ", 60, group), firm="WREN").entries[0].code == 3206
    rig.advance()
    return int(read(rig, views.GetApprovals("WREN"), views.ApprovalView, "WRENTWO")[-1].id)


def halt(rig):
    enter(rig.user("LARKALGO"), "B", 1, 8000)
    rig.cut("LARK")
    rig.venue.users["LARKLINK"].last_sequence = 0
    rig.open("LARK")
    assert rig.state("LARK").halt


def first_day(rig):
    make_markets(rig)
    algo, risk, slow = rig.user("KITEALGO", subscriptions=("MN",)), rig.user("KITERISK"), rig.user("KITESLOW")
    enter_orders_of_disputable_value(rig, algo, "F")
    enter_orders_of_disputable_value(rig, rig.user("KITERATE"), "F")
    enter(algo, "B", 2, 8001, duration="D", good_till=20600601)
    expect(algo.enter("B", 301), 3130)
    risk.set_limit("EL", 400, "UK")
    risk.set_limit("HP", 4, "ON0001", reference=97)
    expect(risk.mq("TKITE0002", "NX", max_trades=30), "KO")
    enter(slow, "B", 1, 8002, trader="KITE0006")
    expect(risk.rt("D", "TKITE0006"), "KO")
    slow.tell("TA", entries=[{"trader": "KITE0004", "what": "O", "active": "Y"}])
    enter(slow, "B", 1, 8002)
    slow.leave()
    ask_to_loosen(rig, "UK")
    halt(rig)
    assert isinstance(Conversation(rig.dispatcher, None).answer(commands.StartAfresh("LARK")), commands.Done)
    rig.advance(3)
    rig.end_day()
    rig.clock.set(rig.clock.wall + 86_400 * SECOND, rig.clock.monotonic + SECOND)


def reconfigure(rig):
    """A start after a power loss on another roster, then a reload with a further instrument and another rate."""
    rig.user("KITEALGO"), rig.user("KITERISK").set_limit("ES", 450, "UK")
    running = rig.config.gateway.data_dir / "running"
    running.write_text("another boot")
    rig.restart(limits=rigs.sheet(*SHEET), edits=[*EDITS, NEW_TEAM])
    running.unlink()
    rig.reload(limits=rigs.sheet(*SHEET), edits=[*EDITS, NEW_TEAM, NEW_RATE], instruments=[NEW_INSTRUMENT])


def manage(rig, risk, slow):
    do(rig, commands.Carry, positions={"CLIENT": {"NX0001": 12, "NO0002": -4}, "OTHER": {"UK0001": 3}})
    do(rig, commands.Adjust, trader="KITE0001", account="CLIENT", symbol="NC0001", is_buy=False, quantity=2)
    do(rig, commands.Adjust, trader="KITE0003", account="", symbol="NO0001", is_buy=True, quantity=1, price="9000")
    do(rig, commands.HandOver, giver="KITERISK", receiver="CLEARING")
    risk.set_limit("TL", 80, "NX")
    risk.set_limit("TL", 70, "NX")
    risk.set_limit("OV", 9_000_000, "ON")
    risk.set_limit("OV", None, "ON")
    do(rig, commands.Suspend, manager="", entity="TKITE0002", client="", is_suspended=True)
    for _ in range(2):
        enter(slow, "B", 1, 8210, trader="KITE0005")
    rig.clear_guards()
    enter(slow, "B", 1, 8010, trader="KITE0005")
    risk.set_limit("TL", 1, "NX", "TKITE0005")
    assert slow.take("NZ")
    risk.set_limit("TL", None, "NX", "TKITE0005")
    for _ in range(2):
        enter(slow, "B", 1, 8210, trader="KITE0005")
    enter(slow, "B", 1, 8003)
    expect(risk.rt("D", "TKITE0004"), "KO")
    expect(rig.user("CONTROL1").rt("A", "TKITE0004"), "KO")
    do(rig, commands.Switch, user="KITERISK", entity="F", client="BARRED", action="D")
    do(rig, commands.Decide, user="WRENTWO", firm="WREN", approval=ask_to_loosen(rig, "NX"), is_approved=True)
    do(rig, commands.Decide, user="WRENTWO", firm="WREN", approval=ask_to_loosen(rig, "ON"), is_approved=False)
    ask_to_loosen(rig, "NO")


def quote(rig, algo, risk, wren):
    """WREN0001's protection trips. KITE0002's is one trade short of it."""
    wren.start_quoting("ON", max_trades=1)
    expect(wren.quote(("ON0002", "S", "=", 9, "96.9")), "LA")
    enter(rig.street, "B", 2, "96.9", "ON0002")
    expect(wren.reset_protection("ON"), "KO")
    expect(wren.quote(("ON0002", "S", "=", 9, "96.9")), "LA")
    enter(rig.street, "B", 2, "96.9", "ON0002")
    expect(wren.quote(("ON0002", "S", "=", 9, "96.9")), 707)
    expect(wren.quote(("NO0002", "B", "=", 5, 60), ("NO0002", "S", "=", 800, 70)), "LA")

    algo.tell("TA", entries=[{"trader": "KITE0002", "what": "Q", "active": "N"}])
    expect(risk.mq("TKITE0002", "NX", max_trades=2), "KO")
    expect(algo.quote(("NX0003", "B", "=", 5, 8260), ("NX0003", "S", "=", 6, 8280), trader="KITE0002"), "LA")
    enter(rig.street, "B", 2, 8280, "NX0003")


def negotiate(rig, algo, wren):
    expect(algo.cross(3), "KO")
    expect(algo.bundle(leg("B", 2), leg("S", 1, 9000, "NO0001")), "KB")
    assert rig.street.accept_all() == ["KO", "KO"]
    expect(algo.withdraw(expect(algo.bundle(leg("S", 5)), "KB")), "KO")
    expect(algo.bundle(leg("B", 4, counterparty="WREN0001"), leg("S", 6, 8236, "NX0002")), "KB")
    assert wren.accept_all() == ["KO"]
    expect(algo.broker(2), "KB")


def hold_a_cancel(rig, user, order):
    rig.hold(from_venue=True)
    assert user.modify(order, "+", 2) is None
    assert user.cancel(order) is None


def second_day(rig):
    reconfigure(rig)
    make_markets(rig)
    algo, risk = rig.user("KITEALGO", subscriptions=("MN",)), rig.user("KITERISK", subscriptions=("MN", "DC"))
    rate, slow, wren = rig.user("KITERATE"), rig.user("KITESLOW"), rig.user("WRENALGO")
    for user in (algo, rate, wren):
        enter_orders_of_disputable_value(rig, user, "J")
    # WREN has traded with no limit on amounts, and a filter counts from the day's start.
    late = [*SHEET, "MaxDailyAmount 400000000 firm=WREN mode=cumulative"]
    rig.reload(limits=rigs.sheet(*late), edits=[*EDITS, NEW_TEAM, NEW_RATE], instruments=[NEW_INSTRUMENT])
    enter(rate, "B", 6, "0.12", "OS0001")
    enter(rate, "B", 4, "0.01", "OS0002")
    enter(algo, "B", 1, 8004, trader="KITE0002")
    expect(algo.enter("B", 1, 8004, trader="KITE0002"), 3161)
    expect(algo.enter("B", 1, "8004.25"), 110)
    manage(rig, risk, slow)
    enter(algo, "B", 3, 8005, trader="KITE0002")
    enter(algo, "B", 2, 8210, trader="KITE0002")
    quote(rig, algo, risk, wren)
    negotiate(rig, algo, wren)
    hold_a_cancel(rig, algo, enter(algo, "B", 1, 8006))
    rig.release()
    rig.cut()
    rig.open()
    expect(algo.quote(("NX0003", "B", "=", 5, 8260), ("NX0003", "S", "=", 6, 8280), trader="KITE0002"), "LA")
    halt(rig)
    rate.tell("TA", entries=[{"trader": "KITE0003", "what": "O", "active": "N"}])
    slow.tell("TA", entries=[{"trader": "KITE0004", "what": "O", "active": "Y"}])
    enter(slow, "B", 1, 8007)
    enter(algo, "B", 1, 8008, account="KILLED")
    rig.advance()

    # From here on, KITE's journal has no answer from the venue.
    hold_a_cancel(rig, algo, enter(algo, "B", 1, 8009))
    assert algo.enter("B", 2, None, additional_price=9800, price_type="M", **STOP) is None
    assert algo.quote(("NX0003", "B", "+", 2, 8261), ("NX0003", "S", "=", 301, 8281), trader="KITE0002") is None
    enter(rig.street, "S", 2, 8261, "NX0003")
    assert algo.bundle(leg("B", 1)) is None
    do(rig, commands.Switch, user="KITERISK", entity="F", client="KILLED", action="C")
    expect(risk.rt("C", "TKITE0003"), "KO")
    rig.hold(to_venue=True, from_venue=True)
    assert algo.enter("B", 5, 9200, "NO0001") is None
    rig.advance(0.5)
    return algo, risk


def play(folder):
    """Leaves a configuration and its data in the folder. Gives what the venue says at KITE's next logon."""
    rigs.MONDAY = int(FIRST_MORNING.timestamp()) * SECOND
    with rigs.Rig(folder, rigs.sheet(*SHEET), EDITS) as rig:
        data = rig.config.gateway.data_dir
        first_day(rig)
        algo, risk = second_day(rig)
        for stream in files.streams(data):
            snapshots.take(data, stream)
        with contextlib.closing(Feeder(data)) as feeder:
            while feeder.step():
                pass

        # Neither the snapshots nor the history have these.
        rig.advance(0.5)
        risk.set_limit("TS", 90, "NX")
        expect(algo.enter("S", 302), 3130)
        rig.advance(0.5)
        resume = rig.state().last_received + 1
        rig.kill()
        link = rigs.User(rig, rig._wire_to_venue(), "KITELINK", "", "kitelink", {"session": "0302", "resume": resume})
        return link.bodies
