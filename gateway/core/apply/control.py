"""Limits, kills, sweeps and the state of the link."""

from gateway.core.apply import link
from gateway.core.apply.applied import Applied
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from gateway.core.state.open_kills import Kill
from gateway.core.state.orders import DISCONNECT, KILL_SWITCH, RISK_LIMIT, Order, Trader
from gateway.core.state.quotes import QUOTES_KILLED
from protocol.headers import sender
from protocol.orders import CANCEL
from protocol.shapes import RT
from risk.active import filter_set_of
from risk.meter import EMPTY
from risk.people import TRADER
from risk.rule import Rule
from risk.table import Table
from risk.validation import slot


def limits_changed(applied: Applied, event: events.LimitsChanged) -> None:
    state = applied.state
    rules: dict[Rule, None] = {}
    for change in [] if event.is_echo else event.changes:
        limit = change.old if change.new is None else change.new
        assert limit is not None
        rules[state.ledger.change(limit, change.new is None)] = None
    for rule in rules:
        state.ledger.tallies.keep_in_sight(rule)
    applied.rules = [rule for rule in rules if rule.is_in_force()]
    applied.gauges = [gauge for rule in rules for gauge in rule.gauges]


def swept(applied: Applied, event: events.Swept) -> None:
    state = applied.state
    reason: int = event.reason
    client: str = event.client
    sides = None if event.sides is None else {(symbol, is_buy) for symbol, is_buy in event.sides}
    for name in event.orders_of:
        for order in state.trader_named(name).orders():
            lane = order.lane
            is_named = sides is None or (len(lane.shares) > 0 and (lane.market.series.symbol, lane.is_buy) in sides)
            if is_named and not order.cancel_reason and client in ("", lane.account):
                order.cancel_reason = reason
                applied.to_cancel.append(order)
    for name in event.quotes_of:
        _sweep_quotes(state.trader_named(name), reason, sides, client)


def _sweep_quotes(trader: Trader, reason: int, sides: set[tuple[str, bool]] | None, client: str) -> None:
    for quoting in [each for each in trader.quoting.values() if client in ("", each.account)]:
        if sides is not None:
            for quote in quoting.quotes.values():
                is_named = (quote.lane.market.series.symbol, quote.lane.is_buy) in sides
                if is_named and quote.may_rest() and not quote.is_going():
                    quote.cancel_reason = RISK_LIMIT
        elif quoting.may_rest() and not quoting.cancel_reason:
            quoting.cancel_reason = QUOTES_KILLED if reason == KILL_SWITCH else reason


def protection_set(applied: Applied, event: events.ProtectionSet) -> None:
    applied.state.protection.set_values((event.manager, event.entity, event.group), event.new)


def tripped(applied: Applied, event: events.Tripped) -> None:
    state = applied.state
    state.protection.tripped.add((event.trader, event.group))
    quoting = state.trader_named(event.trader).quoting.get(event.group.encode())
    if quoting is not None:
        quoting.cancel_reason = quoting.cancel_reason or ord(event.reason)


def suspended(applied: Applied, event: events.Suspended) -> None:
    state = applied.state
    state.ledger.suspend(filter_set_of(event.manager, event.entity, event.client), event.is_suspended)
    for trader in state.traders.values():
        trader.entry_lanes = Table()


def guard_cleared(applied: Applied, event: events.GuardCleared) -> None:
    state = applied.state
    meter = state.ledger.rulebook.rules[slot(event.limit)].meter
    assert meter is not None
    meter.restore(EMPTY)
    meter.rule.has_alerted = False
    state.ledger.books.look_again(meter.rule)
    # A request to clear it was about this trip, and must not clear the next.
    for asked in list(state.approvals.values()):
        if isinstance(asked.action, events.GuardCleared) and slot(asked.action.limit) == slot(event.limit):
            del state.approvals[asked.id]


def approval_asked(applied: Applied, event: events.ApprovalAsked) -> None:
    applied.state.approvals[event.id] = event


def approval_decided(applied: Applied, event: events.ApprovalDecided) -> None:
    del applied.state.approvals[event.id]


def killed(applied: Applied, event: events.Killed) -> None:
    state = applied.state
    if event.disable and event.client:
        state.disabled_clients.add(event.client)
    elif event.disable:
        state.disabled.add(event.entity)
        if event.freeze:
            state.frozen.add(event.entity)
        for name in event.traders:
            disable(state, name, event.freeze)
    if event.disable:
        _forget_activations(state, event)
    author = event.author
    watch_kill(
        state,
        Kill(
            event.id, author.user, event.entity, event.traders, state.next_serial, event.client, author.via == RT.name
        ),
    )
    swept(applied, events.Swept(KILL_SWITCH, event.traders, event.traders, None, event.client))


def _forget_activations(state: FirmState, kill: events.Killed) -> None:
    """A request to activate was about an earlier kill, and must not undo this one."""
    for asked in list(state.approvals.values()):
        action = asked.action
        if isinstance(action, events.Activated) and action.client == kill.client:
            shares_traders = not set(action.traders).isdisjoint(kill.traders)
            if shares_traders or action.entity == kill.entity:
                del state.approvals[asked.id]


def disable(state: FirmState, name: str, freezes: bool = False) -> None:
    state.disabled.add(TRADER + name)
    if freezes:
        state.frozen.add(TRADER + name)
    state.trader_named(name).is_disabled = True


def watch_kill(state: FirmState, kill: Kill) -> None:
    for name in kill.traders:
        state.trader_named(name)
    for trader in state.traders.values():
        for order in trader.orders() if kill.names(trader) else []:
            kill.remaining += kill.covers(order)
    state.kills.append(kill)


def kill_closed(applied: Applied, event: events.KillClosed | events.KillAbandoned) -> None:
    state = applied.state
    for closed in [kill for kill in state.kills if kill.id == event.id]:
        if isinstance(event, events.KillAbandoned):
            closed.is_abandoned, closed.remaining = True, event.remaining
        else:
            closed.cancelled, closed.remaining = event.cancelled, 0
        state.closed_kills.append(closed)
    state.kills[:] = [kill for kill in state.kills if kill.id != event.id]


def activated(applied: Applied, event: events.Activated) -> None:
    state = applied.state
    if event.client:
        state.disabled_clients.discard(event.client)
        state.activated.add("\t" + event.client)
        return
    state.disabled.discard(event.entity)
    for name in event.traders:
        trader = state.trader_named(name)
        trader.is_disabled = False
        state.activated.add(name)
        state.disabled.discard(TRADER + name)
    # A team or firm stays on the list, to catch traders who join it, until all of its traders are active.
    for entity in list(state.disabled):
        people = state.ledger.people.entities.get(entity, [])
        if people and not any(TRADER + person.id in state.disabled for person in people):
            state.disabled.discard(entity)
    state.frozen.intersection_update(state.disabled)


def held(applied: Applied, event: events.Held) -> None:
    state = applied.state
    order = state.orders.named_in(CANCEL, event.body)
    # A journal's writer may have kept an order that its status has ended.
    if order is not None:
        hold(state, order, event.user_sequence, event.body)
    elif (member := state.trader(sender(event.body)).member) is not None:
        member.mailbox.use_sequence(event.user_sequence)


def hold(state: FirmState, order: Order, user_sequence: int, body: bytes) -> None:
    member = state.trader(sender(body)).member
    assert member is not None
    member.mailbox.use_sequence(user_sequence)
    state.take_room(member)
    order.held = [*(order.held or []), (user_sequence, body)]
    state.holding[order.serial] = order


def held_released(applied: Applied, event: events.HeldReleased) -> None:
    state = applied.state
    order = state.holding.pop(event.order, None)
    if order is None:
        return
    for _, body in order.held or []:
        member = state.trader(sender(body)).member
        assert member is not None
        state.free_room(member)
    order.held = None


def cancel_on_disconnect(applied: Applied, event: events.CancelOnDisconnect) -> None:
    trader = applied.state.trader_named(event.trader)
    trader.cancels_orders, trader.cancels_quotes = event.orders, event.quotes


def linked(applied: Applied, event: events.Linked) -> None:
    state = applied.state
    last: int = event.last_sequence
    for sequence in [each.sequence for each in state.requests.all() if each.sequence > last]:
        request = link.close(state, sequence)
        assert request is not None
        link.failed(state, request)
        applied.unanswered.append(request)
    if last > state.last_sent:
        for order in state.holding.values():
            order.cancel_reason = order.cancel_reason or DISCONNECT
        for trader in state.traders.values():
            for quoting in trader.quoting.values():
                quoting.cancel_reason = quoting.cancel_reason or DISCONNECT
    if last == 0:
        state.counted_through = 0  # the venue has forgotten the whole day
    state.last_sent, state.confirmed, state.session = last, event.day, event.session


def unlinked(applied: Applied, event: events.Unlinked) -> None:
    state = applied.state
    state.market_data.clear()
    state.unlisted_data.clear()
    state.ledger.forget_market_data()


def halted(applied: Applied, event: events.Halted) -> None:
    applied.state.halt = event.reason
