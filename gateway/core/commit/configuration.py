"""A new listing or roster, in the middle of a day."""

import zlib

from msgspec.structs import replace

from gateway.core import snapshot
from gateway.core.apply import control, link
from gateway.core.apply.applied import Applied
from gateway.core.journal import events
from gateway.core.journal.saved import SavedLane
from gateway.core.state.firm_state import FirmState
from protocol.dialects import DIALECTS, Dialect
from risk.model import Roster
from risk.otr import roles_of
from risk.people import teams_by_trader
from risk.relisting import Relisting, relisting_of


def staged(applied: Applied, event: events.Staged) -> None:
    state = applied.state
    if event.is_first:
        state.staged.clear()
    state.staged.append(event.part)


def reloaded(applied: Applied, event: events.Reloaded) -> None:
    assert event.roster is not None
    state, prepared = applied.state, applied.state.prepared
    if prepared is not None:
        listing = prepared[0]
    else:
        listing = zlib.decompress(b"".join(state.staged)) if event.has_listing else state.listing
    configured(applied, events.Configured(listing, event.roster))


def configured(applied: Applied, event: events.Configured) -> None:
    state = applied.state
    prepared, state.prepared = state.prepared, None
    relisting = relisting_to(state, event.listing) if prepared is None else prepared[1]
    applied.state = changed(state, event.listing, event.roster, relisting)


def relisting_to(state: FirmState, listing: bytes) -> Relisting:
    old = state.ledger.catalog
    if listing == state.listing:
        return relisting_of(old, old)
    return relisting_of(old, snapshot.catalog_with(listing, state.today.date, sorted(old.overdue)))


def changed(state: FirmState, listing: bytes, roster: Roster, relisting: Relisting) -> FirmState:
    """The same state where no counter changes. Otherwise a new one, which takes time for every open order."""
    state.staged.clear()
    for symbol in relisting.gone:
        state.market_data.pop(symbol.encode(), None)
    if _moves_counters(state, relisting) or not _only_adds(state, roster):
        return _rebuilt(state, listing, roster, relisting)
    ledger = state.ledger
    ledger.forget(relisting.gone)
    state.listing = listing
    ledger.reconfigure(relisting.catalog, roster)
    _add_traders(state, roster)
    waiting = list(state.unlisted_data.values())
    state.unlisted_data.clear()
    for body in waiting:
        link.market_data(state, body)
    return state


def _moves_counters(state: FirmState, relisting: Relisting) -> bool:
    ledger = state.ledger
    is_moved = len(relisting.moved) > 0 and not relisting.moved.isdisjoint(ledger.markets)
    return relisting.has_other_terms or is_moved or ledger.uses_any(relisting.gone)


def _only_adds(state: FirmState, roster: Roster) -> bool:
    """Whether every trader so far keeps its user, its teams and its role in the ratios."""
    users = {trader: member.id for member in roster.members for trader in member.traders}
    teams = teams_by_trader(roster)
    return roles_of(roster) == roles_of(state.ledger.roster) and all(
        users.get(person.id, "") == person.user and sorted(teams.get(person.id, [])) == sorted(person.teams)
        for person in state.ledger.people.traders.values()
    )


def _add_traders(state: FirmState, roster: Roster) -> None:
    ledger, teams = state.ledger, teams_by_trader(roster)
    newcomers = [
        ledger.add_trader(name, member.id, teams.get(name, []))
        for member in roster.members
        for name in member.traders
        if name not in ledger.people.traders
    ]
    state.enrol()
    for person in newcomers:
        if not state.disabled.isdisjoint(person.entities):
            control.disable(state, person.id, not state.frozen.isdisjoint(person.entities))


def _rebuilt(old: FirmState, listing: bytes, roster: Roster, relisting: Relisting) -> FirmState:
    saved = snapshot.reconfigured(old, listing, roster, relisting.gone)
    saved = replace(saved, lanes=saved.lanes + _left_in_legs(old, relisting.gone))
    dialect = DIALECTS[relisting.catalog.listing.dialect]
    if dialect is not old.dialect:
        ids = [_renumbered(number, old.dialect, dialect) for number in (saved.last_received, saved.counted_through)]
        saved = replace(saved, last_received=ids[0], counted_through=ids[1])
    # The mailboxes are the same, since connections hold them.
    state = snapshot.restore_on(saved, relisting.catalog, old.today)
    state.now, state.wall = old.now, old.wall
    for body in old.market_data.values():
        link.market_data(state, body, is_news=False)
    for body in old.unlisted_data.values():
        link.market_data(state, body)
    return state


def _renumbered(number: int, old: Dialect, new: Dialect) -> int:
    """An id that the new dialect cannot have was another venue's, whose session will not be met again."""
    message_id = old.id_of(number)
    return new.number_of(message_id) if number and set(message_id) <= set(new.id_digits) else 0


def _left_in_legs(state: FirmState, gone: set[str]) -> list[SavedLane]:
    """A strategy that goes has still bought and sold the legs that stay."""
    left: list[SavedLane] = []
    for lanes in state.ledger.lanes.values() if gone else []:
        for lane in lanes.values():
            series = lane.market.series
            for number, (leg, ratio) in enumerate(series.legs if lane.traded and series.symbol in gone else []):
                if leg.symbol not in gone:
                    names = (lane.person.id, leg.symbol, lane.account)
                    is_buy, lots = lane.is_buy == (ratio > 0), lane.traded * abs(ratio)
                    saved = SavedLane(*names, lane.flow, is_buy, lots, "0", sorted(lane.exempt))
                    costs = [(bought, str(cost)) for bought, cost in lane.costs[number : number + 1]]
                    left.append(replace(saved, costs=costs, lacks_costs=lane.lacks_costs))
    return left
