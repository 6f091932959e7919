"""Risk users and operators. Their sequences and messages have a stream of their own."""

from datetime import date
from typing import Final

from gateway.core import notices
from gateway.core.commit import table
from gateway.core.journal import events
from gateway.core.journal.records import Stream
from gateway.core.journal.saved import SavedManagers
from gateway.core.outbox import Outbox
from gateway.core.ports import Port
from gateway.core.state.mailbox import Mailbox
from gateway.core.state.manager_state import ManagerState
from protocol import codes
from risk.check import Breach

MANAGERS: Final = "_desk"  # the name of a stored folder
DROP_COPY: Final = "DC"
COPIED: Final = frozenset([b"KE", b"KM", b"KZ", b"NZ", b"NT", b"NX", b"NL", b"NY"])


class Manager:
    def __init__(
        self,
        user: str,
        desk: str,
        firms: frozenset[str],
        can_disable: bool,
        is_operator: bool,
        is_sponsored: bool = False,
        is_viewer: bool = False,
        os_user: str = "",
    ) -> None:
        self.user: Final = user
        self.name: Final = desk or user  # whom its limits belong to
        self.firms: Final = firms
        self.can_disable: Final = can_disable
        self.is_operator: Final = is_operator
        self.is_sponsored: Final = is_sponsored  # a trading user, that may only add checks of its own on itself
        self.is_viewer: Final = is_viewer
        self.os_user: Final = os_user  # the same person's account on the gateway's host

    def manages(self, firm: str) -> bool:
        return not self.user or firm in self.firms

    def lacks_authority(self, firm: str) -> Breach:
        return Breach(codes.NO_AUTHORITY, f"{self.user} has no authority over firm {firm}")


# Whoever may open the control socket, and whoever may edit the operator's sheet.
LOCAL_OPERATOR: Final = Manager("", "", frozenset(), True, True)
SHEET: Final = Manager("", "", frozenset(), True, True)


class Managers:
    def __init__(self, state: ManagerState, stream: Stream, managers: list[Manager], outbox: Outbox) -> None:
        self.state = state
        self.stream = stream
        self.by_user: Final = {manager.user: manager for manager in managers}
        self._outbox: Final = outbox
        self._last_id = max(state.reported, default=0)
        self.copied: dict[str, list[Mailbox]] = {}  # by firm: who has a drop copy of it
        self.port = Port()
        self.find_copied()

    def find_copied(self) -> None:
        self.copied = {firm: [] for firm in self.port.wants_copies_of}
        for manager in self.by_user.values():
            mailbox = self.state.today.mailboxes.get(manager.user.encode().ljust(8))
            if mailbox is not None and DROP_COPY in mailbox.subscriptions:
                for firm in manager.firms:
                    self.copied.setdefault(firm, []).append(mailbox)

    def copy(self, firm: str, body: bytes) -> None:
        if firm in self.copied and body[:2] in COPIED:
            self.post_copy(firm, body)
            if firm in self.port.wants_copies_of:
                self.port.tell(notices.DropCopy(firm, body))

    def post_copy(self, firm: str, body: bytes) -> None:
        for mailbox in self.copied.get(firm, []):
            self.post(mailbox, body, 0)

    def new_id(self, wall: int) -> int:
        """From the time, so that a journal that has lost its tail does not give an id twice."""
        self._last_id = max(self._last_id + 1, wall)
        return self._last_id

    def commit(self, event: events.Event) -> None:
        self.stream.event(events.encode(event))
        self._outbox.store_managers(self.stream)
        self.state = table.apply_to_managers(self.state, event)

    def post(self, mailbox: Mailbox, body: bytes, sequence: int) -> None:
        mailbox.post(self.stream, body, sequence)
        self._outbox.store_managers(self.stream)

    def skip_ids(self) -> None:
        for user in self.by_user:
            self.state.today.mailbox(user)
        for event in self.state.today.skips():
            self.commit(event)

    def wanting_usage(self, firm: str, owner: str) -> list[Mailbox]:
        """The managers who hear of a limit's usage: viewers and its owners, or for the sheet's all of the firm's."""
        mailboxes = [
            self.state.today.mailbox(manager.user)
            for manager in self.by_user.values()
            if firm in manager.firms
            and (manager.is_viewer or (manager.name == owner if owner else not manager.is_operator))
        ]
        return [mailbox for mailbox in mailboxes if "MN" in mailbox.subscriptions]

    def report_kill(self, kill_id: int, user: str, notice: bytes | None) -> None:
        if kill_id not in self.state.reported:
            self.commit(events.KillReported(kill_id))
            if notice is not None:
                self.post(self.state.today.mailbox(user), notice, 0)

    def roll(self, day: date, keeps_previous: bool, open_kills: set[int]) -> None:
        old = self.state
        self.commit(events.DayEnded(day))
        previous = old.previous if keeps_previous else old.today.save()
        opening = SavedManagers(old.today.successor(day), previous, sorted(old.reported & open_kills))
        self.stream = Stream(MANAGERS, opening.today.journal, day)
        self.commit(events.Opened(opening))
        self.find_copied()
