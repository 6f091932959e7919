"""Verdicts on negotiated trades."""

from gateway.core.apply.deals import ticket_of
from gateway.core.decide.orders import barred_account, judge, over_capacity, unknown_name
from gateway.core.state.deals import Leg
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Member, Trader
from protocol.orders import PLAIN
from risk.check import Breach, Ticket
from risk.flows import BROKERED


def tickets_of(state: FirmState, member: Member, trader: Trader, legs: list[Leg]) -> list[Ticket] | Breach:
    for leg in legs:
        breach = None if leg.flow == BROKERED else barred_account(state, member, leg.account)
        if breach is not None:
            return breach
    tickets: list[Ticket] = []
    for leg in legs:
        ticket = ticket_of(state, trader, leg)
        if ticket is None:
            return unknown_name(state, leg.symbol.encode())
        ticket.earlier = list(tickets)
        tickets.append(ticket)
    return tickets


def verdict(state: FirmState, tickets: list[Ticket]) -> Breach | None:
    """One leg that fails refuses them all, with the code of the earliest step that any of them fails."""
    first: Breach | None = None
    for ticket in tickets:
        breach = judge(state, ticket, PLAIN)
        if breach is not None and (first is None or _precedence(breach) < _precedence(first)):
            first = breach
        ticket.lane.reserve(ticket.quantity)
    for ticket in tickets:
        ticket.lane.reserve(-ticket.quantity)
        first = first or over_capacity(state, ticket.lane)
    return first


def _precedence(breach: Breach) -> list[int]:
    return [breach.rank, -breach.excess, breach.code]
