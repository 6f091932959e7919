"""The positions sheet: what each account holds, as a clearing house states it."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from functools import cache, partial
from typing import Any

from config import cells
from config.dates import Dates
from config.errors import TooManyRows, quoted, suggestion
from config.numerals import Numerals
from config.sheets import NOTE_TITLES, NUMBER, PROSE, Column, Sheet, Texts
from risk.model import Instrument
from risk.validation import ACCOUNT_WIDTH

# An empty cell is more often a mistake, or the lower half of a merged one, than the account of orders that name none.
BLANK_ACCOUNT = "(blank)"
MOST_DIGITS = 9
AMOUNTS = ("position", "long", "short")

Positions = dict[str, dict[str, int]]  # lots, by account and symbol


def account_named(text: str) -> str:
    return "" if text == BLANK_ACCOUNT else cells.name(text, 1, ACCOUNT_WIDTH)


def parse_positions(
    content: bytes,
    source: str,
    instruments: Iterable[Instrument],
    firms: Collection[str],
    only_firm: str = "",
    *,
    most_positions: int | None = None,
) -> dict[str, Positions]:
    """By firm, or SheetError. With `only_firm`, the sheet needs no firm column, and the answer has that firm alone."""
    listed = {each.symbol: each for each in instruments}
    required = {"account", "group", "instrument"} | (set() if only_firm else {"firm"})
    sheet = Sheet(source, partial(_columns, listed, firms), required, is_foreign=True)
    screen = None if most_positions is None else _at_most(most_positions, source, firms, only_firm)
    sheet.open(content, [*firms, *{each.group for each in listed.values()}], screen)
    rows, columns = sheet.columns()
    if "position" not in columns and not {"long", "short"} <= set(columns):
        sheet.report(0, "position", "is missing; give it, or both long and short")
        sheet.raise_errors()
    found: dict[str, Positions] = {}
    first_rows: dict[tuple[str, str, str], int] = {}
    for at, row in enumerate(rows):
        record = {"firm": only_firm} | {name: values[at] for name, values in columns.items()}
        firm, account, symbol = record["firm"], record["account"], record["group"] + record["instrument"]
        if fault := _fault(record, listed.get(symbol)):
            sheet.report(row, *fault)
        elif (earlier := first_rows.setdefault((firm, account, symbol), row)) != row:
            sheet.report(row, "instrument", f"the same account and instrument as row {earlier}")
        else:
            positions = found.setdefault(firm, {})
            if lots := _lots(record):
                positions.setdefault(account, {})[symbol] = lots
    sheet.raise_errors()
    return {only_firm: found.get(only_firm, {})} if only_firm else found


def _at_most(most: int, source: str, firms: Collection[str], only_firm: str) -> Callable[[Texts], None]:
    """Counts the rows that plainly hold lots, so that a sheet with far too many is refused before it is parsed."""
    spelling = cache(cells.among(firms))
    held: Counter[str] = Counter()

    def screen(row: Texts) -> None:
        firm = spelling(row.get("firm", only_firm))
        position, long, short = (re.sub("[^1-9]", "", row.get(name, "")) for name in AMOUNTS)
        if (position or long != short) and only_firm in ("", firm):
            held[firm] += 1
            if held[firm] > most:
                raise TooManyRows.of(source, f"{firm}: a firm may carry at most {most} positions; nothing was changed")

    return screen


def _lots(record: dict[str, Any]) -> int:
    position: int | None = record.get("position")
    return _net(record) if position is None else position


def _net(record: dict[str, Any]) -> int:
    return int(record.get("long") or 0) - int(record.get("short") or 0)


def _fault(record: dict[str, Any], instrument: Instrument | None) -> tuple[str, str] | None:
    given = [name for name in AMOUNTS if record.get(name) is not None]
    if not record["firm"]:
        return "firm", "must not be blank"
    if instrument is None:
        return "instrument", f"group {record['group']} lists no instrument {quoted(record['instrument'])} today"
    if instrument.product == "strategy":
        return "instrument", f"{instrument.symbol} is a strategy; give the positions in its legs"
    if not given:
        return "position" if "position" in record else "long", "must not be blank; write 0 for none"
    if given != ["position"] and _lots(record) != _net(record):
        return "position", f"is {_lots(record)}, but long less short is {_net(record)}"
    return None


def _known(what: str, names: Collection[str]) -> Column:
    spelling = cells.among(names)

    def known(text: str) -> str:
        if spelling(text) not in names:
            raise ValueError(f"unknown {what} {quoted(text)}{suggestion(text, names)}")
        return spelling(text)

    return Column(known)


def _columns(listed: dict[str, Instrument], firms: Collection[str], numerals: Numerals, _: Dates) -> dict[str, Column]:
    instrument = cells.among({each.instrument for each in listed.values()})

    def lots(text: str) -> int:
        value = numerals.read(text)
        if value and value.adjusted() >= MOST_DIGITS:
            raise ValueError(f"has more than {MOST_DIGITS} digits")
        if value != int(value):
            raise ValueError(f"{value} is not a whole number of lots")
        return int(value)

    def side(text: str) -> int:
        if lots(text) < 0:
            raise ValueError("cannot be negative; only the position column takes a sign")
        return lots(text)

    return {
        "firm": _known("firm", firms),
        "account": Column(account_named, aliases=("client",)),
        "group": _known("group", {each.group for each in listed.values()}),
        "instrument": Column(lambda text: instrument(cells.instrument_id(text))),
        "position": Column(lots, NUMBER, is_count=lambda _: True),
        "long": Column(side, NUMBER, is_count=lambda _: True),
        "short": Column(side, NUMBER, is_count=lambda _: True),
        "note": Column(str, PROSE, aliases=NOTE_TITLES),
    }
