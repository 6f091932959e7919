"""What applying an event leaves to be done. Recovery does none of it, since what was done has records of its own."""

from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Order, Request
from risk.counters import Gauge
from risk.lane import Lane
from risk.rule import Rule


class Applied:
    def __init__(self, state: FirmState) -> None:
        self.state = state  # a new one, after a new day or a deep change of the configuration
        self.to_cancel: list[Order] = []
        self.ended: list[Order] = []
        self.unanswered: list[Request] = []  # the venue will not answer these
        self.gauges: list[Gauge] = []  # that may have moved
        self.rules: list[Rule] = []  # that were set
        self.traded: Lane | None = None
