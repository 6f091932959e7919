"""What the two formats of workbook share: a cell's value as text, and merged cells."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from config.numerals import EXACT
from config.rows import BROKEN, Row, is_comment

ERROR_CELL = BROKEN + "holds an error such as #N/A or #REF!; correct its formula"
NOT_CALCULATED = BROKEN + "is a formula with no saved result; recalculate the workbook in a spreadsheet and save it"
PLAIN, PERCENT, DAY, CLOCK = "plain", "percent", "day", "clock"  # how a number is shown
MAX_MERGED_IN_A_ROW = 256
LONGEST_CLOCK_DAYS = 1000  # a larger number that is shown as a time of day holds a date too

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]')

Merge = tuple[int, int, int]  # the numbers of its first and last rows, and its first column


class Worksheet(NamedTuple):
    name: str
    rows: Callable[[], Iterator[Row]]  # reads no further than it is asked to


def shown_as(code: str) -> str:
    """What a number format makes of a number."""
    code = _LITERALS.sub("", code.lower())
    first_section = code.partition(";")[0]
    if re.match(r"[^a]*[dmhys]", first_section):
        return CLOCK if re.search("[hs]", first_section) and not re.search("[dy]", first_section) else DAY
    return PERCENT if "%" in code else PLAIN


def plain_text(text: str) -> str:
    return text.replace(EXACT, "\ufffd").strip()


def number_text(value: float, shown: str, is_1904: bool) -> str:
    if shown in (DAY, CLOCK):
        with suppress(OverflowError):
            return _date_text(value, shown, is_1904)
    if shown != PERCENT and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    number = Decimal(f"{value:.15g}")  # a spreadsheet shows 15 digits; the rest are the float's
    if not number.is_finite():
        return ERROR_CELL
    return f"{EXACT}{number.scaleb(2):f}%" if shown == PERCENT else f"{EXACT}{number:f}"


def _date_text(days: float, shown: str, is_1904: bool) -> str:
    elapsed = timedelta(milliseconds=round(days * 86_400_000))
    if days < (LONGEST_CLOCK_DAYS if shown == CLOCK else 1):
        return str(elapsed)
    moment = (datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)) + elapsed
    return (moment.date() if days.is_integer() else moment).isoformat()


def filled_down(rows: Iterable[Row], merges: Iterable[Merge]) -> Iterator[Row]:
    """A merged cell speaks for each of its rows."""
    waiting = sorted((merge for merge in merges if merge[1] > merge[0]), reverse=True)
    merged: list[tuple[int, int, str]] = []
    for row in rows:
        number, cells, _ = row
        while waiting and waiting[-1][0] <= number:
            first, last, column = waiting.pop()
            merged.append((last, column, cells.get(column, "") if first == number else ""))
        if merged and not is_comment(cells):
            merged = [each for each in merged if each[0] >= number]
            if len(merged) > MAX_MERGED_IN_A_ROW:
                raise ValueError(f"row {number} has over {MAX_MERGED_IN_A_ROW} merged cells")
            for _, column, text in merged:
                if text:
                    cells[column] = text
                else:
                    cells.pop(column, None)
        if cells:
            yield row
