"""A gateway whose trader has a losing position and resting orders, under limits on loss, credit and delta."""

import asyncio
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import cycle
from typing import TypeVar

from benchmarks import holdings, workload
from benchmarks.bulk_quotes import MarketMaker
from benchmarks.flow import CANCEL, TAKE, Step
from benchmarks.holdings import CODES
from benchmarks.member import entry
from benchmarks.report import require
from benchmarks.rig import Gateway, Rig
from benchmarks.script import Script
from benchmarks.workload import CLIENT, FIRM, LARGEST, REFERENCE_PRICE, TRADER, Order
from gateway.control import channel, views
from protocol.layouts import build, parse

View = TypeVar("View", views.BookView, views.UsageView)

WHO = ({"level": "T", "entity": TRADER}, {"level": "F", "client": CLIENT}, {"level": "F"})
KINDS = {"MaxLoss": "LS", "MaxCredit": "CR", "MaxDeltaLong": "DL", "MaxDeltaShort": "DS"}
# The flow trades within 100 points of the reference price, so these lots lose 20 to 40% of the limit.
HELD_INSTRUMENTS, HELD_LOTS, OVERPAID = 10, 10, 300
MAX_LOSS = HELD_INSTRUMENTS * HELD_LOTS * 1000 * workload.MULTIPLIER


def busiest(steps: Sequence[Step]) -> tuple[int, int]:
    """The most lots that a flow has open, and after how many steps."""
    lots: dict[int, int] = {}
    total, most = 0, (0, 0)
    for number, (action, key, order) in enumerate(steps, start=1):
        before = lots.get(key, 0)
        lots[key] = {CANCEL: 0, TAKE: before - order.quantity}.get(action, order.quantity)
        total += lots[key] - before
        most = max(most, (total, number))
    return most


class LimitedBook:
    def __init__(self, rig: Rig, gateway: Gateway, instruments: Sequence[str], resting: Sequence[Order]) -> None:
        self.rig, self.gateway, self.instruments, self.resting = rig, gateway, instruments, resting
        self.member = gateway.member()
        rig.enter_context(self.member.socket)
        self.bought = [
            Order(name, "B", lots, price)
            for name in instruments[:HELD_INSTRUMENTS]
            for lots, price in ((HELD_LOTS, REFERENCE_PRICE + OVERPAID), (1, REFERENCE_PRICE))  # the last is the mark
        ]
        holdings.trade_with_market(self.member, [(CLIENT, order) for order in self.bought])
        self.entered = self.member.enter(resting)

    def limit(self, steps: Sequence[Step], percent: int) -> str:
        """Set credit and delta so that this flow uses that much of each. Returns the usage that the gateway shows."""
        script = Script(self.member, steps[: busiest(steps)[1]]).play()
        [book] = self._read(views.GetBooks(FIRM, "F"), views.BookView)
        [underlying] = book.underlyings
        used = {
            "CR": Decimal(book.margin) - min(Decimal(book.profit), Decimal(0)),
            "DL": Decimal(underlying.delta_long),
            "DS": Decimal(underlying.delta_short),
        }
        self._set({"LS": MAX_LOSS, **{kind: int(usage * 100 / percent) for kind, usage in used.items()}})
        with_flow = self._percents()
        script.closing().play()
        at_rest = self._percents()
        ranges = ", ".join(f"{name} {at_rest[name]} to {with_flow[name]}%" for name in KINDS if name != "MaxLoss")
        return f"MaxLoss {with_flow['MaxLoss']}%, {ranges}"

    def _read(self, query: views.GetBooks | views.GetUsage, kind: type[View]) -> list[View]:
        return asyncio.run(channel.read(self.rig.folder / "data", "", query, kind))

    def _percents(self) -> dict[str, int]:
        usages, percents = self._read(views.GetUsage(FIRM), views.UsageView), {}
        for name in KINDS:
            own = [each.percent for each in usages if each.limit.kind == name and Decimal(each.usage)]
            require(len(own) == len(WHO) and len(set(own)) == 1, f"the books under {name} have used {own} per cent")
            percents[name] = own[0]
        return percents

    def _set(self, amounts: Mapping[str, int | None]) -> None:
        entries = [{**who, "limit_type": kind, "amount": amount} for who in WHO for kind, amount in amounts.items()]
        manager = self.gateway.member(workload.RISK_USER)
        with manager.socket:
            [answer] = manager.saturate(
                manager.frames([build("MK", trader=workload.RISK_USER, firm=FIRM, entries=entries)])
            )
        require(answer[:2] == b"LB" and not parse(answer).count, f"MK was answered with {answer[:200]!r}")

    def prove_credit_and_delta(self, maker: MarketMaker | None = None) -> None:
        """Large orders are entered until each has refused one. Each is then removed, so that the next is reached."""
        unproved = {CODES[kind]: kind for kind in ("CR", "DL", "DS")}
        orders, entered, names = [], [], cycle(self.instruments[:HELD_INSTRUMENTS])
        while unproved:
            order = LARGEST._replace(instrument=next(names), verb="S" if CODES["DS"] in unproved else "B")
            [answer] = self.member.saturate(self.member.frames([entry(order)]))
            if not (code := holdings.code_of(answer)):
                orders.append(order)
                entered.append(answer)
                require(len(orders) < 10_000, f"no order was refused with {list(unproved)}")
                continue
            require(code in unproved, f"expected one of {list(unproved)} for {order}, not {answer!r}")
            if maker:
                codes = [each.code for each in parse(maker.ask(maker.bulk_quote([order]), b"LA")).entries]
                require(codes == [code], f"expected {code} for a quote of {order}, not {codes}")
            self._set({unproved.pop(code): None})
        self.member.withdraw(orders, entered)

    def prove_loss(self) -> None:
        """Two prices fall to a tenth. That cancels a bid, and refuses the next."""
        self.member.withdraw(self.resting, self.entered)
        bid = self.bought[1]
        self.member.enter([bid])
        feed = holdings.Feed(self.rig)
        for name in self.instruments[:2]:
            feed.publish(name, REFERENCE_PRICE // 10)
        notices: list[bytes] = []
        while not notices:
            self.member.read_into(notices)
        require(notices[0][:2] == b"NZ" and parse(notices[0]).status == "T", f"expected NZ T, not {notices}")
        self.member.require_refusal(bid, CODES["LS"])
