"""The filled cells of an .xls workbook."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from itertools import compress, count

import xlrd

from config.rows import Row
from config.worksheets import (
    CLOCK,
    DAY,
    ERROR_CELL,
    NOT_CALCULATED,
    PERCENT,
    PLAIN,
    Worksheet,
    filled_down,
    number_text,
    plain_text,
    shown_as,
)

FORMULA, END, RECALC_ID = 0x0006, 0x000A, 0x01C1  # types of record
CALCULATE_ON_OPENING = 0x02
BLANK_RESULT, ZERO_RESULT = b"\x03\0\0\0\0\0\xff\xff", bytes(8)


def worksheets(content: bytes) -> list[Worksheet]:
    book = _Book(content)
    return [Worksheet(name, partial(book.rows, index)) for index, name in enumerate(book.names)]


class _Book:
    def __init__(self, content: bytes) -> None:
        self._book = book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
        )
        self.names: list[str] = book.sheet_names()
        formats = {key: shown_as(each.format_str or "") for key, each in book.format_map.items()}
        self._styles = [formats.get(style.format_key, PLAIN) for style in book.xf_list]
        self._loaded = 0
        # A spreadsheet names the engine that last calculated the workbook. The format before Excel 97 cannot.
        self._is_calculated = book.biff_version < 80 or any(kind == RECALC_ID for kind, _ in self._records(book.base))

    def rows(self, index: int) -> Iterator[Row]:
        if index != self._loaded:
            self._book.unload_sheet(self._loaded)
        self._loaded, page = index, self._book.sheet_by_index(index)
        merges = [(first + 1, end, column) for first, end, column, _ in page.merged_cells]
        return filled_down(self._filled(page, self._uncalculated(index)), merges)

    def _filled(self, page: xlrd.sheet.Sheet, uncalculated: set[tuple[int, int]]) -> Iterator[Row]:
        for row in range(page.nrows):
            cells = {}
            for column in compress(count(), page.row_types(row)):
                if text := NOT_CALCULATED if (row, column) in uncalculated else self._text(page.cell(row, column)):
                    cells[column] = text
            if cells:
                yield row + 1, cells, 0

    def _text(self, cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ERROR_CELL
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return number_text(cell.value, CLOCK if self._styles[cell.xf_index] == CLOCK else DAY, self._book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return number_text(cell.value, PERCENT if self._styles[cell.xf_index] == PERCENT else PLAIN, False)
        return plain_text(cell.value)

    def _uncalculated(self, index: int) -> set[tuple[int, int]]:
        """A script stores a blank or 0 as a formula's result, which xlrd gives as if it had been typed."""
        places = set()
        for kind, at in () if self._is_calculated else self._records(self._book._sh_abs_posn[index]):
            if kind == FORMULA:
                row, column, _, result, flags = struct.unpack_from("<HHH8sH", self._book.mem, at)
                if result == BLANK_RESULT or (result == ZERO_RESULT and flags & CALCULATE_ON_OPENING):
                    places.add((row, column))
        return places

    def _records(self, at: int) -> Iterator[tuple[int, int]]:
        """The type of each record of one part, and where its data begins."""
        kind = None
        while kind != END:
            kind, length = struct.unpack_from("<HH", self._book.mem, at)
            yield kind, at + 4
            at += 4 + length
