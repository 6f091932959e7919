"""Trading users, their traders, their live orders, and the requests about those. Each refers to the others."""

from __future__ import annotations

from typing import Final, cast

from mypy_extensions import i64, mypyc_attr, u8

from gateway.core.state.mailbox import Mailbox
from gateway.core.state.quotes import UNKNOWN_ACCOUNT_TYPE, Entry, Quoting
from protocol.digits import key_at
from protocol.headers import TRADER_AT
from protocol.orders import ID_WIDTH, Terms
from protocol.prices import NO_PRICE
from protocol.shapes import Shape
from risk.checked_lane import CheckedLane
from risk.meter import Meter
from risk.people import Person
from risk.resting import NOTHING, reach_of
from risk.table import Keyed, Table

# Why the gateway cancels: the status of the NZ.
RISK_LIMIT: Final = 84  # T
KILL_SWITCH: Final = 82  # R
DISCONNECT: Final = 73  # I
EXPIRY: Final = 69  # E
GLOBAL_CANCEL: Final = 71  # G

BLANK_ID: Final[i64] = 0x2020202020202020
NO_ENTRIES: Final[list[Entry]] = []
NO_LEGS: Final[list[Order]] = []
NO_SUMS: Final[list[tuple[Meter, int]]] = []
NO_REFUSALS: Final[list[tuple[int, int]]] = []


class Member:
    """A trading user."""

    def __init__(self, mailbox: Mailbox) -> None:
        self.mailbox: Final = mailbox
        self.accounts: frozenset[str] | None = None
        self.sets_own_checks = False
        self.traders: Final[dict[bytes, Trader]] = {}
        self._by_key: Final = Table()
        self.unanswered = 0

    def add(self, trader: Trader) -> None:
        self.traders[trader.id] = trader
        self._by_key.add(trader)

    def sender_of(self, body: bytes) -> Trader | None:
        """The trader in a message's header, if it is this user's."""
        return cast(Trader | None, self._by_key.get(key_at(body, TRADER_AT)))


class Trader(Keyed):
    def __init__(self, person: Person, member: Member | None) -> None:
        self.person: Final = person
        self.id: Final = person.id.encode().ljust(8)
        super().__init__(key_at(self.id, 0))
        self.member: Final = member  # None for a trader that only the venue knows
        self.entry_lanes = Table()
        self.quoting: Final[dict[bytes, Quoting]] = {}
        self.deals: Final[dict[bytes, list[Order]]] = {}  # pending legs, by proposal id
        self.newest: Order | None = None
        self.is_disabled = False
        self.cancels_orders = False  # on disconnect
        self.cancels_quotes = True

    def orders(self) -> list[Order]:
        orders: list[Order] = []
        order = self.newest
        while order is not None:
            orders.append(order)
            order = order.older
        orders.reverse()
        return orders


class Life:
    """What is kept of an order that outlives the day, for a user that has such orders restated."""

    def __init__(self, owner: bytes, traded: int = 0, cost: int = 0) -> None:
        self.owner = owner
        self.traded = traded
        self.cost = cost  # lots times price


@mypyc_attr(acyclic=True)
class Order(Keyed):
    """An order, from the moment it is forwarded until the venue says that it is gone.

    The garbage collector does not see it, so `FirmState` unlinks those that outlive their state.
    """

    def __init__(
        self, trader: Trader, lane: CheckedLane, serial: int, quantity: int, price: int, lot_amount: int, terms: Terms
    ) -> None:
        super().__init__(0)
        self.trader: Final = trader
        self.lane: Final = lane
        self.serial: Final = serial
        self.terms: Final = terms
        self.id_key: i64 = 0
        self.original_key: i64 = 0
        self.open = quantity
        self.price = price
        self.book_price = NO_PRICE  # at which it may rest instead: the venue's, or an unanswered modification's
        self.lot_amount = lot_amount
        self.rate: int = lane.market.series.rate  # of its entry, or the first at which it could be valued
        self.booked = 0
        self.booked_amount = 0
        self.account_type: u8 = UNKNOWN_ACCOUNT_TYPE
        self.is_live = True
        self.has_traded = False
        self.modification: Request | None = None
        self.held: list[tuple[int, bytes]] | None = None  # members' cancels that wait for the modification
        self.cancels = 0  # on their way
        self.cancel_reason = 0
        self.is_cancel_pending = False  # the venue has answered the gateway's own cancel, and the order still rests
        self.is_doubtful = False  # a message about it was not understood
        self.is_corrected = False  # a trade may replace another, or be in its reported quantity already
        self.is_cancel_refused = False  # for a cause that an operator may have to settle
        self.awaits_fills = False  # it has left the book, and its fills may be yet to come
        self.life: Life | None = None
        self.older: Order | None = None
        self.newer: Order | None = None

    @property
    def id(self) -> bytes:
        """Blank until the venue gives one."""
        return _id_of(self.id_key)

    @property
    def original_id(self) -> bytes:
        """For a leg, its proposal's id."""
        return _id_of(self.original_key)

    def recount(self) -> None:
        """Book what the order may be: until a modification is answered, the larger of its two sizes."""
        quantity = self.open
        amount = quantity * self.lot_amount if quantity else 0
        modification = self.modification
        if modification is not None and self.is_live:
            quantity += max(modification.change, 0)
            amount = max(amount, (self.open + modification.change) * modification.lot_amount)
        self.lane.book(quantity - self.booked, amount if self.booked_amount == 0 else amount - self.booked_amount)
        self.booked, self.booked_amount = quantity, amount
        self.put_price()

    def put_price(self) -> None:
        prices = self.lane.prices
        if prices is not None:
            prices.put(self.serial, self.reach())

    def reach(self) -> int:
        """Until a modification is answered, that of the better of its two prices."""
        if not self.may_rest():
            return NOTHING
        is_buy, modification = self.lane.is_buy, self.modification
        reach = reach_of(is_buy, self.price if self.book_price == NO_PRICE else self.book_price)
        if modification is not None and modification.price != NO_PRICE:
            reach = max(reach, reach_of(is_buy, modification.price))
        return reach

    def can_be_cancelled(self) -> bool:
        return self.may_rest() and self.original_key != 0 and self.modification is None and self.cancels == 0

    def may_rest(self) -> bool:
        return self.is_live and not self.awaits_fills

    def can_be_written_off(self) -> bool:
        """Whether no cancel can end it, so that an operator's word must."""
        return self.is_cancel_refused or (self.is_doubtful and self.id_key == 0)


def key_of(order_id: bytes) -> i64:
    return int.from_bytes(order_id, "little")


def _id_of(key: int) -> bytes:
    return key.to_bytes(ID_WIDTH, "little").rstrip(b"\0")


@mypyc_attr(acyclic=True, free_list_len=1)
class Request:
    """A message that was forwarded and awaits its answer."""

    def __init__(self, shape: Shape, body: bytes, trader: Trader, user_sequence: int, reason: int) -> None:
        self.shape: Final = shape
        self.body: Final = body
        self.trader: Final = trader
        self.user_sequence: Final = user_sequence  # 0 for the gateway's own
        self.reason: Final = reason  # of the gateway's own
        self.sequence: i64 = 0  # on the link
        self.following: Request | None = None
        self.order: Order | None = None
        self.change = 0  # of an OM, to the open quantity; of an RP, 1 if it lifts a block
        self.price = NO_PRICE
        self.lot_amount = 0
        self.summed = NO_SUMS  # what a refusal takes back
        self.legs = NO_LEGS
        self.entries = NO_ENTRIES
        self.refused = NO_REFUSALS  # entries of the member's QP: (number, code)
