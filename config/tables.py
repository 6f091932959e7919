"""From the bytes of a sheet, text or workbook, to its header and rows."""

import csv
import re
from collections.abc import Container, Iterable, Iterator
from itertools import chain, compress, count, islice
from typing import NamedTuple

from config.cells import folded
from config.errors import Problem, SheetError
from config.files import MEBIBYTE, decode
from config.rows import Row, is_comment

MAX_MEBIBYTES = 64
MAX_TITLE_ROWS = 50
MAX_ROW_CHARACTERS = 1_000_000
DELIMITERS = ",;\t|"
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_LINE = re.compile(rf"(?=.)[^\r\n]{{0,{MAX_ROW_CHARACTERS + 1}}}(?:\r\n?|\n)?", re.DOTALL)


class Table(NamedTuple):
    """Without its blank rows and comments. The rows are read as they are taken."""

    above: list[Row]
    header: Row
    rows: Iterator[Row]
    delimiter: str = ""


def read_table(content: bytes, source: str, titles: Container[str], required: set[str]) -> Table:
    """`titles` holds the folded names of the columns, by which the header is found."""
    if len(content) > MAX_MEBIBYTES * MEBIBYTE:
        raise SheetError.of(source, f"is larger than {MAX_MEBIBYTES} MiB")
    if content.startswith((ZIP, OLE)):
        rows, delimiter = _worksheet(content, source, titles, required), ""
    else:
        rows, delimiter = _delimited(content, source, titles)
    top = _top(rows)
    if not top:
        raise SheetError.of(source, "is empty; its first row must name the columns")
    at = _find_header(top, titles)[1]
    margin = min(top[at][1])
    below = (row for row in chain(top[at + 1 :], rows) if not (is_comment(row[1]) and min(row[1]) <= margin))
    return Table([row for row in top[:at] if not is_comment(row[1])], top[at], below, delimiter)


def _top(rows: Iterator[Row]) -> list[Row]:
    """The rows among which the header must be. A comment in the first column takes no place among them."""
    return list(islice((row for row in rows if not (0 in row[1] and is_comment(row[1]))), MAX_TITLE_ROWS))


def _find_header(rows: list[Row], titles: Container[str]) -> tuple[int, int]:
    """How many columns the likeliest header names, and its index."""
    scores = [
        sum(folded(cell[:200].strip('" ')) in titles for cell in islice(cells.values(), 500)) for _, cells, _ in rows
    ] or [0]
    return max(scores), scores.index(max(scores))


def _filled(lines: Iterable[list[str]]) -> Iterator[Row]:
    for number, written in enumerate(lines, 1):
        if any(written) and (cells := {at: text for at in compress(count(), written) if (text := written[at].strip())}):
            yield number, cells, len(written)


def _delimited(content: bytes, source: str, titles: Container[str]) -> tuple[Iterator[Row], str]:
    try:
        text = decode(content)
    except ValueError as error:
        raise SheetError.of(source, str(error)) from None
    if declared := _SEP_LINE.match(text):
        return _filled(_records(text, declared.end(), declared[1], source)), declared[1]
    lines = [line for line in text[:65536].splitlines() if line.strip(DELIMITERS + " ")]

    def titles_found(mark: str) -> int:
        return _find_header(_top(_filled(line.split(mark) for line in lines)), titles)[0]

    delimiter = max(DELIMITERS, key=titles_found)
    return _filled(_records(text, 0, delimiter, source)), delimiter


def _records(text: str, start: int, delimiter: str, source: str) -> Iterator[list[str]]:
    number, end = 1, start

    def lines() -> Iterator[str]:
        nonlocal end
        for line in _LINE.finditer(text, start):
            end = line.end()
            if end - start > MAX_ROW_CHARACTERS:
                raise SheetError(source, [Problem(number, "", f"has more than {MAX_ROW_CHARACTERS:,} characters")])
            yield line[0]

    try:
        for record in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
            yield record
            number, start = number + 1, end
    except csv.Error as error:
        problem = Problem(number, "", f"is not valid CSV ({error}); check its quotation marks")
        raise SheetError(source, [problem]) from None


def _worksheet(content: bytes, source: str, titles: Container[str], required: set[str]) -> Iterator[Row]:
    from config import workbooks

    sheets = workbooks.read(content, source, is_zip=content.startswith(ZIP))
    scores, plausible = [], []
    for at, sheet in enumerate(sheets):
        top = _top(sheet.rows())
        scores.append(_find_header(top, titles)[0])
        # One misspelt title must not make a worksheet be passed over.
        if _find_header(top, required)[0] >= len(required) - 1:
            plausible.append(at)
    if len(plausible) > 1:
        names = ", ".join(repr(sheets[at].name) for at in plausible)
        raise SheetError.of(source, f"has several worksheets that could be meant ({names}); keep only one")
    return sheets[max(plausible or range(len(sheets)), key=scores.__getitem__)].rows() if sheets else iter(())
