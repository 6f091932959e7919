"""`sailgate history`."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from msgspec import Struct

from gateway.base import moments
from gateway.base.errors import GatewayError
from gateway.cli import times, trades as trade_commands
from gateway.cli.parsing import Commands
from gateway.cli.settings import settings_of

if TYPE_CHECKING:
    from gateway.backoffice.history.query import Search
    from gateway.backoffice.history.trade_query import Result

FILTERS = ("user", "trader", "account", "instrument", "code", "kind", "rows", "cursor")


def register(commands: Commands) -> None:
    group = commands.group("history", "search refusals, control actions, past limits, trades and closing positions")
    parser = _paged(group.add("refusals", refusals, "search refusals and watch hits, newest first"))
    parser.add_argument("--code", type=int)
    parser = _paged(group.add("actions", actions, "search control actions, newest first"))
    parser.add_argument("--kind", help="such as LimitChanged or Killed")
    parser = _filtered(group.add("limits", limits, "show the limits in force at a moment"))
    parser.add_argument("--at", type=times.moment, metavar="TIME", help="in the venue's zone; now, if left out")
    parser.add_argument("--kind", help="such as MaxOrderQuantity")
    parser = _filtered(group.add("trades", trades, "list a day's trades, newest first"), ("trader", "account"))
    trade_commands.with_trade_filters(trade_commands.with_day_filters(parser))
    parser = _filtered(group.add("positions", positions, "list what was held at the end of a day"), ("account",))
    trade_commands.with_day_filters(parser)


def _filtered(parser: ArgumentParser, names: Sequence[str] = ("user", "trader", "account")) -> ArgumentParser:
    parser.add_argument("--firm", action="append", default=[], help="may be repeated")
    for name in names:
        parser.add_argument(f"--{name}")
    parser.add_argument("--instrument", help="a symbol such as NX0001, or a group")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    return parser


def _paged(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument("--since", type=times.moment, metavar="TIME", help="in the venue's zone: '2031-03-03 09:30'")
    parser.add_argument("--until", type=times.moment, metavar="TIME", help="the first moment that is left out")
    parser.add_argument("--rows", type=int, help="the most to print: 100 by default")
    parser.add_argument("--cursor", help="go on where an earlier search stopped")
    return _filtered(parser)


class _Inquiry:
    """Whoever can read the data directory may see every firm, also one that is no longer configured."""

    def __init__(self, options: Namespace) -> None:
        from gateway.backoffice.history import progress

        settings = settings_of(options.config)
        self._options, self._zone = options, ZoneInfo(settings.venue.timezone)
        self.data_dir = settings.gateway.data_dir
        self.firms = sorted({*(firm.id for firm in settings.firms), *progress.streams(self.data_dir)})
        if unknown := set(options.firm) - set(self.firms):
            raise GatewayError(f"there is no firm {', '.join(sorted(unknown))}")

    def microseconds(self, moment: datetime) -> int:
        return moments.microseconds(moment, self._zone)

    def search(self) -> Search:
        from gateway.backoffice.history.query import Search

        given = {name: value for name, value in vars(self._options).items() if value is not None}
        terms: dict[str, Any] = {name: given[name] for name in FILTERS if name in given}
        terms |= {name: self.microseconds(given[name]) for name in ("since", "until") if name in given}
        return Search(firms=tuple(self._options.firm), **terms)

    def trading_firms(self) -> list[str]:
        from gateway.core.managers import MANAGERS

        return [firm for firm in self.firms if firm != MANAGERS and firm in (self._options.firm or self.firms)]

    def day_terms(self) -> dict[str, Any]:
        options = self._options
        names = {"account": options.account or "", "instrument": options.instrument or ""}
        return names | {"day": options.day, "words": options.search, "sort": options.sort}

    def show_day(self, kind: type[Struct], found: Result[Any]) -> None:
        self.show(kind, found.items)
        if self._options.format == "table" and found.items:
            print(", ".join(f"{name.replace('_', ' ')} {total}" for name, total in found.totals.items()))
        for gap in found.gaps:
            print(gap, file=sys.stderr)

    def show(self, kind: type[Struct], items: Sequence[Struct], cursor: str = "") -> None:
        from gateway.backoffice.history import progress, render

        if self._options.format == "csv":
            text = render.to_csv(kind, items, self._zone)
        else:
            text = (render.to_json if self._options.format == "json" else render.to_table)(items, self._zone)
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
        if cursor:
            print(f"there is more: add --cursor {cursor}", file=sys.stderr)
        if lag := progress.lag_bytes(self.data_dir):
            print(f"history has yet to read {lag:,} bytes of the journals", file=sys.stderr)


def refusals(options: Namespace) -> None:
    from gateway.backoffice.history import query

    inquiry = _Inquiry(options)
    page = query.refusals(inquiry.data_dir, inquiry.firms, inquiry.search())
    inquiry.show(query.Refusal, page.items, page.next)


def actions(options: Namespace) -> None:
    from gateway.backoffice.history import query

    inquiry = _Inquiry(options)
    page = query.actions(inquiry.data_dir, inquiry.firms, inquiry.search())
    inquiry.show(query.Action, page.items, page.next)


def limits(options: Namespace) -> None:
    from gateway.backoffice.history import query

    inquiry = _Inquiry(options)
    moment = inquiry.microseconds(options.at or datetime.now(UTC))
    inquiry.show(query.PastLimit, query.limits_at(inquiry.data_dir, inquiry.firms, moment, inquiry.search()))


def trades(options: Namespace) -> None:
    from gateway.backoffice.history import trade_query

    inquiry = _Inquiry(options)
    search = trade_query.TradeSearch(
        **inquiry.day_terms(),
        traders=(options.trader,) if options.trader else None,
        side=options.side or "",
        kind=options.kind or "",
        state=options.state or "",
    )
    inquiry.show_day(trade_query.Trade, trade_query.trades(inquiry.data_dir, inquiry.trading_firms(), search))


def positions(options: Namespace) -> None:
    from gateway.backoffice.history import trade_query

    inquiry = _Inquiry(options)
    search = trade_query.DaySearch(**inquiry.day_terms())
    found = trade_query.closing_positions(inquiry.data_dir, inquiry.trading_firms(), search)
    inquiry.show_day(trade_query.ClosingPosition, found)
