"""One reload. All that takes long is prepared in small steps, between orders; then it is applied in one."""

import zlib
from collections.abc import Generator, Iterator
from datetime import date

from msgspec.structs import replace

from config import Config, Roster
from gateway.base.errors import GatewayError
from gateway.core import snapshot, startup
from gateway.core.control import configuring, departures
from gateway.core.control.configuring import SheetChanges
from gateway.core.control.holding import Holding
from gateway.core.firm import Firm
from gateway.core.gateway import Gateway
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from gateway.core.state.mailbox import Day
from gateway.core.trading import usage
from gateway.process import boot
from gateway.process.reload import changes
from gateway.process.reload.proposal import STAGED_BYTES, Proposal
from gateway.store.journal import Journals
from gateway.store.recovery import Recovered
from gateway.store.resuming import resume_firm
from protocol import codes
from risk.catalog import Catalog, Series
from risk.relisting import Relisting

FREED_A_STEP = 100


class Plan:
    """Run through `prepare`. If it `is_current` then, `check`, `apply`, flush, and run through `tidy`.

    Only `prepare` and `check` raise GatewayError, and nothing has changed if they do.
    """

    def __init__(self, gateway: Gateway, journals: Journals, old: Config, proposal: Proposal) -> None:
        self._gateway, self._journals = gateway, journals
        self._old, self._new, self._proposal = old, proposal.config, proposal
        self._days = self._all_days()
        self._kept = [firm for firm in gateway.firms.values() if firm.id in self._new.rosters]
        self._dropped = [firm for firm in gateway.firms.values() if firm.id not in self._new.rosters]
        known = {firm.id for firm in old.firms}
        self._added = [firm for firm in self._new.firms if firm.id not in known and not self._new.cluster]
        self._returning: dict[str, Recovered[FirmState]] = {}
        self._catalogs: dict[tuple[date, frozenset[str]], Catalog] = {}
        self._relistings: dict[str, Relisting] = {}
        self._relisted: set[str] = set()
        self._sheets: dict[str, SheetChanges] = {}
        self._listing_lines: dict[str, list[str]] = {}
        self._holdings: dict[str, Holding] = {}
        self._guarded = {firm.id for firm in self._kept if firm.state.ledger.roster.four_eyes_for_all}
        self._basis = self._held_reloads()
        self.awaiting = 0  # the firms for which a part awaits approval
        self._leftovers: list[Series] = []

    def _all_days(self) -> list[Day]:
        return [self._gateway.managers.state.today, *(firm.state.today for firm in self._gateway.firms.values())]

    def _held_reloads(self) -> list[list[int]]:
        """A held reload that is decided meanwhile may change what this one was compared with."""
        return [
            [each.id for each in firm.state.approvals.values() if isinstance(each.action, events.HeldReload)]
            for firm in self._kept
            if firm.id in self._guarded
        ]

    def is_current(self) -> bool:
        """Not after a new day, which leaves behind what was staged, nor after a firm has come or gone."""
        return self._days == self._all_days() and self._basis == self._held_reloads()

    def prepare(self) -> Iterator[None]:
        if keys := changes.needing_restart(self._old, self._new):
            raise GatewayError(f"{self._new.path}: {', '.join(keys)} cannot change without a restart")
        yield from self._compare_listings()
        for firm in self._kept:
            sheet = self._sheets[firm.id] = SheetChanges(firm)
            yield from sheet.compare(self._proposal.limits(firm.id), self._relistings[firm.id])
        for terms in self._added:
            yield from self._build_catalog(self._days[0].date)
            if found := boot.recover_own(self._journals, terms.id):
                self._returning[terms.id] = found
        self.check()
        for firm in self._kept:
            for number, part in enumerate(self._packed_listing(firm) if firm.id in self._relisted else []):
                firm.commit(events.Staged(part, number == 0))
                yield None

    def _build_catalog(self, day: date, overdue: frozenset[str] = frozenset()) -> Iterator[None]:
        if (day, overdue) not in self._catalogs:
            catalog = self._catalogs[day, overdue] = Catalog(self._new.listing, day, overdue)
            yield from catalog.fill(self._proposal.instruments())

    def _compare_listings(self) -> Iterator[None]:
        compared: dict[tuple[Catalog, Catalog], tuple[Relisting, list[str]]] = {}
        for firm in self._kept:
            old = new = firm.state.ledger.catalog
            yield None
            if firm.state.listing != self._proposal.listing:
                yield from self._build_catalog(firm.state.today.date, old.overdue)
                new = self._catalogs[firm.state.today.date, old.overdue]
            if firm.id in self._guarded:
                new = yield from self._hold_back(firm, new)
            if new is not old:
                self._relisted.add(firm.id)
            if (old, new) not in compared:
                relisting, changed = Relisting(new), changes.Changed()
                yield from relisting.compare(old)
                self._leftovers += [] if new is old else old.series.values()
                yield from changed.sort(old, relisting)
                compared[old, new] = relisting, changes.of_listing(old.listing, new.listing, relisting, changed)
            self._relistings[firm.id], self._listing_lines[firm.id] = compared[old, new]

    def _hold_back(self, firm: Firm, wanted: Catalog) -> Generator[None, None, Catalog]:
        """Returns the catalog that may hold at once."""
        state, packed = firm.state, b"".join(self._proposal.packed_listing)
        holding = self._holdings[firm.id] = Holding(state, self._proposal.listing, self._new.rosters[firm.id], packed)
        yield from holding.compare(wanted)
        if not holding.holds_listing:
            return wanted
        if holding.listing == state.listing:
            return state.ledger.catalog
        catalog = Catalog(replace(holding.terms, instruments=()), wanted.day, wanted.overdue)
        yield from catalog.fill(holding.terms.instruments)
        return catalog

    def _roster(self, firm: Firm) -> Roster:
        return self._holdings[firm.id].roster if firm.id in self._holdings else self._new.rosters[firm.id]

    def _packed_listing(self, firm: Firm) -> Iterator[bytes]:
        holding = self._holdings.get(firm.id)
        if holding is None or not holding.holds_listing:
            yield from self._proposal.packed_listing
            return
        packer = zlib.compressobj()
        for at in range(0, len(holding.listing), STAGED_BYTES):
            yield packer.compress(holding.listing[at : at + STAGED_BYTES])
        yield packer.flush()

    def check(self) -> None:
        stranded = [f"firm {firm.id}" for firm in self._dropped if firm.state.has_anything_live() or firm.open_kills()]
        for firm in self._kept:
            stranded += configuring.stranded(firm.state, self._relistings[firm.id].gone, self._roster(firm))
            boot.refuse_second_role(self._new, self._roster(firm))
        for found in self._returning.values():
            stranded += boot.stranded_at_start(self._new, self._proposal.listing, found)
        boot.refuse_to_strand(self._new, stranded)
        if any(firm.disk_is_low for firm in self._kept) and (self._relisted or self._added):
            raise GatewayError("the disk is nearly full: make room before loading instruments or firms")

    def apply(self, author: events.Author) -> list[str]:
        gateway = self._gateway
        held = {name for name, holding in self._holdings.items() if holding.holds_roster}
        people = [
            (firms, f"{line} in the file" if firms & held else line)
            for firms, line in changes.of_people(self._old, self._new)
        ]
        lines = max(self._listing_lines.values(), key=len, default=[]) + [line for _, line in people]
        self._dismiss_removed_users()
        for firm in self._dropped:
            gateway.remove(firm.id, codes.OUT_OF_CONTEXT, "the firm is removed from the configuration")
            self._journals.give_up(firm.stream)
        gateway.managers.by_user.clear()
        gateway.managers.by_user.update({manager.user: manager for manager in boot.managers_of(self._new)})
        for firm in self._kept:
            lines += self._change(
                firm, author, self._listing_lines[firm.id] + [line for firms, line in people if firm.id in firms]
            )
        lines += self._add_firms()
        for terms in self._new.firms:
            if terms.id in gateway.links:
                gateway.links[terms.id].password = terms.venue_password
        gateway.rejoin()
        if lines:
            gateway.managers.commit(events.Reloaded(author, lines))
        return lines

    def _dismiss_removed_users(self) -> None:
        """A user with another role or firm is another user."""
        firm_of = {member.id: firm for firm, roster in self._new.rosters.items() for member in roster.members}
        roles = {(user.id, user.role) for user in self._old.users if user.role != "trader"}
        firm_of |= {user.id: "" for user in self._new.users if (user.id, user.role) in roles}
        for connection in list(self._gateway.connections):
            mailbox, firm = connection.mailbox, connection.firm.id if connection.firm else ""
            if mailbox is not None and not connection.ends_day and firm_of.get(mailbox.user) != firm:
                self._gateway.dismiss(connection, codes.WRONG_CREDENTIALS, "the user has been removed")

    def _change(self, firm: Firm, author: events.Author, lines: list[str]) -> list[str]:
        roster, is_relisted, holding = self._roster(firm), firm.id in self._relisted, self._holdings.get(firm.id)
        is_rebuilt = False
        if lines or is_relisted or roster != firm.state.ledger.roster:
            event = events.Reloaded(author, lines, roster, is_relisted)
            listing = (holding or self._proposal).listing if is_relisted else firm.state.listing
            is_rebuilt = configuring.configure(firm, event, listing, self._relistings[firm.id])
        sheet = self._sheets[firm.id]
        said = changes.of_limits(firm.id, sheet.apply(author, holding is not None))
        if is_rebuilt:
            usage.clear_passed_sides(firm, is_rebuilt=True)
            departures.warn_of_leftovers(firm)
        if holding and (request := holding.ask(firm, author, sheet.held)):
            self.awaiting += 1
            said += changes.of_request(firm.id, request, holding.lines, sheet.held)
        return said

    def _add_firms(self) -> list[str]:
        lines: list[str] = []
        gateway, listing = self._gateway, self._proposal.listing
        for terms in self._added:
            if found := self._returning.get(terms.id):
                # Nobody knows what became of its folder while it was away.
                firm = resume_firm(gateway, self._journals, found, True)
            else:
                firm = startup.new_firm(
                    gateway, listing, self._catalogs[self._days[0].date, frozenset()], self._new.rosters[terms.id]
                )
            boot.serve_firm(gateway, firm, self._new, terms, listing, self._proposal.limits(terms.id), is_new=not found)
            for asked in firm.state.approvals.values():
                if isinstance(held := asked.action, events.HeldReload):
                    self.awaiting += 1
                    lines += changes.of_request(firm.id, asked.id, held.lines, held.changes)
        return lines

    def tidy(self) -> Iterator[None]:
        """Freeing a long listing at once would be the longest pause of all."""
        if self._leftovers:
            snapshot.catalog_of.cache_clear()
        while self._leftovers:
            yield None
            del self._leftovers[-FREED_A_STEP:]
