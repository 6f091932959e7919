"""The core as its host sees it. Set the clock, tell it what happened, then empty the outbox."""

from datetime import date
from typing import Final

from gateway.core.bounds import MAX_STALL, MESSAGES_PER_TURN, REFUSAL_WEIGHT
from gateway.core.control import days, feeding, halts, limits, wire
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.managers import DROP_COPY, MANAGERS, Managers
from gateway.core.members.allowance import Allowance
from gateway.core.members.connection import Connection
from gateway.core.outbox import Outbox
from gateway.core.ports import ALWAYS, Port
from gateway.core.state.mailbox import Archive, Day
from gateway.core.trading import books, cancels, ordering, usage
from gateway.core.venue.ageing import AgeWatch
from gateway.core.venue.link import Link
from protocol import codes
from protocol.clock import SECOND, Clock, session_of
from protocol.layouts import VERSION, parse
from protocol.session import CLOSED, LOGGING_ON, Logon, ServerSession
from protocol.shapes import ANY_MK, FROM_MEMBER, OM, TA, TC, TO_GATEWAY, XE

OPTIONAL: Final = frozenset(["MN", "MD", "NG", "NI", "NO", "NE", "NR", DROP_COPY])

MARKS_AT_ONCE: Final = 500


class Gateway:
    def __init__(self, managers: Managers, clock: Clock, outbox: Outbox, heartbeat: int) -> None:
        self.links: Final[dict[str, Link]] = {}
        self.firms: Final[dict[str, Firm]] = {}
        self.managers: Final = managers
        self.clock: Final = clock
        self.outbox: Final = outbox
        self.connections: Final[dict[Connection, None]] = {}
        self.waiting: list[Connection] = []  # with messages unread
        self.port = managers.port
        self.version = VERSION  # the venue's, with which members may log on too
        self._heartbeat: Final = heartbeat
        self._firm_of: dict[str, Firm] = {}
        self._allowances: Final[dict[str, Allowance]] = {}
        self._next_second = 0
        self._ages: Final = AgeWatch(outbox)

    def attach(self, port: Port) -> None:
        self.port = self.managers.port = port

    def add(self, link: Link) -> None:
        """Serve this firm. Call `rejoin` once all are added."""
        self.links[link.firm.id], self.firms[link.firm.id] = link, link.firm
        halts.log_halt(link.firm)
        halts.log_doubt(link.firm)

    def dismiss_users(self, firm: Firm, code: int, reason: str) -> None:
        for connection in [each for each in self.connections if each.firm is firm]:
            self.dismiss(connection, code, reason)

    def remove(self, name: str, code: int, reason: str) -> None:
        self.dismiss_users(self.firms[name], code, reason)
        self.links[name].failed(reason)
        del self.links[name], self.firms[name]

    def dismiss(self, connection: Connection, code: int, reason: str) -> None:
        connection.session.fail(code, reason)
        self.disconnect(connection)

    def rejoin(self) -> None:
        """After a change of firms, users or managers: each connection is now the same user's under the new terms."""
        self._firm_of = {user: firm for firm in self.firms.values() for user in firm.state.members}
        for connection in list(self.connections):
            mailbox, firm = connection.mailbox, connection.firm
            if mailbox is None or connection.ends_day:
                continue
            if firm is not None and mailbox.user not in firm.state.members:
                connection.member = None
                self.dismiss(connection, codes.WRONG_CREDENTIALS, "the user has been removed")
            elif firm is not None:
                connection.member = firm.state.members[mailbox.user]
                if firm.state.is_frozen(connection.member):
                    connection.log_out(codes.FROZEN)
            else:
                connection.manager = self.managers.by_user[mailbox.user]
        for firm in self.firms.values():
            firm.market_listeners.clear()
        for connection in self.connections:
            self._listen(connection)
        self.managers.find_copied()
        self.align_managers()

    def is_ready(self) -> bool:
        today = self.managers.state.today.date
        return all(firm.venue is not None and firm.state.today.date == today for firm in self.firms.values())

    def connect(self) -> Connection:
        connection = Connection(ServerSession(self.clock, TO_GATEWAY, self._heartbeat, self.version), self.outbox)
        self.connections[connection] = None
        return connection

    def receive(self, connection: Connection, data: bytes) -> None:
        connection.session.feed(data)
        if not connection.is_waiting:
            self._serve(connection)

    def receive_from_venue(self, link: Link, data: bytes) -> None:
        today = link.firm.state.today
        link.receive(data)
        if link.firm.state.today is not today:
            self.align_managers()

    def can_serve_waiting(self) -> bool:
        return any(connection.has_room() for connection in self.waiting)

    def review_books(self) -> None:
        self.outbox.has_books_due = False
        for firm in self.firms.values():
            books.review(firm)

    def serve_waiting(self) -> None:
        """Give each connection that was left with messages unread one more turn."""
        waiting, self.waiting = self.waiting, []
        # Each in turn gets the first pick of the places that the venue's answers have freed.
        for connection in waiting[1:] + waiting[:1]:
            connection.is_waiting = False
            self._serve(connection)

    def _serve(self, connection: Connection) -> None:
        session, turn = connection.session, MESSAGES_PER_TURN if connection.manager is None else 1
        while turn > 0 and connection.has_room():
            body = session.next_message()
            if body is None:
                break
            is_refused = self._take(connection, body)
            turn -= REFUSAL_WEIGHT if is_refused else 1
            if self.outbox.disk_is_low and (is_refused or session.shape not in (XE, OM)):
                connection.allowance.use(body)
        else:
            if session.reader.unread() > 0 and session.state != CLOSED:
                connection.is_waiting = True
                self.waiting.append(connection)
        if session.state == CLOSED:
            self.disconnect(connection)

    def _take(self, connection: Connection, body: bytes) -> bool:
        """Returns whether a member's message was refused."""
        session, firm, member = connection.session, connection.firm, connection.member
        shape = session.shape
        if shape is TC:
            connection.logon = Logon(body)
        elif connection.ends_day:
            return False
        elif shape is TA:
            self._set_cancel_on_disconnect(connection, body)
        elif firm is not None and member is not None:
            firm.state.now = self.clock.monotonic
            limits.expire_overrides(firm)
            if shape is ANY_MK and member.sets_own_checks:
                wire.take_own_checks(firm, member, body, session.last_sequence)
                return True  # it weighs on the user's turn as a refusal does
            is_refused = ordering.take(firm, member, shape, body, session.last_sequence)
            books.review(firm)
            return is_refused
        elif connection.manager is not None and not self.port.takes(connection.manager.user, body):
            wire.take(self.firms, self.managers, self.clock, connection.manager, shape, body)
        return False

    def _set_cancel_on_disconnect(self, connection: Connection, body: bytes) -> None:
        firm, member, entries = connection.firm, connection.member, parse(body).entries
        own = set() if member is None else {trader.person.id for trader in member.traders.values()}
        unknown = [entry.trader for entry in entries if entry.trader not in own]
        if unknown:
            connection.session.fail(codes.SYNTAX, f"TA names trader {unknown[0]}, who is not this user's")
            return
        for entry in entries:
            assert firm is not None
            trader, is_active = firm.state.trader_named(entry.trader), entry.active == "Y"
            orders = trader.cancels_orders if entry.what == "Q" else is_active
            quotes = trader.cancels_quotes if entry.what == "O" else is_active
            if (orders, quotes) != (trader.cancels_orders, trader.cancels_quotes):
                firm.commit(events.CancelOnDisconnect(entry.trader, orders, quotes))
        connection.session.acknowledge()
        self.outbox.send(connection)

    def admit(self, connection: Connection, is_authentic: bool) -> None:
        """Answer a logon whose user, password and address the host has checked."""
        logon, session = connection.logon, connection.session
        connection.logon = None
        if logon is None or session.state != LOGGING_ON:
            return
        firm, manager = self._firm_of.get(logon.user), self.managers.by_user.get(logon.user)
        today, previous = (
            (self.managers.state.today, self.managers.state.previous)
            if firm is None
            else (firm.state.today, firm.state.previous)
        )
        name = MANAGERS if firm is None else firm.id
        if firm is not None:
            session.vocabulary = FROM_MEMBER
        if is_authentic and self._is_elsewhere(logon.user):
            session.fail(codes.ELSEWHERE, f"this gateway does not serve firm {self.port.firm_of[logon.user]} now")
        elif not is_authentic or (firm is None and manager is None):
            session.fail(codes.WRONG_CREDENTIALS)
        elif firm is not None and firm.state.is_frozen(firm.state.members[logon.user]):
            session.fail(codes.FROZEN)
        elif logon.session in ("", session_of(today.date)):
            connection.firm, connection.manager, connection.waits_for_managers = firm, manager, firm is None
            connection.member = None if firm is None else firm.state.members[logon.user]
            connection.permit = ALWAYS if firm is None else firm.permit
            self._open(connection, logon, name, today)
        elif previous is not None and logon.session == session_of(previous.day):
            connection.waits_for_managers = firm is None
            connection.open(logon, logon.session, name, Day(previous).mailbox(logon.user))
            connection.end_day()
        else:
            session.fail(codes.WRONG_SESSION, f"the session is {session_of(today.date)}")
        self._serve(connection)

    def _is_elsewhere(self, user: str) -> bool:
        if user not in self.port.firm_of:
            return False
        firm = self.firms.get(self.port.firm_of[user])
        return firm is None or not firm.permit.admits_users

    def _open(self, connection: Connection, logon: Logon, name: str, today: Day) -> None:
        mailbox = today.mailbox(logon.user)
        if isinstance(mailbox.connection, Connection):
            self.dismiss(mailbox.connection, codes.OUT_OF_CONTEXT, "replaced by a new logon of this user")
        subscriptions = sorted(logon.subscriptions & OPTIONAL)
        allowance = connection.allowance = self._allowances.setdefault(logon.user, connection.allowance)
        if subscriptions != mailbox.subscriptions and (not self.outbox.disk_is_low or allowance.left > 0):
            allowance.left -= self.outbox.disk_is_low
            event = events.Subscribed(logon.user, subscriptions)
            if connection.firm is None:
                self.managers.commit(event)
            else:
                connection.firm.commit(event)
            self.managers.find_copied()
        mailbox.connection = connection
        connection.open(logon, session_of(today.date), name, mailbox)
        self._listen(connection)
        self.outbox.log("info", "a user has logged on", user=logon.user)

    def _listen(self, connection: Connection) -> None:
        mailbox, source = connection.mailbox, self.market_data_source(connection)
        if source is None or mailbox is None:
            return
        if connection.wants_market_data and mailbox not in source.market_listeners:
            source.market_listeners.append(mailbox)

    def market_data_source(self, connection: Connection) -> Firm | None:
        manager = connection.manager
        if manager is None:
            return connection.firm
        served = [name for name in manager.firms if name in self.firms]
        return self.firms[min(served)] if served else None

    def catch_up(self, connection: Connection, archive: Archive) -> None:
        source = self.market_data_source(connection)
        connection.catch_up(archive, {} if source is None else source.state.market_data)

    def disconnect(self, connection: Connection) -> None:
        """The connection has ended, for whatever reason."""
        if self.connections.pop(connection, False) is False:
            return
        connection.session.close()
        self.outbox.send(connection)
        mailbox, firm, member = connection.mailbox, connection.firm, connection.member
        reason = connection.session.ending or "the connection was closed"
        if mailbox is None:
            return
        self.outbox.log("info", "a user has gone", user=mailbox.user, reason=reason)
        if mailbox.connection is connection:
            mailbox.connection = None
            if firm is not None and member is not None:
                cancels.disconnected(firm, member)

    def tick(self) -> None:
        """Call this several times a second."""
        for link in self.links.values():
            link.tick()
            cancels.report_kills(link.firm)
            limits.expire_overrides(link.firm)
            feeding.expire(link.firm)
            if link.firm.unrecorded_marks and not self.outbox.disk_is_low:
                link.firm.record_marks(MARKS_AT_ONCE)
        self.review_books()
        for connection in list(self.connections):
            self._tick_connection(connection)
        if self.clock.monotonic >= self._next_second:
            self._next_second = self.clock.monotonic + SECOND
            self._ages.look(self.firms)
            for allowance in self._allowances.values():
                allowance.refill(self.outbox.disk_is_low)
            for firm in self.firms.values():
                usage.judge_trades(firm)
                if firm.must_retry:
                    cancels.start_over(firm)

    def _tick_connection(self, connection: Connection) -> None:
        session = connection.session
        if connection.is_waiting or connection.is_blocked:
            session.excuse()
        if connection.is_blocked and self.clock.monotonic - connection.blocked_since >= MAX_STALL:
            session.fail(codes.NO_HEARTBEAT, f"nothing was read for {MAX_STALL // SECOND} seconds")
        if connection.is_waiting and connection.allowance.will_never_admit(session.reader.next_type()):
            session.fail(codes.OUT_OF_CONTEXT, "the gateway's disk is nearly full: log on again, and send only cancels")
        session.tick()
        if session.state == CLOSED:
            self.disconnect(connection)
        elif len(session.output) > 0:
            self.outbox.send(connection)

    def align_managers(self) -> None:
        """The managers' day is the latest of the firms', so that it rolls once."""
        states = [firm.state for firm in self.firms.values()]
        confirmed = [state.today.date for state in states if state.confirmed is not None]
        today = self.managers.state.today
        day: date = max(confirmed, default=max(today.date, self.port.latest_day or today.date))
        if day != today.date:
            days.end_connections(today)
            was_traded = any(state.previous is not None and state.previous.day == today.date for state in states)
            # A power loss can reopen a kill that has just been closed.
            kills = {kill.id for firm in self.firms.values() for kill in [*firm.state.kills, *firm.completed]}
            self.managers.roll(day, not was_traded, kills)
