"""A typed asyncio client for members, risk managers and the simulated venue's operator."""

from collections.abc import AsyncIterator, Iterable
from ssl import SSLContext
from typing import Any, Literal, Self, TypeVar, get_args

from protocol.clock import Clock
from protocol.connection import Connection
from protocol.dialects import DIALECTS, SAILGATE, Dialect
from protocol.errors import LoggedOut
from protocol.failover import Failover, FailoverConnection
from protocol.inbox import Match
from protocol.layouts import VERSION, build
from protocol.line import Address, Login
from protocol.messages import (
    AboutOrder,
    Done,
    Invitation,
    KillComplete,
    Level,
    LimitsAnswer,
    Message,
    OrderReport,
    Proposal,
    QuotesAnswer,
    QuotesCancelled,
    Quoting,
    Trade,
    Verb,
)
from protocol.requests import (
    DAY_LIMIT,
    NO_CLEARING,
    NO_PROTECTION,
    BundledLeg,
    Clearing,
    Exact,
    Limit,
    Protection,
    Quote,
    Sign,
    Terms,
    ThirdPartyLeg,
    symbol_fields,
)
from protocol.resting import OrderRequest, name_of

Answer = TypeVar("Answer", bound=Message)
Subscription = Literal["MN", "MD", "DC", "NG", "NI", "NO", "NE", "KN", "QW"]


def _dialect_named(name: str) -> Dialect:
    if name not in DIALECTS:
        raise ValueError(f"unknown dialect {name!r}: it is one of {', '.join(DIALECTS)}")
    return DIALECTS[name]


def _listed_types(dialect: Dialect, subscribe: Iterable[Subscription]) -> tuple[str, ...]:
    """A real venue may send only what a logon lists."""
    needed = [name for name in dialect.subscriptions if name not in get_args(Subscription)]
    return tuple(dict.fromkeys([*needed, *subscribe]))


def _kill_action(disable: bool, freeze: bool) -> str:
    return "F" if freeze else "D" if disable else "C"


class Client:
    """Each call sends one message and returns its answer. Any number of calls may be in flight at once.

    A call raises `Refused` for an ER, a kind of `Disconnected` once the connection has ended, and `ValueError`, with
    nothing sent, for a value that its field cannot hold. With other addresses, or in a dialect that may
    lose messages, it may raise `Unanswered`.
    """

    def __init__(self, connection: Connection, trader: str = "") -> None:
        self.trader = trader
        self._connection = connection

    @classmethod
    async def connect(
        cls, host: str, port: int, user: str, password: str, *, trader: str = "",
        subscribe: Iterable[Subscription] = (), session: str = "", resume: int | None = None,
        inactivity: int = 0, ssl: SSLContext | None = None, timeout: float = 10, silence: float | None = None,
        timezone: str = "UTC", others: Iterable[Address] = (), patience: float = 30, doubt: float = 1,
        per_gateway: bool = False, dialect: str = SAILGATE.name, version: str = VERSION,
    ) -> Self:  # fmt: skip
        """Log on.

        `trader` is for calls that name none. `resume` is the first message id wanted again: 0 for the whole day, None
        for nothing old. `timeout` bounds each wait of a logon or logout. After `silence` seconds without a byte the
        connection counts as lost: make it longer than the server's heartbeat. `timezone` is that of the headers' times.

        `others` are the other gateways of a cluster, among which the client then fails over by itself, for up to
        `patience` seconds each time. It also tries them once a call has had no byte for `doubt` seconds. A risk manager
        sets `per_gateway`, since its sequence and message ids are those of the gateway that it uses.

        `dialect` and `version` are the venue's, also through a gateway. Where its ids are text, `resume` is the last
        `message_id` received.
        """
        spoken = _dialect_named(dialect)
        types = _listed_types(spoken, subscribe)
        login = Login(host, port, user, password, types, inactivity, ssl, timeout, silence, spoken, version)
        addresses = tuple(dict.fromkeys([(host, port), *((name, number) for name, number in others)]))
        if len(addresses) == 1:
            connection = Connection(login, Clock(timezone), session, resume)
        else:
            failover = Failover(addresses, patience, doubt, per_gateway)
            connection = FailoverConnection(login, Clock(timezone), session, resume, failover)
        await connection.open()
        return cls(connection, trader)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Log out."""
        await self._connection.close()

    async def abort(self) -> None:
        """Drop the connection without logging out."""
        await self._connection.abort()

    async def reconnect(self) -> None:
        """Log on again. What was missed comes as notices, answers included. After `DayEnded`, it joins the new day."""
        await self._connection.abort()
        await self._connection.open()

    @property
    def address(self) -> Address:
        """Where it last logged on."""
        return self._connection.address

    @property
    def session(self) -> str:
        return self._connection.session

    @property
    def resume(self) -> int | None:
        """The first message id that has not arrived, or where the dialect's ids are text the last that has."""
        return self._connection.resume

    @property
    def last_sequence(self) -> int:
        """The last sequence used. Straight after a logon, a higher one never reached the server."""
        return self._connection.last_sequence

    async def next_notice(self) -> Message:
        """The next message that no call took. Raises `Disconnected` only once all that arrived has been read."""
        return await self._connection.inbox.next_notice()

    async def notices(self) -> AsyncIterator[Message]:
        """Fills, removals, invitations, usage and market data, in order, until the client is closed."""
        try:
            while True:
                yield await self.next_notice()
        except LoggedOut:
            return

    async def enter(
        self, symbol: str, verb: Verb, quantity: int, price: Exact | None = None, *, terms: Terms = DAY_LIMIT,
        clearing: Clearing = NO_CLEARING, owner: str = "", trader: str = "",
    ) -> OrderReport:  # fmt: skip
        """OE. Fills follow as notices."""
        fields = symbol_fields(symbol) | terms.fields() | clearing.fields()
        return await self._ask(
            OrderReport, "OE", trader, order=OrderRequest(terms, quantity), verb=verb, quantity=quantity, price=price,
            owner=owner, **fields,
        )  # fmt: skip

    async def modify(
        self, order: AboutOrder, *, quantity: int | None = None, sign: Sign = "=", price: Exact | None = None,
        owner: str | None = None, terms: Terms | None = None,
    ) -> OrderReport:  # fmt: skip
        """OM. What is not given stays. The answer holds the order's new id, or is a KZ where nothing is left.

        Terms cannot change. Give them only for an order that another `Client` entered: it is otherwise taken for a
        limit order for the day.
        """
        terms = terms or self._connection.orders.terms_of(order)
        request = OrderRequest(terms, quantity or 0, "+" if quantity is None else sign, name_of(order))
        if price is None and terms.price_type == "L":
            if not isinstance(order, OrderReport):
                raise ValueError("a trade does not tell its order's price: give one")
            price = order.price
        clearing = Clearing(order.account, order.account_type, order.open_close, order.hedge)
        return await self._ask(
            OrderReport, "OM", order.trader, order=request, order_id=order.order_id, verb=order.verb, price=price,
            sign=request.sign, quantity=request.quantity, owner=order.owner if owner is None else owner,
            **symbol_fields(order.symbol), **terms.fields(), **clearing.fields(),
        )  # fmt: skip

    async def cancel(self, order: AboutOrder) -> OrderReport:
        """XE. A real venue may answer that the cancel is pending: look at the answer's `is_gone`."""
        return await self.cancel_by_id(order.symbol, order.order_id, trader=order.trader)

    async def cancel_by_id(self, symbol: str, order_id: str, *, trader: str = "") -> OrderReport:
        return await self._ask(OrderReport, "XE", trader, order_id=order_id, **symbol_fields(symbol))

    async def global_cancel(
        self, what: Literal["A", "O", "Q", "S", "M"] = "A", *, group: str = "", instrument: str = "",
        account_types: Iterable[str] = "", trader: str = "",
    ) -> Done:  # fmt: skip
        """GZ, for all, orders, quotes, stop orders, or orders entered with no price. What else is given narrows it.

        A gateway answers once it is stored, and cancels for all this user's traders. The removals follow as notices.
        """
        return await self._ask(
            Done, "GZ", trader, what=what, group=group, instrument=instrument, account_types="".join(account_types)
        )

    async def cross(
        self, symbol: str, quantity: int, price: Exact, *, buy: Clearing = NO_CLEARING, sell: Clearing = NO_CLEARING,
        buy_owner: str = "", sell_owner: str = "", trader: str = "",
    ) -> Done:  # fmt: skip
        """OX. Its two trades follow as notices."""
        return await self._ask(
            Done, "OX", trader, quantity=quantity, price=price, buy_owner=buy_owner, sell_owner=sell_owner,
            **symbol_fields(symbol), **buy.fields("buy_"), **sell.fields("sell_"),
        )  # fmt: skip

    async def propose_bundle(
        self, legs: Iterable[BundledLeg], *, clearing: Clearing = NO_CLEARING, owner: str = "", trader: str = ""
    ) -> Proposal:
        """OB. All its legs trade, or none. A `ProposalEnded` notice says which."""
        entries = [leg.fields() for leg in legs]
        return await self._ask(Proposal, "OB", trader, owner=owner, entries=entries, **clearing.fields())

    async def propose_third_party(
        self, legs: Iterable[ThirdPartyLeg], *, owner: str = "", trader: str = ""
    ) -> Proposal:
        """OT. As a bundle, but the proposer is no party to it."""
        return await self._ask(Proposal, "OT", trader, owner=owner, entries=[leg.fields() for leg in legs])

    async def accept(self, invitation: Invitation, *, clearing: Clearing = NO_CLEARING, owner: str = "") -> Done:
        """OA, for one leg. Nothing trades until every side of every leg has accepted."""
        return await self._answer(invitation, accept="Y", owner=owner, **clearing.fields())

    async def refuse(self, invitation: Invitation) -> Done:
        """OA. It ends the whole proposal."""
        return await self._answer(invitation, accept="N")

    async def withdraw(self, proposal: Proposal | Invitation) -> Done:
        """XB, for the proposer or a trader that has accepted a leg. It ends the whole proposal."""
        return await self._ask(Done, "XB", proposal.trader, proposal_id=proposal.proposal_id)

    async def start_quoting(
        self, group: str, *, protection: Protection = NO_PROTECTION, clearing: Clearing = NO_CLEARING, owner: str = "",
        wash_id: str = "", trader: str = "",
    ) -> Quoting:  # fmt: skip
        """BD. The other calls about quotes take its answer."""
        fields = protection.fields() | clearing.fields()
        return await self._ask(Quoting, "BD", trader, group=group, owner=owner, wash_id=wash_id, **fields)

    async def quote(self, quoting: Quoting, quotes: Iterable[Quote]) -> QuotesAnswer:
        """QP. Each entry stands or falls alone: look at the answer's `refused`."""
        entries = [quote.fields() for quote in quotes]
        return await self._ask(
            QuotesAnswer, "QP", quoting.trader, group=quoting.group, quote_id=quoting.quote_id, entries=entries
        )

    async def cancel_quotes(self, quoting: Quoting) -> QuotesCancelled:
        """GC."""
        return await self._ask(QuotesCancelled, "GC", quoting.trader, group=quoting.group, what="Q")

    async def reset_protection(self, quoting: Quoting) -> Done:
        """RP."""
        return await self._ask(Done, "RP", quoting.trader, group=quoting.group, kind="N")

    async def cancel_on_disconnect(
        self, what: Literal["O", "Q", "A"], active: bool = True, *, trader: str = ""
    ) -> None:
        """TA, for orders, quotes or all."""
        entry = {"trader": trader or self.trader, "what": what, "active": "Y" if active else "N"}
        await self._connection.request_technical(build("TA", entries=[entry]))

    async def set_limits(self, firm: str, limits: Iterable[Limit]) -> LimitsAnswer:
        """MK. Each entry stands or falls alone: look at the answer's `refused`.

        A sponsored login that may set its own checks gives each limit the level U, and its user as the entity.
        """
        return await self._ask(LimitsAnswer, "MK", firm=firm, entries=[limit.fields() for limit in limits])

    async def set_protection(
        self, firm: str, group: str, protection: Protection, level: Level = "F", entity: str = ""
    ) -> Done:
        """MQ. A protection with nothing set removes this manager's."""
        return await self._ask(Done, "MQ", firm=firm, level=level, entity=entity, group=group, **protection.fields())

    async def kill(
        self, firm: str, level: Level = "F", entity: str = "", *, disable: bool = False, freeze: bool = False
    ) -> KillComplete:
        """RT, then wait until the venue holds nothing of the entity's.

        `freeze` disables it, and also logs its users out and refuses their logons, until `activate`.
        """

        def completes(notice: Message) -> bool:
            return isinstance(notice, KillComplete) and (notice.firm, notice.level, notice.entity) == target

        target = (firm.rstrip(), level, entity.rstrip())
        action = _kill_action(disable, freeze)
        return await self._ask(
            KillComplete, "RT", until=completes, firm=firm, level=level, entity=entity, action=action
        )

    async def start_kill(
        self, firm: str, level: Level = "F", entity: str = "", *, disable: bool = False, freeze: bool = False
    ) -> Done:
        """RT, returning once it is stored. Its RC follows as a notice."""
        return await self._ask(Done, "RT", firm=firm, level=level, entity=entity, action=_kill_action(disable, freeze))

    async def activate(self, firm: str, level: Level = "F", entity: str = "") -> Done:
        """RT, for an operator to let a disabled or frozen entity trade again."""
        return await self._ask(Done, "RT", firm=firm, level=level, entity=entity, action="A")

    async def cancel_trade(self, trade: Trade) -> Done:
        """ZB, for the simulated venue's operator."""
        return await self._ask(Done, "ZB", trade_number=trade.trade_number, **symbol_fields(trade.symbol))

    async def end_day(self) -> Done:
        """ZD, for the simulated venue's operator."""
        return await self._ask(Done, "ZD")

    async def _answer(self, leg: Invitation, **fields: Any) -> Done:
        return await self._ask(
            Done, "OA", leg.trader, proposal_id=leg.proposal_id, leg_number=leg.leg_number, verb=leg.verb,
            quantity=leg.quantity, price=leg.price, **symbol_fields(leg.symbol), **fields,
        )  # fmt: skip

    async def _ask(
        self, kind: type[Answer], message_type: str, trader: str = "", /, *, until: Match | None = None,
        order: OrderRequest | None = None, **fields: Any,
    ) -> Answer:  # fmt: skip
        dialect = self._connection.dialect
        # Such a venue may end the connection for what it does not know.
        if message_type in dialect.absent_types:
            raise ValueError(f"the dialect {dialect.name} has no {message_type}")
        if fields.get("price_type") in list(dialect.absent_price_types.decode()):
            raise ValueError(f"the dialect {dialect.name} has no price type {fields['price_type']}")
        body = build(message_type, time=self._connection.time_of_day(), trader=trader or self.trader, **fields)
        answer = await self._connection.request(body, until, order)
        if not isinstance(answer, kind):
            raise TypeError(f"the server answered {message_type} with {answer.type}")
        return answer
