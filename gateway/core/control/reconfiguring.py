"""Puts a new listing and roster in force: at a start, on a reload, and once a held reload is approved."""

import zlib

from gateway.base.errors import GatewayError
from gateway.core.commit import configuration
from gateway.core.control import departures, limits
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from gateway.core.trading import cancels, usage
from protocol import codes
from protocol.headers import sender
from risk.check import Breach
from risk.lane import Lane
from risk.model import Limit, Roster
from risk.relisting import Relisting


def stranded(state: FirmState, gone: set[str], roster: Roster) -> list[str]:
    """The traders and instruments with something live that this configuration would drop or hand to another.

    Raises GatewayError if it would free traders from what is set on their team or user, or forget a loss.
    """
    departures.refuse_to_free(state, roster)
    users = {trader: member.id for member in roster.members for trader in member.traders}
    asking = {request.trader for request in state.requests.all()}
    asking |= {state.trader(sender(body)) for order in state.holding.values() for _, body in order.held or []}
    may_lose_instruments = state.ledger.uses_any(gone)
    names: set[str] = set()
    for trader in state.traders.values():
        person = trader.person
        is_dropped = person.id not in users and bool(person.user)
        if trader in asking and users.get(person.id, "") != person.user:
            names.add(f"trader {person.id}")
        if not is_dropped and not may_lose_instruments:
            continue
        lanes: list[Lane] = [order.lane for order in trader.orders()]
        lanes += [quote.lane for each in trader.quoting.values() for quote in each.quotes.values() if quote.may_rest()]
        if lanes and is_dropped:
            names.add(f"trader {person.id}")
        names.update(f"instrument {lane.market.series.symbol}" for lane in lanes if lane.market.series.symbol in gone)
    # An order may have ended while a request about it is unanswered.
    for request in state.requests.all() if may_lose_instruments else []:
        symbols = {order.lane.market.series.symbol for order in (request.order, *request.legs) if order is not None}
        names.update(f"instrument {symbol}" for symbol in symbols & gone)
    if may_lose_instruments and not names:
        _refuse_to_forget_profit(state, gone)
    return sorted(names)


def _refuse_to_forget_profit(state: FirmState, gone: set[str]) -> None:
    ledger = state.ledger
    if not any(rule.kind.needs_costs for rule in ledger.books.set_of):
        return
    lanes = [lane for lane in ledger.tallies.lanes_of(None) if lane.traded]
    counted = {leg.symbol for lane in lanes for leg, _ in lane.market.series.legs}
    counted |= {symbol for held in ledger.tallies.carried.values() for symbol in held}
    if gone & counted:
        raise GatewayError(
            f"{', '.join(sorted(gone & counted)[:10])} cannot be dropped today: firm {ledger.roster.id} has a limit "
            "on its loss, which would forget what was lost there"
        )


def configure(firm: Firm, event: events.Event, listing: bytes, relisting: Relisting) -> bool:
    """Commit the event that stands for this listing. Returns whether the firm's state is a new one."""
    old = firm.state
    usage.judge_trades(firm)
    limits.retire(firm, relisting.gone)
    old.prepared = listing, relisting
    firm.commit(event)
    if firm.state is not old:
        usage.resume(firm)
        firm.state.ledger.books.take_steps(old.ledger.books.steps())
        cancels.start_over(firm)
    return firm.state is not old


class Release:
    """A held reload that is about to be approved."""

    def __init__(self, firm: Firm, held: events.HeldReload, packed_listing: bytes) -> None:
        self._firm, self._held, self._packed = firm, held, packed_listing
        self._listing = zlib.decompress(packed_listing) if packed_listing else firm.state.listing
        self._relisting = configuration.relisting_to(firm.state, self._listing)

    def obstacle(self) -> Breach | None:
        state = self._firm.state
        for change in self._held.changes:
            limit = change.new or change.old
            assert limit is not None
            is_listed = not limit.instrument or limit.group + limit.instrument in self._relisting.catalog.series
            if state.ledger.rulebook.find(limit) != change.old or (change.new is not None and not is_listed):
                return Breach(codes.CHANGED_MEANWHILE, "a row of the sheet has expired meanwhile: reload again")
        try:
            names = stranded(state, self._relisting.gone, self._held.roster)
        except GatewayError as error:
            return Breach(codes.NOT_ALLOWED, str(error))
        text = f"live orders or quotes would be left without their {', '.join(names)}: cancel those first"
        return Breach(codes.NOT_ALLOWED, text) if names else None

    def apply(self, author: events.Author) -> None:
        firm, held, relisting = self._firm, self._held, self._relisting
        if not held.lines:
            limits.make(firm, author, held.changes)
            return
        # An id that goes to another instrument loses its limits, but the sheet's rows are meant for the new one.
        reused = {symbol for symbol in relisting.gone if symbol in relisting.catalog.series}
        rows = firm.state.ledger.rulebook.limits() if reused else []
        kept = [(row, False) for row in rows if not row.manager and row.group + row.instrument in reused]
        if self._packed:
            firm.commit(events.Staged(self._packed, True))
        event = events.Reloaded(author, held.lines, held.roster, bool(self._packed))
        is_rebuilt = configure(firm, event, self._listing, relisting)
        for each in (kept, [_row_of(change) for change in held.changes]):
            limits.make(firm, author, limits.changes_for(firm, each))
        if is_rebuilt:
            usage.clear_passed_sides(firm, is_rebuilt=True)
            departures.warn_of_leftovers(firm)


def _row_of(change: events.Change) -> tuple[Limit, bool]:
    limit = change.new or change.old
    assert limit is not None
    return limit, change.new is None
