"""An operator's word that lets a firm trade again, after a halt or in doubt."""

from typing import Final

from gateway.core import snapshot
from gateway.core.apply.doubt import beyond_cancelling
from gateway.core.control import days
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.trading import usage
from risk.people import LEVEL_NAMES

NAMES_SHOWN: Final = 20


def log_halt(firm: Firm) -> None:
    if firm.state.halt:
        _advise(firm, "the firm is halted", firm.state.halt, "afresh")


def log_doubt(firm: Firm) -> None:
    if firm.state.doubt:
        _advise(firm, "the firm is in doubt: only cancels are forwarded", firm.state.doubt, "accept")


def _advise(firm: Firm, text: str, reason: str, command: str) -> None:
    advice = f"check its orders and positions at the venue, then run: sailgate {command} {firm.id} --config FILE"
    firm.outbox.log("error", text, firm=firm.id, reason=reason, advice=advice)


def start_afresh(firm: Firm, author: events.Author) -> list[str]:
    """Forget the firm's orders, quotes and sequences. Returns what the operator should know of that."""
    state = firm.state
    notes = [f"{state.open_orders} open orders are forgotten, and may rest at the venue"] if state.open_orders else []
    for kill in [kill for kill in state.kills if kill.id not in firm.reported]:
        firm.commit(events.KillAbandoned(author, kill.id, kill.entity, kill.client, kill.remaining))
        firm.completed.append(kill)
        whose = (
            f"client {kill.client}" if kill.client else f"{LEVEL_NAMES[kill.entity[0]]} {kill.entity[1:] or firm.id}"
        )
        notes.append(f"the kill of {whose} by {kill.user or 'the operator'} is abandoned, not complete: kill again")
        firm.outbox.log("error", "a kill is abandoned", firm=firm.id, entity=kill.entity, remaining=kill.remaining)
    days.open_journal(firm, snapshot.afresh(state))
    firm.commit(events.StartedAfresh(author))
    # As after a start: until the next logon, the venue may hold orders that nobody knows of.
    firm.has_linked = False
    firm.outbox.log("warning", "the firm has started afresh", firm=firm.id)
    return notes


def has_anything_to_accept(firm: Firm) -> bool:
    return bool(firm.state.doubt or beyond_cancelling(firm.state))


def accept(firm: Firm, author: events.Author) -> list[str]:
    """Returns what the operator should know of what has changed."""
    state = firm.state
    ended = beyond_cancelling(state)
    notes = [f"the doubt has ended: {state.doubt}"] if state.doubt else []
    for order in ended[:NAMES_SHOWN]:
        side, name = "buy" if order.lane.is_buy else "sell", order.id.decode() or "with no id"
        what = f"{order.trader.person.id}'s {side} of {order.open} {order.lane.market.series.symbol}"
        notes.append(f"order {name} no longer counts: {what}")
    if len(ended) > NAMES_SHOWN:
        notes.append(f"{len(ended) - NAMES_SHOWN} more orders no longer count")
    firm.commit(events.Accepted(author))
    firm.outbox.log("warning", "an operator has accepted the firm", firm=firm.id, orders_ended=len(ended))
    usage.judge_orders(firm, ended)
    return notes
