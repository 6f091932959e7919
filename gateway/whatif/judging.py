"""A recorded message, put to the same `decide` functions that judge it live."""

from typing import NamedTuple

from gateway.core.apply import orders, quotes
from gateway.core.decide import deals as decide_deals, orders as decide
from gateway.core.decide.quotes import BulkVerdict
from gateway.core.state.deals import legs_of
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Member, Request, Trader
from protocol import headers
from protocol.orders import ENTRY_TERMS, MODIFICATION, resulting_quantity
from protocol.shapes import OA, OB, OE, OM, OT, OX, QP, TO_VENUE
from risk.check import Breach, Ticket
from risk.market import Market


class Judged(NamedTuple):
    """A message, or one entry of a bulk quote."""

    tickets: list[Ticket]
    breach: Breach | None
    is_way_out: bool = False  # no limit is heard on it


def judge(state: FirmState, body: bytes) -> list[Judged]:
    """Nothing for a message that no limit can refuse, such as a cancel."""
    shape = TO_VENUE.shape_of(body)
    if shape not in (OE, OM, QP, OX, OB, OT, OA):
        return []
    trader = state.trader(headers.sender(body))
    member = trader.member
    assert member is not None
    if shape is OE:
        return [_entry(state, member, trader, body)]
    if shape is OM:
        return [_modification(state, member, trader, body)]
    if shape is QP:
        return _bulk_quote(state, trader, body)
    tickets = decide_deals.tickets_of(state, member, trader, legs_of(shape, body))
    if isinstance(tickets, Breach):
        return [Judged([], tickets)]
    return [Judged(tickets, decide_deals.verdict(state, tickets))] if tickets else []


def _entry(state: FirmState, member: Member, trader: Trader, body: bytes) -> Judged:
    lane = orders.entry_lane(state, trader, body)
    assert lane is not None
    terms = ENTRY_TERMS.read(body)
    ticket = orders.entry_ticket(lane, body, terms)
    return Judged([ticket], decide.entry(state, member, ticket, terms))


def _modification(state: FirmState, member: Member, trader: Trader, body: bytes) -> Judged:
    order = decide.named_order(state, member, MODIFICATION, body)
    if isinstance(order, Breach):
        return Judged([], order)
    ticket = orders.modification_ticket(order, body)
    return Judged([ticket], decide.modification(state, trader, order, ticket, body), decide.is_way_out(order, ticket))


def _bulk_quote(state: FirmState, trader: Trader, body: bytes) -> list[Judged]:
    verdict = BulkVerdict(state, trader, trader.quoting[quotes.group_of(body)], body)
    refused = dict(verdict.refused)
    judged: list[Judged] = []
    other_side: dict[Market, list[Ticket]] = {}
    for entry in quotes.read_entries(state, Request(QP, body, trader, 0, 0), []):
        quote = entry.quote
        if size := resulting_quantity(entry.sign, entry.quantity, quote.largest()):
            # The verdict keeps no tickets, and the peaks need them.
            ticket = verdict.ticket_of(entry, size)
            ticket.earlier, other_side[quote.lane.market] = other_side.get(quote.lane.market), [ticket]
            judged.append(Judged([ticket], refused.get(entry.number)))
    return judged
