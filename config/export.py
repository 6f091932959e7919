"""Limits as texts, CSV and Excel, each of which reads back unchanged. A limit's manager is not a column."""

import csv
import io
from collections.abc import Iterable, Iterator
from decimal import Decimal
from operator import attrgetter

from config.cells import duration_text, escaped
from config.limits import DAILY
from config.numerals import unambiguous
from risk.model import Limit

COLUMNS = (
    "firm", "team", "trader", "user", "client", "submarket", "product", "group", "instrument", "limit", "value",
    "reference", "per", "mode", "side", "order_type", "from_price", "to_price", "action", "expires", "note",
)  # fmt: skip
# A file has these only where a limit fills them, so that other sheets keep the shape that programs know.
RARE_COLUMNS = ("underlying", "hours")
NUMBERS = ("value", "reference", "from_price", "to_price")
SPREADSHEET_DIGITS = 15


def to_texts(limit: Limit) -> dict[str, str]:
    """A text for every column, as `config.limits.parse_limit` takes them."""
    texts = {name: "" if (number := getattr(limit, name)) is None else unambiguous(number) for name in NUMBERS}
    if limit.daily_reference:
        texts["reference"] = DAILY
    texts["limit"] = limit.kind
    texts["per"] = duration_text(limit.per_ms) if limit.per_ms else ""
    texts["action"] = "watch" if limit.watch else "kill" if limit.kills else "reject"
    texts["expires"] = limit.expires.isoformat(" ") if limit.expires else ""
    return {name: texts[name] if name in texts else getattr(limit, name) for name in COLUMNS + RARE_COLUMNS}


def _table(limits: Iterable[Limit]) -> tuple[tuple[str, ...], Iterator[dict[str, str]]]:
    held = list(limits)
    columns = COLUMNS + tuple(name for name in RARE_COLUMNS if any(map(attrgetter(name), held)))
    return columns, ({name: texts[name] for name in columns} for texts in map(to_texts, held))


def to_csv(limits: Iterable[Limit]) -> bytes:
    """In UTF-8."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    # A spreadsheet that splits on semicolons or tabs must not find a formula in the middle of a note.
    careful_writer = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL)
    columns, rows = _table(limits)
    writer.writerow(columns)
    for texts in rows:
        cells = [text if not text or name in NUMBERS else escaped(text) for name, text in texts.items()]
        (careful_writer if set(";\t\r").intersection("".join(cells)) else writer).writerow(cells)
    return output.getvalue().encode()


def to_xlsx(limits: Iterable[Limit]) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Limits")
        columns, rows = _table(limits)
        sheet.write_row(0, 0, columns, workbook.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        sheet.set_column(COLUMNS.index("limit"), COLUMNS.index("value"), 26)
        for row, texts in enumerate(rows, 1):
            for column, (name, text) in enumerate(texts.items()):
                if not text:
                    continue
                if name not in NUMBERS or text == DAILY:
                    sheet.write_string(row, column, escaped(text) if text.startswith("'") else text)
                elif len(Decimal(text).as_tuple().digits) <= SPREADSHEET_DIGITS:
                    sheet.write_number(row, column, Decimal(text))
                else:
                    sheet.write_string(row, column, text)
    return output.getvalue()
