"""One firm at one gateway: it stands by, claims the firm, serves it, and stands by again."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import structlog

from config import Cluster, Config, Limit
from gateway.cluster.alarm import Alarm
from gateway.cluster.bus import UNREACHABLE, Bus
from gateway.cluster.entries import Place
from gateway.cluster.local_journal import LocalJournal
from gateway.cluster.log import Conflict, Log
from gateway.cluster.messages import LAPSED, LEASED, REFUSED
from gateway.cluster.owner import Owner
from gateway.cluster.peers import Peers
from gateway.cluster.standby import Standby
from gateway.cluster.writer import Writer
from gateway.control import commands
from gateway.core import snapshot, startup
from gateway.core.control import configuring
from gateway.core.firm import Firm
from gateway.net.dispatch import Dispatcher
from gateway.net.links import link_of
from gateway.store.resuming import resume_firm

TRIM_SECONDS = 5

log = structlog.get_logger()


@dataclass
class Site:
    """What all hosted firms of a gateway share. A reload changes the last three."""

    terms: Cluster
    bus: Bus
    peers: Peers
    dispatcher: Dispatcher
    connect_links: Callable[[], None]
    config: Config
    listing: bytes = b""
    sheet_of: Callable[[str], Iterable[Limit]] = lambda _: ()


class HostedFirm:
    def __init__(self, site: Site, firm: str, home: str) -> None:
        self.firm, self.home = firm, home
        self.owner: Owner | None = None
        self._site = site
        self._stream = Log(site.bus, firm)
        self._copy = LocalJournal(site.config.gateway.data_dir, firm)
        self._trimmed_at = 0
        self.standby = self._new_standby()

    def _new_standby(self) -> Standby:
        return Standby(self._stream, self._copy, self._site.peers, self.home, self._site.terms.lease_ms / 1000)

    def owner_name(self) -> str:
        return self._site.peers.me if self.owner else self.standby.owner()

    def addressee(self) -> str:
        """Where a request about the firm goes. An owner that cannot renew its lease can still cancel."""
        return self.owner_name() or self._site.peers.serving(self.firm, LEASED, REFUSED, LAPSED)

    def refusal(self) -> str:
        return self._stream.refusal

    def state(self) -> str:
        """For the other gateways. Blank unless this one serves the firm."""
        if self.owner is None:
            return ""
        return REFUSED if self.refusal() else LEASED if self.owner.firm.may_send() else LAPSED

    def view(self) -> commands.FirmRole:
        if owner := self.owner:
            firm = owner.firm
            return commands.FirmRole(
                self.firm, self.owner_name(), "owner", firm.venue is not None, firm.may_send(), owner.lag()
            )
        is_warm = self.standby.recovered is not None and not self.standby.lacks_room
        return commands.FirmRole(
            self.firm, self.owner_name(), "standby" if is_warm else "copy", False, False, self.standby.lag()
        )

    async def run(self) -> None:
        while True:
            await self.standby.wait_for_turn()
            try:
                writer = self._writer()
                await writer.append("claim")
            except Conflict:
                continue
            try:
                await self._serve(writer)
                log.info("a firm is handed over", firm=self.firm)
            except Conflict as conflict:
                log.error("a firm is lost to another gateway", firm=self.firm, reason=str(conflict))
            finally:
                self.owner, self.standby = None, self._new_standby()

    def _writer(self) -> Writer:
        """It goes on from the stream's end, or from the last whole batch before that."""
        standby, found = self.standby, self.standby.recovered
        own = Place(found.name.number, found.end) if found else Place()
        place = min(own, standby.last.end if standby.last else Place())
        name = next((name for name in self._copy.names() if name.number == place.journal), None)
        return Writer(self._stream, self._copy, self._site.peers.me, standby.sequence, name, place.size if name else 0)

    async def _serve(self, writer: Writer) -> None:
        site, gateway = self._site, self._site.dispatcher.gateway
        site.dispatcher.set_clock()
        terms = next(each for each in site.config.firms if each.id == self.firm)
        link = link_of(self._take_up(), site.config, terms)
        owner = self.owner = Owner(site.dispatcher, link, writer, site.terms)
        self.standby = self._new_standby()
        gateway.add(link)
        gateway.rejoin()
        site.dispatcher.flush()
        chores = asyncio.create_task(self._after_replicating(owner, writer))
        try:
            await owner.run()
        finally:
            chores.cancel()

    def _take_up(self) -> Firm:
        site, gateway = self._site, self._site.dispatcher.gateway
        found, last, roster = self.standby.recovered, self.standby.last, site.config.rosters[self.firm]
        log.warning("this gateway takes over a firm", firm=self.firm, previous=last and last.node)
        if found is None:
            catalog = snapshot.catalog_of(site.listing, gateway.managers.state.today.date)
            firm = startup.new_firm(gateway, site.listing, catalog, roster)
            configuring.start(firm, site.listing, roster, site.sheet_of(self.firm), is_new=True)
            return firm
        firm = resume_firm(gateway, site.dispatcher.journals, found, last is None or last.kind != "release")
        # This gateway's files may be older than the journal, and must not undo a reload.
        configuring.resume(firm)
        if firm.state.listing != site.listing or firm.state.ledger.roster != roster:
            log.warning("a firm keeps a configuration that is not this gateway's, until a reload", firm=self.firm)
        return firm

    async def _after_replicating(self, owner: Owner, writer: Writer) -> None:
        await owner.is_replicated(TRIM_SECONDS)
        self._site.connect_links()
        while True:
            await Alarm().sleep(TRIM_SECONDS)
            if (journal := writer.place.journal) > self._trimmed_at:
                with contextlib.suppress(*UNREACHABLE):
                    await self._stream.forget_before(journal - 1)
                    self._trimmed_at = journal
