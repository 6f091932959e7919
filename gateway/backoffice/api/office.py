"""What all requests share, and one request as its handler sees it."""

import asyncio
import contextlib
import copy
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from aiohttp import web

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.previews import Previews
from gateway.backoffice.api.replayer import Replayer
from gateway.backoffice.api.sessions import Session, Sessions
from gateway.backoffice.api.shapes import Outcome
from gateway.backoffice.api.sso import SignOn
from gateway.backoffice.api.tokens import Tokens
from gateway.backoffice.api.watch import Shared, Watch
from gateway.backoffice.settings import Settings
from gateway.base.errors import GatewayError
from gateway.control import commands, translator, views
from gateway.control.channel import Channels
from protocol import codes

FIRST_LOAD_SECONDS = 1
SAMPLE_SECONDS = 30
STATUS_SECONDS = 1
THREADS = 3
CHANNELS = ("console", "command line")

Item = TypeVar("Item")


class Office:
    def __init__(self, settings: Settings) -> None:
        self.data_dir = Path(settings.data_dir)
        self.channels = Channels(self.data_dir)
        self.sessions = Sessions(settings.managers, self.data_dir)
        self.sign_on = SignOn()
        self.tokens = Tokens(self.data_dir)
        self.watches: dict[str, Watch] = {}
        self._status: Shared | None = None
        self._fix_status: Shared | None = None
        self.previews = Previews()
        self.replayer = Replayer(self.data_dir)
        # Not the loop's own threads, which the probes and the housekeeping need.
        self._threads = ThreadPoolExecutor(THREADS, "api")
        self.update(settings)

    def update(self, settings: Settings) -> None:
        """Replaces the listing, rosters and watches rather than change them: see Call."""
        self.listing, self.rosters, self.alerts = settings.listing, settings.rosters, settings.alerts
        self.zone = ZoneInfo(settings.listing.timezone)
        self.watches = {firm: self.watches.get(firm) or Watch(self.channels, firm) for firm in settings.rosters}
        self.sessions.update(settings.managers)
        self.tokens.update(settings.managers)
        self.sign_on.terms = settings.sso
        self.managers, self.has_fix = settings.managers, settings.has_fix

    async def status(self) -> commands.Status:
        if self._status is None or self._status.expires <= time.monotonic():
            self._status = Shared(self.channels.ask(commands.GetStatus(), commands.Status), STATUS_SECONDS)
        status: commands.Status = await asyncio.shield(self._status.future)
        return status

    async def fix_status(self) -> translator.FixStatus | None:
        """None where the gateway takes no FIX."""
        if not self.has_fix:
            return None
        if self._fix_status is None or self._fix_status.expires <= time.monotonic():
            self._fix_status = Shared(translator.ask(self.data_dir), STATUS_SECONDS, translator.PATIENCE_SECONDS)
        status: translator.FixStatus = await asyncio.shield(self._fix_status.future)
        return status

    async def in_thread(self, work: Callable[[], Item]) -> Item:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    async def keep_watching(self) -> None:
        """Loads the limits before anyone asks, and samples the day's trend while no console is open."""
        await self.tokens.catch_up()
        await self._until_started()
        while True:
            await self.tokens.catch_up()
            for watch in self.watches.values():
                with contextlib.suppress(GatewayError):
                    await watch.mirror.current()
                    await watch.usage()
            await asyncio.sleep(SAMPLE_SECONDS)

    async def _until_started(self) -> None:
        """The order process starts the back office before it has read its own journals."""
        while True:
            await asyncio.sleep(FIRST_LOAD_SECONDS)
            with contextlib.suppress(GatewayError):
                await self.status()
                return

    async def close(self) -> None:
        await self.sessions.flush()
        await self.tokens.catch_up()
        self.channels.close()
        await self.replayer.close()
        self._threads.shutdown(wait=False, cancel_futures=True)


class Call:
    """There is none for a firm over which the user has no authority, so no handler can forget to check."""

    def __init__(self, office: Office, request: web.Request, session: Session) -> None:
        # A request keeps the firms and the listing that it began with, whatever is reloaded meanwhile.
        self.office, self.session, self.user = copy.copy(office), session, session.user
        self.desk = self.user.desk or self.user.id
        self.firms = list(office.rosters if self.user.role == "operator" else self.user.firms)
        self.path = request.match_info
        self.firm = self.path.get("firm", "")
        if "firm" in self.path:
            self.require(self.firm)
        via = request.headers.get("X-Sailgate-Via", "")
        self.via = f"token {session.token_name}" if session.token_name else via if via in CHANNELS else "api"

    def require(self, firm: str) -> None:
        if firm not in self.firms:
            raise ApiError(403, f"{self.user.id} has no authority over firm {firm[:8]!r}", codes.NO_AUTHORITY)

    @property
    def watch(self) -> Watch:
        return self.office.watches[self.firm]

    async def read(self, query: views.AnyQuery, kind: type[Item], most: int | None = None) -> list[Item]:
        return await self.office.channels.read(self.user.id, query, kind, most)

    async def act(self, kind: Callable[..., commands.Action], reason: str, /, **terms: Any) -> Outcome:
        command = kind(user=self.user.id, firm=self.firm, via=self.via, reason=reason, **terms)
        try:
            done = await self.office.channels.ask(command, commands.Done)
        finally:
            self.watch.forget()
        return Outcome(done.made, done.awaiting, done.kill)
