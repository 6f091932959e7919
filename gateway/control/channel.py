"""The control socket, and a client of it."""

import asyncio
import contextlib
import functools
import os
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from gateway.base.errors import GatewayError, Refusal
from gateway.control.commands import Command, Failure, Page, Read, ReadMore
from gateway.control.views import AnyQuery

MAX_COMMAND = 1 << 23
# Between pages, so that a long reading leaves most of the time to orders.
PAGE_PAUSE_SECONDS = 0.001
MOST_IDLE = 8
MAX_REPLY = 1 << 24
LONGEST_SOCKET_PATH = 100
SOCKET_NAME = "control.sock"

Reply = TypeVar("Reply")


@contextlib.contextmanager
def socket_path(data_dir: Path, name: str = SOCKET_NAME) -> Iterator[str]:
    """A name for the socket that is short enough to bind, however deep the data directory lies."""
    path = str(data_dir / name)
    if len(os.fsencode(path)) <= LONGEST_SOCKET_PATH:
        yield path
        return
    folder = os.open(data_dir, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{name}"
    finally:
        os.close(folder)


def write_message(writer: asyncio.StreamWriter, message: msgspec.Struct) -> None:
    content = msgspec.msgpack.encode(message)
    writer.write(len(content).to_bytes(4, "little") + content)


async def read_message(reader: asyncio.StreamReader, kind: Any, most: int) -> Any:
    length = int.from_bytes(await reader.readexactly(4), "little")
    if length > most:
        raise GatewayError(f"a message on the control socket may have at most {most} bytes, not {length}")
    return decoder_of(kind).decode(await reader.readexactly(length))


@functools.cache
def decoder_of(kind: Any) -> msgspec.msgpack.Decoder[Any]:
    """Making one for the union of all commands takes longer than most commands do."""
    return msgspec.msgpack.Decoder(kind)


class Channel:
    """One conversation with the order process."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._has_more = False  # the order process holds the rest of a reading

    @classmethod
    async def open(cls, data_dir: Path) -> "Channel":
        try:
            with socket_path(data_dir) as path:
                return cls(*await asyncio.open_unix_connection(path))
        except OSError as error:
            raise GatewayError(f"no gateway is running on {data_dir} ({error.strerror})") from None

    async def ask(self, command: Command, kind: type[Reply]) -> Reply:
        try:
            write_message(self._writer, command)
            reply: Reply | Failure = await read_message(self._reader, kind | Failure, MAX_REPLY)
        except (OSError, EOFError):
            raise GatewayError("the order process has gone") from None
        if isinstance(reply, Failure):
            raise Refusal(reply.code, reply.text)
        return reply

    async def read(self, user: str, query: AnyQuery, kind: type[Reply], most: int | None = None) -> list[Reply]:
        """The items of a query's answer, or the first `most`. Raises Refusal."""
        return await self.pages(Read(user, query), kind, most)

    async def pages(self, start: Command, kind: type[Reply], most: int | None = None) -> list[Reply]:
        decoder, page = msgspec.msgpack.Decoder(kind), await self.ask(start, Page)
        items = [decoder.decode(item) for item in page.items]
        while not page.is_last and (most is None or len(items) < most):
            await asyncio.sleep(PAGE_PAUSE_SECONDS)
            page = await self.ask(ReadMore(), Page)
            items += [decoder.decode(item) for item in page.items]
        self._has_more = not page.is_last
        return items[:most]

    def can_go_on(self) -> bool:
        return not (self._has_more or self._reader.at_eof())

    def close(self) -> None:
        self._writer.close()


class Channels:
    """Conversations that are kept between questions, since the order loop pays more for a new one than for most."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._idle: list[Channel] = []

    async def ask(self, command: Command, kind: type[Reply]) -> Reply:
        async with self._borrowed() as channel:
            return await channel.ask(command, kind)

    async def read(self, user: str, query: AnyQuery, kind: type[Reply], most: int | None = None) -> list[Reply]:
        async with self._borrowed() as channel:
            return await channel.read(user, query, kind, most)

    @contextlib.asynccontextmanager
    async def _borrowed(self) -> AsyncIterator[Channel]:
        channel = self._idle.pop() if self._idle else await Channel.open(self._data_dir)
        try:
            yield channel
        except BaseException:
            channel.close()  # or its answer could be taken for that of the next question
            raise
        if channel.can_go_on() and len(self._idle) < MOST_IDLE:
            self._idle.append(channel)
        else:
            channel.close()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()


async def ask(data_dir: Path, command: Command, kind: type[Reply]) -> Reply:
    with contextlib.closing(await Channel.open(data_dir)) as channel:
        return await channel.ask(command, kind)


async def read(data_dir: Path, user: str, query: AnyQuery, kind: type[Reply], most: int | None = None) -> list[Reply]:
    with contextlib.closing(await Channel.open(data_dir)) as channel:
        return await channel.read(user, query, kind, most)
