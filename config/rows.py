"""A row of a sheet, as the readers of text and of workbooks give it."""

from config.numerals import EXACT

BROKEN = EXACT + "!"  # starts the reason why a workbook's cell has no value

Cells = dict[int, str]  # those that are filled, trimmed, by column from 0
# The number that a spreadsheet shows beside it, its cells, and in a text file their count with the blank ones.
Row = tuple[int, Cells, int]


def is_comment(cells: Cells) -> bool:
    return len(cells) == 1 and next(iter(cells.values())).startswith("#")
