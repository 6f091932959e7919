"""Sorts a server's messages into answers, which calls are waiting for, and notices."""

import asyncio
import copy
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

from protocol.errors import ConnectionLost, Disconnected, Refused, Unanswered
from protocol.messages import Message, Refusal

MAX_UNREAD_NOTICES = 100_000

Match = Callable[[Message], bool]


@dataclass(eq=False)
class Call:
    sequence: int
    result: asyncio.Future[Message]
    until: Match | None  # picks the notice that ends the call, where its answer does not


class Inbox:
    def __init__(self) -> None:
        self.ending: Disconnected | None = ConnectionLost("not connected")
        self._unanswered: dict[int, Call] = {}
        self._unfinished: list[Call] = []
        self._notices: deque[Message] = deque()
        self._news = asyncio.Event()

    def expect(self, sequence: int, until: Match | None) -> asyncio.Future[Message]:
        call = self._unanswered[sequence] = Call(sequence, asyncio.get_running_loop().create_future(), until)
        return call.result

    @property
    def is_awaited(self) -> bool:
        return any(not call.result.done() for call in chain(self._unanswered.values(), self._unfinished))

    def give_up(self, after: int, text: str) -> None:
        """Fail the calls with a higher sequence than `after`, so that no later message is taken for their answer."""
        for call in (*self._unanswered.values(), *self._unfinished):
            if call.sequence > after and not call.result.done():
                call.result.set_exception(Unanswered(call.sequence, text))
        self._unanswered = {sequence: call for sequence, call in self._unanswered.items() if sequence <= after}
        self._unfinished = [call for call in self._unfinished if call.sequence <= after]

    def give_up_answers(self, text: str) -> None:
        """Fail the calls that have no answer yet. One that is waiting for a notice goes on."""
        for call in self._unanswered.values():
            if not call.result.done():
                call.result.set_exception(Unanswered(call.sequence, text))
        self._unanswered.clear()

    def deliver(self, message: Message) -> None:
        """What no call takes is a notice, so the answer to a call that was given up is not lost."""
        call = self._unanswered.pop(message.sequence, None) if message.sequence else self._finished_by(message)
        if call is None or call.result.done():
            self._keep(message)
        elif isinstance(message, Refusal):
            call.result.set_exception(Refused(message.code, message.text))
        elif message.sequence and call.until:
            self._unfinished.append(call)
        else:
            call.result.set_result(message)

    def _finished_by(self, notice: Message) -> Call | None:
        for call in self._unfinished:
            if call.until and call.until(notice):
                self._unfinished.remove(call)
                return call
        return None

    def _keep(self, notice: Message) -> None:
        if len(self._notices) >= MAX_UNREAD_NOTICES:
            raise ConnectionLost(f"{MAX_UNREAD_NOTICES} notices are unread: read them, then reconnect for the rest")
        self._notices.append(notice)
        self._news.set()

    async def next_notice(self) -> Message:
        while not self._notices:
            self.raise_if_ended()
            self._news.clear()
            await self._news.wait()
        return self._notices.popleft()

    def raise_if_ended(self) -> None:
        if self.ending is not None:
            raise copy.copy(self.ending)

    def end(self, ending: Disconnected) -> None:
        self.ending = ending
        for call in (*self._unanswered.values(), *self._unfinished):
            if not call.result.done():
                error = copy.copy(ending)
                error.sequence = call.sequence
                call.result.set_exception(error)
        self._unanswered.clear()
        self._unfinished.clear()
        self._news.set()
