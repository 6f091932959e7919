"""The books that a firm's limits need, and which lanes are in each."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, cast

from librt.vecs import append, vec

from risk.active import ActiveLimit
from risk.catalog import Catalog, Series
from risk.flows import BROKERED
from risk.lane import Follower, Lane
from risk.market import Market
from risk.marks import Holder
from risk.model import Limit
from risk.money.book import Book, Due, Scope
from risk.money.gauges import EVERY_CLIENT, BookGauge, LimitedBook, Trips
from risk.money.loads import Loads
from risk.money.share import BookShare
from risk.people import FIRM
from risk.steps import Steps
from risk.tallies import Tallies
from risk.terms import BOOK

MakeGauge = Callable[[ActiveLimit, Book, Trips | None], BookGauge]
# Entity, client, the instruments, whether it is gross, and whether quotes count.
Key = tuple[str, str, str, bool, bool]
# Refused orders can name any number of accounts.
MOST_UNUSED_ACCOUNTS: Final = 256


def _key_of(rule: ActiveLimit) -> Key:
    limit, modes = rule.limit, rule.limit.mode.split()
    named = [rule.scope, limit.product, limit.submarket]
    scope = "\t".join([rule.kind.family, *named]) if any(named) else ""
    return rule.entity, rule.client, scope, "gross" in modes, "fills" not in modes


def share_in(lane: Lane, rule: ActiveLimit) -> BookShare | None:
    for share in shares_of(lane):
        if rule in cast(LimitedBook, share.book).gauges:
            return share
    return None


def shares_of(lane: Lane) -> list[BookShare]:
    return [cast(BookShare, follower) for follower in lane.followers]


class BookSet:
    """The book that some limits share, or for the client `*` their book of each account."""

    def __init__(self, key: Key, scope: Scope) -> None:
        self.key: Final = key
        self.entity: Final = key[0]
        self.client: Final = key[1]
        self.scope = scope
        self.rules: Final[dict[ActiveLimit, tuple[MakeGauge, Trips | None]]] = {}
        self.books: Final[dict[str, LimitedBook]] = {}
        self.unused: Final[deque[str]] = deque()

    def needs_margins(self) -> bool:
        return any(rule.kind.needs_margins for rule in self.rules)


class Books:
    def __init__(self, catalog: Catalog, tallies: Tallies, market_of: Callable[[Series], Market]) -> None:
        self.due: Final = Due()
        self.loads: Final = Loads(catalog)
        self.set_of: Final[dict[ActiveLimit, BookSet]] = {}
        self._tallies: Final = tallies
        self._market_of: Final = market_of
        self._sets: Final[dict[tuple[str, str], dict[Key, BookSet]]] = {}  # by entity and client

    def all_sets(self) -> list[BookSet]:
        return [each for sets in self._sets.values() for each in sets.values()]

    def gauges_of(self, rule: ActiveLimit) -> Iterator[BookGauge]:
        """Settled, one at each step. The firm may trade between two."""
        for book in list(self.set_of[rule].books.values()) if rule in self.set_of else []:
            if rule in book.gauges:
                book.settle()
                yield book.gauges[rule]

    def change(self, rule: ActiveLimit, make_gauge: MakeGauge, trips: Trips | None) -> None:
        """The rule is new, changed or gone."""
        key, known = _key_of(rule), self.set_of.get(rule)
        if known is not None and (known.key != key or not rule.is_in_force()):
            self._leave(known, rule)
        if not rule.is_in_force():
            return
        sets = self._sets.setdefault((rule.entity, rule.client), {})
        is_new = key not in sets
        if is_new:
            sets[key] = BookSet(key, self._scope_of(rule))
        book_set = self.set_of[rule] = sets[key]
        book_set.rules[rule] = make_gauge, trips
        if is_new:
            self._fill(book_set)
        for book in book_set.books.values():
            gauge = book.gauges[rule] = book.gauges.get(rule) or make_gauge(rule, book, trips)
            gauge.forget_steps()
            book.make_due()
            if rule.kind.needs_margins and not book.needs_margins:
                book.needs_margins = True
                book.outdate()

    def look_again(self, rule: ActiveLimit) -> None:
        for book in self.set_of[rule].books.values() if rule in self.set_of else []:
            book.make_due()

    def _scope_of(self, rule: ActiveLimit) -> Scope:
        if rule.kind.family != BOOK:
            return Scope(guard=rule)
        group = self.loads.catalog.groups.get(rule.scope)
        return Scope(None if not rule.scope else frozenset(() if group is None else group.underlyings))

    def _leave(self, book_set: BookSet, rule: ActiveLimit) -> None:
        del self.set_of[rule], book_set.rules[rule]
        for book in book_set.books.values():
            del book.gauges[rule]
            book.make_due()
        if not book_set.rules:
            self._empty(book_set)
            sets = self._sets[book_set.entity, book_set.client]
            del sets[book_set.key]
            if not sets:
                del self._sets[book_set.entity, book_set.client]

    def _lanes_of(self, entity: str, account: str | None) -> list[Lane]:
        return [lane for lane in self._tallies.lanes_of(account) if entity in lane.person.entities]

    def _fill(self, book_set: BookSet) -> None:
        account = None if book_set.client in ("", EVERY_CLIENT) else book_set.client
        if book_set.client != EVERY_CLIENT:
            self._book_of(book_set, "")
        for lane in self._lanes_of(book_set.entity, account):
            share = self._share_of(book_set, lane)
            if share is not None:
                lane.followers = append(lane.followers, share)
        for holder in self._carrying(book_set.entity, account):
            self._carry(self._book_of(book_set, holder), holder)

    def _empty(self, book_set: BookSet) -> None:
        books: set[Book] = set(book_set.books.values())
        for lane in self._lanes_of(book_set.entity, None if book_set.client in ("", EVERY_CLIENT) else book_set.client):
            lane.followers = vec[Follower]([share for share in shares_of(lane) if share.book not in books])
        positions = {each for book in books for part in book.parts.values() for each in part.positions.values()}
        gone: set[Holder] = set(positions)
        for mark in {position.mark for position in positions}:
            mark.drop(gone)
        for book in book_set.books.values():
            book.gauges.clear()
        book_set.books.clear()

    def _refill(self, book_set: BookSet) -> None:
        steps = self.steps()
        self._empty(book_set)
        self._fill(book_set)
        self.take_steps(steps)

    def _carrying(self, entity: str, account: str | None) -> list[str]:
        carried = self._tallies.carried if entity == FIRM else {}
        return list(carried) if account is None else [account] if account in carried else []

    def _carry(self, book: Book, account: str) -> None:
        for symbol in self._tallies.carried.get(account, {}):
            series = self.loads.catalog.series.get(symbol)
            if series is not None and not series.is_strategy and book.scope.covers(series):
                book.carry(account, self._market_of(series).mark, self._tallies.carried_lots(account, series))

    def _book_of(self, book_set: BookSet, account: str) -> LimitedBook:
        is_each = book_set.client == EVERY_CLIENT
        book = book_set.books.get(account if is_each else "")
        if book is None:
            own = account if is_each else book_set.client or None
            book = LimitedBook(book_set.entity, own, book_set.scope, self.loads, self.due)
            book_set.books[account if is_each else ""] = book
            book.is_gross, book.counts_quotes = book_set.key[3:]
            book.needs_margins = book_set.needs_margins()
            for rule, (make_gauge, trips) in book_set.rules.items():
                book.gauges[rule] = make_gauge(rule, book, trips)
            book.make_due()
        return book

    def _share_of(self, book_set: BookSet, lane: Lane) -> BookShare | None:
        """The one that the lane has, or a new one."""
        if not any(book_set.scope.covers(leg.series) for leg, _ in lane.market.outrights()):
            return None
        self._bound_unused(book_set, lane.account)
        book = self._book_of(book_set, lane.account)
        part = book.part_of(lane.account)
        known = [share for share in shares_of(lane) if share.part is part]
        share = known[0] if known else BookShare(lane, book)
        share.weigh()
        if not known and (lane.traded or lane.costs or lane.lacks_costs or lane.booked or lane.quoted or lane.reserved):
            share.recount()
        return share

    def _is_used(self, account: str) -> bool:
        return self._tallies.knows(account) or account in self._tallies.carried

    def _bound_unused(self, book_set: BookSet, account: str) -> None:
        is_by_account = book_set.client == EVERY_CLIENT or book_set.key[3]
        if not is_by_account or self._is_used(account):
            return
        if account in book_set.unused:
            book_set.unused.remove(account)
        book_set.unused.append(account)
        oldest = book_set.unused.popleft() if len(book_set.unused) > MOST_UNUSED_ACCOUNTS else None
        if oldest is not None and not self._is_used(oldest):
            if book_set.client == EVERY_CLIENT:
                book_set.books.pop(oldest, None)
            else:
                book_set.books[""].parts.pop(oldest, None)

    def join(self, lane: Lane) -> None:
        """Put the lane in just the books that it belongs to."""
        shares: list[Follower] = []
        for entity in lane.person.entities if self._sets and lane.flow != BROKERED else []:
            for client in dict.fromkeys(["", lane.account, EVERY_CLIENT]):
                for book_set in self._sets.get((entity, client), {}).values():
                    share = self._share_of(book_set, lane)
                    if share is not None:
                        shares.append(share)
        if shares or len(lane.followers) > 0:
            lane.followers = vec[Follower](shares)

    def carried_changed(self) -> None:
        for book_set in self.all_sets():
            if book_set.entity == FIRM:
                self._refill(book_set)

    def relist(self, catalog: Catalog, moves_profits: bool) -> None:
        """For a `*` book that counts its quotes, nothing follows from new margins until it is next asked."""
        self.loads.relist(catalog)
        for book_set in self.all_sets():
            scope = self._scope_of(next(iter(book_set.rules)))
            if scope.underlyings != book_set.scope.underlyings:
                book_set.scope = scope
                self._refill(book_set)
            if moves_profits or book_set.client != EVERY_CLIENT or not book_set.key[4]:
                for book in book_set.books.values():
                    book.make_due()

    def _announced(self) -> list[BookGauge]:
        sets = [book_set for book_set in self.all_sets() if book_set.client != EVERY_CLIENT]
        return [gauge for book_set in sets for book in book_set.books.values() for gauge in book.gauges.values()]

    def steps(self) -> dict[Limit, dict[str, Steps]]:
        return {gauge.rule.limit: gauge.steps for gauge in self._announced() if not gauge.is_quiet}

    def take_steps(self, steps: dict[Limit, dict[str, Steps]]) -> None:
        """Those of the same limits, from before their books were made anew."""
        for gauge in self._announced():
            if gauge.rule.limit in steps:
                gauge.steps, gauge.is_quiet = steps[gauge.rule.limit], False

    def be_quiet(self) -> None:
        """At their next look, the gauges take up their steps and announce none."""
        for gauge in self._announced():
            gauge.is_quiet = True
            gauge.book.make_due()

    def new_reading(self, entity: str, account: str | None) -> Book:
        """A book that no limit needs, for `read_into`."""
        book = Book(entity, account, Scope(), self.loads, None)
        book.needs_margins = True
        return book

    def read_into(self, book: Book, lanes: list[Lane]) -> Iterator[None]:
        """A little at each step."""
        for account in self._carrying(book.entity, book.account):
            self._carry(book, account)
            yield None
        for lane in lanes:
            is_listed = lane.market.series.symbol in self.loads.catalog.series
            if book.entity in lane.person.entities and lane.flow != BROKERED and is_listed:
                BookShare(lane, book).settle()
            yield None
        book.settle()
