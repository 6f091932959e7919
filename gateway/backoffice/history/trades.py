"""The venue's trades and operators' adjustments as rows."""

import sqlite3
from decimal import Decimal
from hashlib import blake2b

from gateway.backoffice.history.context import Context
from gateway.core.apply.statuses import CORRECTIONS, NEGOTIATED, SPECIAL_AT
from gateway.core.journal import events
from gateway.store.files import JournalName
from protocol.orders import ID_WIDTH, SYMBOL_WIDTH, TRADE
from protocol.prices import NO_PRICE, to_units
from protocol.shapes import NL

TYPES = (b"NT", b"NX", b"NL", b"NY")
LEGS, CANCELLATIONS = (b"NL", b"NY"), (b"NX", b"NY")
SEQUENCE_AT, MESSAGE_ID_AT, GAP_AT, FIELDS_AT = (NL.at(name) for name in ("sequence", "message_id", "gap", "group"))

Row = dict[str, object]


def take_message(connection: sqlite3.Connection, journal: JournalName, time: int, body: bytes, known: Context) -> None:
    """One of TYPES. Sent again, as after a takeover or a start afresh, it has the same id, time and fields."""
    is_leg, is_cancellation = body.startswith(LEGS), body.startswith(CANCELLATIONS)
    price, clock = TRADE.price(body), _field(body, "trade_time", 6)
    row: Row = {
        "identity": _digest(body[:SEQUENCE_AT] + body[MESSAGE_ID_AT:GAP_AT] + body[FIELDS_AT:]),
        "kind": "leg" if is_leg else _kind(body, known),
        "status": "reversal" if is_cancellation else "stands",
        "trader": _text(TRADE.trader(body)),
        "account": _text(TRADE.account(body)),
        "side": "buy" if TRADE.is_buy(body) else "sell",
        "quantity": TRADE.quantity(body),
        "price": None if price == NO_PRICE else price,
        "venue_time": f"{clock[:2]}:{clock[2:4]}:{clock[4:]}" if clock else "",
        "trade_number": _field(body, "trade_number", ID_WIDTH),
        "order_id": _text(TRADE.order_id(body)),
        "other_firm": _field(body, "other_firm", 4),
        "text": _field(body, "owner", 50),
        "strategy": _field(body, "strategy_group", SYMBOL_WIDTH) if is_leg else "",
        "strategy_trade_number": _field(body, "strategy_trade_number", ID_WIDTH) if is_leg else "",
    } | _common(journal, time, _text(TRADE.symbol(body)), known)
    if _insert(connection, row) and is_cancellation:
        _cancel(connection, row)


def take_adjustment(
    connection: sqlite3.Connection, journal: JournalName, time: int, offset: int, event: events.Adjusted, known: Context
) -> None:
    row: Row = {
        "identity": _digest(b"%d %d" % (journal.number, offset)),
        "kind": "adjustment",
        "status": "stands",
        "trader": event.trader,
        "account": event.account,
        "side": "buy" if event.is_buy else "sell",
        "quantity": event.quantity,
        "price": None if event.price is None else to_units(Decimal(event.price)),
        "text": event.author.reason,
        "adjusted_by": event.author.user,
    }
    _insert(connection, row | _common(journal, time, event.symbol, known))


def forget_adjustments(connection: sqlite3.Connection, journal: JournalName) -> None:
    """An adjustment counts only while the journal has it. The venue's trades happened, whatever a journal loses."""
    connection.execute(
        "DELETE FROM trades WHERE firm = ? AND day = ? AND journal = ? AND kind = 'adjustment'",
        [journal.stream, journal.day.isoformat(), journal.number],
    )


def _common(journal: JournalName, time: int, symbol: str, known: Context) -> Row:
    row: Row = {"firm": journal.stream, "day": journal.day.isoformat(), "journal": journal.number, "time": time}
    if instrument := known.instrument(symbol):
        row |= {"name": instrument.name, "currency": instrument.currency, "multiplier": f"{instrument.multiplier:f}"}
    return row | {"symbol": symbol}


def _kind(body: bytes, known: Context) -> str:
    if body[SPECIAL_AT] in NEGOTIATED:
        return "negotiated"
    if body[SPECIAL_AT] in CORRECTIONS:
        return "correction"
    return "quote" if known.is_quote(TRADE.trader(body), TRADE.symbol(body), TRADE.order_id(body)) else "order"


def _insert(connection: sqlite3.Connection, row: Row) -> bool:
    """Returns whether it is new."""
    statement = f"INSERT INTO trades ({', '.join(row)}) VALUES ({', '.join('?' * len(row))}) ON CONFLICT DO NOTHING"
    return connection.execute(statement, list(row.values())).rowcount > 0


def _cancel(connection: sqlite3.Connection, row: Row) -> None:
    """Marks the trade. A cancellation that fits none of the day's stays in sight, since it counts all the same."""
    marked = connection.execute(
        "UPDATE trades SET status = 'cancelled', cancelled_at = :time WHERE id = ("
        "SELECT max(id) FROM trades INDEXED BY trades_by_number WHERE firm = :firm AND day = :day "
        "AND trade_number = :trade_number AND symbol = :symbol AND side = :side AND trader = :trader "
        "AND account = :account AND quantity = :quantity AND strategy = :strategy "
        "AND status = 'stands' AND kind != 'adjustment')",
        row,
    )
    if marked.rowcount:
        connection.execute(
            "UPDATE trades SET status = 'matched' WHERE firm = :firm AND day = :day AND identity = :identity", row
        )


def _digest(content: bytes) -> bytes:
    return blake2b(content, digest_size=16).digest()


def _field(body: bytes, name: str, width: int) -> str:
    return _text(body[NL.at(name) : NL.at(name) + width])


def _text(field: bytes) -> str:
    return field.decode("latin-1").rstrip()
