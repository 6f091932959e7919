"""Brings a firm in line with a configuration: at a start, and on a reload."""

from collections.abc import Iterable, Iterator
from typing import Final

from gateway.base.errors import GatewayError
from gateway.core.commit import configuration
from gateway.core.control import actions, departures, limits
from gateway.core.control.perform import perform
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.managers import SHEET
from gateway.core.state.firm_state import FirmState
from gateway.core.trading import cancels, usage
from protocol.headers import sender
from risk.lane import Lane
from risk.model import Limit, Roster
from risk.relisting import Relisting
from risk.validation import Key, identity

AT_START: Final = events.Author("", "sheet")


class SheetChanges:
    """What the operator's sheet changes for one firm. It can be worked out in steps, while the firm trades."""

    def __init__(self, firm: Firm) -> None:
        self._firm: Final = firm
        self._rows: Final[list[tuple[Limit, bool]]] = []  # each with whether it is removed
        self._expired = 0

    def compare(self, sheet: Iterable[Limit], relisting: Relisting) -> Iterator[None]:
        before: dict[Key, Limit] = {}
        for rule in list(self._firm.state.ledger.rulebook.rules.values()):
            yield None
            for known in (rule.lasting, rule.override):
                if known is not None and not known.manager:
                    before[identity(known)] = known
        for limit in sheet:
            yield None
            symbol = limit.group + limit.instrument
            if limits.has_expired(self._firm, limit) or (limit.instrument and symbol not in relisting.catalog.series):
                self._expired += 1
            elif not before or before.pop(identity(limit), None) != limit or symbol in relisting.gone:
                self._rows.append((limit, False))
        for dropped in before.values():
            yield None
            self._rows.append((dropped, True))

    def apply(self, author: events.Author) -> list[events.Change]:
        firm = self._firm
        if self._expired:
            text = "expired rows, and rows on expired instruments, are left out"
            firm.outbox.log("warning", text, firm=firm.id, rows=self._expired)
        action = actions.SetLimits(firm=firm.id, user="", via=author.via, reason=author.reason, rows=self._rows)
        outcome = perform(firm, action, SHEET)
        assert isinstance(outcome, actions.Outcome)
        return outcome.changes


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


def start(firm: Firm, listing: bytes, roster: Roster, sheet: Iterable[Limit]) -> None:
    """For a firm that is new or has just been recovered, so that none of its users is connected."""
    relisting = configuration.relisting_to(firm.state, listing)
    is_changed = listing != firm.state.listing or roster != firm.state.ledger.roster
    is_rebuilt = is_changed and configure(firm, events.Configured(listing, roster), listing, relisting)
    changes = SheetChanges(firm)
    for _ in changes.compare(sheet, relisting):
        pass
    changes.apply(AT_START)
    resume(firm, is_rebuilt=is_rebuilt)


def resume(firm: Firm, *, is_rebuilt: bool = False) -> None:
    """What a gateway owes when it takes a firm up, with whatever configuration the journal has."""
    departures.warn_of_leftovers(firm)
    usage.clear_passed_sides(firm, is_rebuilt=is_rebuilt)
    for member in firm.state.members.values():
        cancels.disconnected(firm, member)
