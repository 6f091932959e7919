"""Verdicts on orders, modifications and cancels, in the order of checks."""

from typing import Final

from gateway.core.apply import resting
from gateway.core.bounds import MAX_ACCOUNTS, MAX_LANES, MAX_OPEN_ORDERS
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Member, Order, Trader
from protocol import codes
from protocol.digits import holds_text
from protocol.orders import (
    ACCOUNT_WIDTH,
    GROUP_WIDTH,
    MODIFICATION,
    MODIFICATION_TERMS,
    PLAIN,
    Fields,
    Terms,
)
from risk.check import Breach, Ticket, first_breach, verdict
from risk.lane import Lane

NOT_ACTIVE: Final = Breach(codes.ORDER_NOT_ACTIVE)


def unknown_name(state: FirmState, symbol: bytes) -> Breach:
    group, instrument = symbol[:GROUP_WIDTH].decode(), symbol[GROUP_WIDTH:].decode()
    if group not in state.ledger.catalog.groups:
        return Breach(codes.UNKNOWN_GROUP, f"unknown group {group}")
    return Breach(codes.UNKNOWN_INSTRUMENT, f"group {group} has no instrument {instrument}")


def disabled_client(state: FirmState, account: str) -> Breach | None:
    if state.disabled_clients and account in state.disabled_clients:
        return Breach(codes.TRADER_DISABLED, f"client '{account}' is disabled by the kill switch")
    return None


def barred_account(state: FirmState, member: Member, account: str) -> Breach | None:
    return disabled_client(state, account) or foreign_account(member, account)


def foreign_account(member: Member, account: str) -> Breach | None:
    if member.accounts is None or account in member.accounts:
        return None
    return Breach(codes.ACCOUNT_NOT_PERMITTED, f"account '{account}' is not one of user {member.mailbox.user}'s")


def over_capacity(state: FirmState, lane: Lane) -> Breach | None:
    ledger = state.ledger
    if state.open_orders >= MAX_OPEN_ORDERS:
        return Breach(codes.NOT_ALLOWED, f"a firm may have at most {MAX_OPEN_ORDERS} open orders")
    if lane.is_open:
        return None
    if len(ledger.accounts) >= MAX_ACCOUNTS and lane.account not in ledger.accounts:
        return Breach(codes.NOT_ALLOWED, f"a firm may use at most {MAX_ACCOUNTS} accounts")
    if ledger.lane_count >= MAX_LANES:
        return Breach(codes.NOT_ALLOWED, f"a firm may use at most {MAX_LANES} of trader, account, instrument and side")
    return None


def judge(state: FirmState, ticket: Ticket, terms: Terms) -> Breach | None:
    """Steps 2 to 6."""
    if state.ledger.resting.is_stale:
        resting.refill(state)
    lane, ticket.now, ticket.wall = state.ledger.current(ticket.lane), state.now, state.wall
    if lane.market.series.is_overdue:
        return Breach(codes.UNKNOWN_INSTRUMENT, f"{lane.market.series.symbol} has expired")
    fault = terms.fault(ticket.quantity, ticket.price, lane.market.series.tick, state.day_number)
    if terms is not PLAIN and terms.price_type in state.absent_price_types:
        fault = codes.NOT_ALLOWED
    if not fault and lane.envelope is not None and lane.envelope.passes(ticket):
        return None
    state.ledger.with_checks(lane)
    return verdict(ticket, lane.early_checks, fault, lane.late_checks)


def entry(state: FirmState, member: Member, ticket: Ticket, terms: Terms) -> Breach | None:
    lane = ticket.lane
    return barred_account(state, member, lane.account) or judge(state, ticket, terms) or over_capacity(state, lane)


def named_order(state: FirmState, member: Member, fields: Fields, body: bytes) -> Order | Breach:
    """The live order of this user's that an OM or XE names."""
    order = state.orders.named_in(fields, body)
    if order is not None and order.trader.member is member and not order.awaits_fills:
        return order
    if fields.symbol(body).decode() in state.ledger.catalog.series:
        return NOT_ACTIVE
    return unknown_name(state, fields.symbol(body))


def is_way_out(order: Order, ticket: Ticket) -> bool:
    return ticket.quantity == 0 or (ticket.quantity < order.open and ticket.price == order.price)


def modification(state: FirmState, trader: Trader, order: Order, ticket: Ticket, body: bytes) -> Breach | None:
    if MODIFICATION.is_buy(body) != order.lane.is_buy:
        return Breach(codes.VERB_CANNOT_CHANGE)
    if trader is not order.trader or not holds_text(body, MODIFICATION.account_at, ACCOUNT_WIDTH, order.lane.account):
        return Breach(codes.OWNER_CANNOT_CHANGE)
    if order.modification is not None:
        return Breach(codes.MODIFICATION_IN_PROGRESS)
    breach = disabled_client(state, order.lane.account)
    if breach is not None:
        return breach
    terms = MODIFICATION_TERMS.read(body)
    if not terms.equals(order.terms):
        early = first_breach(state.ledger.with_checks(order.lane).early_checks, ticket)
        return early or Breach(codes.NOT_ALLOWED, "the price type, terms and duration cannot change")
    if is_way_out(order, ticket):
        return None
    assert trader.member is not None
    return foreign_account(trader.member, order.lane.account) or judge(state, ticket, terms)
