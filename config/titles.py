"""Columns that a sheet does not know: which only number the rows, and which are a known one misspelt."""

import re
from collections.abc import Container, Iterable
from difflib import SequenceMatcher

from config.cells import folded

_NUMBERING = re.compile(
    r"(?:s|sl|sr|ser|serial|seq|row|line|item)?(?:n|no|nr|num|number)?|idx|index|unnamed|riga|lfdnr"
)
_ROW_NUMBER = re.compile(r"(0|[1-9][0-9]{0,8})(?:[.)]|\.0)?")


def is_numbering_title(title: str) -> bool:
    """Such as `#`, `No.` or `S.No`."""
    letters = re.sub(r"[\W\d_º]", "", title.casefold())
    return bool(_NUMBERING.fullmatch(letters)) and (bool(letters) or title in ("#", "№"))


def numbers_rows(title: str, cells: list[str]) -> bool:
    """The less its title says so, the more the numbers must: they could be accounts or instruments."""
    if is_numbering_title(title):
        return all(_ROW_NUMBER.fullmatch(cell.lstrip("0") or "0") for cell in cells if cell)
    numbers = [int(match[1]) for match in map(_ROW_NUMBER.fullmatch, cells) if match]
    if not numbers or len(numbers) < len(cells):
        return False
    if not title:
        return len(set(numbers)) == len(numbers)
    return numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def misspelt(title: str, known: Iterable[str], present: Container[str]) -> str:
    """The column that the title looks like, if any. One that the header lacks is the likelier to be meant."""
    written, words = folded(title[:80]), re.findall(r"[^\W_]+", title[:80].casefold())
    for name in known:
        right = folded(name)
        slips = max(len(written), len(right)) - _letters_in_common(written, right)
        if name in present:
            is_like = slips <= 1 and right not in written
        else:
            has_room = len(right) >= 8 or (len(right) >= 6 and written[:3] == right[:3])
            is_like = slips <= 1 or (slips == 2 and has_room and right not in written) or _is_short_for(words, name)
        if is_like:
            return name
    return ""


def _letters_in_common(first: str, second: str) -> int:
    return sum(block.size for block in SequenceMatcher(None, first, second).get_matching_blocks())


def _is_short_for(words: list[str], name: str) -> bool:
    """Such as `ref price`, or `expiry date`."""
    whole = ["expiry", "date"] if name == "expiry" and len(words) == 2 else name.split("_")
    if len(words) != len(whole):
        return False
    return all(len(word) >= 3 and full.startswith(word) for word, full in zip(words, whole, strict=True))
