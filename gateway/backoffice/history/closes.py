"""Each day's closing positions, which the next day's journal opens with."""

import sqlite3
from collections.abc import Iterator

from gateway.backoffice.history.context import Opening, instruments_of
from gateway.store.files import JournalName
from protocol.prices import NO_PRICE

START_PRICE = 3  # in a SavedMark. Overnight it is the last price of the day before


def take(connection: sqlite3.Connection, journal: JournalName, opening: Opening) -> None:
    if opening.previous is None or opening.previous.day == journal.day:
        return
    key = [journal.stream, opening.previous.day.isoformat()]
    # After a holiday several journals follow one day, and an operator may have changed what the later ones open with.
    if connection.execute(
        "SELECT 1 FROM closes WHERE firm = ? AND day = ? AND journal < ?", [*key, journal.number]
    ).fetchone():
        return
    connection.execute("INSERT OR REPLACE INTO closes VALUES (?, ?, ?)", [*key, journal.number])
    connection.execute("DELETE FROM closing_positions WHERE firm = ? AND day = ?", key)
    connection.executemany(
        "INSERT INTO closing_positions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", ((*key, *row) for row in _rows(opening))
    )


def _rows(opening: Opening) -> Iterator[tuple[object, ...]]:
    """The journal inverts puts, and has a strategy's lots both under its own symbol and in its legs."""
    instruments = instruments_of(opening.listing)
    for account, held in sorted(opening.positions.items()):
        for symbol, lots in sorted(held.items()):
            instrument = instruments.get(symbol)
            if lots and instrument is not None and instrument.product != "strategy":
                mark = opening.marks[symbol][START_PRICE] if symbol in opening.marks else NO_PRICE
                position = -lots if instrument.call_put == "put" else lots
                price = None if mark == NO_PRICE else mark
                yield account, symbol, instrument.name, position, price, instrument.currency
