"""BD, QP, GC and RP. The venue applies no quote protection."""

from dataclasses import dataclass, field
from typing import NamedTuple

from exchange.book import Book, Clearing, Order, read_clearing, read_owner
from exchange.market import Market
from exchange.users import Refusal, User
from protocol import codes, headers
from protocol.digits import read_number, read_price
from protocol.orders import BUY, GROUP_WIDTH, ID_WIDTH, PLAIN, QUANTITY_WIDTH, SYMBOL_WIDTH, resulting_quantity
from protocol.prices import NO_PRICE
from protocol.shapes import BD, GC, KD, KG, KO, LA, NP, QP, RP, Shape

ENTRY = QP.repeated()
DISCONNECTED = b"I"
PENDING = b"W"

Place = tuple[Book, bool]  # an instrument, and whether the side is the bid


@dataclass(slots=True)
class Quoter:
    """A trader who has sent BD for a group."""

    trader: bytes
    group: bytes
    id: bytes
    clearing: Clearing
    owner: bytes
    quotes: dict[Place, Order] = field(default_factory=dict)  # those that are gone have no quantity

    def live(self, place: Place) -> Order | None:
        quote = self.quotes.get(place)
        return quote if quote is not None and quote.quantity else None


class Change(NamedTuple):
    """What an accepted entry makes of a quote."""

    place: Place
    quantity: int
    price: int


class Quotes:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._clock = market.clock
        self._quoters: dict[User, dict[tuple[bytes, bytes], Quoter]] = {}  # by trader and group
        self._last_id = 0

    def start(self, user: User, body: bytes) -> None:
        trader, group = self._names(BD, body)
        clearing, owner = read_clearing(BD, body), read_owner(BD, body)
        quoter = self._quoter(user, trader, group)
        if quoter is None:
            self._last_id += 1
            quoter = Quoter(trader, group, b"Q%07d" % self._last_id, clearing, owner)
            self._quoters.setdefault(user, {})[trader, group] = quoter
        quoter.clearing, quoter.owner = clearing, owner
        user.answer(KD, self._clock.time_of_day(), group, trader, quoter.id)

    def quote(self, user: User, body: bytes) -> None:
        quoter = self._quoter(user, *self._names(QP, body))
        id_at = QP.at("quote_id")
        if quoter is None or quoter.id != body[id_at : id_at + ID_WIDTH]:
            raise Refusal(codes.NOT_QUOTING)
        changes: list[Change] = []
        refused: list[bytes] = []
        seen: set[Place] = set()
        for number, at in enumerate(range(QP.size, len(body), ENTRY.size), start=1):
            try:
                changes.append(self._judge(quoter, body[at : at + ENTRY.size], seen))
            except Refusal as refusal:
                refused.append(LA.repeated().write(number, refusal.code))
        user.answer(LA, self._clock.time_of_day(), quoter.group, quoter.id, len(refused), entries=b"".join(refused))
        self._apply(user, quoter, changes)

    def cancel(self, user: User, body: bytes) -> None:
        trader, group = self._names(GC, body)
        if quoter := self._quoter(user, trader, group):
            self._remove_all(quoter)
        user.answer(KG, self._clock.time_of_day(), group, trader, b"Q")

    def reset_protection(self, user: User, body: bytes) -> None:
        if not body.startswith(b"N", RP.at("kind")):
            raise Refusal(codes.NOT_ALLOWED, "only RP of kind N is supported")
        trader, _ = self._names(RP, body)
        user.answer(KO, self._clock.time_of_day(), trader, b"RP")

    def cancel_on_disconnect(self, user: User) -> None:
        for quoter in self._quoters.get(user, {}).values():
            if user.cancels_quotes.get(quoter.trader, self._market.dialect.cancels_quotes_on_disconnect):
                self._withdraw(user, quoter)

    def dismiss(self, user: User) -> None:
        for trader in [trader for trader, cancels in user.cancels_quotes.items() if not cancels]:
            del user.cancels_quotes[trader]  # a login that comes back starts from the default
        for quoter in self._quoters.get(user, {}).values():
            self._withdraw(user, quoter)

    def _withdraw(self, user: User, quoter: Quoter) -> None:
        if self._remove_all(quoter):
            for reason in (PENDING, DISCONNECTED) if user.chances.draw("cancel_pending") else (DISCONNECTED,):
                user.notify(NP, self._clock.time_of_day(), quoter.group, b"", quoter.trader, reason)

    def end_day(self) -> None:
        for quoters in self._quoters.values():
            for quoter in quoters.values():
                self._remove_all(quoter)
        self._quoters.clear()

    def _names(self, shape: Shape, body: bytes) -> tuple[bytes, bytes]:
        at = shape.at("group")
        group = body[at : at + GROUP_WIDTH]
        self._market.check_group(group)
        return headers.sender(body), group

    def _quoter(self, user: User, trader: bytes, group: bytes) -> Quoter | None:
        return self._quoters.get(user, {}).get((trader, group))

    def _judge(self, quoter: Quoter, entry: bytes, seen: set[Place]) -> Change:
        at = ENTRY.at("group")
        if entry[at : at + GROUP_WIDTH] != quoter.group:
            raise Refusal(codes.ENTRY_OF_OTHER_GROUP)
        book = self._market.book(entry[at : at + SYMBOL_WIDTH])
        place = book, entry[ENTRY.at("verb")] == BUY
        if place in seen:
            raise Refusal(codes.REPEATED_ENTRY)
        seen.add(place)
        live = quoter.live(place)
        quantity_at, price = ENTRY.at("quantity"), read_price(entry, ENTRY.at("price"))
        if entry[quantity_at : quantity_at + QUANTITY_WIDTH].isspace():
            if price != NO_PRICE or not entry.startswith(b"=", ENTRY.at("sign")):
                raise Refusal(codes.ZERO_QUANTITY)
            return Change(place, 0, price)
        given = read_number(entry, quantity_at, QUANTITY_WIDTH)
        quantity = resulting_quantity(entry[ENTRY.at("sign")], given, live.quantity if live else 0)
        if quantity:
            self._market.check_controls(book, PLAIN, quantity, price)
        return Change(place, quantity, price)

    def _apply(self, user: User, quoter: Quoter, changes: list[Change]) -> None:
        # The old quotes all leave first, so that a new bid cannot trade with the offer that its message replaces.
        for place, quantity, price in changes:
            if (live := quoter.live(place)) is None:
                continue
            if quantity and live.keeps_place(quantity, price):
                live.quantity = quantity
            else:
                self._market.remove(live)
        for place, quantity, price in [each for each in changes if each.quantity and not quoter.live(each.place)]:
            book, is_buy = place
            quote = quoter.quotes[place] = Order(
                user, quoter.trader, book, quoter.id, quoter.id, is_buy, quantity, price, quoter.clearing, quoter.owner,
                is_quote=True,
            )  # fmt: skip
            self._market.match(quote)
            if quote.quantity:
                self._market.rest(quote)

    def _remove_all(self, quoter: Quoter) -> bool:
        """Whether there was any quote to remove."""
        live = [quote for quote in quoter.quotes.values() if quote.quantity]
        for quote in live:
            self._market.remove(quote)
        quoter.quotes.clear()
        return bool(live)
