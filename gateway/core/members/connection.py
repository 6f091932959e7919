"""A user's connection, and who is on it."""

from gateway.core.firm import Firm
from gateway.core.managers import Manager
from gateway.core.members.allowance import Allowance
from gateway.core.members.delivery import Delivery
from gateway.core.outbox import Outbox
from gateway.core.state.orders import Member
from protocol.session import Logon, ServerSession


class Connection(Delivery):
    def __init__(self, session: ServerSession, outbox: Outbox) -> None:
        super().__init__(session, outbox)
        self.logon: Logon | None = None  # the host checks its password, and calls `admit`
        self.firm: Firm | None = None
        self.member: Member | None = None
        self.manager: Manager | None = None
        self.is_waiting = False  # for its turn, with messages unread
        self.allowance = Allowance()  # from its logon on, its user's

    def has_room(self) -> bool:
        """Whether its next message may be read."""
        firm, member = self.firm, self.member
        if self.ends_day:
            return True
        if self._outbox.disk_is_low and not self.allowance.admits(self.session.reader.next_type()):
            return False
        return firm is None or member is None or firm.state.has_room(member)
