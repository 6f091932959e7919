"""A sheet with named columns: parses its cells and gathers its errors, so that it is taken whole or not at all."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, compress, islice
from typing import Any, NamedTuple

from config.cells import escaped, folded, unescaped
from config.dates import Dates
from config.errors import Problem, SheetError, quoted, suggestion, warn
from config.numerals import EXACT, Numerals, is_ambiguous
from config.rows import BROKEN, Cells, Row
from config.tables import Table, read_table
from config.titles import is_numbering_title, misspelt, numbers_rows

MAX_ERRORS = 1000
MAX_NAMED = 20  # of the columns that one warning lists
NAME, PROSE, NUMBER, DATE = "name", "prose", "number", "date"
NOTE_TITLES = ("notes", "remark", "remarks", "comment", "comments")

_ERROR_VALUE = re.compile(r"#(?:N/[AD]|NV|[A-Z/0]{3,8}[!?]|#{2,})")
_WHOLE = re.compile(r"[+-]?[0-9][0-9.]*")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}(?:\.[0-9]+)?%?")

Texts = Mapping[str, str]  # a row's filled cells as they are written, by the names of their columns


class Column(NamedTuple):
    parse: Callable[[str], object] = str
    holds: str = NAME
    aliases: tuple[str, ...] = ()
    is_count: Callable[[Texts], bool] | None = None  # whether its number in that row has no fraction

    def read(self, cell: str) -> object:
        if cell.startswith(BROKEN):
            raise ValueError(cell.removeprefix(BROKEN))
        if self.holds == NUMBER:
            return self.parse(cell)
        if self.holds == NAME and _ERROR_VALUE.fullmatch(cell):
            raise ValueError(f"{cell} is a spreadsheet's error; correct its formula")
        return self.parse(unescaped(cell.removeprefix(EXACT)))


def _refuse_unnamed(cell: str) -> object:
    raise ValueError(f"{quoted(cell)} is in a column that has no name")


UNNAMED = Column(_refuse_unnamed)


class Sheet:
    """Give it its content with `open` or `fill`, then take its `records` or `columns`.

    A foreign sheet comes from another system, and may have further columns.
    """

    def __init__(
        self,
        source: str,
        columns: Callable[[Numerals, Dates], dict[str, Column]],
        required: set[str],
        *,
        is_foreign: bool = False,
        warn: Callable[[str], None] = warn,
    ) -> None:
        self._source = source
        self._numerals = Numerals(lambda: self._texts(NUMBER))
        self._columns = columns(self._numerals, Dates(lambda: self._texts(DATE)))
        self._titles = {folded(title): name for name, each in self._columns.items() for title in (name, *each.aliases)}
        self._required, self._is_foreign, self._warn = required, is_foreign, warn
        self._problems: list[Problem] = []
        self._names: dict[int, str] = {}  # of the columns that are read
        self._ignored: dict[int, str] = {}  # with their titles
        self._width = 0  # of a text file's header
        self._rows: list[Row] = []
        self._splits: dict[int, Problem] = {}
        self._is_form = False

    def open(self, content: bytes, telltales: Iterable[str], screen: Callable[[Texts], None] | None = None) -> None:
        """A row with one of the telltales is data, and is not passed over as a title.

        `screen` sees each row as it is read, and may raise so that the rest of a sheet that is too long is not.
        """
        table = read_table(content, self._source, self._titles, self._required)
        words = set(map(folded, telltales))
        for row, cells, _ in table.above:
            if len(cells) >= len(self._required) and words.intersection(map(folded, cells.values())):
                self.report(row, "", f"is above the header in row {table.header[0]}; move it below")
        self._take(table, screen)

    def fill(self, form: Mapping[str, str]) -> None:
        cells = [text.replace(EXACT, "\ufffd").strip() for text in form.values()]
        cells = [escaped(cell) if cell.startswith("'") else cell for cell in cells]  # a form's text is as it is meant
        self._is_form = True
        header, filled = ({at: text for at, text in enumerate(texts) if text} for texts in (form, cells))
        self._take(Table([], (0, header, 0), iter([(0, filled, 0)])))

    def records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each row whose cells all parse: its number, and its values by column, without the blank ones."""
        rows, columns = self.columns()
        for at, row in enumerate(rows):
            yield row, {name: values[at] for name, values in columns.items() if values[at] is not None}

    def columns(self, blanks: Mapping[str, object] | None = None) -> tuple[list[int], dict[str, list[Any]]]:
        """The numbers of the rows whose cells all parse, and their values. A blank is None, unless `blanks` says.

        By column, since each distinct text is then parsed once and a long sheet needs no Python loop over its cells.
        """
        rows = self._well_formed()
        numbers = [row for row, _, _ in rows]
        columns = {}
        earlier_problems = len(self._problems)
        for at, name in self._names.items():
            texts = [cells.get(at, "") for _, cells, _ in rows]
            columns[name] = self._parse(name, numbers, texts, (blanks or {}).get(name))
        self._report_unnamed(rows)
        if wrong := {problem.row for problem in self._problems[earlier_problems:]}:
            right = [row not in wrong for row in numbers]
            numbers = list(compress(numbers, right))
            columns = {name: list(compress(values, right)) for name, values in columns.items()}
        return numbers, columns

    def _well_formed(self) -> list[Row]:
        width, wrong = self._width, dict(self._splits)
        for row, cells, length in self._rows:
            if length > width and max(cells) >= width:
                wrong[row] = Problem(row, "", f"has {length} cells, but the header has {width}")
        for problem in wrong.values():
            self.report(*problem)
        return [each for each in self._rows if each[0] not in wrong] if wrong else self._rows

    def _report_unnamed(self, rows: list[Row]) -> None:
        titled = {*self._names, *self._ignored}
        for row, cells, _ in rows:
            if not titled.issuperset(cells):
                for at in sorted(cells.keys() - titled):
                    try:
                        UNNAMED.read(cells[at])
                    except ValueError as error:
                        self.report(row, "", str(error))

    def _parse(self, name: str, rows: list[int], cells: list[str], blank: object) -> list[Any]:
        read = self._columns[name].read
        values = dict.fromkeys(cells, blank)
        errors = {"": "must not be blank"} if name in self._required and "" in values else {}
        for cell in filter(None, values):
            try:
                values[cell] = read(cell)
            except ValueError as error:
                errors[cell] = str(error)
                if len(errors) > MAX_ERRORS:
                    break  # reporting them ends the reading
        if errors:
            for row, cell in zip(rows, cells, strict=True):
                if cell in errors:
                    self.report(row, name, errors[cell])
        return list(map(values.__getitem__, cells))

    def report(self, row: int, column: str, text: str) -> None:
        if len(self._problems) == MAX_ERRORS:
            self._problems.append(Problem(0, "", f"there are more errors; only {MAX_ERRORS} are listed"))
            self.raise_errors()
        self._problems.append(Problem(row, column, text))

    def raise_errors(self) -> None:
        if self._problems:
            first = sorted(self._problems[:MAX_ERRORS], key=lambda problem: problem.row)
            raise SheetError(self._source, first + self._problems[MAX_ERRORS:]) from None

    def _take(self, table: Table, screen: Callable[[Texts], None] | None = None) -> None:
        row, titles, self._width = table.header
        sample = list(islice(table.rows, MAX_ERRORS))
        first = min(chain(titles, *(cells for _, cells, _ in sample)), default=0)
        is_numbered = self._numbers_rows(first, titles.get(first, ""), sample)
        for at, title in titles.items():
            if name := self._titles.get(folded(title), ""):
                if name in self._names.values() and name != "note":
                    self.report(row, name, "appears twice")
                self._names[at] = name
        for at, title in titles.items():
            if at not in self._names and not (is_numbered and at == first):
                self._take_unknown(row, at, title)
        for name in sorted(self._required.difference(self._names.values())):
            self.report(row, name, "is missing")
        self.raise_errors()
        self._read(chain(sample, table.rows), first if is_numbered else None, screen)
        if is_numbered:
            self._take_numbering(row, first, titles.get(first, ""))
        self._warn_of_ignored(row)
        self._join_notes()
        if table.delimiter == ",":
            self._find_splits()
        self._settle_counts(may_have_decimal_commas=table.delimiter not in (",", ""))

    def _take_unknown(self, row: int, at: int, title: str) -> None:
        if not self._is_foreign:
            self.report(row, quoted(title), "unknown column" + suggestion(title, self._columns))
        elif name := misspelt(title, (name for name in self._columns if name != "note"), self._names.values()):
            self.report(row, quoted(title), f"unknown column; did you mean {name!r}? If not, rename or remove it")
        else:
            self._ignored[at] = title

    def _numbers_rows(self, at: int, title: str, rows: list[Row]) -> bool:
        if self._is_form or folded(title) in self._titles:
            return False
        texts = [cells.get(at, "") for _, cells, _ in rows]
        if is_numbering_title(title):
            return numbers_rows(title, [text for text in texts if not text.startswith(BROKEN)])
        return not misspelt(title, self._columns, ()) and numbers_rows(title, texts)

    def _take_numbering(self, row: int, at: int, title: str) -> None:
        """Its first rows passed for a numbering, and all must."""
        if self._numbers_rows(at, title, self._rows):
            for _, cells, _ in self._rows:
                cells.pop(at, None)
            self._rows = [each for each in self._rows if each[1]]
            if title and not is_numbering_title(title):
                self._ignored[at] = title
        elif title:
            self._take_unknown(row, at, title)
            self.raise_errors()

    def _warn_of_ignored(self, row: int) -> None:
        titles = [quoted(title.removeprefix(EXACT)) for _, title in sorted(self._ignored.items())]
        more = f" and {len(titles) - MAX_NAMED} more" if len(titles) > MAX_NAMED else ""
        if titles:
            what = "this column is" if len(titles) == 1 else "these columns are"
            self._warn(f"{self._source}: row {row}: {what} ignored: {', '.join(titles[:MAX_NAMED])}{more}")

    def _read(self, rows: Iterable[Row], numbering: int | None, screen: Callable[[Texts], None] | None) -> None:
        """Stops once the rows that lack a required cell are more than the errors that are listed."""
        required = {at for at, name in self._names.items() if name in self._required}
        lacking = 0
        for row in rows:
            cells = row[1]
            self._rows.append(row)
            if cells.keys() >= required:
                if screen:
                    screen(self._named(cells))
            elif cells.keys() != {numbering} and (lacking := lacking + 1) > MAX_ERRORS:
                break

    def _named(self, cells: Cells) -> Texts:
        return {name: cells[at] for at, name in self._names.items() if at in cells}

    def _join_notes(self) -> None:
        """A sheet may have both notes and remarks. Of the columns of one name, the last is kept."""
        positions = [at for at, name in self._names.items() if name == "note"]
        if len(positions) > 1:
            for _, cells, _ in self._rows:
                if notes := [cells[at] for at in positions if at in cells]:
                    cells[positions[-1]] = escaped("; ".join(unescaped(note.removeprefix(EXACT)) for note in notes))

    def _positions(self, holds: str) -> list[int]:
        return [at for at, name in self._names.items() if self._columns[name].holds == holds]

    def _texts(self, holds: str) -> Iterable[str]:
        """A form gives no evidence, since its other texts may be stored ones that its user never typed."""
        positions = [] if self._is_form else self._positions(holds)
        return dict.fromkeys(cells[at] for _, cells, _ in self._rows for at in positions if at in cells)

    def _settle_counts(self, may_have_decimal_commas: bool) -> None:
        places = [
            (cells, at)
            for at, name in self._names.items()
            if (is_count := self._columns[name].is_count)
            for _, cells, _ in self._rows
            if is_ambiguous(cells.get(at, "")) and is_count(self._named(cells))
        ]
        if places:
            settled = self._numerals.counts({cells[at] for cells, at in places}, may_have_decimal_commas)
            for cells, at in places:
                cells[at] = settled.get(cells[at], cells[at])

    def _find_splits(self) -> None:
        """Finds the rows where the comma of an unquoted 1,000 or 2,5 may have made two cells of one number."""
        width, shortest = self._width, min((length for _, _, length in self._rows), default=0)
        for at in self._positions(NUMBER):
            following = self._columns.get(self._names.get(at + 1, ""), UNNAMED).holds
            for row, cells, length in self._rows:
                tail = cells.get(at + 1, "")
                if not tail or not tail[0].isdigit() or not _WHOLE.fullmatch(cells.get(at, "")):
                    continue
                joined = f"{cells[at]},{tail}"
                if not _THOUSANDS.fullmatch(joined):
                    is_fraction = following == PROSE and bool(re.fullmatch(r"\d{1,3}%?", tail))
                    is_split = length > max(width, shortest) or is_fraction
                elif at + 1 in self._ignored:
                    is_split = length != width or length > shortest or tail.startswith("000")
                else:
                    is_split = length != width or following != NUMBER or tail.startswith("0")
                if is_split:
                    advice = "write it without the comma; if they are two cells, save the sheet with semicolons"
                    text = f"{quoted(joined)} may be one number split by its comma: {advice}"
                    self._splits.setdefault(row, Problem(row, self._names[at], text))
