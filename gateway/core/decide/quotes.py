"""Verdicts on quoting: its account, and the entries of a bulk quote."""

from typing import Final

from librt.strings import BytesWriter

from gateway.core.apply import resting
from gateway.core.apply.quotes import account_in, new_quote, quoting_of, unanswered_starts
from gateway.core.decide.orders import barred_account, judge, over_capacity
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Member, Request, Trader
from gateway.core.state.quotes import (
    ENTRY_SIZE,
    KEY_WIDTH,
    PRICE_AT,
    QUANTITY_AT,
    SIGN_AT,
    UNKNOWN_ACCOUNT,
    Entry,
    Quote,
    Quoting,
    removal,
)
from protocol import codes
from protocol.digits import SPACE, put_number, read_number, read_price
from protocol.orders import PLAIN, QUANTITY_WIDTH, SET, TAKE, resulting_quantity
from protocol.prices import NO_PRICE, spell
from protocol.shapes import QP
from risk.check import Breach, Ticket
from risk.lane import Lane
from risk.market import Market
from risk.resting import Facing


def barred_start(state: FirmState, member: Member, start: Request) -> Breach | None:
    """A resting quote keeps its account at the venue, and the kill switch must be able to find it by that."""
    account, quoting = account_in(start.body), quoting_of(start)
    breach = barred_account(state, member, account)
    if breach is None and quoting is not None and account != quoting.account and not quoting.is_settled():
        return Breach(codes.OWNER_CANNOT_CHANGE, "the account cannot change while quotes rest: cancel them first")
    return breach


def account_in_doubt(state: FirmState, trader: Trader, quoting: Quoting) -> Breach | None:
    """The venue would book the quotes to an account other than the one that they are checked for."""
    if quoting.account == UNKNOWN_ACCOUNT:
        return Breach(codes.NOT_QUOTING, "the gateway has lost the latest BD: send it again")
    for start in unanswered_starts(state, trader, quoting.group):
        if account_in(start.body) != quoting.account:
            return Breach(codes.NOT_QUOTING, "a BD for another account awaits its KD")
    return None


class BulkVerdict:
    """What to forward of a QP, and what to report."""

    def __init__(
        self, state: FirmState, trader: Trader, quoting: Quoting, body: bytes, only_lowers: bool = False
    ) -> None:
        """`only_lowers`: nothing but the way out is forwarded now."""
        self._only_lowers: Final = only_lowers
        self.entries: Final[list[Entry]] = []
        self.refused: Final[list[tuple[int, Breach]]] = []
        self.watched: Final[list[tuple[int, Breach]]] = []
        self.facing: Final[dict[int, Facing]] = {}  # by entry number
        self.is_way_out = True
        self.body = body
        self._state: Final = state
        self._is_rewritten = False
        self._accepted: Final[dict[Market, list[Ticket]]] = {}  # the two sides of an instrument share its ratios
        self._trader: Final = trader
        self._quoting: Final = quoting
        self._new_quotes: Final[dict[bytes, Quote]] = {}
        self._reserved: Final[list[Lane]] = []
        quoting.judged += 1
        sides: dict[Market, list[Entry]] | None = {} if len(state.ledger.resting.rules) > 0 else None
        for index in range(QP.count(body)):
            at = QP.size + index * ENTRY_SIZE
            quote = quoting.at(body, at) or self._new_quote(body[at : at + KEY_WIDTH], index + 1)
            if quote is not None and quote.seen_in == quoting.judged:
                self._refuse(index + 1, Breach(codes.REPEATED_ENTRY))
            elif quote is not None:
                quote.seen_in = quoting.judged
                quantity = read_number(body, at + QUANTITY_AT, QUANTITY_WIDTH)
                entry = Entry(quote, body[at + SIGN_AT], quantity, read_price(body, at + PRICE_AT), index + 1)
                if sides is None:
                    self._take(entry)
                else:
                    sides.setdefault(quote.lane.market, []).append(entry)
        if sides is not None:
            self._take_in_pairs(list(sides.values()))
        for lane in self._reserved:
            lane.reserve(-lane.reserved)
        if self._is_rewritten:
            self.body = bulk_quote(body[: QP.size], self.entries)

    def _new_quote(self, key: bytes, number: int) -> Quote | None:
        if not key.startswith(self._quoting.group):
            self._refuse(number, Breach(codes.ENTRY_OF_OTHER_GROUP))
            return None
        quote = self._new_quotes.get(key) or new_quote(self._state, self._trader, self._quoting, key)
        if quote is None:
            self._refuse(number, Breach(codes.UNKNOWN_INSTRUMENT))
        else:
            self._new_quotes[key] = quote
        return quote

    def _refuse(self, number: int, breach: Breach) -> None:
        self.refused.append((number, breach))
        self._is_rewritten = True

    def _take(self, entry: Entry) -> None:
        if self.body[QP.size + (entry.number - 1) * ENTRY_SIZE + QUANTITY_AT] == SPACE:
            self._judge_blank(entry)
        else:
            self._judge(entry)

    def _take_in_pairs(self, instruments: list[list[Entry]]) -> None:
        """Under SelfMatch, each side of a quote is judged against the other as the venue will then have it.

        A venue may take the entries one by one, so a side that makes way for the other changes places with it.
        """
        if self._state.ledger.resting.is_stale:
            resting.refill(self._state)
        places: dict[int, Entry] = {}
        others: dict[Entry, Quote] = {}
        for sides in instruments:
            first, last = sides[0], sides[-1]
            places[first.number], places[last.number] = first, last
            if first is not last:
                others[first], others[last] = last.quote, first.quote
                if last.quote.lane.prices is not None and first.reach() + last.quote.latest_reach() >= 0:
                    places[first.number], places[last.number] = last, first
                    self._is_rewritten = True
        reaches: dict[Quote, int] = {}
        for number in sorted(places):
            entry, count = places[number], len(self.entries)
            other = others.get(entry)
            if other is not None:
                self.facing[entry.number] = Facing(other.lane.prices, reaches.get(other, other.latest_reach()))
            self._take(entry)
            if len(self.entries) > count:
                reaches[entry.quote] = self.entries[-1].reach()
        self.refused.sort(key=lambda each: each[0])

    def _judge_blank(self, entry: Entry) -> None:
        if entry.sign != SET or entry.price != NO_PRICE:
            self._refuse(entry.number, Breach(codes.ZERO_QUANTITY, "the quantity is blank"))
        self._remove(entry)
        self._is_rewritten = True

    def ticket_of(self, entry: Entry, size: int) -> Ticket:
        quote = entry.quote
        ticket = Ticket(quote.lane, size, entry.price)
        ticket.added, ticket.replaces, ticket.is_new = 0, quote.projected, quote.projected == 0
        ticket.is_repriced = entry.price != quote.latest_price()
        if len(self.facing) > 0:
            ticket.facing = self.facing.get(entry.number)
        return ticket

    def _judge(self, entry: Entry) -> None:
        quote = entry.quote
        size = entry.quantity if entry.sign == SET else resulting_quantity(entry.sign, entry.quantity, quote.largest())
        if size == 0:
            self._remove(entry)
            return
        ticket = self.ticket_of(entry, size)
        if quote.lane.activity.is_guarded:
            ticket.earlier = self._accepted.get(quote.lane.market)
        breach = judge(self._state, ticket, PLAIN) or (
            None if quote.is_kept else over_capacity(self._state, quote.lane)
        )
        decrease = 0 if breach is None and not self._only_lowers else _decrease(quote, entry)
        if breach is None and not decrease:
            self.entries.append(entry)
            self.is_way_out = False
            if len(quote.lane.followers) > 0 and ticket.growth() > 0:
                quote.lane.reserve(ticket.growth())
                self._reserved.append(quote.lane)
            if quote.lane.activity.is_guarded:
                self._accepted[quote.lane.market] = [ticket]
            for hit in ticket.watched or []:
                self.watched.append((entry.number, hit))
        elif decrease or breach is None:
            # As a difference, so that it cannot bring back a quote that has been filled meanwhile.
            self.entries.append(Entry(quote, TAKE, decrease, entry.price, entry.number))
            self._is_rewritten = True
        else:
            self._refuse(entry.number, breach)
            self._remove(entry)

    def _remove(self, entry: Entry) -> None:
        quote = entry.quote
        if quote.is_kept or over_capacity(self._state, quote.lane) is None:
            self.entries.append(removal(quote, entry.number))
        else:
            self._is_rewritten = True
        if entry.sign != SET or entry.price != NO_PRICE:
            self._is_rewritten = True


def _decrease(quote: Quote, entry: Entry) -> int:
    """By how much the entry lowers the quote at its present price, or 0."""
    if entry.price != quote.latest_price():
        return 0
    if entry.sign == TAKE:
        return entry.quantity
    return max(quote.projected - entry.quantity, 0) if entry.sign == SET else 0


def bulk_quote(head: bytes, entries: list[Entry]) -> bytes:
    writer = BytesWriter()
    writer.write(head)
    put_number(writer, QP.count_at, QP.count_width, len(entries))
    for entry in entries:
        writer.write(entry.quote.name)
        writer.append(entry.sign)
        writer.write(b"%08d" % entry.quantity)
        writer.write(spell(entry.price))
    return writer.getvalue()
