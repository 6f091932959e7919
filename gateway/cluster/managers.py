"""Risk managers in a cluster. Each gateway has a managers' stream of its own, from which any firm can be reached."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from functools import partial

from gateway.cluster import messages
from gateway.cluster.hosted_firm import HostedFirm, Site
from gateway.cluster.messages import AnyReply, NotHere
from gateway.cluster.routing import ACTION_SECONDS, UNREPLICATED, at_owner
from gateway.control import commands
from gateway.core import notices
from gateway.core.control import wire
from gateway.core.firm import error
from gateway.core.members.connection import Connection
from gateway.core.state.mailbox import Mailbox
from gateway.core.trading import cancels
from gateway.net.member_listener import Spawn
from protocol import codes, headers
from protocol.shapes import RT, TO_GATEWAY
from risk.check import Breach

MAX_UNANSWERED = 1_000  # of one user


class Relay:
    """A message takes effect at once if its firm is here. It is answered, in order, when its journal is replicated."""

    def __init__(self, site: Site, hosted_firms: dict[str, HostedFirm], spawn: Spawn) -> None:
        self._site, self._hosted_firms, self._spawn = site, hosted_firms, spawn
        self._gateway = site.dispatcher.gateway
        self._latest: dict[str, asyncio.Task[None]] = {}  # by user: what posts its last answer
        self._unanswered: Counter[str] = Counter()
        self._on_its_way: dict[tuple[str, str, bool], asyncio.Future[AnyReply]] = {}

    def take(self, user: str, body: bytes) -> None:
        managers, shape = self._gateway.managers, TO_GATEWAY.shape_of(body)
        manager, mailbox = managers.by_user[user], managers.state.today.mailbox(user)
        connection = mailbox.connection
        assert isinstance(connection, Connection)
        if self._unanswered[manager.user] >= MAX_UNANSWERED:
            connection.session.fail(codes.OUT_OF_CONTEXT, f"more than {MAX_UNANSWERED} messages are unanswered")
            return
        mailbox.use_sequence(headers.user_sequence(body))
        name = wire.firm_named(shape, body)
        # A user's messages about a firm keep their order, but the kill switch waits for no change of limits.
        queue = manager.user, name, shape is RT
        earlier = self._on_its_way.get(queue)
        if name not in manager.firms or (name in self._gateway.firms and (earlier is None or earlier.done())):
            reply = self.perform(manager.user, body)
            if _is_kill(body) and name in manager.firms:
                reply = asyncio.ensure_future(self._repeat_if_lost(reply, manager.user, body))
        else:
            reply = self._on_its_way[queue] = asyncio.ensure_future(self._send(earlier, manager.user, body))
        self._in_turn(manager.user, partial(self._post_answer, reply, mailbox, headers.user_sequence(body)))

    def perform(self, user: str, body: bytes) -> Awaitable[AnyReply]:
        gateway, shape = self._gateway, TO_GATEWAY.shape_of(body)
        manager, hosted = gateway.managers.by_user.get(user), self._hosted_firms.get(wire.firm_named(shape, body))
        if manager is None:
            return _known(commands.Failure(codes.NO_AUTHORITY, f"{user} is not a risk user at the firm's gateway"))
        owner = hosted.owner if hosted and hosted.firm in manager.firms else None
        if hosted and hosted.firm in manager.firms and hosted.firm not in gateway.firms:
            return _known(NotHere())
        answer = messages.Answer(wire.answer(gateway.firms, gateway.managers, gateway.clock, manager, shape, body))
        if owner is None:
            return _known(answer)
        cancels.report_kills(owner.firm)
        return asyncio.ensure_future(_once(owner.is_replicated, answer))

    async def _repeat_if_lost(self, first: Awaitable[AnyReply], user: str, body: bytes) -> AnyReply:
        reply = await first
        is_lost = reply is UNREPLICATED and wire.firm_named(RT, body) not in self._gateway.firms
        return await self._send(None, user, body) if is_lost else reply

    async def _send(self, earlier: asyncio.Future[AnyReply] | None, user: str, body: bytes) -> AnyReply:
        deadline, shape = time.monotonic() + ACTION_SECONDS, TO_GATEWAY.shape_of(body)
        if earlier is not None:
            await earlier
        hosted = self._hosted_firms.get(wire.firm_named(shape, body))
        if hosted is None:
            return commands.Failure(codes.NO_AUTHORITY, "the firm has been removed")
        request = messages.Manage(user, body)
        here = partial(self.perform_now, request)
        reply, _ = await at_owner(hosted, self._site.peers, here, request, deadline, may_repeat=_is_kill(body))
        return reply

    def perform_now(self, request: messages.Manage) -> Awaitable[AnyReply]:
        self._site.dispatcher.set_clock()
        reply = self.perform(request.user, request.body)
        self._site.dispatcher.flush()
        return reply

    def _in_turn(self, user: str, post: Callable[[], Awaitable[None]]) -> None:
        self._unanswered[user] += 1
        self._latest[user] = self._spawn(self._after(self._latest.get(user), user, post))

    async def _after(self, before: asyncio.Task[None] | None, user: str, post: Callable[[], Awaitable[None]]) -> None:
        if before is not None:
            await before
        await post()
        self._unanswered[user] -= 1
        self._site.dispatcher.set_clock()
        self._site.dispatcher.flush()

    async def _post_answer(self, reply: Awaitable[AnyReply], mailbox: Mailbox, sequence: int) -> None:
        outcome, managers = await reply, self._gateway.managers
        if isinstance(outcome, commands.Failure):
            outcome = messages.Answer(error(self._gateway.clock, Breach(outcome.code, outcome.text)))
        assert isinstance(outcome, messages.Answer)
        # A sequence means nothing on another day.
        if managers.state.today.mailbox(mailbox.user) is mailbox:
            managers.post(mailbox, outcome.body, sequence)

    def report_kill(self, notice: notices.KillComplete) -> None:
        async def post() -> None:
            self._gateway.managers.report_kill(notice.kill, notice.user, notice.body)

        if notice.user in self._gateway.managers.by_user:
            # In the next turn of the loop, so that it follows the KO of an RT that is being taken now.
            asyncio.get_running_loop().call_soon(self._in_turn, notice.user, post)


def _is_kill(body: bytes) -> bool:
    """Doing one twice does no harm."""
    return body.startswith(b"RT") and body[RT.at("action")] != ord("A")


def _known(reply: AnyReply) -> Awaitable[AnyReply]:
    future: asyncio.Future[AnyReply] = asyncio.get_running_loop().create_future()
    future.set_result(reply)
    return future


async def _once(is_replicated: Callable[[float], Awaitable[bool]], answer: AnyReply) -> AnyReply:
    return answer if await is_replicated(ACTION_SECONDS) else UNREPLICATED
