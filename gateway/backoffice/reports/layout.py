"""The bytes of one daily report. docs/member/reports.md describes the fields."""

import unicodedata
from datetime import date

from gateway.core.journal.events import DayReport, Ratios
from risk.model import Instrument, OtrLimits
from risk.otr import BREACH, CALM, ratio

# Each field, and the most characters or digits that it holds.
WIDTHS = {
    "REPORT_DATE": 8,
    "MEMBER_CODE": 4,
    "MM_ROLE": 1,
    "MARKET_CODE": 4,
    "INSTRUMENT_CODE": 12,
    "SEGMENT_CODE": 4,
    "SECTOR_CODE": 4,
    "PRODUCT_NAME": 50,
    "PRODUCT_TYPE": 1,
    "UNDERLYING_TYPE": 1,
    "CALLPUT_CODE": 1,
    "OPTION_TYPE": 1,
    "UNDERLYING_SYMBOL": 6,
    "LOT_SIZE": 21,
    "ORDER_COUNT": 9,
    "ORDER_VOLUME": 20,
    "TRADE_COUNT": 9,
    "TRADE_VOLUME": 20,
    "FLOOR": 9,
    "OTR_COUNT": 9,
    "OTR_COUNT_THRESHOLD": 12,
    "OTR_VOLUME": 9,
    "OTR_VOLUME_THRESHOLD": 12,
    "OTR_BREACH": 1,
}
UNDERLYING_TYPES = {
    "index": "I",
    "stock": "S",
    "equity": "S",
    "dividend": "D",
    "stock_dividend": "D",
    "power": "E",
    "wheat": "G",
    "durum_wheat": "G",
}
FUTURE_TYPES = {"E": "N", "G": "T"}  # by the underlying's letter
OPTION_TYPES = {
    "american": "0",
    "american_physical": "0",
    "european": "1",
    "european_physical": "1",
    "european_cash": "2",
}

# What Unicode does not decompose.
_FOLDS = str.maketrans(
    {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "đ": "d", "Đ": "D"}
    | {"€": "EUR", "\t": " ", "\u2013": "-", "\u2014": "-", "\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"'}
)


def render(firm: str, day: date, report: DayReport) -> bytes:
    told = sorted((each for each in report.ratios if each.standing != CALM), key=lambda each: each.instrument.symbol)
    lines = [";".join(map(_field, _values(firm, day, report.market, each), WIDTHS.values())) for each in told]
    return "".join(f"{line}\n" for line in (";".join(WIDTHS), *lines)).encode("ascii") if lines else b""


def _values(firm: str, day: date, market: str, ratios: Ratios) -> list[str | int]:
    instrument, limits = ratios.instrument, ratios.limits or OtrLimits()
    lot_size = f"{instrument.multiplier:.4f}".rstrip("0").removesuffix(".")
    return [
        f"{day:%Y%m%d}",
        firm,
        "Y" if ratios.is_market_maker else "N",
        market,
        instrument.isin or instrument.symbol,
        "",
        "",
        instrument.name,
        _product_type(instrument),
        UNDERLYING_TYPES.get(instrument.underlying_type, ""),
        instrument.call_put[:1].upper(),
        OPTION_TYPES.get(instrument.option_type, "") if instrument.product == "option" else "",
        instrument.underlying,
        lot_size,
        ratios.orders,
        ratios.order_volume,
        ratios.trades,
        ratios.trade_volume,
        limits.floor or 0,
        ratio(ratios.orders, ratios.trades),
        limits.max_count or 0,
        ratio(ratios.order_volume, ratios.trade_volume),
        limits.max_volume or 0,
        "Y" if ratios.standing == BREACH else "N",
    ]


def _product_type(instrument: Instrument) -> str:
    if instrument.product == "future":
        return FUTURE_TYPES.get(UNDERLYING_TYPES.get(instrument.underlying_type, ""), "F")
    return "O" if instrument.product == "option" else "S"


def _field(value: str | int, width: int) -> str:
    if isinstance(value, int):
        return str(min(value, 10**width - 1))
    folded = unicodedata.normalize("NFKD", value).translate(_FOLDS)
    text = "".join(character for character in folded if " " <= character <= "~" and character != ";").strip()
    # A spreadsheet would take these for a formula, and a CSV reader the last for the start of a quoted field.
    return ("'" + text if text.startswith(("=", "+", "-", "@", '"')) else text)[:width]
