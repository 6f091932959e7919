"""The rows of each table, and how they are read from a firm."""

import asyncio
from collections.abc import AsyncIterator
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.structs import replace

from config.cells import duration_text
from gateway.backoffice.api.office import Office
from gateway.backoffice.api.table_readings import Reading
from gateway.backoffice.api.tables import Row, Table, Totals, sums
from gateway.backoffice.api.watch import tripped_then_fullest
from gateway.backoffice.limit_names import plain_name
from gateway.control import views
from risk.kinds import KINDS
from risk.model import Limit
from risk.people import FIRM, entity_of
from risk.terms import PERCENTAGE

LEVELS = {"F": "firm", "G": "team", "T": "trader", "U": "user"}
LIMITS_AT_ONCE = 2000
NEARLY_FULL_PERCENT = 80


class Subject(NamedTuple):
    office: Office
    firm: str
    entity: str | None
    client: str

    def instrument_names(self) -> dict[str, str]:
        return {each.symbol: each.name for each in self.office.listing.instruments}

    async def fullest_first(self) -> list[views.UsageView]:
        return (await self.office.watches[self.firm].usage()).fullest_first


def _decimal(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def _level_and_name(firm: str, entity: str, client: str) -> tuple[str, str]:
    if client:
        return "account", client if entity == FIRM else f"{client} of {entity[1:]}"
    return LEVELS[entity[0]], entity[1:] or firm


def _percent(usage: views.UsageView) -> Decimal:
    return Decimal("Infinity" if usage.is_over_zero else usage.percent)


class BookRow(Row):
    firm: str
    level: str
    book: str
    profit: Decimal
    margin: Decimal
    has_all_prices: bool
    has_all_margins: bool
    subject: tuple[Any, ...]  # the entity and client
    underlyings: list[views.UnderlyingView]  # the one with the most margin first, which the next columns are of
    underlying: str = ""
    delta: Decimal | None = None
    delta_long: Decimal | None = None
    delta_short: Decimal | None = None
    worst_loss: Decimal | None = None
    other_deltas: str = ""
    nearest_limit: str = ""
    percent: Decimal | None = None
    usage: views.UsageView | None = None


async def books(subject: Subject, reading: Reading, before: list[BookRow]) -> AsyncIterator[list[BookRow]]:
    nearest: dict[tuple[str, str], views.UsageView] = {}
    for usage in sorted(await subject.fullest_first(), key=tripped_then_fullest):
        client = usage.account if usage.limit.client == "*" else usage.limit.client
        nearest.setdefault((entity_of(usage.limit), client), usage)
    query = views.GetBooks(subject.firm, subject.entity or (FIRM if subject.client else None), subject.client)
    async for page in reading.pages(subject.office.data_dir, query, views.BookView):
        yield [_book_row(subject.firm, book, nearest.get((book.entity, book.client))) for book in page]


def _book_row(firm: str, book: views.BookView, usage: views.UsageView | None) -> BookRow:
    underlyings = sorted(book.underlyings, key=lambda each: -Decimal(each.margin))
    more: dict[str, Any] = {}
    if underlyings:
        first, *others = underlyings
        more = {name: Decimal(getattr(first, name)) for name in ("delta", "delta_long", "delta_short", "worst_loss")}
        more["underlying"] = first.underlying
        more["other_deltas"] = ", ".join(f"{each.underlying} {each.delta}" for each in others)
    if usage is not None:
        more |= {"nearest_limit": plain_name(usage.limit.kind), "percent": _percent(usage), "usage": usage}
    figures = (Decimal(book.profit), Decimal(book.margin), book.has_all_prices, book.has_all_margins)
    level, name = _level_and_name(firm, book.entity, book.client)
    return BookRow(firm, level, name, *figures, (book.entity, book.client), underlyings, **more)


def _book_totals(rows: list[BookRow]) -> Totals:
    """A trade is in a book of each level, so only one level is added up. Teams can share traders, so come last."""
    levels = {row.level for row in rows}
    level = next((each for each in ("firm", "account", "trader", "user") if each in levels), "team")
    counted = [row for row in rows if row.level == level]
    is_whole = {
        "profit": all(row.has_all_prices for row in counted),
        "margin": all(row.has_all_margins for row in counted),
    }
    figures = sums(counted, *is_whole).figures | {"level": level}
    return Totals(figures, [name for name in is_whole if not is_whole[name]])


class PositionRow(Row):
    firm: str
    account: str
    symbol: str
    name: str
    carried: int
    bought: int
    sold: int
    position: int
    average_price: Decimal | None
    mark: Decimal | None
    realised: Decimal | None
    unrealised: Decimal | None
    profit: Decimal | None
    mark_age_seconds: int | None
    is_left_behind: bool


async def positions(subject: Subject, reading: Reading, before: list[PositionRow]) -> AsyncIterator[list[PositionRow]]:
    query, names = views.GetValuations(subject.firm, subject.entity or FIRM, subject.client), subject.instrument_names()
    async for page in reading.pages(subject.office.data_dir, query, views.Valuation):
        yield [_position_row(subject.firm, names.get(each.symbol, ""), each) for each in page]


def _position_row(firm: str, name: str, held: views.Valuation) -> PositionRow:
    realised, unrealised = _decimal(held.realised), _decimal(held.unrealised)
    profit = None if realised is None or unrealised is None else realised + unrealised
    lots = (held.carried, held.bought, held.sold, held.position)
    money = (_decimal(held.average_price), _decimal(held.mark), realised, unrealised, profit)
    return PositionRow(firm, held.account, held.symbol, name, *lots, *money, held.mark_age_seconds, held.is_left_behind)


class TradedRow(Row):
    firm: str
    trader: str
    account: str
    symbol: str
    name: str
    bought: int
    sold: int
    net: int
    open_buy: int
    open_sell: int


async def traded(subject: Subject, reading: Reading, before: list[TradedRow]) -> AsyncIterator[list[TradedRow]]:
    query, names = views.GetPositions(subject.firm, subject.entity or FIRM), subject.instrument_names()
    async for page in reading.pages(subject.office.data_dir, query, views.PositionView):
        wanted = (each for each in page if subject.client in ("", each.account))
        yield [_traded_row(subject.firm, names.get(each.symbol, ""), each) for each in wanted]


def _traded_row(firm: str, name: str, view: views.PositionView) -> TradedRow:
    lots = (view.bought, view.sold, view.bought - view.sold, view.open_buy, view.open_sell)
    return TradedRow(firm, view.trader, view.account, view.symbol, name, *lots)


class OrderRow(Row):
    firm: str
    kind: str
    id: str
    trader: str
    account: str
    symbol: str
    name: str
    side: str
    quantity: int
    price: Decimal | None
    trigger: Decimal | None
    state: str


async def orders(subject: Subject, reading: Reading, before: list[OrderRow]) -> AsyncIterator[list[OrderRow]]:
    query, names = views.GetOrders(subject.firm, subject.entity or FIRM, subject.client), subject.instrument_names()
    async for page in reading.pages(subject.office.data_dir, query, views.OrderView):
        yield [_order_row(subject.firm, names.get(each.symbol, ""), each) for each in page]


def _order_row(firm: str, name: str, order: views.OrderView) -> OrderRow:
    state = "cancelling" if order.is_being_cancelled else "open" if order.is_acknowledged else "sent"
    price = _decimal(order.price or order.resting_price)
    kind = order.kind if order.trigger is None else "stop"
    terms = ("buy" if order.is_buy else "sell", order.quantity, price, _decimal(order.trigger))
    return OrderRow(firm, kind, order.id, order.trader, order.account, order.symbol, name, *terms, state)


def _order_totals(rows: list[OrderRow]) -> Totals:
    to_buy, to_sell = (sum(row.quantity for row in rows if row.side == side) for side in ("buy", "sell"))
    return Totals({"quantity": str(to_buy + to_sell), "to_buy": str(to_buy), "to_sell": str(to_sell)}, [])


class LimitTableRow(Row):
    firm: str
    level: str
    who: str
    name: str
    kind: str
    scope: str
    instrument_name: str
    value: Decimal
    terms: str
    action: str
    expires: str
    owner: str
    note: str
    limit: Limit
    used: Decimal | None = None  # of the fullest reading, where the limit counts several things apart
    percent: Decimal | None = None
    usage: views.UsageView | None = None


async def limits(subject: Subject, reading: Reading, before: list[LimitTableRow]) -> AsyncIterator[list[LimitTableRow]]:
    """Only the rows whose limit or usage has changed are made anew."""
    fullest = {usage.limit: usage for usage in reversed(await subject.fullest_first())}
    index, names = await subject.office.watches[subject.firm].mirror.current(), subject.instrument_names()
    if subject.entity or subject.client:
        node = index.nodes.get((subject.entity or FIRM, subject.client))
        held = list(node.limits.values()) if node else []
    else:
        held = list(index.limits.values())
    made, kinds_in_use = {id(row.limit): row for row in before}, {limit.kind for limit in fullest}
    for start in range(0, len(held), LIMITS_AT_ONCE):
        yield [
            _with_usage(
                made.get(id(limit)) or _limit_row(limit, names),
                fullest.get(limit) if limit.kind in kinds_in_use else None,
            )
            for limit in held[start : start + LIMITS_AT_ONCE]
        ]
        await asyncio.sleep(0)


def _limit_row(limit: Limit, names: dict[str, str]) -> LimitTableRow:
    symbol = limit.group + limit.instrument
    terms = (
        KINDS[limit.kind].unit == PERCENTAGE and "%",
        limit.mode,
        limit.side,
        limit.order_type,
        limit.hours,
        limit.per_ms and f"per {duration_text(limit.per_ms)}",
        limit.daily_reference and "% from the daily reference",
        limit.reference is not None and f"% from {limit.reference:f}",
        limit.from_price is not None and f"prices from {limit.from_price:f}",
        limit.to_price is not None and f"prices to {limit.to_price:f}",
    )
    return LimitTableRow(
        limit.firm,
        *_level_and_name(limit.firm, entity_of(limit), limit.client),
        name=plain_name(limit.kind),
        kind=limit.kind,
        scope=" ".join(filter(None, (symbol, limit.underlying, limit.product, limit.submarket))),
        instrument_name=names.get(symbol, ""),
        value=limit.value,
        terms=", ".join([term for term in terms if isinstance(term, str) and term]),
        action="watch" if limit.watch else "kill" if limit.kills else "reject",
        expires=limit.expires.isoformat(" ") if limit.expires else "",
        owner=limit.manager,
        note=limit.note,
        limit=limit,
    )


def _with_usage(row: LimitTableRow, usage: views.UsageView | None) -> LimitTableRow:
    if usage is row.usage:
        return row
    used, percent = (None, None) if usage is None else (Decimal(usage.usage), _percent(usage))
    return replace(row, used=used, percent=percent, usage=usage, words="")


def _limit_totals(rows: list[LimitTableRow]) -> Totals:
    """Limits are in different units and overlap, so they are counted and not added."""
    percents = [row.percent for row in rows if row.percent is not None]
    nearly_full = sum(percent >= NEARLY_FULL_PERCENT for percent in percents)
    return Totals({"in_use": str(len(percents)), "nearly_full": str(nearly_full)}, [])


BOOKS = Table("books", BookRow, "-percent,-margin", _book_totals)
POSITIONS = Table(
    "positions",
    PositionRow,
    "firm,account",
    lambda rows: sums(rows, "carried", "bought", "sold", "position", "realised", "unrealised", "profit"),
)
TRADED = Table(
    "traded",
    TradedRow,
    "firm,trader,account,symbol",
    lambda rows: sums(rows, "bought", "sold", "net", "open_buy", "open_sell"),
)
ORDERS = Table("orders", OrderRow, "firm,symbol", _order_totals)
LIMITS = Table("limits", LimitTableRow, "-percent", _limit_totals)
