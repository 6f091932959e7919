"""All that the journal says about one firm. Only the `apply` modules change it."""

from __future__ import annotations

from datetime import date
from typing import Final, cast

from mypy_extensions import i64, mypyc_attr

from gateway.core.bounds import MAX_UNANSWERED
from gateway.core.events import ApprovalAsked
from gateway.core.mailbox import Day, Mailbox
from gateway.core.orders import Order, OrderIndex
from gateway.core.quotes import Entry, Quoting
from gateway.core.saved import SavedDay
from protocol.digits import key_at
from protocol.headers import TRADER_AT
from protocol.orders import date_number
from protocol.prices import NO_PRICE
from protocol.shapes import BD, Shape
from risk.catalog import Catalog
from risk.ledger import Ledger
from risk.meter import Meter
from risk.model import Roster
from risk.people import FIRM, Person
from risk.protection import QuoteProtection
from risk.table import Keyed, Table

MOST_RESERVED: Final = 50
NO_ENTRIES: Final[list[Entry]] = []
NO_LEGS: Final[list[Order]] = []
NO_SUMS: Final[list[tuple[Meter, int]]] = []
NO_REFUSALS: Final[list[tuple[int, int]]] = []


class Member:
    """A trading user."""

    def __init__(self, mailbox: Mailbox) -> None:
        self.mailbox: Final = mailbox
        self.accounts: frozenset[str] | None = None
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


class Requests:
    """Oldest first, which is how the venue answers. A dict would need an object for every sequence."""

    def __init__(self) -> None:
        self._first: Request | None = None
        self._last: Request | None = None
        self.starts: Final[list[Request]] = []  # those that are a BD

    def is_empty(self) -> bool:
        return self._first is None

    def all(self) -> list[Request]:
        requests: list[Request] = []
        request = self._first
        while request is not None:
            requests.append(request)
            request = request.following
        return requests

    def oldest(self) -> Request | None:
        return self._first

    def find(self, sequence: i64) -> Request | None:
        request = self._first
        while request is not None and request.sequence != sequence:
            request = request.following
        return request

    def latest(self) -> Request:
        assert self._last is not None
        return self._last

    def add(self, request: Request) -> None:
        if self._last is None:
            self._first = request
        else:
            self._last.following = request
        self._last = request
        if request.shape is BD:
            self.starts.append(request)

    def take(self, sequence: i64) -> Request | None:
        before: Request | None = None
        request = self._first
        while request is not None and request.sequence != sequence:
            before, request = request, request.following
        if request is None:
            return None
        if before is None:
            self._first = request.following
        else:
            before.following = request.following
        if request is self._last:
            self._last = before
        if request.shape is BD:
            self.starts.remove(request)
        request.following = None
        return request


class Kill:
    """A kill switch that has not been closed. It covers the orders that its traders had when it was thrown."""

    def __init__(
        self, kill_id: int, user: str, entity: str, traders: list[str], before: int, client: str, wants_rc: bool
    ) -> None:
        self.id: Final = kill_id
        self.user: Final = user
        self.entity: Final = entity
        self.traders: Final = frozenset(traders)
        self.before: Final = before
        self.client: Final = client
        self.wants_rc: Final = wants_rc  # it came over the wire
        self.remaining = 0
        self.cancelled = 0
        self.open_until = 0  # not journalled
        self.is_abandoned = False

    def covers(self, order: Order) -> bool:
        is_of_the_client = not self.client or order.lane.account == self.client
        return order.serial < self.before and is_of_the_client and not order.awaits_fills and self.names(order.trader)

    def names(self, trader: Trader) -> bool:
        """A firm's kill also covers the traders that only the venue knows, whenever they come to light."""
        return trader.person.id in self.traders or (self.entity == FIRM and trader.member is None)


class FirmState:
    def __init__(self, listing: bytes, catalog: Catalog, roster: Roster, today: Day) -> None:
        self.requests: Final = Requests()
        self.traders: Final[dict[bytes, Trader]] = {}
        self.listing = listing
        self.staged: Final[list[bytes]] = []
        self.ledger: Final = Ledger(catalog, roster)
        self.protection: Final = QuoteProtection(catalog.listing.protection)
        self.now = 0  # the monotonic time of what is being applied
        self.today: Final = today
        self.day_number: Final = date_number(today.date)
        self.previous: SavedDay | None = None
        self.confirmed: date | None = None
        self.members: Final[dict[str, Member]] = {}
        self.disabled: Final[set[str]] = set()  # entities
        self.disabled_clients: Final[set[str]] = set()
        self.activated: Final[set[str]] = set()  # today: traders, and clients after a tab
        self.approvals: Final[dict[int, ApprovalAsked]] = {}
        self.orders: Final = OrderIndex()
        self.open_orders = 0
        self.unknown_orders = 0  # of those, the ones that only the venue knew of
        self.next_serial = 1
        self.holding: Final[dict[int, Order]] = {}  # the orders with a cancel that waits, by serial
        self.kills: Final[list[Kill]] = []
        self.market_data: Final[dict[bytes, bytes]] = {}
        self.unlisted_data: Final[dict[bytes, bytes]] = {}  # of instruments that a reload may bring
        self.halt = ""
        self.doubt = ""  # why, until an operator accepts the firm
        self.may_hide_orders = False  # a message of that doubt may stand for an order that cannot be cancelled
        self.awaiting_fills: Final[list[Order]] = []
        # While orders that the journal had lost are taken up: all orders, by instrument and first id.
        self.by_first_id: dict[tuple[int, int], Order] | None = None
        self.traded_at: i64 = 0  # the venue's time of the latest trade, as HHMMSS
        self.counted_through: i64 = 0  # after a start afresh: the trades up to this message id are counted already

        self.last_sent: i64 = 0
        self.last_answered: i64 = 0
        self.last_received: i64 = 0  # a message id
        self.own_unanswered = 0
        # Each user has a few places among the unanswered that no other can take. The rest are shared.
        self._reserved = 0
        self._shared_room = 0
        self.enrol()

    def __del__(self) -> None:
        """Undo the references that lead in a circle through orders and requests, which the collector does not see."""
        for request in self.requests.all():
            request.following = request.order = None
        for trader in self.traders.values():
            for order in trader.orders():
                order.older = order.newer = order.modification = None
            trader.newest = None
            trader.deals.clear()

    def enrol(self) -> None:
        """Take in the users and traders that the ledger's roster has, and this state has not."""
        for user in self.ledger.roster.members:
            if user.id not in self.members:
                self.members[user.id] = Member(self.today.mailbox(user.id))
            member = self.members[user.id]
            member.accounts = None if user.accounts is None else frozenset(user.accounts)
            for name in user.traders:
                trader = Trader(self.ledger.people.traders[name], member)
                if trader.id not in self.traders:
                    self.traders[trader.id] = trader
                    member.add(trader)
        self._reserved = min(MOST_RESERVED, MAX_UNANSWERED // 2 // max(len(self.members), 1))
        taken = [max(each.unanswered, self._reserved) for each in self.members.values()]
        self._shared_room = MAX_UNANSWERED - sum(taken)

    def trader(self, trader_id: bytes) -> Trader:
        """The trader that the venue or the journal names, even if the configuration does not."""
        trader = self.traders.get(trader_id)
        if trader is None:
            trader = self.traders[trader_id] = Trader(self.ledger.stranger(trader_id.decode().rstrip()), None)
        return trader

    def trader_named(self, name: str) -> Trader:
        return self.trader(name.encode().ljust(8))

    def has_room(self, member: Member) -> bool:
        return self._shared_room > 0 or member.unanswered < self._reserved

    def take_room(self, member: Member) -> None:
        member.unanswered += 1
        if member.unanswered > self._reserved:
            self._shared_room -= 1

    def free_room(self, member: Member) -> None:
        if member.unanswered > self._reserved:
            self._shared_room += 1
        member.unanswered -= 1

    def is_between_days(self) -> bool:
        return self.confirmed is not None and self.confirmed < self.today.date

    def has_anything_live(self) -> bool:
        quotes = any(quoting.may_rest() for trader in self.traders.values() for quoting in trader.quoting.values())
        return quotes or self.open_orders > 0 or not self.requests.is_empty()
