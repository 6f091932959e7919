"""The simulated venue, with no I/O: bytes and the time go in, and bytes come out.

Set the clock, call `connect`, `receive`, `disconnect` or `tick`, then `take_output` for each of `with_output`.
Close a socket once its session is CLOSED and its output is written. The same calls give the same bytes.

The true state is there to be read: `market.resting()`, `market.orders`, `market.trades`, `proposals()`,
`pending_cancels()` and `users[id].messages`.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from config import ConfigError, Listing
from exchange import notices
from exchange.book import Order
from exchange.chances import NEVER, Chances, Odds, session_name
from exchange.delivery import delivered
from exchange.feed import Feed
from exchange.market import Market
from exchange.negotiated import Negotiated, Proposal
from exchange.orders import Orders
from exchange.quotes import Quotes
from exchange.relisting import Relisting, named
from exchange.users import Connection, Login, Refusal, User, last_id
from protocol import codes, headers
from protocol.clock import Clock, next_weekday
from protocol.dialects import DIALECTS
from protocol.layouts import parse
from protocol.orders import ID_WIDTH, SYMBOL_WIDTH
from protocol.session import CLOSED, Logon, ServerSession
from protocol.shapes import BD, GC, KO, OA, OB, OE, OM, OT, OX, QP, RP, TA, TC, TO_VENUE, XB, XE, ZB, ZD, Shape

__all__ = ["Connection", "Login", "Odds", "Venue"]

REPLAY_BATCH = 512  # kept messages in each output of a replay


class Venue:
    def __init__(
        self,
        listing: Listing,
        logins: list[Login],
        clock: Clock,
        heartbeat_ns: int,
        ids_per_instrument: bool = False,
        *,
        seed: int = 0,
        odds: Odds | None = None,
    ) -> None:
        """`seed` and `odds` matter in a real venue's dialect, which is any but the simulator's own."""
        self.clock = clock
        self.dialect = DIALECTS[listing.dialect]
        self._is_real = self.dialect.varies_its_answers
        odds = (odds or Odds()) if self._is_real else NEVER
        self.chances = Chances(replace(odds, skipped_ids=0) if self.dialect.counts_message_ids else odds, seed)
        self._seed = seed
        self._version = listing.version
        self.users = {login.id: User(login) for login in logins}
        self._removed: dict[str, User] = {}  # today, so that a login that comes back finds its day
        self._feed = Feed(clock)
        self.market = Market(listing, clock, self._feed, ids_per_instrument or self._is_real)
        self._orders = Orders(self.market)
        self._quotes = Quotes(self.market)
        self._negotiated = Negotiated(self.market, list(self.users.values()))
        self._previous_session: str | None = None
        self._heartbeat = heartbeat_ns
        # Dicts serve as sets wherever they are iterated, because their order is repeatable.
        self._connections: dict[Connection, None] = {}
        self._with_output: dict[Connection, None] = {}
        self._handlers: dict[Shape, Callable[[User, bytes], None]] = {
            OE: self._orders.enter,
            OM: self._orders.modify,
            XE: self._orders.cancel,
            BD: self._quotes.start,
            QP: self._quotes.quote,
            GC: self._quotes.cancel,
            RP: self._quotes.reset_protection,
            OX: self._negotiated.cross,
            OB: self._negotiated.bundle,
            OT: self._negotiated.broker,
            OA: self._negotiated.answer,
            XB: self._negotiated.withdraw,
            ZB: self._cancel_trade,
            ZD: self._end_day,
        }

    @property
    def session(self) -> str:
        return session_name(self.dialect, self._seed, self.market.day)

    def proposals(self) -> list[Proposal]:
        return self._negotiated.proposals()

    def pending_cancels(self) -> list[Order]:
        """The orders that still rest after a KZ with status W."""
        return [order for order in self._orders.pending if order.quantity]

    def remove(self, order: Order, status: bytes) -> None:
        """Remove a resting order, as the market's staff would."""
        self._orders.withdraw(order, status)

    def cancel_all(self, user: User) -> None:
        """Remove all of a login's quotes, orders and proposals."""
        for dealing in (self._quotes, self._orders, self._negotiated):
            dealing.dismiss(user)

    def connect(self) -> Connection:
        connection = Connection(ServerSession(self.clock, TO_VENUE, self._heartbeat, self._version), self._with_output)
        self._connections[connection] = None
        return connection

    def receive(self, connection: Connection, data: bytes) -> None:
        """What arrives during a replay waits for its end."""
        connection.session.feed(data)
        self._serve(connection)

    def disconnect(self, connection: Connection) -> None:
        """The socket is gone, and with it any output not yet taken."""
        connection.session.close()
        connection.session.take_output()
        self._with_output.pop(connection, None)
        self._settle(connection)
        self._feed.publish()

    def tick(self) -> None:
        """Do what is due: expiries, pending cancels, heartbeats and market data. Call it every few milliseconds."""
        self._negotiated.expire()
        self._orders.finish_cancels()
        for connection in list(self._connections):
            connection.session.tick()
            self._settle(connection)
        self._feed.publish()

    def with_output(self) -> list[Connection]:
        return list(self._with_output)

    def take_output(self, connection: Connection) -> bytes:
        """A long replay comes in parts: taking one prepares the next, so ask `with_output` again."""
        self._with_output.pop(connection, None)
        data = connection.session.take_output()
        if connection.chances is not None:
            data = delivered(data, self.dialect, connection.chances)
        if connection.is_replaying:
            self._replay(connection)
            self._serve(connection)
        return data

    def reload(self, listing: Listing, logins: list[Login]) -> list[str]:
        """Take these instruments and logins, and say what changed. Raises ConfigError, and then nothing has."""
        if (listing.dialect, listing.version) != (self.dialect.name, self._version):
            raise ConfigError("only a restart changes the venue's dialect or version")
        relisting = Relisting(self.market, listing.instruments)
        for _ in relisting.steps():
            pass
        return self.adopt(relisting, logins)

    def adopt(self, relisting: Relisting, logins: list[Login]) -> list[str]:
        """The last step of `reload`, for a caller that spreads the others over time."""
        proposed = self._negotiated.books()
        if busy := [book for book in relisting.retired if book in proposed or not book.is_empty()]:
            raise ConfigError(f"cannot drop or change {named(busy)}: orders, quotes or proposals are open there")
        known = self._removed | self.users
        for login in logins:
            if (user := known.get(login.id)) and user.login.firm != login.firm:
                raise ConfigError(f"login {login.id} is of firm {user.login.firm}, and cannot move to {login.firm}")
        changes = relisting.apply() + self._admit(logins)
        self._feed.publish()
        return changes

    def _admit(self, logins: list[Login]) -> list[str]:
        changes, former, self.users = [], self.users, {}
        for login in logins:
            if (user := former.pop(login.id, None)) is None:
                user = self._removed.pop(login.id, None) or User(login)
                changes.append(f"login {login.id} added")
            elif user.login != login:
                changes.append(f"login {login.id} changed")
            user.login, self.users[login.id] = login, user
        self._negotiated.admit(list(self.users.values()))
        for user in former.values():
            self._remove_login(user)
            changes.append(f"login {user.login.id} removed")
        return changes

    def _remove_login(self, user: User) -> None:
        """Nobody could cancel what a removed login leaves open, so it all goes."""
        self._removed[user.login.id] = user
        self.cancel_all(user)
        if (connection := user.connection) is not None:
            connection.session.fail(codes.WRONG_CREDENTIALS, "the login has been removed")
            self._settle(connection)

    def _serve(self, connection: Connection) -> None:
        session = connection.session
        while not connection.is_replaying and (body := session.next_message()) is not None:
            if session.shape is TC:
                self._log_on(connection, Logon(body))
                continue
            user = connection.user
            assert user is not None  # the session lets nothing else through before logon
            if session.shape is TA:
                for entry in parse(body).entries:
                    trader = entry.trader.encode().ljust(headers.TRADER_WIDTH)
                    user.set_cancel_on_disconnect(trader, entry.what, entry.active == "Y")
                session.acknowledge()
            else:
                user.last_sequence = session.last_sequence
                self._handle(user, session.shape, body)
        self._settle(connection)
        self._feed.publish()

    def _handle(self, user: User, shape: Shape, body: bytes) -> None:
        self._negotiated.expire()
        try:
            if shape is ZB or shape is ZD:
                if not user.login.operator:
                    raise Refusal(codes.NO_AUTHORITY)
            elif not user.has_trader(headers.sender(body)):
                raise Refusal(codes.UNKNOWN_ENTITY)
            if shape.name in self.dialect.absent_types:
                raise Refusal(codes.NOT_ALLOWED, f"this venue has no {shape.name}")
            self._handlers[shape](user, body)
        except Refusal as refusal:
            user.refuse(self.clock.time_of_day(), refusal)
        self._orders.execute_triggered()
        if user.connection is not None and user.has_trader(trader := headers.sender(body)):
            notices.maybe_send(self.market, user, trader)

    def _cancel_trade(self, operator: User, body: bytes) -> None:
        symbol_at, number_at = ZB.at("group"), ZB.at("trade_number")
        symbol, number = body[symbol_at : symbol_at + SYMBOL_WIDTH], body[number_at : number_at + ID_WIDTH]
        trade = self.market.standing_trade(symbol, number)
        operator.answer(KO, self.clock.time_of_day(), headers.sender(body), b"ZB")
        self.market.cancel_trade(trade)

    def _end_day(self, operator: User, body: bytes) -> None:
        operator.answer(KO, self.clock.time_of_day(), headers.sender(body), b"ZD")
        next_day = next_weekday(self.market.day)
        self._orders.end_day(next_day)
        self._negotiated.end_day()
        self._quotes.end_day()
        for user in self.users.values():
            if (connection := user.connection) is not None:
                # Parted first, so that the end of this connection cancels nothing of the new day.
                user.connection = connection.user = None
                connection.is_day_over = True
                if not connection.is_replaying:
                    connection.session.end_day()
                self._settle(connection)
            user.start_day()
        self._removed.clear()
        self._previous_session = self.session
        self.market.open(next_day)

    def _log_on(self, connection: Connection, logon: Logon) -> None:
        user = self.users.get(logon.user)
        if user is None or not user.login.accepts(logon.password):
            connection.session.fail(codes.WRONG_CREDENTIALS)
            return
        # A logon that does not ask for its fills is a script's, which needs an orderly venue to stage a market.
        connection.chances = self.chances if self._is_real and "NT" in logon.subscriptions else None
        if logon.session == self._previous_session:
            connection.is_day_over = True
            self._accept(connection, logon, logon.session, user.previous_sequence, user.previous_messages)
            return
        if logon.session not in ("", self.session):
            connection.session.fail(codes.WRONG_SESSION, f"the session is {self.session}")
            return
        if (earlier := user.connection) is not None:
            earlier.session.fail(codes.OUT_OF_CONTEXT, "replaced by another logon")
            self._settle(earlier)
        user.connection, connection.user = connection, user
        connection.wants_market_data = self.dialect.has_market_data and "MD" in logon.subscriptions
        user.subscriptions, user.chances = logon.subscriptions, connection.chances or Chances(NEVER)
        self._accept(connection, logon, self.session, user.last_sequence, user.messages)

    def _accept(self, connection: Connection, logon: Logon, session: str, sequence: int, kept: list[bytes]) -> None:
        connection.kept = kept
        connection.replayed = (
            len(kept) if logon.resume is None else bisect_left(kept, logon.resume, key=headers.message_id)
        )
        connection.session.accept(logon, session, sequence, last_id(kept))
        self._replay(connection)

    def _replay(self, connection: Connection) -> None:
        batch = connection.kept[connection.replayed : connection.replayed + REPLAY_BATCH]
        connection.replayed += len(batch)
        for body in batch:
            connection.send(body)
        if connection.replayed < len(connection.kept):
            return
        if connection.is_day_over:
            connection.session.end_day()
            return
        if connection.wants_market_data:
            self._feed.subscribe(connection)
        before_heartbeat = len(connection.session.output)
        connection.session.end_replay()
        chances = connection.chances
        if chances is not None and not self.dialect.ends_replay_with_heartbeat and chances.draw("no_heartbeat"):
            connection.session.output.truncate(before_heartbeat)

    def _settle(self, connection: Connection) -> None:
        """Take note of what the session did by itself: its output, and its end."""
        if len(connection.session.output):
            self._with_output[connection] = None
        if connection.session.state != CLOSED:
            return
        self._connections.pop(connection, None)
        self._feed.unsubscribe(connection)
        if (user := connection.user) is not None:
            user.connection = connection.user = None
            self._quotes.cancel_on_disconnect(user)
            self._orders.cancel_on_disconnect(user)
