"""MaxDuplicates: a program that sends the same order again and again."""

from __future__ import annotations

from typing import Final, cast

from mypy_extensions import i64, mypyc_attr

from risk.active import ActiveLimit
from risk.check import Breach, Check, Ticket
from risk.flows import ORDER
from risk.lane import Lane
from risk.meter import Meter, SavedMeter, interval
from risk.rule import Kind, Rule
from risk.table import Keyed, Table
from risk.terms import COUNT, GUARD, KindTerms

WHO_WIDTH: Final = 15  # a trader, a symbol and a side


@mypyc_attr(acyclic=True)
class Sending:
    def __init__(self, alike: Alike, time: i64) -> None:
        self.alike: Final = alike
        self.time: Final = time
        self.next_alike: Sending | None = None
        self.next_of_all: Sending | None = None


@mypyc_attr(acyclic=True)
class Alike(Keyed):
    """The recent orders of one trader, instrument, side and account that have one quantity and price."""

    def __init__(self, key: i64, sender: str, quantity: i64, price: i64) -> None:
        super().__init__(key)
        self.sender: Final = sender
        self.quantity: Final = quantity
        self.price: Final = price
        self.count: i64 = 0
        self.oldest: Sending | None = None
        self.newest: Sending | None = None


def _key(sender: str, quantity: i64, price: i64) -> i64:
    # The table stirs the low six bytes.
    mixed = i64(hash(sender)) ^ price ^ quantity << 20
    return (mixed ^ mixed >> 40) & 0xFFFFFFFFFFFF


class Recent(Meter):
    def __init__(self, rule: ActiveLimit) -> None:
        super().__init__(rule)
        self._table: Final = Table()
        self._oldest: Sending | None = None
        self._newest: Sending | None = None

    def __del__(self) -> None:
        """The garbage collector does not see the sendings, and freeing their chain at once would overflow the stack."""
        while self._oldest is not None:
            self._drop(self._oldest)

    def _find(self, key: i64, sender: str, quantity: i64, price: i64) -> Alike | None:
        alike = cast(Alike | None, self._table.get(key))
        while alike is not None and (alike.price != price or alike.quantity != quantity or alike.sender != sender):
            alike = cast(Alike | None, alike.chained)
        return alike

    def alike(self, ticket: Ticket) -> Alike | None:
        sender = ticket.lane.sender
        return self._find(_key(sender, ticket.quantity, ticket.price), sender, ticket.quantity, ticket.price)

    def count(self, alike: Alike | None, now: i64) -> i64:
        """Those within the window."""
        if alike is None:
            return 0
        count, sending = alike.count, alike.oldest
        while sending is not None and sending.time <= now - self.per:
            count, sending = count - 1, sending.next_alike
        return count

    def forwarded(self, ticket: Ticket, value: int, now: int) -> bool:
        if ticket.is_new:
            # Two at a time keeps up with the orders, and a quiet spell does not end in one long pause.
            for _ in range(2):
                if self._oldest is not None and self._oldest.time <= now - self.per:
                    self._drop(self._oldest)
            self._add(ticket.lane.sender, ticket.quantity, ticket.price, now)
        return False

    def _add(self, sender: str, quantity: i64, price: i64, now: i64) -> None:
        key = _key(sender, quantity, price)
        alike = self._find(key, sender, quantity, price)
        if alike is None:
            alike = Alike(key, sender, quantity, price)
            self._table.add(alike)
        sending = Sending(alike, now)
        if alike.newest is None:
            alike.oldest = sending
        else:
            alike.newest.next_alike = sending
        if self._newest is None:
            self._oldest = sending
        else:
            self._newest.next_of_all = sending
        alike.newest = self._newest = sending
        alike.count += 1

    def _drop(self, oldest: Sending) -> None:
        alike = oldest.alike
        self._oldest, alike.oldest = oldest.next_of_all, oldest.next_alike
        oldest.next_of_all = oldest.next_alike = None
        alike.count -= 1
        if alike.oldest is None:
            alike.newest = None
            self._table.remove(alike)
        if self._oldest is None:
            self._newest = None

    def save(self) -> SavedMeter:
        times: list[int] = []
        keys: list[str] = []
        sending = self._oldest
        while sending is not None:
            alike = sending.alike
            who, _, account = alike.sender.partition("\t")
            times.append(sending.time)
            keys.append(f"{who}{alike.quantity} {alike.price} {account}")
            sending = sending.next_of_all
        return "", times, keys

    def restore(self, reading: SavedMeter) -> None:
        for time, key in zip(reading[1], reading[2], strict=True):
            quantity, price, account = key[WHO_WIDTH:].split(" ", 2)
            self._add(f"{key[:WHO_WIDTH]}\t{account}", int(quantity), int(price), time)


class Duplicates(Check):
    def __init__(self, rule: Rule, recent: Recent) -> None:
        super().__init__(rule)
        self.recent: Final = recent

    def need(self, ticket: Ticket) -> int:
        return 1 + self.recent.count(self.recent.alike(ticket), ticket.now) if ticket.is_new else 0

    def judge(self, ticket: Ticket) -> Breach | None:
        if not ticket.is_new:
            return None
        alike = self.recent.alike(ticket)
        if self.bound > (0 if alike is None else alike.count):
            return None
        count: int = 1 + self.recent.count(alike, ticket.now)
        if count <= self.bound:
            return None
        return self.breach(f"{self.bound} < {count} in {interval(self.rule.limit.per_ms)}", count, count - self.bound)


def bind(rule: Rule, lane: Lane) -> list[Check]:
    assert isinstance(rule.meter, Recent)
    rule.shared = rule.shared or [Duplicates(rule, rule.meter)]
    return rule.shared


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("MaxDuplicates", "", GUARD, 3161, COUNT, ORDER, 701, needs="per"), bind, meter=Recent),
]
