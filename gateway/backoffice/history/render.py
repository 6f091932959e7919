"""What a search found, as a table, CSV or JSON, with times in a given zone."""

import csv
import io
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from typing import Any

import msgspec
from msgspec import Struct

from config.cells import escaped
from gateway.base import terminal
from protocol.clock import EPOCH

MICROSECOND = timedelta(microseconds=1)
NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
NUMERIC_COLUMNS = ("price", "counter", "position", "mark")
TIMES = ("time", "cancelled_at")
NOT_IN_TABLE = ("message", "event", "multiplier", "venue_time", "strategy_trade_id", "id")


def to_json(items: Sequence[Struct], zone: tzinfo) -> str:
    return msgspec.json.encode(_records(items, zone)).decode() + "\n"


def to_csv(kind: type[Struct], items: Sequence[Struct], zone: tzinfo) -> str:
    output = io.StringIO()
    # With every cell quoted, a spreadsheet that splits on semicolons finds no formula in the middle of a text.
    writer = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(kind.__struct_fields__)
    for record in _records(items, zone):
        cells = {name: _text(value) for name, value in record.items()}
        writer.writerow(
            text if name in NUMERIC_COLUMNS and NUMBER.fullmatch(text) else escaped(text)
            for name, text in cells.items()
        )
    return output.getvalue()


def to_table(items: Sequence[Struct], zone: tzinfo) -> str:
    """Without the longest columns, and those that are blank throughout."""
    records = _records(items, zone)
    rows = [{name: _text(value) for name, value in record.items() if name not in NOT_IN_TABLE} for record in records]
    return "\n".join(terminal.table(rows) if rows else ["nothing found"]) + "\n"


def _records(items: Sequence[Struct], zone: tzinfo) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = msgspec.to_builtins(list(items))
    for record in records:
        record |= {name: time.isoformat(timespec="microseconds") for name, time in _moments(record, zone).items()}
    return records


def with_moments(record: dict[str, Any], zone: tzinfo) -> dict[str, Any]:
    return record | _moments(record, zone)


def _moments(record: dict[str, Any], zone: tzinfo) -> dict[str, datetime]:
    times = [name for name in TIMES if record.get(name) is not None]
    return {name: (EPOCH + record[name] * MICROSECOND).astimezone(zone) for name in times}


def _text(value: object) -> str:
    """On one line, and with nothing that a terminal would act on."""
    if isinstance(value, dict):
        return " ".join(f"{name}={_text(each)}" for name, each in value.items())
    if isinstance(value, list):
        return " ".join(map(_text, value))
    text = "" if value is None else ("yes" if value else "no") if isinstance(value, bool) else str(value)
    return terminal.printable(text)
