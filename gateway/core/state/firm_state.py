"""All that the journal says about one firm."""

from __future__ import annotations

from collections import deque
from datetime import date
from typing import Final

from mypy_extensions import i64

from gateway.core.bounds import MAX_UNANSWERED
from gateway.core.journal.events import ApprovalAsked
from gateway.core.journal.saved import SavedDay
from gateway.core.state.mailbox import Day
from gateway.core.state.open_kills import RECENT_KILLS, Kill
from gateway.core.state.order_index import OrderIndex
from gateway.core.state.orders import Member, Order, Trader
from gateway.core.state.requests import Requests
from protocol.dialects import DIALECTS, Dialect
from protocol.digits import read_message_id, read_text_id
from protocol.headers import MESSAGE_ID_AT
from protocol.orders import date_number
from risk.catalog import Catalog
from risk.ledger import Ledger
from risk.model import Roster
from risk.people import TRADER
from risk.protection import QuoteProtection
from risk.relisting import Relisting

MOST_RESERVED: Final = 50


class FirmState:
    def __init__(self, listing: bytes, catalog: Catalog, roster: Roster, today: Day) -> None:
        self.requests: Final = Requests()
        self.traders: Final[dict[bytes, Trader]] = {}
        self.listing = listing
        self.staged: Final[list[bytes]] = []
        # For the change of configuration that comes next: its listing, and what was worked out of it between orders.
        self.prepared: tuple[bytes, Relisting] | None = None
        self.ledger: Final = Ledger(catalog, roster)
        self.protection: Final = QuoteProtection(catalog.listing.protection)
        self.dialect: Final[Dialect] = DIALECTS[catalog.listing.dialect]
        # What an order's path needs of it.
        self.has_market_data: Final[bool] = self.dialect.has_market_data
        self.absent_price_types: Final[bytes] = self.dialect.absent_price_types
        self._counts_message_ids: Final[bool] = self.dialect.counts_message_ids
        self.now = 0  # the monotonic time of what is being applied
        self.wall = 0  # the wall time of what is being judged
        self.today: Final = today
        self.day_number: Final = date_number(today.date)
        self.previous: SavedDay | None = None
        self.confirmed: date | None = None
        self.session = ""  # the venue's name for the confirmed day, where that is not its date
        self.members: Final[dict[str, Member]] = {}
        self.disabled: Final[set[str]] = set()  # entities
        self.frozen: Final[set[str]] = set()  # those of them whose users cannot log on
        self.disabled_clients: Final[set[str]] = set()
        self.activated: Final[set[str]] = set()  # today: traders, and clients after a tab
        self.approvals: Final[dict[int, ApprovalAsked]] = {}
        self.orders: Final = OrderIndex()
        self.open_orders = 0
        self.unknown_orders = 0  # of those, the ones that only the venue knew of
        self.next_serial = 1
        self.holding: Final[dict[int, Order]] = {}  # the orders with a cancel that waits, by serial
        self.kills: Final[list[Kill]] = []
        self.closed_kills: Final[deque[Kill]] = deque(maxlen=RECENT_KILLS)  # today's
        self.market_data: Final[dict[bytes, bytes]] = {}
        self.unlisted_data: Final[dict[bytes, bytes]] = {}  # of instruments that a reload may bring
        # Trades that wait for their legs or their other side: how many sides are the firm's, and the messages so far.
        self.unpriced: Final[dict[bytes, tuple[int, list[bytes]]]] = {}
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
            member.sets_own_checks = user.sets_own_checks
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
            trader = self.traders[trader_id] = Trader(self.ledger.unknown_trader(trader_id.decode().rstrip()), None)
        return trader

    def trader_named(self, name: str) -> Trader:
        return self.trader(name.encode().ljust(8))

    def message_id(self, body: bytes) -> i64:
        """Of a message of the venue's, as the dialect's number. A blank one is 0."""
        return read_message_id(body, MESSAGE_ID_AT) if self._counts_message_ids else read_text_id(body, MESSAGE_ID_AT)

    def is_frozen(self, member: Member) -> bool:
        return any(TRADER + trader.person.id in self.frozen for trader in member.traders.values())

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
