"""How a wrong file is reported."""

import logging
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

MAX_QUOTED = 40
MAX_LISTED = 10


class ConfigError(Exception):
    """A file cannot be used. The text is meant for the operator: it names the file, the place and the cause."""


class Problem(NamedTuple):
    row: int  # as a spreadsheet numbers it; 0 for the whole file, or a form
    column: str  # blank for the whole row
    text: str

    def __str__(self) -> str:
        place = ", ".join(f"{word} {part}" for word, part in (("row", self.row), ("column", self.column)) if part)
        return f"{place}: {self.text}" if place else self.text


class SheetError(ConfigError):
    def __init__(self, source: str, problems: list[Problem]) -> None:
        super().__init__("\n".join(f"{source}: {problem}" for problem in problems))
        self.problems = problems

    @classmethod
    def of(cls, source: str, text: str) -> "SheetError":
        return cls(source, [Problem(0, "", text)])


class TooManyRows(SheetError):
    """Raised at the first row past the bound, so the rest is not read."""


class WrongKey(Exception):
    """A fault in the settings, found by code that does not know the file's name."""

    def __init__(self, key: str, text: str) -> None:
        super().__init__(f"{key}: {text}")


def warn(text: str) -> None:
    """In the log of a process that keeps one, and else on standard error."""
    import structlog  # slow to load

    if structlog.is_configured():
        structlog.get_logger().warning("part of a sheet is ignored", warning=text)
    else:
        logging.getLogger("sailgate").warning("warning: %s", text)


def quoted(text: str) -> str:
    """The user's text, made safe and short enough for one line of a message."""
    return repr(text if len(text) <= MAX_QUOTED else text[:MAX_QUOTED] + "...")


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else ""
    return ", ".join(names[:MAX_LISTED]) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word[:MAX_QUOTED].casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
