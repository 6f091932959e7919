"""The cluster, as the core of one gateway sees it."""

from gateway.cluster.broadcast import Broadcaster
from gateway.cluster.managers import Relay
from gateway.core.notices import Notice
from gateway.core.ports import Port
from protocol.clock import SECOND


class ClusterPort(Port):
    def __init__(self, relay: Relay, broadcaster: Broadcaster) -> None:
        super().__init__()
        # While a kill is open, the firm's next owner would send its RC again.
        self.wants_notices, self.delivery_time = True, 20 * SECOND
        self._relay, self._broadcaster = relay, broadcaster

    def takes(self, user: str, body: bytes) -> bool:
        self._relay.take(user, body)
        return True

    def tell(self, notice: Notice) -> None:
        self._broadcaster.share(notice)
