"""One reload. All that takes long is prepared in small steps, between orders; then it is applied in one."""

from collections.abc import Iterator
from datetime import date

from config import Config
from gateway.base.errors import GatewayError
from gateway.core import snapshot, startup
from gateway.core.control import configuring, departures
from gateway.core.control.configuring import SheetChanges
from gateway.core.firm import Firm
from gateway.core.gateway import Gateway
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from gateway.core.state.mailbox import Day
from gateway.core.trading import usage
from gateway.process import boot
from gateway.process.reload import changes
from gateway.process.reload.proposal import Proposal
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
        self._listing_lines: list[str] = []
        self._leftovers: list[Series] = []

    def _all_days(self) -> list[Day]:
        return [self._gateway.managers.state.today, *(firm.state.today for firm in self._gateway.firms.values())]

    def is_current(self) -> bool:
        """Not after a new day, which leaves behind what was staged, nor after a firm has come or gone."""
        return self._days == self._all_days()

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
            for number, part in enumerate(self._proposal.packed_listing if firm.id in self._relisted else []):
                firm.commit(events.Staged(part, number == 0))
                yield None

    def _build_catalog(self, day: date, overdue: frozenset[str] = frozenset()) -> Iterator[None]:
        if (day, overdue) not in self._catalogs:
            catalog = self._catalogs[day, overdue] = Catalog(self._new.listing, day, overdue)
            yield from catalog.fill(self._proposal.instruments())

    def _compare_listings(self) -> Iterator[None]:
        by_catalog: dict[Catalog, Relisting] = {}
        for firm in self._kept:
            old, listing, day = firm.state.ledger.catalog, firm.state.listing, firm.state.today.date
            yield None
            is_same = listing == self._proposal.listing
            if not is_same:
                self._relisted.add(firm.id)
                yield from self._build_catalog(day, old.overdue)
            if old not in by_catalog:
                by_catalog[old] = Relisting(old if is_same else self._catalogs[day, old.overdue])
                yield from by_catalog[old].compare(old)
                self._leftovers += [] if is_same else old.series.values()
                changed = changes.Changed()
                yield from changed.sort(old, by_catalog[old])
                lines = changes.of_listing(old.listing, self._new.listing, by_catalog[old], changed)
                self._listing_lines = max(self._listing_lines, lines, key=len)
            self._relistings[firm.id] = by_catalog[old]

    def check(self) -> None:
        stranded = [f"firm {firm.id}" for firm in self._dropped if firm.state.has_anything_live() or firm.open_kills()]
        for firm in self._kept:
            stranded += configuring.stranded(firm.state, self._relistings[firm.id].gone, self._new.rosters[firm.id])
        for found in self._returning.values():
            stranded += boot.stranded_at_start(self._new, self._proposal.listing, found)
        boot.refuse_to_strand(self._new, stranded)
        if any(firm.disk_is_low for firm in self._kept) and (self._relisted or self._added):
            raise GatewayError("the disk is nearly full: make room before loading instruments or firms")

    def apply(self, author: events.Author) -> list[str]:
        gateway = self._gateway
        people = list(changes.of_people(self._old, self._new))
        lines = self._listing_lines + [line for _, line in people]
        self._dismiss_removed_users()
        for firm in self._dropped:
            gateway.remove(firm.id, codes.OUT_OF_CONTEXT, "the firm is removed from the configuration")
            self._journals.give_up(firm.stream)
        gateway.managers.by_user.clear()
        gateway.managers.by_user.update({manager.user: manager for manager in boot.managers_of(self._new)})
        for firm in self._kept:
            lines += self._change(
                firm, author, self._listing_lines + [line for firms, line in people if firm.id in firms]
            )
        self._add_firms()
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
        roster, is_relisted = self._new.rosters[firm.id], firm.id in self._relisted
        is_rebuilt = False
        if lines or is_relisted or roster != firm.state.ledger.roster:
            event = events.Reloaded(author, lines, roster, is_relisted)
            listing = self._proposal.listing if is_relisted else firm.state.listing
            is_rebuilt = configuring.configure(firm, event, listing, self._relistings[firm.id])
        made = self._sheets[firm.id].apply(author)
        if is_rebuilt:
            usage.clear_passed_sides(firm, is_rebuilt=True)
            departures.warn_of_leftovers(firm)
        return changes.of_limits(firm.id, made)

    def _add_firms(self) -> None:
        gateway, listing = self._gateway, self._proposal.listing
        for terms in self._added:
            if found := self._returning.get(terms.id):
                # Nobody knows what became of its folder while it was away.
                firm = resume_firm(gateway, self._journals, found, True)
            else:
                firm = startup.new_firm(
                    gateway, listing, self._catalogs[self._days[0].date, frozenset()], self._new.rosters[terms.id]
                )
            boot.serve_firm(gateway, firm, self._new, terms, listing, self._proposal.limits(terms.id))

    def tidy(self) -> Iterator[None]:
        """Freeing a long listing at once would be the longest pause of all."""
        if self._leftovers:
            snapshot.catalog_of.cache_clear()
        while self._leftovers:
            yield None
            del self._leftovers[-FREED_A_STEP:]
