"""A member's orders: decide, record, forward, apply."""

from typing import Final

from gateway.core.apply import meters, orders
from gateway.core.decide import orders as decide
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.deals import is_refusal
from gateway.core.state.orders import Member, Order, Request, Trader
from gateway.core.trading import global_cancel, negotiating, quoting, usage
from protocol import codes, headers
from protocol.digits import replaced
from protocol.orders import CANCEL, ENTRY, ENTRY_TERMS, MODIFICATION, as_difference
from protocol.shapes import ANY_MK, BD, GC, GZ, MQ, OE, OM, QP, RP, RT, XB, XE, Shape
from risk.check import Breach, Ticket

BEING_CANCELLED: Final = Breach(codes.ORDER_NOT_ACTIVE, "the order is being cancelled by the gateway")


def take(firm: Firm, member: Member, shape: Shape, body: bytes, sequence: int) -> bool:
    """A member's business message gets forwarded, held or refused. Returns whether it was refused."""
    firm.messages[shape.number].value += 1
    firm.state.wall = firm.clock.wall
    trader = member.sender_of(body)
    if shape is ANY_MK or shape is MQ or shape is RT:
        breach: Breach | None = Breach(codes.NO_AUTHORITY, f"{shape.name} is for risk managers")
    elif shape.is_open_ended:
        breach = unsupported(shape)
    elif trader is None:
        breach = Breach(codes.UNKNOWN_ENTITY, f"trader {headers.sender(body).decode()} is not this user's")
    elif trader.is_disabled and not _only_cancels(shape, body):
        breach = Breach(codes.TRADER_DISABLED, f"trader {trader.person.id} is disabled by the kill switch")
    else:
        breach = _route(firm, member, trader, shape, body, sequence)
    if breach is not None:
        firm.refuse(member.mailbox, body, sequence, breach)
    return breach is not None


def unsupported(shape: Shape) -> Breach:
    return Breach(codes.NOT_ALLOWED, f"the gateway does not take {shape.name}, since it could not check it")


def _only_cancels(shape: Shape, body: bytes) -> bool:
    return shape is XE or shape is GC or shape is GZ or shape is XB or is_refusal(shape, body)


def _route(firm: Firm, member: Member, trader: Trader, shape: Shape, body: bytes, sequence: int) -> Breach | None:
    if shape is OE:
        return _enter(firm, member, trader, body, sequence)
    if shape is OM:
        return _modify(firm, member, trader, body, sequence)
    if shape is XE:
        return _cancel(firm, member, trader, body, sequence)
    if shape is QP or shape is BD or shape is GC or shape is RP:
        return quoting.take(firm, member, Request(shape, body, trader, sequence, 0))
    if shape is GZ:
        return global_cancel.take(firm, member, trader, body, sequence)
    if shape.name in firm.state.dialect.absent_types:
        return Breach(codes.NOT_ALLOWED, f"the venue has no {shape.name}")
    return negotiating.take(firm, member, Request(shape, body, trader, sequence, 0))


def _enter(firm: Firm, member: Member, trader: Trader, body: bytes, sequence: int) -> Breach | None:
    state = firm.state
    lane = orders.entry_lane(state, trader, body)
    if lane is None:
        account = ENTRY.account(body).decode().rstrip()
        return decide.barred_account(state, member, account) or decide.unknown_name(state, ENTRY.symbol(body))
    terms = ENTRY_TERMS.read(body)
    ticket = orders.entry_ticket(lane, body, terms)
    breach = decide.entry(state, member, ticket, terms) or firm.unreachable(False)
    if breach is not None:
        return breach
    request, lot_amount, value = Request(OE, body, trader, sequence, 0), ticket.lot_amount(), meters.value_of(ticket)
    _forward(firm, request, meters.counted(ticket, lot_amount, value))
    orders.entry_sent(state, request, ticket, lot_amount, value, terms)
    _follow_up(firm, member, request, ticket)
    return None


def _modify(firm: Firm, member: Member, trader: Trader, body: bytes, sequence: int) -> Breach | None:
    state = firm.state
    order = decide.named_order(state, member, MODIFICATION, body)
    if isinstance(order, Breach):
        return order
    ticket = orders.modification_ticket(order, body)
    is_way_out = ticket.quantity == 0 or (decide.is_way_out(order, ticket) and not firm.has_used_up_sequence())
    breach = decide.modification(state, trader, order, ticket, body) or firm.unreachable(is_way_out)
    if breach is not None:
        return breach
    if order.cancel_reason:
        return BEING_CANCELLED
    # As a difference, so that a fill that crosses it on the wire cannot leave more in the book than was checked.
    body = as_difference(body, ticket.quantity - order.open)
    state.ledger.current(order.lane)
    request, lot_amount, value = Request(OM, body, trader, sequence, 0), ticket.lot_amount(), meters.value_of(ticket)
    _forward(firm, request, meters.counted(ticket, lot_amount, value))
    orders.modification_sent(state, request, order, ticket, lot_amount, value)
    _follow_up(firm, member, request, ticket)
    return None


def _forward(firm: Firm, request: Request, counted: bytes) -> None:
    firm.forward(request, counted)
    flush_early = firm.outbox.flush_early
    if flush_early is not None:
        flush_early()


def _follow_up(firm: Firm, member: Member, request: Request, ticket: Ticket) -> None:
    if ticket.watched is not None:
        for hit in ticket.watched:
            firm.note_refusal(member.mailbox, request.body, hit, 0, True)
    assert request.order is not None
    usage.judge_order(firm, request.order)


def _cancel(firm: Firm, member: Member, trader: Trader, body: bytes, sequence: int) -> Breach | None:
    order = decide.named_order(firm.state, member, CANCEL, body)
    if isinstance(order, Breach):
        return order
    breach = firm.unreachable(order.cancels == 0, True)
    if breach is not None:
        return breach
    if order.modification is None:
        _send_cancel(firm, trader, order, body, sequence)
    else:
        firm.commit(events.Held(sequence, body))
    return None


def _send_cancel(firm: Firm, trader: Trader, order: Order, body: bytes, sequence: int) -> None:
    request = Request(XE, body, trader, sequence, 0)
    orders.cancel_sent(firm.state, request, order)
    firm.forward(request, b"")


def release_held(firm: Firm, order: Order, may_have_gone: bool = False) -> None:
    """The cancels that waited for a modification now name the resulting id, or are refused.

    Where a lost part of the journal may have sent them, 2000 could be untrue, and the gateway cancels the order.
    """
    held = order.held or []
    firm.commit(events.HeldReleased(order.serial))
    for sequence, body in held:
        trader = firm.state.trader(headers.sender(body))
        assert trader.member is not None
        if may_have_gone:
            firm.refuse(trader.member.mailbox, body, sequence, BEING_CANCELLED)
        elif firm.venue is None:
            firm.refuse(trader.member.mailbox, body, sequence, Breach(codes.NOT_PERFORMED))
        elif order.may_rest():
            _send_cancel(firm, trader, order, replaced(body, CANCEL.order_id_at, order.id), sequence)
        else:
            firm.refuse(trader.member.mailbox, body, sequence, decide.NOT_ACTIVE)
