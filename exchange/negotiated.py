"""Crosses (OX), and bundled and third-party proposals (OB, OT, OA, XB)."""

from dataclasses import dataclass
from typing import Any

from exchange.book import Book, Clearing, Order, read_clearing, read_owner
from exchange.market import Market
from exchange.users import Refusal, User
from protocol import codes, headers
from protocol.clock import SECOND
from protocol.layouts import parse
from protocol.orders import GROUP_WIDTH, ID_WIDTH, PLAIN, SYMBOL_WIDTH
from protocol.prices import spell, to_units
from protocol.shapes import KB, KO, NB, NE, OA, OB, OX, XB, Shape

LIFETIME = 300 * SECOND
NEGOTIATED = b"X"
CROSS = b"D"
BUNDLED = b"B"
THIRD_PARTY = b"T"

TRADED = b"X"
WITHDRAWN = b"A"
REFUSED = b"N"
EXPIRED = b"E"

NO_CLEARING = Clearing(b"", b"", b"", b"")


@dataclass(slots=True)
class Proposal:
    id: bytes
    kind: bytes
    user: User
    trader: bytes
    due: int
    legs: list[tuple[Order, Order]]  # the buy and the sell
    unanswered: set[Order]

    def sides(self) -> list[tuple[int, Order]]:
        """Each with its leg's number."""
        return [(number, side) for number, leg in enumerate(self.legs, start=1) for side in leg]

    def may_be_withdrawn_by(self, user: User, trader: bytes) -> bool:
        accepted = [(side.user, side.trader) for _, side in self.sides() if side not in self.unanswered]
        return (user, trader) in [(self.user, self.trader), *accepted]


class Negotiated:
    def __init__(self, market: Market, users: list[User]) -> None:
        self._market = market
        self._clock = market.clock
        self.admit(users)
        self._proposals: dict[bytes, Proposal] = {}  # the oldest first
        self._last_id = 0

    def admit(self, users: list[User]) -> None:
        self._invitees = {user.firm: user for user in reversed(users)}  # each firm's first login

    def proposals(self) -> list[Proposal]:
        """The open ones."""
        return list(self._proposals.values())

    def books(self) -> set[Book]:
        """Those that an open proposal names."""
        return {buy.book for proposal in self._proposals.values() for buy, _ in proposal.legs}

    def dismiss(self, user: User) -> None:
        for proposal in list(self._proposals.values()):
            if proposal.user is user or any(side.user is user for _, side in proposal.sides()):
                self._end(proposal, WITHDRAWN)

    def cross(self, user: User, body: bytes) -> None:
        fields, trader = parse(body), headers.sender(body)
        book, quantity, price = self._checked(fields)
        buy, sell = (
            Order(
                user, trader, book, order_id := self._market.next_order_id(book), order_id, is_buy, quantity, price,
                read_clearing(OX, body, side), read_owner(OX, body, side),
            )
            for side, is_buy in (("buy_", True), ("sell_", False))
        )  # fmt: skip
        user.answer(KO, self._clock.time_of_day(), trader, b"OX")
        self._market.trade(buy, sell, quantity, price, CROSS if user.chances.draw("other_special") else NEGOTIATED)

    def bundle(self, user: User, body: bytes) -> None:
        proposal = self._draft(BUNDLED, user, body)
        for entry in parse(body).entries:
            is_buy = entry.verb == "B"
            book, quantity, price = self._checked(entry)
            clearing, owner = read_clearing(OB, body), read_owner(OB, body)
            own = Order(user, proposal.trader, book, proposal.id, proposal.id, is_buy, quantity, price, clearing, owner)
            other = self._invite(proposal, entry.counterparty, not is_buy, book, quantity, price)
            proposal.legs.append((own, other) if is_buy else (other, own))
        self._open(proposal)

    def broker(self, user: User, body: bytes) -> None:
        proposal = self._draft(THIRD_PARTY, user, body)
        for entry in parse(body).entries:
            leg = self._checked(entry)
            buy = self._invite(proposal, entry.buyer, True, *leg)
            proposal.legs.append((buy, self._invite(proposal, entry.seller, False, *leg)))
        self._open(proposal)

    def answer(self, user: User, body: bytes) -> None:
        proposal, fields, trader = self._find(OA, body), parse(body), headers.sender(body)
        side = _invitation(proposal, user, trader, fields)
        user.answer(KO, self._clock.time_of_day(), trader, b"OA")
        if fields.accept == "N":
            self._end(proposal, REFUSED)
            return
        side.clearing, side.owner = read_clearing(OA, body), read_owner(OA, body)
        proposal.unanswered.remove(side)
        if not proposal.unanswered:
            for buy, sell in proposal.legs:
                self._market.trade(buy, sell, buy.quantity, buy.price, NEGOTIATED, proposal.kind)
            self._end(proposal, TRADED)

    def withdraw(self, user: User, body: bytes) -> None:
        proposal, trader = self._find(XB, body), headers.sender(body)
        if not proposal.may_be_withdrawn_by(user, trader):
            raise Refusal(codes.ORDER_NOT_ACTIVE)
        user.answer(KO, self._clock.time_of_day(), trader, b"XB")
        self._end(proposal, WITHDRAWN)

    def expire(self) -> None:
        while self._proposals and (oldest := next(iter(self._proposals.values()))).due <= self._clock.monotonic:
            self._end(oldest, EXPIRED)

    def end_day(self) -> None:
        for proposal in list(self._proposals.values()):
            self._end(proposal, EXPIRED)

    def _checked(self, fields: Any) -> tuple[Book, int, int]:
        book, price = self._market.book(_symbol(fields)), to_units(fields.price)
        self._market.check_controls(book, PLAIN, fields.quantity, price)
        return book, fields.quantity, price

    def _draft(self, kind: bytes, user: User, body: bytes) -> Proposal:
        proposal_id = b"P%07d" % (self._last_id + 1)
        return Proposal(proposal_id, kind, user, headers.sender(body), self._clock.monotonic + LIFETIME, [], set())

    def _invite(self, proposal: Proposal, name: str, is_buy: bool, book: Book, quantity: int, price: int) -> Order:
        trader = name.encode().ljust(headers.TRADER_WIDTH)
        user = next((each for each in self._invitees.values() if each.has_trader(trader)), None)
        if user is None:
            raise Refusal(codes.UNKNOWN_ENTITY, f"unknown counterparty {name}")
        side = Order(user, trader, book, proposal.id, proposal.id, is_buy, quantity, price, NO_CLEARING, b"")
        proposal.unanswered.add(side)
        return side

    def _open(self, proposal: Proposal) -> None:
        self._last_id += 1
        self._proposals[proposal.id] = proposal
        now = self._clock.time_of_day()
        proposal.user.answer(KB, now, proposal.trader, proposal.id)
        for number, side in proposal.sides():
            if side in proposal.unanswered:
                leg = side.book.group, side.book.code, side.verb, side.quantity, spell(side.price)
                side.user.notify(NB, now, side.trader, proposal.id, number, proposal.kind, *leg, proposal.trader)

    def _find(self, shape: Shape, body: bytes) -> Proposal:
        at = shape.at("proposal_id")
        proposal = self._proposals.get(body[at : at + ID_WIDTH])
        if proposal is None:
            raise Refusal(codes.ORDER_NOT_ACTIVE)
        return proposal

    def _end(self, proposal: Proposal, status: bytes) -> None:
        del self._proposals[proposal.id]
        parties = [(side.user, side.trader) for _, side in proposal.sides()]
        for user, trader in dict.fromkeys([(proposal.user, proposal.trader), *parties]):
            user.notify(NE, self._clock.time_of_day(), trader, proposal.id, status)


def _invitation(proposal: Proposal, user: User, trader: bytes, fields: Any) -> Order:
    """The unanswered side that an OA repeats."""
    given = fields.leg_number, _symbol(fields), fields.verb.encode(), fields.quantity, to_units(fields.price)
    for number, side in proposal.sides():
        is_theirs = side in proposal.unanswered and side.user is user and side.trader == trader
        if is_theirs and given == (number, side.book.symbol, side.verb, side.quantity, side.price):
            return side
    raise Refusal(codes.ORDER_NOT_ACTIVE, "it matches no open invitation")


def _symbol(fields: Any) -> bytes:
    return f"{fields.group:{GROUP_WIDTH}}{fields.instrument}".encode().ljust(SYMBOL_WIDTH)
