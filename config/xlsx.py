"""The filled cells of an .xlsx workbook, read as a stream.

No library will do. Calamine holds the whole rectangle up to the farthest cell. Openpyxl's read-only mode loads every
string first, and has no merged cells. Both give a formula that was never calculated as a blank, which widens a limit.
"""

import io
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from typing import IO
from xml.parsers import expat
from zipfile import ZipFile

from config.files import MEBIBYTE
from config.rows import Row
from config.worksheets import (
    CLOCK,
    DAY,
    ERROR_CELL,
    NOT_CALCULATED,
    PERCENT,
    PLAIN,
    Merge,
    Worksheet,
    filled_down,
    number_text,
    plain_text,
    shown_as,
)

MAX_UNPACKED_MEBIBYTES = 256
MAX_PACKING = 200  # times; a worksheet packs about tenfold
SMALL_MEBIBYTES = 4  # quick to read, however tightly packed
CHUNK = 1 << 16

_BUILT_IN_FORMATS = {
    str(number): shown
    for shown, numbers in ((PERCENT, (9, 10)), (DAY, (14, 15, 16, 17, 22)), (CLOCK, (18, 19, 20, 21, 45, 46, 47)))
    for number in numbers
}
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})["']""")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_STRINGS = "xl/sharedstrings.xml"
_TRUE = ("1", "true")
_SCRIPTS_ENGINE = "124519"  # the calcId that XlsxWriter and openpyxl write

Attributes = dict[str, str]


def worksheets(content: bytes) -> list[Worksheet]:
    book = _Book(content)
    return [Worksheet(name, partial(book.rows, part)) for part, name in book.names.items()]


class _Book:
    def __init__(self, content: bytes) -> None:
        self._archive = ZipFile(io.BytesIO(content))
        self._parts = {name.lower(): name for name in self._archive.namelist()}
        unpacked = sum(member.file_size for member in self._archive.infolist())
        if unpacked > MAX_UNPACKED_MEBIBYTES * MEBIBYTE:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_MEBIBYTES} MiB")
        if unpacked > max(SMALL_MEBIBYTES * MEBIBYTE, MAX_PACKING * len(content)):
            raise ValueError(f"it unpacks to over {MAX_PACKING} times its size")
        if "xl/workbook.xml" not in self._parts:
            raise ValueError("it is .ods, .xlsb or some other archive")
        self.names: dict[str, str] = {}  # by part
        self.is_1904 = self.awaits_calculation = False
        self._read_workbook()
        self.styles = self._styles() if "xl/styles.xml" in self._parts else {}
        self._strings: list[str] = []
        self._unread = _strings(self._open(_STRINGS)) if _STRINGS in self._parts else iter(())

    def string(self, index: int) -> str:
        """The table is read only as far as it is needed, so that a sheet that is too long is refused early."""
        if index >= len(self._strings):
            self._strings += islice(self._unread, index + 1 - len(self._strings))
        if not 0 <= index < len(self._strings):
            raise ValueError("a cell's text is missing")
        return self._strings[index]

    def rows(self, part: str) -> Iterator[Row]:
        return filled_down(_Rows(self).read(self._open(part)), _merges(self._open(part)))

    def _open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._parts[part])

    def _read_workbook(self) -> None:
        parts = {}
        for _, link in _tags(self._open("xl/_rels/workbook.xml.rels")):
            if link.get("Type", "").endswith("/worksheet"):
                target = link["Target"].lower()
                parts[link["Id"]] = target[1:] if target.startswith("/") else f"xl/{target}"
        for tag, attributes in _tags(self._open("xl/workbook.xml")):
            if tag == "sheet":
                link_id = next((value for key, value in attributes.items() if key.endswith(":id")), "")
                if link_id in parts:
                    self.names[parts[link_id]] = attributes["name"]
            elif tag == "workbookPr" and attributes.get("date1904") in _TRUE:
                self.is_1904 = True
            elif tag == "calcPr":
                is_scripted = attributes.get("calcId") == _SCRIPTS_ENGINE and attributes.get("calcOnSave") == "0"
                self.awaits_calculation = is_scripted or attributes.get("fullCalcOnLoad") in _TRUE

    def _styles(self) -> dict[str, str]:
        """How each style shows a number."""
        formats, section = dict(_BUILT_IN_FORMATS), ""
        used: list[str] = []
        for tag, attributes in _tags(self._open("xl/styles.xml")):
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                formats[attributes.get("numFmtId", "")] = shown_as(attributes.get("formatCode", ""))
            elif (section, tag) == ("cellXfs", "xf"):
                used.append(attributes.get("numFmtId", "0"))
        return {str(index): formats[key] for index, key in enumerate(used) if formats.get(key, PLAIN) != PLAIN}


def _merges(file: IO[bytes]) -> Iterator[Merge]:
    """They follow the cells, and a search reaches them far sooner than a parser."""
    unfinished = b""
    while chunk := file.read(CHUNK):
        tags, _, unfinished = (unfinished[:100] + chunk).rpartition(b">")
        for letters, first, last in _MERGED.findall(tags):
            yield int(first), int(last), _column(letters.decode())


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("a cell has no valid address")
    return sum((ord(letter) - ord("A") + 1) * int(26**power) for power, letter in enumerate(letters.upper()[::-1])) - 1


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it has a document type declaration")


def _parse(
    file: IO[bytes],
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> Iterator[None]:
    """Pauses after each chunk."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    while chunk := file.read(CHUNK):
        parser.Parse(chunk)
        yield
    parser.Parse(b"", True)
    yield


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _tags(file: IO[bytes]) -> Iterator[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    for _ in _parse(file, lambda tag, attributes: found.append((_local(tag), attributes))):
        yield from found
        found.clear()


class _Text:
    """Gathers a string from its runs, without their phonetic readings."""

    def __init__(self) -> None:
        self.characters: list[str] = []
        self._runs: list[str] = []
        self._keeps_spaces = self._is_phonetic = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self.characters.clear()
        if tag == "t":
            self._keeps_spaces = attributes.get("xml:space") == "preserve"
        elif tag == "rPh":
            self._is_phonetic = True

    def end(self, tag: str) -> None:
        if tag == "t" and not self._is_phonetic:
            run = "".join(self.characters)
            run = run if self._keeps_spaces else run.strip(" \t\r\n")
            self._runs.append(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), run) if "_x" in run else run)
        elif tag == "rPh":
            self._is_phonetic = False

    def take(self) -> str:
        runs, self._runs = self._runs, []
        return plain_text("".join(runs))


def _strings(file: IO[bytes]) -> Iterator[str]:
    text = _Text()
    found: list[str] = []

    def end(tag: str) -> None:
        if (tag := _local(tag)) == "si":
            found.append(text.take())
        else:
            text.end(tag)

    for _ in _parse(file, lambda tag, attributes: text.start(_local(tag), attributes), end, text.characters.append):
        yield from found
        found.clear()


class _Rows:
    def __init__(self, book: _Book) -> None:
        self._book, self._text = book, _Text()
        self._characters = self._text.characters
        self._finished: list[Row] = []
        self._number = self._last_filled = 0
        self._cells: dict[int, str] = {}
        self._column = -1
        self._attributes: Attributes = {}
        self._value: str | None = None
        self._is_formula = False

    def read(self, file: IO[bytes]) -> Iterator[Row]:
        for _ in _parse(file, self._start, self._end, self._characters.append):
            yield from self._finished
            self._finished.clear()

    def _start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._attributes, self._value, self._is_formula = attributes, None, False
        elif tag == "v":
            self._characters.clear()
        elif tag == "f":
            self._is_formula = True
        elif tag == "row":
            self._number, self._column = int(attributes.get("r", self._number + 1)), -1
        elif ":" in tag:
            self._start(_local(tag), attributes)
        else:
            self._text.start(tag, attributes)

    def _end(self, tag: str) -> None:
        if tag == "c":
            self._end_cell()
        elif tag == "v":
            if self._attributes.get("t") != "inlineStr":
                self._value = "".join(self._characters)
        elif tag == "is":
            self._attributes["t"], self._value = "inlineStr", self._text.take()
        elif tag == "row":
            self._end_row()
        elif ":" in tag:
            self._end(_local(tag))
        else:
            self._text.end(tag)

    def _end_cell(self) -> None:
        address = self._attributes.get("r", "")
        letters = address.rstrip("0123456789")
        self._column = _column(letters) if address else self._column + 1
        if text := self._cell_text():
            if address and (number := int(address[len(letters) :])) != self._number:
                self._end_row()
                self._number = number
            self._cells[self._column] = text

    def _end_row(self) -> None:
        if self._cells:
            if self._number <= self._last_filled:
                raise ValueError(f"row {self._number} is out of order")
            self._finished.append((self._number, self._cells, 0))
            self._last_filled, self._cells = self._number, {}

    def _cell_text(self) -> str:
        kind, value, book = self._attributes.get("t", "n"), self._value, self._book
        if kind == "e":
            return ERROR_CELL
        if self._is_formula and self._lacks_result(kind, value):
            return NOT_CALCULATED
        if not value:
            return ""
        if kind == "s":
            return book.string(int(value))
        if kind == "b":
            return str(value != "0")
        if kind == "n":
            try:
                number = float(value)
            except ValueError:
                return plain_text(value)
            return number_text(number, book.styles.get(self._attributes.get("s", ""), PLAIN), book.is_1904)
        return plain_text(value)

    def _lacks_result(self, kind: str, value: str | None) -> bool:
        """A script that cannot calculate leaves the result out, or writes 0 and asks for a calculation on opening."""
        if not value:
            return value is None or kind not in ("str", "inlineStr")
        return self._book.awaits_calculation and kind in ("n", "str") and value in ("0", "0.0")
