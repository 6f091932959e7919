"""The cells of an Excel workbook, as text. Import it only when one is read: its libraries are slow to load."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from config import xls, xlsx
from config.errors import SheetError, quoted
from config.rows import Row
from config.worksheets import ERROR_CELL, NOT_CALCULATED, Worksheet
from config.xlsx import MAX_UNPACKED_MEBIBYTES

__all__ = ["ERROR_CELL", "MAX_UNPACKED_MEBIBYTES", "NOT_CALCULATED", "Worksheet", "read"]


def read(content: bytes, source: str, *, is_zip: bool) -> list[Worksheet]:
    with _refusing_damage(source):
        sheets = xlsx.worksheets(content) if is_zip else xls.worksheets(content)
    return [Worksheet(sheet.name, partial(_rows, sheet, source)) for sheet in sheets]


def _rows(sheet: Worksheet, source: str) -> Iterator[Row]:
    with _refusing_damage(source):
        yield from sheet.rows()


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the libraries raise all kinds on a damaged file
        text = f"cannot be read as an Excel workbook ({quoted(str(error))}); save it as .xlsx with no password, or CSV"
        raise SheetError.of(source, text) from None
