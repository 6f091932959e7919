"""Brings a firm in line with a configuration: at a start, and on a reload."""

from collections.abc import Iterable, Iterator
from typing import Final

from gateway.core.commit import configuration
from gateway.core.control import actions, approvals, departures, limits
from gateway.core.control.holding import Holding
from gateway.core.control.perform import perform
from gateway.core.control.reconfiguring import configure as configure, stranded as stranded
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.managers import SHEET
from gateway.core.state.firm_state import FirmState
from gateway.core.trading import cancels, usage
from risk.model import Limit, Roster
from risk.relisting import Relisting
from risk.validation import Key, Validator, identity

AT_START: Final = events.Author("", "sheet")


class SheetChanges:
    """What the operator's sheet changes for one firm. It can be worked out in steps, while the firm trades."""

    def __init__(self, firm: Firm) -> None:
        self._firm: Final = firm
        self._rows: Final[list[tuple[Limit, bool]]] = []  # each with whether it is removed
        self._expired = 0
        self.held: list[events.Change] = []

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

    def _hold_back(self) -> None:
        """The rows that loosen, and those on a name that itself awaits approval."""
        ledger = self._firm.state.ledger
        validator = Validator(ledger.catalog.listing, {ledger.roster.id: ledger.roster}, ledger.catalog)
        changes = limits.changes_for(self._firm, self._rows)
        waiting = set(approvals.loosening(self._firm.state, changes))
        self._rows.clear()
        for index, change in enumerate(changes):
            limit = change.new or change.old
            assert limit is not None
            is_unknown = change.new is not None and validator.unknown_name(limit) is not None
            if (index in waiting and not limits.has_expired(self._firm, limit)) or is_unknown:
                self.held.append(change)
            else:
                self._rows.append((limit, change.new is None))

    def apply(self, author: events.Author, holds_back: bool = False) -> list[events.Change]:
        firm = self._firm
        if holds_back:
            self._hold_back()
        if self._expired:
            text = "expired rows, and rows on expired instruments, are left out"
            firm.outbox.log("warning", text, firm=firm.id, rows=self._expired)
        action = actions.SetLimits(firm=firm.id, user="", via=author.via, reason=author.reason, rows=self._rows)
        action.caller = None if author.uid is None else actions.Caller(author.user, author.uid)
        outcome = perform(firm, action, SHEET)
        assert isinstance(outcome, actions.Outcome)
        return outcome.changes


def start(firm: Firm, listing: bytes, roster: Roster, sheet: Iterable[Limit], *, is_new: bool = False) -> None:
    """For a firm that is new or has just been recovered, so that none of its users is connected."""
    holding = None if is_new else holding_for(firm.state, listing, roster)
    if holding is not None:
        listing, roster = holding.listing, holding.roster
    relisting = configuration.relisting_to(firm.state, listing)
    is_changed = listing != firm.state.listing or roster != firm.state.ledger.roster
    is_rebuilt = is_changed and configure(firm, events.Configured(listing, roster), listing, relisting)
    changes = SheetChanges(firm)
    for _ in changes.compare(sheet, relisting):
        pass
    changes.apply(AT_START, holding is not None)
    if holding is not None:
        holding.ask(firm, AT_START, changes.held)
    resume(firm, is_rebuilt=is_rebuilt)


def holding_for(state: FirmState, listing: bytes, roster: Roster) -> Holding | None:
    """Worked out in one step. None for a firm whose configuration needs no second person."""
    if not state.ledger.roster.four_eyes_for_all:
        return None
    holding = Holding(state, listing, roster)
    for _ in holding.compare(configuration.relisting_to(state, listing).catalog):
        pass
    return holding


def resume(firm: Firm, *, is_rebuilt: bool = False) -> None:
    """What a gateway owes when it takes a firm up, with whatever configuration the journal has."""
    departures.warn_of_leftovers(firm)
    usage.clear_passed_sides(firm, is_rebuilt=is_rebuilt)
    for member in firm.state.members.values():
        cancels.disconnected(firm, member)
