"""The books that a new sheet of instruments asks for, worked out beside the market without changing it."""

from collections.abc import Iterable, Iterator
from itertools import islice

from msgspec.structs import replace

from config import Instrument
from exchange.book import Book
from exchange.market import Market

STEP = 200  # instruments between two pauses
NAMES_SHOWN = 5


class Relisting:
    """Run `steps` to its end, then give this to `Venue.adopt` on the same day. Trading may go on in between."""

    def __init__(self, market: Market, instruments: Iterable[Instrument]) -> None:
        self.day = market.day
        self.retired: list[Book] = []  # dropped, or replaced by a new book
        self._market = market
        self._instruments = instruments
        self._books: dict[bytes, Book] = {}
        self._groups: set[bytes] = set()
        self._added: list[Book] = []
        self._changed: list[Book] = []
        self._dropped: list[Book] = []
        self._repriced: dict[Book, Instrument] = {}
        self._superseded: list[Instrument] = []

    def steps(self) -> Iterator[None]:
        """Pauses after every few instruments."""
        listed, strategies = list(self._market.books.values()), []
        for count, instrument in enumerate(self._instruments, start=1):
            if instrument.legs:
                strategies.append(instrument)
            else:
                self._take(instrument, [])
            if not count % STEP:
                yield
        for count, strategy in enumerate(strategies, start=1):
            legs = [(self._books.get(leg.symbol.encode()), leg.ratio) for leg in strategy.legs]
            if all(book for book, _ in legs):  # else a leg has expired
                self._take(strategy, [(book, ratio) for book, ratio in legs if book])
            if not count % STEP:
                yield
        for count, book in enumerate(listed, start=1):
            if book.symbol not in self._books:
                self._dropped.append(book)
                self.retired.append(book)
            if not count % STEP:
                yield

    def apply(self) -> list[str]:
        """Put the books in the market, and say what changed."""
        for book, instrument in self._repriced.items():
            book.instrument = instrument
        self._market.relist(self._books, self._groups, self.retired)
        kinds = (
            ("instruments added", self._added),
            ("instruments changed", self._changed),
            ("instruments dropped", self._dropped),
            ("reference prices changed", self._repriced),
        )
        return [f"{what}: {len(books)} ({named(books)})" for what, books in kinds if books]

    def release(self) -> Iterator[None]:
        """Free what `apply` superseded, with pauses: all at once it would take longer than `apply` does."""
        while self._superseded:
            del self._superseded[-STEP:]
            yield

    def _take(self, instrument: Instrument, legs: list[tuple[Book, int]]) -> None:
        if instrument.expiry is not None and instrument.expiry < self.day:
            return
        book = old = self._market.books.get(instrument.symbol.encode())
        if book is None or book.legs != legs or not _has_same_terms(book.instrument, instrument):
            book = Book(instrument)
            book.legs = legs
            (self._changed if old else self._added).append(book)
            if old:
                self.retired.append(old)
        elif _reference(book.instrument) != _reference(instrument):
            self._repriced[book] = instrument
            self._superseded.append(book.instrument)
        self._books[book.symbol] = book
        self._groups.add(book.group)


def named(books: Iterable[Book]) -> str:
    """The first few symbols."""
    symbols = [book.instrument.symbol for book in islice(books, NAMES_SHOWN + 1)]
    return ", ".join(symbols[:NAMES_SHOWN]) + (" and more" if symbols[NAMES_SHOWN:] else "")


def _has_same_terms(old: Instrument, new: Instrument) -> bool:
    """Margins are the gateway's concern."""
    return (
        replace(old, reference_price=new.reference_price, reference_date=new.reference_date, margin=new.margin) == new
    )


def _reference(instrument: Instrument) -> object:
    return instrument.reference_price, instrument.reference_date
