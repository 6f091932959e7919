"""Applies a journal's records again, through the same functions that applied them live."""

from gateway.core.apply import deals, link, orders, quotes, trades
from gateway.core.commit import table
from gateway.core.journal import events
from gateway.core.journal.records import EVENT, FORWARDED, RECEIVED, Batch, Damaged
from gateway.core.state.deals import legs_of
from gateway.core.state.firm_state import FirmState
from gateway.core.state.mailbox import Day
from gateway.core.state.manager_state import ManagerState
from gateway.core.state.orders import Request
from protocol import headers
from protocol.orders import CANCEL, ENTRY_TERMS, MODIFICATION
from protocol.shapes import BD, GC, MD, NT, NX, OE, OM, QP, RP, TO_USER, TO_VENUE, XB, XE
from protocol.syntax import printable_length
from risk.catalog import NO_VALUE
from risk.check import Ticket
from risk.flows import ORDER


def replay_batch(state: FirmState | None, batch: Batch) -> FirmState | None:
    """The state after a batch. There is none before a journal's first record."""
    while batch.advance():
        if batch.kind == EVENT:
            state = apply_event(state, events.decode_event(batch.content()))
        else:
            assert state is not None
            apply_message(state, batch)
    return state


def apply_message(state: FirmState, batch: Batch) -> None:
    """The record that the batch is at, which is not an event."""
    state.now = batch.monotonic
    if batch.kind == FORWARDED:
        _forwarded(state, batch)
    elif batch.kind == RECEIVED:
        _received(state, batch)
    else:
        sent(state.today, batch)


def sent(today: Day, batch: Batch) -> None:
    body = batch.body()
    mailbox = today.mailboxes.get(batch.user()) or today.mailbox(batch.user().decode().rstrip())
    mailbox.apply_sent(batch.offset(), headers.answered_sequence(body), headers.message_id(body))


def _message(batch: Batch) -> bytes:
    """The state keeps parts of it as names and ids, which must be text when they are next used."""
    body = batch.body()
    if printable_length(body) != len(body):
        raise Damaged("a message is not printable ASCII")
    return body


def _forwarded(state: FirmState, batch: Batch) -> None:
    body, recorded = _message(batch), batch.counted()
    counted = events.decode_counted(recorded) if recorded else None
    shape = TO_VENUE.shape_of(body)
    request = Request(shape, body, state.trader(headers.sender(body)), batch.user_sequence(), batch.reason())
    if shape is OE:
        lane = orders.entry_lane(state, request.trader, body)
        assert lane is not None and lane.flow == ORDER
        terms = ENTRY_TERMS.read(body)
        ticket = orders.entry_ticket(lane, body, terms)
        lot_amount, value = _amounts(ticket, counted)
        orders.entry_sent(state, request, ticket, lot_amount, value, terms)
    elif shape is OM or shape is XE:
        order = state.orders.named_in(MODIFICATION if shape is OM else CANCEL, body)
        # A release that read no statuses may have sent this for an order that the venue had ended.
        if order is not None and shape is OM:
            ticket = orders.modification_ticket(order, body)
            lot_amount, value = _amounts(ticket, counted)
            orders.modification_sent(state, request, order, ticket, lot_amount, value)
        elif order is not None:
            orders.cancel_sent(state, request, order)
    elif shape is QP:
        entries = quotes.read_entries(state, request, [] if counted is None else counted.numbers)
        request.refused = [] if counted is None else counted.refused
        quotes.entries_sent(state, request, request.trader.quoting[quotes.group_of(body)], entries)
    elif shape is GC:
        quotes.cancel_sent(state, request)
    elif shape is RP:
        quotes.reset_sent(state, request)
    elif shape is XB:
        deals.withdrawal_sent(state, request)
    elif shape is not BD:
        assert counted is not None
        tickets = [deals.ticket_of(state, request.trader, leg) for leg in legs_of(shape, body)]
        known = [ticket for ticket in tickets if ticket is not None]
        deals.legs_sent(state, request, known, counted)
    link.sent(state, batch.sequence(), request)


def _amounts(ticket: Ticket, counted: events.Counted | None) -> tuple[int, int]:
    """What each lot counted for, and the whole for a daily sum."""
    valued_at = None if counted is None else counted.valued_at
    if counted is not None and valued_at is None:
        return int(counted.lot_amounts[0]), int(counted.values[0])
    lot_amount = ticket.lane.market.unrecorded_amount(ticket.price, ticket.earlier_rate)
    if lot_amount == NO_VALUE:
        return NO_VALUE if ticket.is_new else ticket.replaces_lot_amount, 0
    lot_value = (
        lot_amount if valued_at is None else ticket.lane.market.unrecorded_amount(valued_at, ticket.earlier_rate)
    )
    return lot_amount, ticket.quantity * lot_value


def _received(state: FirmState, batch: Batch) -> None:
    body = _message(batch)
    shape = TO_USER.shape_of(body)
    if shape is MD:
        link.market_data(state, body)
        return
    state.last_received = state.message_id(body) or state.last_received
    if shape is NT or shape is NX:
        fill, recorded = trades.Fill(state, body, shape is NX), batch.counted()
        lot_amount = int(events.decode_counted(recorded).lot_amounts[0]) if recorded else fill.unrecorded_amount()
        trades.apply(state, fill, lot_amount, len(recorded) > 0)
    else:
        link.received(state, shape, body, link.request_answered_by(state, shape, body))


def apply_event(state: FirmState | None, event: events.Event) -> FirmState:
    return table.opened(event) if state is None else table.apply(state, event).state


def replay_managers(state: ManagerState | None, batch: Batch) -> ManagerState | None:
    while batch.advance():
        if batch.kind == EVENT:
            state = table.apply_to_managers(state, events.decode_event(batch.content()))
        else:
            assert state is not None
            sent(state.today, batch)
    return state
