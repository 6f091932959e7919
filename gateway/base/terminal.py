"""Text for a terminal."""

from collections.abc import Mapping, Sequence


def printable(text: str) -> str:
    """On one line, and with nothing that a terminal would act on."""
    return text if text.isprintable() else "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def table(rows: Sequence[Mapping[str, str]]) -> list[str]:
    """Its lines, under the columns' names, and without the columns that are blank throughout."""
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    return aligned([names, *([row[name] for name in names] for row in rows)])
