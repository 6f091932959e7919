"""What the scenarios on money share: instruments with margins, positions, and a price that moves."""

from collections.abc import Sequence

from benchmarks import workload
from benchmarks.member import Member
from benchmarks.report import require
from benchmarks.rig import Rig
from benchmarks.script import IDS
from benchmarks.workload import GROUP, MULTIPLIER, REFERENCE_PRICE, TICK, Order, Sheets
from protocol.frames import frame
from protocol.layouts import parse
from protocol.shapes import MD, OE

MARGIN = 15_000  # of one future, which is worth 200,000
SPREAD_MARGIN, SHORT_MINIMUM = 750, 200
EXPIRIES = 10
CODES = {"LS": 3180, "CR": 3182, "DL": 3183, "DS": 3184}
COLUMNS = "group,instrument,name,submarket,underlying,underlying_type,expiry,multiplier,tick,currency,reference_price"


def _row(at: int, name: str) -> str:
    expiry = f"2099-{1 + at % EXPIRIES:02d}-18"
    return f"{GROUP},{name},Series {name},MAIN,INDEX,index,{expiry},{MULTIPLIER},{TICK},EUR,{REFERENCE_PRICE}"


def futures(names: Sequence[str], margin: int = MARGIN) -> Sheets:
    rows = [f"{COLUMNS},product", *(f"{_row(at, name)},future" for at, name in enumerate(names))]
    return Sheets("\n".join(rows) + "\n", f"group,margin,spread_margin\n{GROUP},{margin},{SPREAD_MARGIN}\n")


def options(names: Sequence[str]) -> Sheets:
    """A call and a put of each expiry and strike, with deltas from 0.1 to 0.9."""
    rows = [f"{COLUMNS},product,option_type,strike,call_put"]
    margins = ["group,instrument,margin,delta,spread_margin,short_minimum"]
    for at, name in enumerate(names):
        strike, is_put = divmod(at // EXPIRIES, 2)
        rows.append(f"{_row(at, name)},option,european_cash,{100_000 + 500 * strike},{'put' if is_put else 'call'}")
        margins.append(f"{GROUP},{name},{MARGIN},{'-' * is_put}0.{10 + at * 37 % 81},{SPREAD_MARGIN},{SHORT_MINIMUM}")
    return Sheets("\n".join(rows) + "\n", "\n".join(margins) + "\n")


def entry_for(account: str, order: Order, duration: bytes = b"J") -> bytes:
    head = (0, workload.TRADER.encode(), GROUP.encode(), order.instrument.encode(), b"L", order.verb.encode())
    amounts = (order.quantity, b"0%09d" % order.price, b"", b"", b"", b"")
    return OE.write(*head, *amounts, duration, b"", b"", account.encode(), b"", b"", b"", next(IDS), b"", b"")


def trade_with_market(member: Member, trades: Sequence[tuple[str, Order]]) -> None:
    """Each account's order is filled whole."""
    for at in range(0, len(trades), 500):
        lot = trades[at : at + 500]
        member.socket.sendall(b"".join(member.frames([entry_for(*trade, duration=b"E") for trade in lot])))
        answers: list[bytes] = []
        while len(answers) < 2 * len(lot):
            seen = len(answers)
            member.read_into(answers)
            refused = [answer for answer in answers[seen:] if answer[:2] not in (b"KE", b"NT")]
            require(not refused, f"expected KE and NT, not {refused[:1]}")


def code_of(answer: bytes) -> int:
    """0 for an order that was entered."""
    require(answer[:2] in (b"KE", b"ER"), f"expected KE or ER, not {answer!r}")
    return 0 if answer[:2] == b"KE" else int(parse(answer).code)


class Feed:
    """Has the responder send market data. A long write of its answers must not be under way."""

    def __init__(self, rig: Rig) -> None:
        self.socket = rig.enter_context(Member(rig.responder_port, "THEFEED").socket)

    def publish(self, instrument: str, last: int) -> None:
        prices = [b"0%09d" % price for price in (last - TICK, last + TICK, last, REFERENCE_PRICE)]
        self.socket.sendall(frame(MD.write(0, GROUP.encode(), instrument.encode(), *prices)))
