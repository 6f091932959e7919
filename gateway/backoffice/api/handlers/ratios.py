"""Order-to-trade ratios: today's, and the daily reports."""

import csv
import io
from datetime import date
from typing import Literal

from msgspec import Struct
from msgspec.structs import astuple

from config.cells import escaped
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Download, Input, Text
from gateway.backoffice.reports import folder
from gateway.backoffice.reports.access import Shelf
from gateway.control import views
from gateway.core.journal.events import Ratios
from protocol.prices import plain
from risk.model import OtrLimits
from risk.otr import ratio

RATIOS_SECONDS = 2
STANDINGS = ("calm", "warning", "breach")

Verdict = Literal["", "within", "in breach", "above, but spared by the floor"]  # blank without maximums


class RatiosQuery(Input):
    q: Text = ""
    format: Literal["json", "csv"] = "json"


class RatioRow(Struct):
    symbol: str
    isin: str
    name: str
    is_market_maker: bool
    standing: str
    orders: int
    order_volume: int
    trades: int
    trade_volume: int
    in_number: int
    in_volume: int
    max_count: int | None
    max_volume: int | None
    floor: int | None
    # To two decimals and rounded up, so that a ratio above its maximum never reads as equal to it.
    number_ratio: str
    volume_ratio: str
    number_verdict: Verdict
    volume_verdict: Verdict


class Report(Struct):
    name: str
    day: date
    size: int


async def ratios(call: Call, query: RatiosQuery) -> list[RatioRow] | Download:
    """Today's ratios in the instruments whose symbol, ISIN or name holds `q`, worst first."""
    active = await call.watch.read(views.GetRatios(call.firm), Ratios, RATIOS_SECONDS)
    rows = [row for row in map(_row, active) if query.q.casefold() in f"{row.symbol} {row.isin} {row.name}".casefold()]
    rows.sort(key=lambda row: (STANDINGS.index(row.standing), row.in_number, row.in_volume), reverse=True)
    return rows if query.format == "json" else Download(f"ratios-{call.firm}.csv", _to_csv(rows))


def _row(each: Ratios) -> RatioRow:
    instrument, limits = each.instrument, each.limits or OtrLimits()
    return RatioRow(
        instrument.symbol, instrument.isin, instrument.name, each.is_market_maker, STANDINGS[each.standing],
        each.orders, each.order_volume, each.trades, each.trade_volume,
        ratio(each.orders, each.trades), ratio(each.order_volume, each.trade_volume),
        limits.max_count, limits.max_volume, limits.floor,
        _rounded_up(each.orders, each.trades), _rounded_up(each.order_volume, each.trade_volume),
        _verdict(each, each.orders, each.trades, limits.max_count),
        _verdict(each, each.order_volume, each.trade_volume, limits.max_volume),
    )  # fmt: skip


def _rounded_up(ordered: int, traded: int) -> str:
    return plain(-(-100 * ordered // max(traded, 1)) - 100, 2)


def _verdict(each: Ratios, ordered: int, traded: int, maximum: int | None) -> Verdict:
    if each.limits is None:
        return ""
    if ordered <= ((maximum or 0) + 1) * max(traded, 1):
        return "within"
    return "in breach" if each.orders > (each.limits.floor or 0) else "above, but spared by the floor"


def _to_csv(rows: list[RatioRow]) -> bytes:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(RatioRow.__struct_fields__)
    writer.writerows([escaped(cell) if isinstance(cell, str) else cell for cell in astuple(row)] for row in rows)
    return output.getvalue().encode()


def _shelf(call: Call) -> Shelf:
    return Shelf(folder.folder_of(call.office.data_dir), call.office.rosters[call.firm].member_code or call.firm)


async def reports(call: Call) -> list[Report]:
    """The firm's daily reports, newest first."""

    def listed() -> list[Report]:
        shelf, days = _shelf(call), folder.days(call.office.data_dir)
        return [Report(path.name, day, path.stat().st_size) for path, day in days.items() if shelf.holds(path.name)]

    return sorted(await call.office.in_thread(listed), key=lambda report: report.day, reverse=True)


async def report(call: Call) -> Download:
    """One daily report."""
    shelf, name = _shelf(call), call.path["name"]
    if not shelf.holds(name):
        raise ApiError(404, "there is no such report")
    return Download(name, await call.office.in_thread((shelf.root / name).read_bytes))


ROUTES = [
    Route("GET", "/firms/{firm}/ratios", ratios),
    Route("GET", "/firms/{firm}/reports", reports),
    Route("GET", "/firms/{firm}/reports/{name}", report),
]
