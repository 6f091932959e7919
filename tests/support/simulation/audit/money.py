"""One firm's limits on loss, margin, credit and delta, judged by just what its gateway has been told."""

from support.simulation.audit.books import (
    CREDIT,
    LOSS,
    REDUCE_ONLY,
    SCANNED,
    SIDES,
    TRIPPING,
    Book,
    books_of,
)
from support.simulation.audit.feed import Feed
from support.simulation.audit.findings import require
from support.simulation.audit.history import History
from support.simulation.audit.logs import NEGOTIATED, place
from support.simulation.audit.losses import MISDATED
from support.simulation.audit.measures import Mark, marked
from support.simulation.audit.told import Open, Told, hundredths, increase_of, legs_of

MOST_TRIED = 6  # open orders of one underlying, in every subset
NEVER = float("inf")


class Money:
    def __init__(self, firm, auditor, measures):
        self._firm, self._auditor, self._measures = firm, auditor, measures
        self._logs = auditor.logs.of[firm]
        self._session = self._logs[0].session
        self._taken = {}  # how many messages of each log
        self._given_prices = {}
        self._told = Told(measures.legs, auditor.truth.nameless, self._given_prices)
        self.limits = History()  # Terms, by Slot
        self._trips = History()  # by (Slot, account)
        self._marks = History({symbol: Mark(price) for symbol, price in measures.references.items()})
        self._books, self._holdings = [], {}
        self._unsafe_since = NEVER  # what the next start may have lost
        self._low_disks = []  # [from, until the marks were recorded]
        self._was_cut = False
        self.feed = Feed(self, auditor.tally)

    def set_limit(self, slot, terms):
        before = self.limits.get(slot)
        self.limits.put(slot, terms, self._auditor.now)
        self._list_books()
        if terms is None or (before is not None and terms.value > before.value):
            self.clear(slot)
        self._trip()

    def clear(self, slot):
        for key in [key for key in self._trips if key[0] == slot]:
            self._auditor.tally["trip cleared"] += 1
            self._trips.put(key, None, self._auditor.now)
        self._trip()

    def tripped(self):
        return [slot for slot, _ in self._trips]

    def _list_books(self):
        limits, self._holdings = self.limits.items(), {}
        books = [book for slot, terms in limits for book in books_of(self._firm, slot, terms.mode, self._measures)]
        self._books = [book for book in books if self._can_judge(book.slot)]

    def _can_judge(self, slot):
        """How long an instrument that was wrongly expired stays in a book is the gateway's affair."""
        has_expired = self._auditor.losses.is_misdated and self._session != self._logs[0].session
        return not (has_expired and MISDATED.decode().startswith(slot.scope))

    def _profits(self, book):
        if book not in self._holdings:
            self._holdings[book] = book.holdings(self._told.costs)
        return [self._measures.profit(part, self._marks) for part in self._holdings[book]]

    def _loss(self, book):
        return -sum(profit for profit in self._profits(book) if profit < 0)

    def _is_past_tripping(self, book):
        return book.slot.kind in TRIPPING and self._loss(book) > self.limits[book.slot].value

    def _trip(self):
        for book in self._books:
            if (book.slot, book.account) not in self._trips and self._is_past_tripping(book):
                self._trips.put((book.slot, book.account), True, self._auditor.now)

    def _is_reduce_only(self, book):
        if book.slot.kind == REDUCE_ONLY:
            return self.limits[book.slot].value > 0
        return (book.slot, book.account) in self._trips

    def _usages(self, book, orders, underlyings):
        """One for each of these underlyings if the limit is on delta, and otherwise one."""
        kind = book.slot.kind
        if kind == LOSS:
            return [self._loss(book)]
        parts = book.parts(self._told.positions, orders)
        if kind in SIDES:
            return [book.delta(parts, underlying, SIDES[kind]) for underlying in underlyings]
        return [book.margin(parts) + (self._loss(book) if kind == CREDIT else 0)]

    def usage(self, slot, mode):
        """The largest that such a limit would have now."""
        books, orders = books_of(self._firm, slot, mode, self._measures), self._told.open()
        return max(0, *(usage for book in books for usage in self._usages(book, orders, book.underlyings)))

    def heard(self, messages, bodies, reached, is_halted):
        """The gateway has read these from its link, and is now in the session `reached`."""
        for body in bodies:
            kind = body[:2]
            if kind == b"MD":
                self.feed.overtaken(symbol := body[24:30].decode())
                self.priced(symbol, hundredths(body[30:40]), hundredths(body[40:50]), hundredths(body[50:60]))
            elif kind == b"TK":
                day = self._auditor.logs.days[body[2:6]]
                if is_halted or not self._session <= day <= reached:
                    return
                self._told.unanswered.clear()
                self._begin_day(day)
            elif kind == b"TT":
                self._begin_day(reached)
                return
            elif kind == b"TH":
                self.settled()
            elif kind[:1] != b"T":
                self._business(self._auditor.logs.holding(self._firm, messages), body)

    def awaits_heartbeat(self):
        """An order that was executed in part and dropped counts until then."""
        return self._told.awaits_fills()

    def settled(self):
        """At a TH, or at the silence that ends a real venue's replay."""
        self._told.end_executed()
        if self._told.stop_waiting(lambda symbol: marked(self._marks[symbol], 0)):
            self._holdings.clear()
            self._trip()

    def priced(self, symbol, bid, ask, last):
        if (mark := self._marks.get(symbol)) is not None:
            self._marks.put(symbol, Mark(mark.start, mark.last if last is None else last, bid, ask), self._auditor.now)
            self._trip()

    def _business(self, log, body):
        number = place(log.messages, body[16:22])
        if number <= self._taken.get(log, 0):
            return
        self._taken[log] = number
        if self._told.take(log, number):
            self._holdings.clear()
            symbol = body[24:30].decode()
            if body[:2] == b"NT" and body[141:142] not in NEGOTIATED:
                self._marks.put(symbol, Mark(self._marks[symbol].start, hundredths(body[55:65])), self._auditor.now)
            self._trip()

    def _begin_day(self, session):
        if session != self._session:
            self._session, now = session, self._auditor.now
            self._told.begin_day()
            self.feed.forget()
            for symbol, mark in list(self._marks.items()):
                self._marks.put(symbol, Mark(marked(mark, 0)), now)
            for key in list(self._trips):
                self._trips.put(key, None, now)
            self._list_books()

    def started_afresh(self):
        self._told.forget_orders()
        self.feed.forget()

    def disk_ran_low(self):
        self._low_disks.append([self._auditor.now, NEVER])

    def disk_has_had_room(self):
        for times in self._low_disks:
            times[1] = min(times[1], self._auditor.now)

    def may_have_lost(self, since, is_cut=False):
        self._unsafe_since, self._was_cut = min(self._unsafe_since, since), self._was_cut or is_cut

    def restarted(self, measures, session, last_received, limits, marks, trips):
        """What the gateway has recovered must have been so at some time since what it may have lost. It then holds."""
        since, now = min(self._unsafe_since, self._auditor.now), self._auditor.now
        self._measures, self._unsafe_since = measures, NEVER
        self.feed.forget()
        self._read_again(session, last_received)
        for slot in {*self.limits, *limits}:
            require(limits.get(slot) in self.limits.since(slot, since), "a limit is remembered", slot, limits.get(slot))
        for slot in sorted({*self.limits, *limits}):
            self.limits.put(slot, limits.get(slot), now)
        self._list_books()
        unrecorded_since = min([since, *(start for start, end in self._low_disks if end >= since)])
        for symbol in [symbol for symbol in self._marks if symbol in marks and symbol != MISDATED.decode()]:
            possible = self._marks.since(symbol, unrecorded_since)
            require(marks[symbol] in possible, "marks outlast a restart", self._firm, symbol, marks[symbol], possible)
        for symbol, mark in marks.items():
            self._marks.put(symbol, mark, now)
        for key in sorted({*self._trips, *trips}):
            possible = self._trips.since(key, since)
            is_kept = key in trips or None in possible or not self._can_judge(key[0])
            require(is_kept, "a trip outlasts a restart", self._firm, key)
            self._auditor.tally["trip outlasted a restart"] += None not in possible
            self._trips.put(key, True if key in trips and True in possible else None, now)
        self._trip()

    def _read_again(self, session, last_received):
        latest = self._auditor.logs.of_session(self._firm, session)
        logs = self._logs[: self._logs.index(latest) + 1]
        self._taken = {log: self._taken.get(log, 0) for log in logs} | {latest: place(latest.messages, last_received)}
        self._told = Told(self._measures.legs, self._auditor.truth.nameless, self._given_prices)
        self._session = logs[0].session
        for log in logs:
            if log.session != self._session:
                self._session = log.session
                self._told.begin_day()
            for number in range(1, self._taken[log] + 1):
                self._told.take(log, number)
            if log.is_lost and log is not latest:
                self._told.forget_orders()
                self._told.stop_waiting_as_before()

    def forwarded(self, request):
        if self._books and request[:2] in (b"OE", b"OM", b"OX", b"OB", b"OA", b"QP"):
            orders = self._told.open()
            if self._knows(orders):
                for added in self._added_by(request, orders):
                    for book in self._books:
                        if book.legs(added):
                            self._judge(book, added, orders, request)
                    orders.append(added)
        self._told.unanswered[request[16:24]] = request

    def _knows(self, orders):
        """After a power loss, the gateway may count less than rests, or quotes that have gone until its GC says so."""
        if not self._was_cut:
            return True
        is_cancelling = any(request[:2] == b"GC" for request in self._told.unanswered.values())
        return not is_cancelling and not any(order.tag in self._auditor.doubtful for order in orders)

    def _added_by(self, request, orders):
        quotes = {(each.trader, each.symbol, each.lots > 0): each for each in orders if each.is_quote}
        added = [*legs_of(request), *filter(None, [increase_of(request)])]
        for key, quote in self._told.quotes_after(request, quotes):
            before = quotes[key].lots if key in quotes else 0
            if abs(quote.lots) > abs(before):
                added.append(quote._replace(lots=quote.lots - before))
        return added

    def _judge(self, book, added, orders, request):
        kind, bound, positions = book.slot.kind, self.limits[book.slot].value, self._told.positions
        must_reduce = self._is_reduce_only(book)
        if kind in SCANNED and len(self._measures.rows) < len(self._marks):
            must_reduce |= self._measures.lacks_row(added.symbol) or book.lacks_row(book.parts(positions, orders))
        if must_reduce:
            is_closing = book.reduces(added, positions, orders)
            require(is_closing, "only what reduces passes", self._firm, book.slot, book.account, request)
            self._auditor.tally["closing order passed"] += 1
        if kind in SCANNED:
            underlying = [self._measures.underlying[added.symbol]]
            (after,) = self._usages(book, [*orders, added], underlying)
            if after > bound:
                is_unmeasured = added.is_quote and not book.counts_quotes
                adds_nothing = not is_unmeasured and [after] <= self._usages(book, orders, underlying)
                require(adds_nothing, "no limit on money is broken", self._firm, book.slot, after, bound, request)
                self._auditor.tally["passed above a limit, adding nothing"] += 1

    def check_trips(self, kept):
        judged = [{key for key in trips if self._can_judge(key[0])} for trips in (self._trips, kept)]
        require(judged[0] <= judged[1], "a loss above its limit trips", self._firm, judged[0] - judged[1])
        require(judged[1] <= judged[0], "nothing else trips", self._firm, judged[1] - judged[0])

    def check_at_rest(self, figures):
        """`figures` are the gateway's: profit, loss, margin and deltas, by (Slot, account). Those of no limit too."""
        orders = [_resting(order) for order in self._auditor.truth.open_at(self._firm)]
        for book in self._books:
            self._check_what_rests(book, orders)
        limited = {(book.slot, book.account): book for book in self._books}
        for slot, account in [key for key in figures if self._can_judge(key[0])]:
            book = limited.get((slot, account)) or Book(self._firm, slot, "", account, self._measures)
            true = self._figures(book, orders)
            is_right = all(true[name] == value for name, value in figures[slot, account].items())
            require(is_right, "the money is the venue's", self._firm, slot, account, true, figures[slot, account])
        for key, book in limited.items():
            is_kept = key in figures or not (any(self._profits(book)) or book.parts(self._told.positions, orders))
            require(is_kept or book.slot.kind == REDUCE_ONLY, "the money is the venue's", self._firm, key)

    def _figures(self, book, orders):
        parts = book.parts(self._told.positions, orders)
        deltas = {(name, side): book.delta(parts, name, side) for name in book.underlyings for side in (1, -1)}
        return {
            "profit": sum(self._profits(book)),
            "loss": self._loss(book),
            "margin": book.margin(parts, MOST_TRIED),
            "deltas": {key: delta for key, delta in deltas.items() if delta},
        }

    def _check_what_rests(self, book, orders):
        for order in [order for order in orders if book.legs(order)]:
            if self._is_reduce_only(book):
                is_closing = book.reduces(order, self._told.positions, [each for each in orders if each is not order])
                require(is_closing, "only what reduces rests", self._firm, book.slot, book.account, order)
                self._auditor.tally["closing order kept"] += 1
            elif order.is_quote and not book.counts_quotes:
                (usage,) = self._usages(book, orders, [self._measures.underlying[order.symbol]])
                require(usage <= self.limits[book.slot].value, "no quote rests above a limit", book.slot, usage, order)


def _resting(order):
    names = order.trader.decode(), order.clearing.account.decode().strip(), order.book.symbol.decode()
    return Open(*names, order.quantity if order.is_buy else -order.quantity, order.owner[:6], order.is_quote)
