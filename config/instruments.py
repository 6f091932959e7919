"""The instruments sheet."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from config import cells
from config.dates import Dates
from config.errors import ConfigError, quoted
from config.files import read_bytes
from config.numerals import Numerals
from config.sheets import DATE, NOTE_TITLES, NUMBER, PROSE, Column, Sheet
from config.tables import MAX_MEBIBYTES
from risk.model import MULTIPLIER_DECIMALS, Instrument, Leg

MAX_LEGS = 99  # the wire numbers a leg with two digits
PRODUCTS = ("future", "option", "strategy")
REQUIRED = {"group", "instrument", "product", "multiplier", "tick", "currency"}
SHORT_PRODUCTS = {
    **dict.fromkeys(("f", "fut", "futures", "futidx", "futstk"), "future"),
    **dict.fromkeys(("o", "opt", "options", "optidx", "optstk"), "option"),
}
SHORT_KINDS = {"c": "call", "ce": "call", "ca": "call", "p": "put", "pe": "put", "pa": "put", "xx": "", "-": ""}

_LEG = re.compile(r"(\S{6}):([+-]?[0-9]{1,4})")

Faults = Iterator[tuple[str, str]]  # column and text


def _multiplier(value: Decimal) -> Decimal:
    return cells.positive(cells.fitted(value, MULTIPLIER_DECIMALS))


def _legs(text: str) -> tuple[Leg, ...]:
    legs: dict[str, Leg] = {}
    for word in text.split():
        match = _LEG.fullmatch(word)
        if not match:
            raise ValueError(f"{quoted(word)} is not a leg; write group, instrument and ratio like NX0002:-1")
        symbol, ratio = match[1], int(match[2])
        if not ratio:
            raise ValueError(f"the ratio of {quoted(symbol)} must not be zero")
        if symbol in legs:
            raise ValueError(f"{quoted(symbol)} is a leg twice")
        legs[symbol] = Leg(symbol, ratio)
    if not 2 <= len(legs) <= MAX_LEGS:
        raise ValueError(f"a strategy has 2 to {MAX_LEGS} legs")
    return tuple(legs.values())


def _word(text: str) -> str:
    return "_".join(text.lower().replace("-", " ").split())


def _columns(numerals: Numerals, dates: Dates) -> dict[str, Column]:
    submarkets: dict[str, str] = {}
    price = Column(lambda text: cells.price(numerals.read(text)), NUMBER)
    return {
        "group": Column(lambda text: cells.name(text, 2, 2)),
        "instrument": Column(lambda text: cells.name(cells.instrument_id(text), 4, 4)),
        "product": Column(cells.one_of(*PRODUCTS, short=SHORT_PRODUCTS)),
        "multiplier": Column(lambda text: _multiplier(numerals.read(text)), NUMBER),
        "tick": Column(lambda text: cells.positive(cells.price(numerals.read(text))), NUMBER),
        "currency": Column(lambda text: cells.currency(text.upper())),
        "isin": Column(str.upper),
        "name": Column(holds=PROSE),
        # Two spellings of one submarket would leave some of its instruments outside its limits.
        "submarket": Column(lambda text: submarkets.setdefault(cells.folded(text), text)),
        "underlying": Column(),
        "underlying_type": Column(_word),
        "expiry": Column(dates.day, DATE),
        "strike": Column(lambda text: None if text == "-" else price.parse(text), NUMBER),
        "call_put": Column(cells.one_of("call", "put", short=SHORT_KINDS)),
        "option_type": Column(_word),
        "reference_price": price,
        "reference_date": Column(dates.day, DATE),
        "legs": Column(_legs),
        "note": Column(holds=PROSE, aliases=NOTE_TITLES),
    }


def read_instruments(path: Path) -> tuple[Instrument, ...]:
    sheet = Sheet(str(path), _columns, REQUIRED, is_foreign=True)
    sheet.open(read_bytes(path, MAX_MEBIBYTES), [*PRODUCTS, *SHORT_PRODUCTS])
    listed: dict[str, Instrument] = {}
    rows: dict[str, int] = {}
    first_of_group: dict[str, Instrument] = {}
    for row, record in sheet.records():
        record.pop("note", None)
        if record["product"] != "option" and record.get("strike") == 0:
            del record["strike"]
        instrument = Instrument(**record)
        if (earlier := rows.setdefault(instrument.symbol, row)) != row:
            sheet.report(row, "instrument", f"{instrument.symbol} is already in row {earlier}")
            continue
        listed[instrument.symbol] = instrument
        first = first_of_group.setdefault(instrument.group, instrument)
        for column, text in (*_product_faults(instrument), *_group_faults(instrument, first, rows[first.symbol])):
            sheet.report(row, column, text)
    # A leg whose own row is wrong would be reported as unknown, so legs are judged once all else is right.
    sheet.raise_errors()
    for symbol, instrument in listed.items():
        for column, text in _leg_faults(instrument, listed):
            sheet.report(rows[symbol], column, text)
    sheet.raise_errors()
    if not listed:
        raise ConfigError(f"{path}: lists no instrument")
    return tuple(listed.values())


def _product_faults(instrument: Instrument) -> Faults:
    for column, given, product, owner in (
        ("strike", instrument.strike is not None, "option", "an option"),
        ("call_put", bool(instrument.call_put), "option", "an option"),
        ("legs", bool(instrument.legs), "strategy", "a strategy"),
    ):
        if given != (instrument.product == product):
            yield column, f"only {owner} has this" if given else f"must not be blank for {owner}"


def _group_faults(instrument: Instrument, first: Instrument, first_row: int) -> Faults:
    if (instrument.product == "strategy") != (first.product == "strategy"):
        yield "product", f"group {first.group} mixes strategies and outright instruments (see row {first_row})"
    if instrument.underlying_type != first.underlying_type:
        yield "underlying_type", f"group {first.group} has {quoted(first.underlying_type)} in row {first_row}"


def _leg_faults(instrument: Instrument, listed: dict[str, Instrument]) -> Faults:
    for leg in instrument.legs:
        if leg.symbol not in listed:
            yield "legs", f"{quoted(leg.symbol)} is not in this sheet"
        elif listed[leg.symbol].product == "strategy":
            yield "legs", f"{leg.symbol} is a strategy; a leg must be a future or an option"
