"""A lane, with what follows for it from the limits."""

from typing import Final, cast

from librt.vecs import vec

from risk.check import NO_CHECKS, Check
from risk.counters import Gauge
from risk.envelope import Envelope
from risk.lane import Lane
from risk.market import Market
from risk.meter import Meter
from risk.people import Person

STALE: Final = -1


class CheckedLane(Lane):
    def __init__(
        self, person: Person, market: Market, account: str, flow: int, is_buy: bool, exempt: frozenset[str]
    ) -> None:
        super().__init__(person, market, account, flow, is_buy, exempt)
        self.version = STALE  # of the limits that the rest is for
        self.booking_gauges: list[Gauge] = []  # those that an open order moves
        self.meters = vec[Meter]()
        self.announced = vec[Check]()  # those whose usage goes out in notices
        self.envelope: Envelope | None = None
        self.has_checks = False
        self.early_checks = NO_CHECKS  # before the venue's own controls
        self.late_checks = NO_CHECKS

    def shed_checks(self) -> None:
        """They are half of a lane's memory, and most lanes never see an order outside their envelope."""
        if self.envelope is not None:
            self.has_checks, self.early_checks, self.late_checks = False, NO_CHECKS, NO_CHECKS


def checked(lane: Lane) -> CheckedLane:
    """The ledger makes no other lanes. The checks know only the plain kind, since they are a part of this one."""
    return cast(CheckedLane, lane)
