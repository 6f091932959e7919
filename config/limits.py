"""The limits sheet. This module reads the cells; `risk.validation` says whether a row means anything."""

import gc
import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from itertools import count, repeat
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from msgspec.structs import fields, replace

from config import cells, hours
from config.dates import Dates
from config.errors import TooManyRows, warn
from config.files import read_bytes
from config.numerals import Numerals, is_ambiguous
from config.sheets import DATE, NOTE_TITLES, NUMBER, PROSE, Column, Sheet, Texts
from config.tables import MAX_MEBIBYTES
from risk.hours import spans_in, written
from risk.kinds import KINDS
from risk.model import AMOUNT_DECIMALS, Limit, Listing, Roster
from risk.terms import COUNT, MONEY
from risk.validation import CHOICES, MOST_DIGITS, Validator, identity

DAILY = "daily"
LONGEST_NOTE = 16_000  # a workbook's cell holds 32,767 units of UTF-16
REQUIRED = {"firm", "limit", "value"}
FIELDS = {"limit": "kind", "per": "per_ms", "action": "watch"}  # the other columns have the names of their fields
HOURS_COLUMNS = {"hours": "", "days": None, "from_time": None, "to_time": None}  # with their blanks
PRODUCT_WORDS = {"futures": "future", "options": "option", "strategies": "strategy"} | dict.fromkeys(
    ("spread", "spreads", "calendar spread", "calendar spreads"), "strategy"
)
_LIMIT_FIELDS = fields(Limit)
_COLUMNS = {field: column for column, field in FIELDS.items()}
BLANKS = {_COLUMNS.get(field.name, field.name): field.default for field in _LIMIT_FIELDS}


class Percentage(Decimal):
    """A value written with a percent sign."""


@contextmanager
def _without_collections() -> Iterator[None]:
    """Reading makes no cycles, and the collector would spend much of the time walking the rows read so far."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_limits(path: Path, listing: Listing, rosters: dict[str, Roster]) -> list[Limit]:
    return parse_limits(read_bytes(path, MAX_MEBIBYTES), str(path), listing, rosters)


@_without_collections()
def parse_limits(
    content: bytes,
    source: str,
    listing: Listing,
    rosters: dict[str, Roster],
    *,
    most_rows: int | None = None,
    warn: Callable[[str], None] = warn,
) -> list[Limit]:
    """The limits in a CSV or Excel file, or SheetError. `source` names the file in messages."""
    sheet = Sheet(source, partial(_columns, listing, rosters), REQUIRED, warn=warn)
    sheet.open(content, KINDS, None if most_rows is None else _at_most(most_rows, source))
    return _limits(sheet, listing, rosters)


def parse_limit(form: Mapping[str, str], listing: Listing, rosters: dict[str, Roster]) -> Limit:
    """The limit in one text for each column, or SheetError."""
    sheet = Sheet("limit", partial(_columns, listing, rosters), REQUIRED)
    sheet.fill(_with_plain_amount(form))
    return _limits(sheet, listing, rosters)[0]


def _with_plain_amount(form: Mapping[str, str]) -> Mapping[str, str]:
    """A form has no other number to show the decimal mark. Money is shown as 250,000, and has no third decimal."""
    kind, value = KINDS.get(cells.among(KINDS)(form.get("limit", ""))), form.get("value", "").strip()
    if kind is not None and kind.unit == MONEY and is_ambiguous(value):
        return {**form, "value": value.replace(",", "")}
    return form


def _at_most(most_rows: int, source: str) -> Callable[[Texts], None]:
    rows = count(1)

    def screen(_: Texts) -> None:
        if next(rows) > most_rows:
            raise TooManyRows.of(source, f"has more than {most_rows} limits")

    return screen


def _limits(sheet: Sheet, listing: Listing, rosters: dict[str, Roster]) -> list[Limit]:
    validator = Validator(listing, rosters)
    rows, columns = sheet.columns(BLANKS)
    _split_symbols(columns, listing)
    values = columns["value"]
    with_percent_sign = {row for row, value in zip(rows, values, strict=True) if type(value) is Percentage}
    if with_percent_sign:
        columns["value"] = list(map(Decimal, values))
    unread = _gather_hours(sheet, rows, columns) if columns.keys() & HOURS_COLUMNS else set()
    limits = _assemble(columns)
    first_rows: dict[Hashable, int] = {}
    joined: dict[int, Limit] = {}  # the limits with hours, by their first rows
    further: set[int] = set()  # the rows that add to those
    for row, limit, fault in zip(rows, limits, map(validator.fault, limits), strict=True):
        if row in unread:
            continue
        if fault:
            sheet.report(row, fault.column, fault.text)
        elif row in with_percent_sign and not KINDS[limit.kind].is_percentage(limit):
            sheet.report(row, "value", f"is a percentage, but this {limit.kind} is not")
        elif (earlier := first_rows.setdefault(identity(limit), row)) == row:
            if limit.hours:
                joined[row] = limit
        elif earlier in joined and (joined[earlier].value, joined[earlier].expires) == (limit.value, limit.expires):
            joined[earlier] = _with_hours_of(joined[earlier], limit)
            further.add(row)
            if fault := validator.fault(joined[earlier]):
                sheet.report(row, fault.column, fault.text)
                sheet.raise_errors()
        else:
            sheet.report(row, "limit", f"the same limit as row {earlier}")
    sheet.raise_errors()
    if further:
        return [joined.get(row, limit) for row, limit in zip(rows, limits, strict=True) if row not in further]
    return limits


def _split_symbols(columns: dict[str, list[Any]], listing: Listing) -> None:
    """An instrument may be written as it is shown, with its group: NX0001."""
    ids = {each.instrument for each in listing.instruments}
    others = set(columns.get("instrument", ())) - ids - {""}
    if not others:
        return
    listed = {each.symbol: each for each in listing.instruments}
    spelling = cells.among(listed)
    meant = {text: listed[spelling(text)] for text in others if spelling(text) in listed}
    instruments = columns["instrument"]
    groups = columns.setdefault("group", [""] * len(instruments))
    for at, text in enumerate(instruments):
        if text in meant and groups[at] in ("", meant[text].group):
            groups[at], instruments[at] = meant[text].group, meant[text].instrument


def _gather_hours(sheet: Sheet, rows: list[int], columns: dict[str, list[Any]]) -> set[int]:
    """Makes one column of the four. Returns the rows that it has reported."""
    given = [columns.pop(name, [blank] * len(rows)) for name, blank in HOURS_COLUMNS.items()]
    columns["hours"], unread = [], set()
    for row, text, days, start, end in zip(rows, *given, strict=True):
        try:
            columns["hours"].append(written(hours.of_row(text, days, start, end)))
        except ValueError as error:
            sheet.report(row, "to_time" if start or end else "hours", str(error))
            columns["hours"].append("")
            unread.add(row)
    return unread


def _with_hours_of(first: Limit, other: Limit) -> Limit:
    notes = dict.fromkeys(filter(None, [*first.note.split("; "), other.note]))
    spans = spans_in(first.hours) + spans_in(other.hours)
    return replace(first, hours=written(spans), note="; ".join(notes)[:LONGEST_NOTE])


def _assemble(columns: dict[str, list[Any]]) -> list[Limit]:
    given = {FIELDS.get(name, name): values for name, values in columns.items()}
    references = columns.get("reference", [])
    if references:
        given["daily_reference"] = [reference is DAILY for reference in references]
        given["reference"] = [None if reference is DAILY else reference for reference in references]
    if actions := given.get("watch"):
        given["watch"], given["kills"] = [each == "watch" for each in actions], [each == "kill" for each in actions]
    return list(map(Limit, *[given.get(field.name, repeat(field.default)) for field in _LIMIT_FIELDS]))


def _columns(listing: Listing, rosters: dict[str, Roster], numerals: Numerals, dates: Dates) -> dict[str, Column]:
    zone = ZoneInfo(listing.timezone)
    members = [member for roster in rosters.values() for member in roster.members]
    instrument = cells.among({each.instrument for each in listing.instruments})
    action = cells.one_of("reject", "watch", "kill")
    products = cells.among([*CHOICES["product"], *PRODUCT_WORDS])
    all_modes = {mode for kind in KINDS.values() for mode in kind.modes}
    modes = cells.among(all_modes)
    counts = {cells.folded(name) for name, kind in KINDS.items() if kind.unit == COUNT}

    def value(text: str) -> Decimal:
        if text.isascii() and text.isdigit() and len(text) <= MOST_DIGITS:
            return Decimal(text)
        if text.endswith("%"):
            return Percentage(cells.amount(numerals.read(text[:-1].rstrip())))
        return cells.fitted(numerals.read(text), AMOUNT_DECIMALS)

    def mode(text: str) -> str:
        """Its words come in any order, and are joined in any usual way."""
        words = [word for word in re.split(r"[\s,;+&/|_-]+", text) if word and word.lower() != "and"]
        known = (found for order in (words, words[::-1]) if (found := modes(" ".join(order))) in all_modes)
        return next(known, text)

    def price(text: str) -> Decimal:
        return cells.price(numerals.read(text))

    return {
        "firm": Column(cells.among(rosters)),
        "team": Column(cells.among(team for roster in rosters.values() for team in roster.teams)),
        "trader": Column(cells.among(trader for member in members for trader in member.traders)),
        "user": Column(cells.among(member.id for member in members)),
        "client": Column(lambda text: cells.name(text, 1, 12)),
        "submarket": Column(cells.among({each.submarket for each in listing.instruments} - {""})),
        "product": Column(lambda text: PRODUCT_WORDS.get(products(text), products(text))),
        "underlying": Column(cells.among({each.underlying or each.group for each in listing.instruments})),
        "group": Column(cells.among({each.group for each in listing.instruments})),
        "instrument": Column(lambda text: instrument(cells.instrument_id(text))),
        "limit": Column(cells.among(KINDS)),
        "value": Column(value, NUMBER, is_count=lambda row: cells.folded(row.get("limit", "")) in counts),
        "reference": Column(lambda text: DAILY if text.lower() == DAILY else price(text), NUMBER),
        "per": Column(cells.duration_ms),
        "mode": Column(mode),
        "side": Column(cells.among(CHOICES["side"])),
        "order_type": Column(cells.among(CHOICES["order_type"])),
        "from_price": Column(price, NUMBER),
        "to_price": Column(price, NUMBER),
        "hours": Column(aliases=("trading hours",)),
        "days": Column(hours.weekdays, aliases=("day", "weekdays")),
        "from_time": Column(hours.time_of_day, aliases=("start time",)),
        "to_time": Column(hours.time_of_day, aliases=("end time",)),
        "action": Column(action),
        "expires": Column(lambda text: dates.moment(text, zone), DATE),
        "note": Column(_note, PROSE, aliases=NOTE_TITLES),
    }


def _note(text: str) -> str:
    if len(text) > LONGEST_NOTE:
        raise ValueError(f"has more than {LONGEST_NOTE} characters")
    return text.replace("\r\n", "\n").replace("\r", "\n")
