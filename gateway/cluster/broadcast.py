"""Tells the other gateways' managers of usage, completed kills and drop copies, and hears theirs."""

import asyncio
import itertools
from collections import deque

from gateway.cluster import messages
from gateway.cluster.alarm import Alarm
from gateway.cluster.hosted_firm import Site
from gateway.cluster.managers import Relay
from gateway.control import commands
from gateway.core import notices

MAX_UNTOLD = 100_000  # notices, for each other gateway
NOTICES_AT_ONCE = 1_000
TELL_SECONDS = 2.0
PACE_SECONDS = 0.01
MAX_UNTOLD_KILLS = 1_000


class Broadcaster:
    def __init__(self, site: Site, relay: Relay) -> None:
        self._site, self._relay = site, relay
        others = [node for node in site.terms.nodes if node != site.terms.node]
        self._untold: dict[str, deque[notices.Notice]] = {node: deque(maxlen=MAX_UNTOLD) for node in others}
        self._alarms = {node: Alarm() for node in others}

    def share(self, notice: notices.Notice) -> None:
        if isinstance(notice, notices.KillComplete):
            self._relay.report_kill(notice)
        for node, untold in self._untold.items():
            untold.append(notice)
            self._alarms[node].ring()

    async def keep_telling(self, node: str) -> None:
        """What a gateway that is away has missed is dropped, but for completed kills, which it can tell apart."""
        untold = self._untold[node]
        while True:
            await self._alarms[node].sleep(TELL_SECONDS / 4)
            while untold:
                told = self._next_of(untold)
                reply = await self._site.peers.ask(node, messages.Tell(told), TELL_SECONDS)
                if not isinstance(reply, commands.Done):
                    kills = [each for each in (*told, *untold) if isinstance(each, notices.KillComplete)]
                    untold.clear()
                    untold.extend(kills[-MAX_UNTOLD_KILLS:])
                    await asyncio.sleep(TELL_SECONDS / 4)
                await asyncio.sleep(PACE_SECONDS)

    def _next_of(self, untold: deque[notices.Notice]) -> list[notices.Notice]:
        """As many as one message has room for."""
        told = list(itertools.islice(untold, NOTICES_AT_ONCE))
        while len(told) > 1 and len(messages.pack(messages.Tell(told))) > self._site.bus.room():
            del told[len(told) // 2 :]
        return [untold.popleft() for _ in told]

    def hear(self, told: list[notices.Notice]) -> None:
        dispatcher, managers = self._site.dispatcher, self._site.dispatcher.gateway.managers
        dispatcher.set_clock()
        for notice in told:
            if isinstance(notice, notices.KillComplete):
                self._relay.report_kill(notice)
            elif isinstance(notice, notices.DropCopy):
                managers.post_copy(notice.firm, notice.body)
            else:
                for mailbox in managers.wanting_usage(notice.firm, notice.owner):
                    managers.post(mailbox, notice.body, 0)
        dispatcher.flush()
