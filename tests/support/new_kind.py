"""MaxDailyOrders: how many new orders may be forwarded in a day."""

from risk.active import ActiveLimit
from risk.check import Breach, Check, Ticket
from risk.flows import ORDER
from risk.lane import Lane
from risk.meter import Meter, SavedMeter
from risk.rule import Kind, Rule
from risk.terms import COUNT, GUARD, KindTerms


class Orders(Meter):
    def __init__(self, rule: ActiveLimit) -> None:
        super().__init__(rule)
        self.count = 0

    def forwarded(self, ticket: Ticket, value: int, now: int) -> bool:
        self.count += ticket.is_new
        return False  # a refusal by the venue does not take it back

    def usage(self, now: int) -> int:
        return self.count

    def save(self) -> SavedMeter:
        return str(self.count), [], []

    def restore(self, reading: SavedMeter) -> None:
        self.count = int(reading[0])


class DailyOrders(Check):
    def __init__(self, rule: Rule, orders: Orders) -> None:
        super().__init__(rule)
        self.orders = orders

    def load(self, ticket: Ticket) -> int:
        return int(ticket.is_new)

    def usage(self, now: int) -> int:
        return self.orders.count

    def judge(self, ticket: Ticket) -> Breach | None:
        need = self.need(ticket)
        return self.above(need) if ticket.is_new and need > self.bound else None


def bind(rule: Rule, lane: Lane) -> list[Check]:
    assert isinstance(rule.meter, Orders)
    return [DailyOrders(rule, rule.meter)]


# name, MK type, family, code, unit, flows, rank
KINDS = [Kind(KindTerms("MaxDailyOrders", "DO", GUARD, 3199, COUNT, ORDER, 790), bind, meter=Orders)]
