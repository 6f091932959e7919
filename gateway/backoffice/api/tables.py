"""Filtering, sorting, totalling and exporting the rows of any table."""

import csv
import io
import operator
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from decimal import MAX_PREC, Decimal, localcontext
from operator import attrgetter
from typing import Any, Literal, NamedTuple, get_args, get_type_hints

from msgspec import Struct
from msgspec.structs import astuple

from config.cells import escaped
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.shapes import Entity, Input, Name, Offset, Rows, Text

CONDITION = re.compile(r"([a-z_]+)(>=|<=|!=|=|>|<)(.*)")
NUMBER = re.compile(r"[+-]?([0-9]+|[0-9]{1,3}(,[0-9]{3})+)(\.[0-9]+)?")
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq, "!=": operator.ne, ">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le,
}  # fmt: skip
MOST_TERMS = 12


class TableQuery(Input):
    firm: Name = ""  # blank for all of the user's
    entity: Entity | None = None
    client: Name = ""
    q: Text = ""  # words, and conditions such as `position>100` or `side=buy`
    sort: Text = ""  # columns with commas between, and a `-` before one that descends
    offset: Offset = 0
    limit: Rows = 50
    format: Literal["json", "csv"] = "json"


class TablePage(Struct):
    total: int
    rows: list[dict[str, Any]]
    totals: dict[str, str]  # of all the rows that match
    unknown: list[str] = []  # the totals that leave out a figure that is not known
    time: datetime | None = None  # at which the oldest reading began
    age_seconds: int = 0  # of that
    is_partial: bool = False  # a first reading is still under way, so there are more rows and no totals yet
    unread: list[str] = []  # the firms that are left out, each with the cause


class Row(Struct, kw_only=True, gc=False):
    """A row's columns are its fields of text, numbers and flags."""

    words: str = ""

    def __post_init__(self) -> None:
        self.words = " ".join([cell for cell in astuple(self) if type(cell) is str]).casefold()


class Totals(NamedTuple):
    figures: dict[str, str]
    unknown: list[str]


class Selection(NamedTuple):
    rows: list[Any]
    totals: Totals


def sums(rows: Sequence[Any], *names: str) -> Totals:
    totals = Totals({}, [])
    with localcontext(prec=MAX_PREC):
        for name in names:
            known = [figure for figure in map(attrgetter(name), rows) if figure is not None]
            totals.figures[name] = f"{Decimal(sum(known)):f}"
            if len(known) < len(rows):
                totals.unknown.append(name)
    return totals


class Table:
    def __init__(self, name: str, row: type[Row], order: str, totals: Callable[[list[Any]], Totals]) -> None:
        self.name, self._order, self._totals = name, order, totals
        types = {field: set(get_args(hint) or [hint]) for field, hint in get_type_hints(row).items()}
        self._numbers = {field for field, kinds in types.items() if kinds & {int, Decimal}}
        self._columns = [
            field for field in row.__struct_fields__ if field != "words" and types[field] & {str, int, Decimal, bool}
        ]

    def select(self, rows: Iterable[Any], q: str, sort: str) -> Selection:
        found, terms = list(rows), set(q.casefold().split())
        if len(terms) > MOST_TERMS:
            raise ApiError(400, f"q: a filter may have at most {MOST_TERMS} words and conditions")
        for term in terms:
            found = self._matching(found, term)
        keys = {key.strip().removeprefix("-"): key.strip().startswith("-") for key in (sort or self._order).split(",")}
        for column, is_descending in reversed(keys.items()):
            found = self._sorted(found, column, is_descending)
        return Selection(found, self._totals(found))

    def _matching(self, rows: list[Any], term: str) -> list[Any]:
        condition = CONDITION.fullmatch(term)
        if condition is None or condition[1] not in self._columns:
            return [row for row in rows if term in row.words]
        column, sign, wanted = condition.groups()
        cell, holds = attrgetter(column), COMPARISONS[sign]
        if column not in self._numbers:
            return [row for row in rows if holds(_text(cell(row)).casefold(), wanted)]
        if not NUMBER.fullmatch(wanted):
            raise ApiError(400, f"{column}{sign} needs a number after it, such as {column}{sign}100")
        number = Decimal(wanted.replace(",", ""))
        return [row for row in rows if (figure := cell(row)) is not None and holds(figure, number)]

    def _sorted(self, rows: list[Any], column: str, is_descending: bool) -> list[Any]:
        """What is unknown comes last either way."""
        if column not in self._columns:
            raise ApiError(400, f"sort: there is no column {column[:40]!r}. There are {', '.join(self._columns)}")
        cell = attrgetter(column)
        known = [row for row in rows if cell(row) is not None]
        known.sort(key=cell, reverse=is_descending)
        return known if len(known) == len(rows) else known + [row for row in rows if cell(row) is None]

    def to_csv(self, rows: Iterable[Any]) -> bytes:
        output = io.StringIO()
        # With every cell quoted, a spreadsheet that splits on semicolons finds no formula in the middle of a text.
        writer = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL)
        writer.writerow(self._columns)
        for cells in map(attrgetter(*self._columns), rows):
            writer.writerow([escaped(cell) if type(cell) is str else _text(cell) for cell in cells])
        return output.getvalue().encode("utf-8-sig")  # without the mark, Excel guesses another encoding


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
