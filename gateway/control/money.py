"""Readings of profit, margin and delta, which need no limit to be set. None is a pause with nothing to say."""

from collections.abc import Iterator

from gateway.control import views
from gateway.core.firm import Firm
from protocol.clock import SECOND
from protocol.prices import NO_PRICE, PRICE_DECIMALS, plain
from risk.catalog import CENT
from risk.check import Ticket
from risk.lane import Lane
from risk.market import Market
from risk.money.book import Book, profit_of
from risk.money.share import BookShare
from risk.people import FIRM, USER

LEFT_BEHIND_PERCENT = 2
AVERAGE_DECIMALS = 6


def _rounded(numerator: int, denominator: int) -> int:
    """As `round` gives it of the Fraction, which takes ten times as long to make."""
    whole, rest = divmod(2 * numerator + denominator, 2 * denominator)
    return whole - (rest == 0 and whole % 2 == 1)


def _cents(value: int) -> int:
    return _rounded(value, CENT)


def amount(value: int) -> str:
    return plain(_cents(value), 2)


def _lanes_of(firm: Firm, entity: str, client: str) -> list[Lane]:
    ledger = firm.state.ledger
    if client or entity == FIRM:
        return list(ledger.tallies.lanes_of(client or None))
    return [lane for person in ledger.people.entities[entity] for lane in ledger.lanes[person.id].values()]


def books(firm: Firm, query: views.GetBooks) -> Iterator[views.BookView | None]:
    state = firm.state
    ledger = state.ledger
    if query.entity is not None:
        wanted = [(query.entity, query.client)]
    else:
        wanted = [(entity, "") for entity in ledger.people.entities if not entity.startswith(USER)]
        wanted += [(FIRM, account) for account in ledger.tallies.accounts() if account]
    for entity, client in wanted:
        book = ledger.books.new_reading(entity, client or None)
        yield from ledger.books.read_into(book, _lanes_of(firm, entity, client))
        yield _book_view(book)


def _book_view(book: Book) -> views.BookView:
    underlyings = [
        views.UnderlyingView(
            name,
            delta=plain(scan.delta, PRICE_DECIMALS),
            delta_long=plain(scan.long, PRICE_DECIMALS),
            delta_short=plain(scan.short, PRICE_DECIMALS),
            margin=amount(scan.margin),
            worst_scenario=scan.worst()[0],
            worst_loss=amount(scan.worst()[1]),
        )
        for name, scan in sorted(book.part_of("").scans.items())
        if scan.long or scan.short or scan.margin
    ]
    figures = (amount(book.profit), amount(book.margin), book.unpriced == 0, book.unmeasured == 0)
    return views.BookView(book.entity, book.account or "", *figures, underlyings)


def margin_added(firm: Firm, ticket: Ticket) -> Iterator[str | None]:
    """To the book of the order's account. The last item is the answer, and is blank where a margin is missing."""
    books, account = firm.state.ledger.books, ticket.lane.account
    book = books.new_reading(FIRM, account)
    yield from books.read_into(book, list(firm.state.ledger.tallies.lanes_of(account)))
    share = BookShare(ticket.lane, book)
    share.weigh()
    yield "" if share.lacks_row else amount(share.margin_added_by(ticket))


class _Holding:
    """One account's in one outright instrument."""

    def __init__(self) -> None:
        self.carried = self.bought = self.sold = 0
        # Of the trades whose prices are known.
        self.priced_bought = self.priced_sold = self.paid = self.received = 0
        self.lacks_costs = False

    def add(self, lane: Lane, number: int, ratio: int) -> None:
        lots, cost = lane.costs[number] if lane.costs else (0, 0)
        self.lacks_costs = self.lacks_costs or lane.lacks_costs
        if (ratio > 0) == lane.is_buy:
            self.bought += lane.traded * abs(ratio)
            self.priced_bought, self.paid = self.priced_bought + lots, self.paid + cost
        else:
            self.sold += lane.traded * abs(ratio)
            self.priced_sold, self.received = self.priced_sold - lots, self.received - cost

    def priced_position(self) -> int:
        return self.carried + self.priced_bought - self.priced_sold

    def average(self, start: int) -> tuple[int, int] | None:
        """As a cost and its lots. Of the side that is open, with what was carried at the start price."""
        if self.priced_position() > 0:
            carried = max(self.carried, 0)
            return self.paid + carried * start, self.priced_bought + carried or 1
        carried = max(-self.carried, 0)
        return (self.received + carried * start, self.priced_sold + carried or 1) if self.priced_position() else None


def valuations(firm: Firm, query: views.GetValuations) -> Iterator[views.Valuation | None]:
    ledger = firm.state.ledger
    for account in [query.client] if query.client else ledger.tallies.accounts():
        holdings: dict[Market, _Holding] = {}
        for symbol in list(ledger.tallies.carried.get(account, {})) if query.entity == FIRM else []:
            series = ledger.catalog.series.get(symbol)
            if series is not None and not series.is_strategy:
                holding = holdings.setdefault(ledger.market(series), _Holding())
                holding.carried = ledger.tallies.carried_lots(account, series)
            yield None
        for lane in list(ledger.tallies.lanes_of(account)):
            if (lane.traded or lane.costs) and query.entity in lane.person.entities:
                for number, (leg, ratio) in enumerate(lane.market.outrights()):
                    holdings.setdefault(leg, _Holding()).add(lane, number, ratio)
            yield None
        for market in sorted(holdings, key=lambda each: each.series.symbol):
            yield _valuation(firm, account, market, holdings[market])


def _valuation(firm: Firm, account: str, market: Market, held: _Holding) -> views.Valuation:
    mark, lots, position = market.mark, held.priced_position(), held.carried + held.bought - held.sold
    view = views.Valuation(account, market.series.symbol, held.carried, held.bought, held.sold, position)
    price = mark.of(lots)
    view.mark = None if price == NO_PRICE else plain(price, PRICE_DECIMALS)
    view.mark_age_seconds = (firm.clock.monotonic - mark.changed_at) // SECOND if mark.changed_at else None
    view.is_left_behind = position != 0 and market.is_left_behind(LEFT_BEHIND_PERCENT)
    profit = None if held.lacks_costs else profit_of(mark, lots, held.carried, held.paid - held.received)
    if profit is not None:
        average = held.average(mark.start)
        cost, size = average or (0, 1)
        unrealised = _rounded(lots * (price * size - cost) * market.series.point_value, size * CENT)
        view.realised, view.unrealised = plain(_cents(profit) - unrealised, 2), plain(unrealised, 2)
        if average is not None:
            view.average_price = plain(
                _rounded(cost, size * 10 ** (PRICE_DECIMALS - AVERAGE_DECIMALS)), AVERAGE_DECIMALS
            )
    return view


def left_behind(firm: Firm) -> Iterator[views.Valuation | None]:
    """It reads every account only if there is an option to look for."""
    ledger = firm.state.ledger
    for market in list(ledger.markets.values()):
        if market.futures and market.is_left_behind(LEFT_BEHIND_PERCENT):
            break
        yield None
    else:
        return
    for view in valuations(firm, views.GetValuations(firm.id, FIRM)):
        yield view if view is not None and view.is_left_behind else None
