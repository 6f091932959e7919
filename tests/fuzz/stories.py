"""Short trading days, recorded on the rig. Every seed comes from these."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp

from gateway.store import files
from support.rig import STREET, Rig, bodies_in
from support.users import leg, limit

# A script is lines. A line's first byte says who sends the rest, or what happens.
USERS = {b"a": "KITEALGO", b"w": "WRENALGO", b"k": "KITERISK", b"c": "CLEARING", b"s": STREET}
VENUE, NEW_RIG, HOLD, RELEASE, WAIT, CUT, RESTART = b"v", b"n", b"h", b"r", b"t", b"l", b"x"
LIMITS = "firm,limit,value\nKITE,MaxOrderQuantity,500\nKITE,MaxExposedLong,900\nKITE,MaxTradedShort,100\n"


def log_on(rig, letter):
    return rig.street if USERS[letter] == STREET else rig.user(USERS[letter], subscriptions=("MD", "MN"))


def orders(algo, risk, street):
    order = algo.modify(algo.enter("B", 10), "+", 5, 8201)
    street.enter("S", 4)
    for trade in algo.take("NT"):
        street.ask("ZB", group="NX", instrument="0001", trade_number=trade.trade_number)
    algo.cancel(order)


def strategies(algo, risk, street):
    algo.enter("B", 3, -36, "NC0001")
    street.enter("S", 2, -36, "NC0001")
    for trade in algo.take("NT"):
        street.ask("ZB", group="NC", instrument="0001", trade_number=trade.trade_number)


def quotes(algo, risk, street):
    risk.mq(max_trades=1, interval_ms=1000)
    algo.quote(("NX0001", "B", "=", 5, 8190), ("NX0001", "S", "=", 5, 8210), ("NX0002", "B", "+", 501, 8200))
    street.enter("S", 3, 8190)
    algo.reset_protection()
    algo.ask("GC", group="NX", what="Q")


def deals(algo, risk, street):
    algo.cross(5)
    algo.bundle(leg("B", 1), leg("S", 2, symbol="NX0002"))
    street.accept_all()
    algo.withdraw(algo.broker(3))


def invitations(algo, risk, street):
    street.bundle(leg("B", 2, counterparty=algo.trader))
    algo.accept_all()


def limits(algo, risk, street):
    risk.mk(limit("TL", 2), limit("HP", 4, "NX0001", reference=8200), limit("OV", 10**6, entity="GINDEX"))
    algo.enter("B", 5)
    street.enter("S", 3)
    algo.enter("S", 1, 8300)
    risk.rt("D", "TKITE0001")
    risk.rt("A", "TKITE0001")


def real_members(algo, risk, street):
    algo.enter("B", 5, account_type="1")
    algo.quote(("NX0001", "B", "=", 5, 8190), ("NX0001", "S", "=", 5, 8210))
    algo.quote(("NX0001", "B", "=", None, None), ("NX0002", "S", "+", None, 8210))
    algo.ask("GZ", group="NX", instrument="0001", what="O", account_types="14")
    algo.ask("GZ", what="A")
    algo.ask("AF")
    risk.rt("F", "TKITE0001")


def days(algo, risk, street):
    algo.enter("B", 5, duration="F")
    algo.enter("B", 9, 8100, quantity_term="B", additional_quantity=2)
    algo.enter("S", 1, 8000, price_term="S", additional_price=8000)
    street.ask("ZD")


@dataclass
class Recording:
    script: list = field(default_factory=list)  # what the users sent, and what the venue sent on KITE's link
    received: list = field(default_factory=list)  # by the member
    journals: dict = field(default_factory=dict)  # the first of each stream


def record(story, folder):
    recording = Recording()

    def tapped(letter, write):
        def tap(data):
            recording.script += [letter + body for body in bodies_in(data)]
            write(data)

        return tap

    with Rig(folder, LIMITS) as rig:
        users = {letter: log_on(rig, letter) for letter in (b"a", b"k", b"s")}
        for letter, user in users.items():
            user.write = tapped(letter, user.write)
        rig.links["KITE"].on_data = tapped(VENUE, rig.links["KITE"].on_data)
        story(*users.values())
        rig.advance()
        recording.received = users[b"a"].bodies
    data_dir = rig.config.gateway.data_dir
    for stream in files.streams(data_dir):
        recording.journals[stream] = files.journals(data_dir, stream)[0].path(data_dir).read_bytes()
    return recording


def recordings(folder):
    stories = (orders, strategies, quotes, deals, invitations, limits, real_members, days)
    return [record(story, Path(mkdtemp(dir=folder))) for story in stories]
