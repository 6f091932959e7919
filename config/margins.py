"""The margins sheet."""

import csv
import io
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from config import cells
from config.dates import Dates
from config.files import read_bytes
from config.numerals import Numerals, unambiguous
from config.sheets import DATE, NOTE_TITLES, NUMBER, PROSE, Column, Sheet
from config.tables import MAX_MEBIBYTES
from risk.model import AMOUNT_DECIMALS, SCENARIOS, Instrument, Margin

SCENARIO_COLUMNS = [f"s{number}" for number in range(1, SCENARIOS + 1)]
REQUIRED = {"group"}


def _not_negative(amount: Decimal) -> Decimal:
    if amount < 0:
        raise ValueError("must not be negative")
    return amount


def _columns(instruments: tuple[Instrument, ...], numerals: Numerals, dates: Dates) -> dict[str, Column]:
    group = cells.among({each.group for each in instruments})
    instrument = cells.among({each.instrument for each in instruments})

    def number(text: str) -> Decimal:
        return cells.fitted(numerals.read(text), AMOUNT_DECIMALS)

    signed, amount = Column(number, NUMBER), Column(lambda text: _not_negative(number(text)), NUMBER)
    return {
        "group": Column(lambda text: cells.name(group(text), 2, 2)),
        "instrument": Column(lambda text: cells.name(instrument(cells.instrument_id(text)), 4, 4)),
        **dict.fromkeys(SCENARIO_COLUMNS, signed),
        "margin": amount,
        "delta": signed,
        "spread_margin": amount,
        "short_minimum": amount,
        "date": Column(dates.day, DATE),
        "note": Column(holds=PROSE, aliases=NOTE_TITLES),
    }


def with_margins(path: Path, instruments: tuple[Instrument, ...]) -> tuple[Instrument, ...]:
    """Each future and option with the row that serves it, if any."""
    return parse_margins(read_bytes(path, MAX_MEBIBYTES), str(path), instruments)


def parse_margins(content: bytes, source: str, instruments: tuple[Instrument, ...]) -> tuple[Instrument, ...]:
    sheet = Sheet(source, partial(_columns, instruments), REQUIRED, is_foreign=True)
    sheet.open(content, {each.group for each in instruments})
    named: dict[str, list[Instrument]] = {}
    for instrument in instruments:
        named[instrument.symbol] = [instrument]
        named.setdefault(instrument.group, []).append(instrument)
    records: dict[str, tuple[int, dict[str, Any]]] = {}
    for row, record in sheet.records():
        name = record["group"] + record.get("instrument", "")
        if name in records:
            sheet.report(row, "instrument", f"{name} is already in row {records[name][0]}")
        else:
            records[name] = row, record
    # A row that is wrong would leave its instrument to the group's row, and have that one blamed too.
    sheet.raise_errors()
    for name, (row, record) in records.items():
        served = [each for each in named.get(name, []) if each.symbol == name or each.symbol not in records]
        for column, text in _faults(record, served, name in named, record["group"] in named):
            sheet.report(row, column, text)
    sheet.raise_errors()
    margins = {name: _margin(record) for name, (_, record) in records.items()}
    return tuple(replace(each, margin=margins.get(each.symbol) or margins.get(each.group)) for each in instruments)


def _faults(
    record: dict[str, Any], served: list[Instrument], is_listed: bool, has_group: bool
) -> Iterator[tuple[str, str]]:
    if not has_group:
        yield "group", f"group {record['group']} is not among the instruments"
    elif not is_listed:
        yield "instrument", f"group {record['group']} has no instrument {record['instrument']}"
    elif any(each.legs for each in served):
        yield "group", "a strategy takes the margins of its legs"
    blank = [column for column in SCENARIO_COLUMNS if column not in record]
    if 0 < len(blank) < SCENARIOS:
        yield blank[0], f"give all of s1 to s{SCENARIOS}, or none"
    elif blank and "margin" not in record:
        yield "margin", f"give a margin, or s1 to s{SCENARIOS}"
    if "delta" not in record and any(each.product == "option" for each in served):
        yield "delta", "must not be blank for an option"


def _margin(record: dict[str, Any]) -> Margin:
    amounts = {name: record[name] for name in ("delta", "margin", "spread_margin", "short_minimum") if name in record}
    scenarios = tuple(record[column] for column in SCENARIO_COLUMNS if column in record)
    return Margin(**amounts, scenarios=scenarios, dated=record.get("date"))


def to_csv(rows: Mapping[Instrument, Margin]) -> bytes:
    """Of rows that have scenarios."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(["group", "instrument", *SCENARIO_COLUMNS, "delta", "spread_margin", "short_minimum", "date"])
    for each, row in rows.items():
        amounts = map(unambiguous, (*row.scenarios, row.delta, row.spread_margin, row.short_minimum))
        writer.writerow([cells.escaped(each.group), cells.escaped(each.instrument), *amounts, row.dated])
    return output.getvalue().encode()
