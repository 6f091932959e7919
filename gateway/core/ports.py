"""All that the core knows of what stands around it. The answers here are those of a gateway that is alone."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from typing import Any, Final

from mypy_extensions import mypyc_attr

from gateway.core.notices import Notice
from protocol.session import Session

FOREVER: Final = (1 << 62) - 1


@mypyc_attr(allow_interpreted_subclasses=True)
class Port:
    """One gateway's."""

    def __init__(self) -> None:
        self.firm_of: dict[str, str] = {}  # by user, where a firm may be served elsewhere
        self.latest_day: date | None = None  # that is known elsewhere
        self.wants_copies_of: set[str] = set()  # firms
        self.wants_notices = False
        self.delivery_time = 0  # within which a notice arrives. A kill stays open for that long

    def takes(self, user: str, body: bytes) -> bool:
        """Whether it sees to this message of a manager's, and to the answer."""
        return False

    def tell(self, notice: Notice) -> None:
        """What was recorded for the managers here. A kill's completion is left to the port alone."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Permit:
    """Whether one firm may send. An order reads these fields, and so calls nothing."""

    def __init__(self) -> None:
        self.until = FOREVER  # in monotonic time. After it only cancels are forwarded
        self.lapse = ""  # what members are then told
        self.admits_users = True
        self.is_holding = False  # output goes to `hold`, and not to its socket

    def confirm(self, go_up: Callable[[], None]) -> None:
        """The link has caught up, and stays silent until `go_up` is called."""
        go_up()

    def hold(self, peer: Peer, output: bytes, is_last: bool) -> None:
        raise NotImplementedError


ALWAYS: Final = Permit()


class Peer:
    """The core's end of one socket."""

    def __init__(self, session: Session) -> None:
        self.wire: Final = session
        self.is_dirty = False
        self.following: Peer | None = None  # in the outbox
        self.is_behind = False  # it has yet to be sent messages that are in the journal
        self.waits_for_managers = False  # its output may leave only after the managers' journal is synced
        self.permit = ALWAYS
        # The host's.
        self.transport: Any = None
        self.descriptor = -1
        self.is_queued = False
