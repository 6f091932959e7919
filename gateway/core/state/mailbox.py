"""A user's numbered messages. They live in the journal, each pointing back to the one before."""

from bisect import bisect_left
from collections.abc import Callable
from datetime import date
from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from gateway.core.journal.events import IdsSkipped, Subscribed
from gateway.core.journal.records import Damaged, Stream, read_sent
from gateway.core.journal.saved import SavedDay, SavedMailbox
from gateway.core.ports import Peer
from protocol import headers
from protocol.digits import put_message_id

MARK_EVERY: Final = 512
# More than a user can be sent between two syncs of the journal.
SKIPPED_IDS: Final = 36**4

# The record at an offset of a stream's numbered journal.
Archive = Callable[[str, int, int], bytes]


class Unreadable(Exception):
    """Some of a user's messages cannot be sent again. Its arguments are a text for that user, and the cause."""


class Recipient(Peer):
    """The connection on which a mailbox's user is logged on."""

    def deliver(self, body: bytes, number: i64) -> None:
        raise NotImplementedError

    def deliver_market_data(self, body: bytes) -> None:
        raise NotImplementedError

    def end_day(self) -> None:
        raise NotImplementedError

    def log_out(self, code: int) -> None:
        raise NotImplementedError


class Mailbox:
    def __init__(self, saved: SavedMailbox, journal: int) -> None:
        self.user: Final[str] = saved.user
        self.key: Final = self.user.encode().ljust(8)
        self.journal: Final = journal
        self.subscriptions: list[str] = saved.subscriptions  # of its latest logon
        self.last_sequence: i64 = saved.last_sequence
        self.last_id: i64 = saved.last_id
        self.connection: Recipient | None = None
        self._tail: i64 = saved.tail
        self._mark_ids: Final[list[int]] = list(saved.mark_ids)
        self._mark_offsets: Final[list[int]] = list(saved.mark_offsets)
        self._next_mark: i64 = (self._mark_ids[-1] if self._mark_ids else 0) + MARK_EVERY

    def save(self) -> SavedMailbox:
        marks = list(self._mark_ids), list(self._mark_offsets)
        return SavedMailbox(self.user, self.subscriptions, self.last_sequence, self.last_id, self._tail, *marks)

    def post(self, stream: Stream, body: bytes, sequence: i64) -> None:
        """Number a message, record it, and hand it to the user's connection."""
        number = self.last_id + 1
        body = headers.numbered(body, sequence, number)
        self.apply_sent(stream.sent(self.key, self._tail, body), sequence, number)
        if self.connection is not None:
            self.connection.deliver(body, number)

    def apply_sent(self, offset: i64, sequence: i64, number: i64) -> None:
        self.use_sequence(sequence)
        self.last_id, self._tail = number, offset
        if number >= self._next_mark:
            self._next_mark = number + MARK_EVERY
            self._mark_ids.append(number)
            self._mark_offsets.append(offset)

    def use_sequence(self, sequence: i64) -> None:
        if sequence > self.last_sequence:
            self.last_sequence = sequence

    def is_written(self, unwritten: list[Stream]) -> bool:
        """Whether none of its messages is in the pending batch of one of these."""
        return not any(stream.number == self.journal and self._tail >= stream.size for stream in unwritten)

    def read(self, first: int, name: str, archive: Archive) -> tuple[list[bytes], int]:
        """A few hundred messages from the id `first` on, and the id to go on from."""
        mark = bisect_left(self._mark_ids, first)
        is_last = mark == len(self._mark_ids)
        offset: int = self._tail if is_last else self._mark_offsets[mark]
        following: int = (self.last_id if is_last else self._mark_ids[mark]) + 1
        bodies: list[bytes] = []
        oldest = following
        while offset and oldest > first:
            try:
                offset, body = read_sent(archive(name, self.journal, offset))
            except (OSError, Damaged) as error:
                text = f"old messages cannot be read from the journal: resume from {_id(oldest)}"
                raise Unreadable(text, str(error)) from None
            oldest = headers.message_id(body)
            if oldest >= first:
                bodies.append(body)
        bodies.reverse()
        return bodies, following


def _id(number: int) -> str:
    """As it is on the wire, and as a number."""
    writer = BytesWriter()
    writer.write(b"000000")
    put_message_id(writer, 0, number)
    return f"{writer.getvalue().decode()} ({number})"


class Day:
    """The mailboxes of one stream for one trading day."""

    def __init__(self, saved: SavedDay) -> None:
        self.date: Final[date] = saved.day
        self.journal: Final[int] = saved.journal
        self.mailboxes: Final[dict[bytes, Mailbox]] = {}
        for each in saved.mailboxes:
            mailbox = Mailbox(each, self.journal)
            self.mailboxes[mailbox.key] = mailbox

    def mailbox(self, user: str) -> Mailbox:
        key = user.encode().ljust(8)
        if key not in self.mailboxes:
            self.mailboxes[key] = Mailbox(SavedMailbox(user, []), self.journal)
        return self.mailboxes[key]

    def save(self) -> SavedDay:
        return SavedDay(self.date, self.journal, [mailbox.save() for mailbox in self.mailboxes.values()])

    def skips(self) -> list[IdsSkipped]:
        """Events that leave out the message ids which a lost part of the journal may have used."""
        return [IdsSkipped(mailbox.user, mailbox.last_id + SKIPPED_IDS) for mailbox in self.mailboxes.values()]

    def subscribe(self, event: Subscribed) -> None:
        self.mailbox(event.user).subscriptions = event.subscriptions

    def skip_ids(self, event: IdsSkipped) -> None:
        self.mailbox(event.user).last_id = event.last_id

    def successor(self, day: date) -> SavedDay:
        mailboxes = [SavedMailbox(mailbox.user, mailbox.subscriptions) for mailbox in self.mailboxes.values()]
        return SavedDay(day, self.journal + 1, mailboxes)
