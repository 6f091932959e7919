"""Numbers as people write them. `1.000` means nothing alone: the rest of its file must show the decimal mark."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property

from config.errors import quoted

EXACT = "\0"  # starts the text of a workbook's numeric cell, whose point is always the decimal mark
ROUNDED_DIGITS = 6  # what a spreadsheet keeps when it falls back on an exponent

_TYPOGRAPHY = str.maketrans(dict.fromkeys("\xa0\u2007\u2009\u202f'\u2019\u02bc", " ") | {"\u2212": "-"})
_ACCOUNTING_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_PLAIN = re.compile(r"-?[0-9]{1,40}(?:[.,](?:[0-9]{1,2}|[0-9]{4,40}))?")  # the common case, which needs no evidence
_ONE_GROUP = re.compile(r"[(+\u2212-]?[1-9][0-9]{0,2}([.,])[0-9]{3}[)-]?")
_SCIENTIFIC = re.compile(r"[+-]?[0-9](?:[.,][0-9]{1,20})?[eE][+-]?[0-9]{1,2}")


def _form(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands} ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}}){{0,12}}"
    fraction = rf"[{mark}][0-9]{{1,40}}"
    return re.compile(rf"[+-]?(?:(?:[0-9]{{1,40}}|{grouped})(?:{fraction})?|{fraction})")


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


def _readings(text: str) -> dict[str, Decimal]:
    """What the text means under each decimal mark that it fits."""
    if "'" in text or not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if accounting := _ACCOUNTING_NEGATIVE.fullmatch(text):
        text = "-" + (accounting[1] or accounting[2])
    found = {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            found[mark] = Decimal(text.replace(match["gap"] or " ", "").replace(mark, "."))
    return found


def unambiguous(value: Decimal) -> str:
    """The shortest text that reads as the value in any file."""
    text = f"{value:f}" if value else "0"
    if "." not in text:
        return text
    text = text.rstrip("0").rstrip(".")
    return text + "0" if len(set(_readings(text).values())) > 1 else text


def is_ambiguous(text: str) -> bool:
    return bool(_ONE_GROUP.fullmatch(text))


class Numerals:
    """Reads the numbers of one file. `evidence` gives the texts of all its number cells."""

    def __init__(self, evidence: Callable[[], Iterable[str]]) -> None:
        self._evidence = evidence

    def read(self, text: str) -> Decimal:
        if _PLAIN.fullmatch(text):
            return Decimal(text.replace(",", "."))
        if text.startswith(EXACT) and not text.endswith("%"):
            return Decimal(text[1:])
        if _SCIENTIFIC.fullmatch(text):
            return _scientific(text)
        readings = _readings(text)
        if not readings:
            raise ValueError(f"{quoted(text.removeprefix(EXACT))} is not a number; write it like 1234.5")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks) == 1:
            return readings[next(iter(self._marks))]
        small, large = map(unambiguous, sorted(readings.values()))
        cause = "nothing shows which is the decimal mark"
        if self._marks:
            cause = f"both {quoted(self._marks['.'])} and {quoted(self._marks[','])} are in the file"
        raise ValueError(f"{quoted(text)} is ambiguous, since {cause}; write {large} or {small}")

    def counts(self, texts: set[str], may_have_decimal_commas: bool) -> dict[str, str]:
        """Of the ambiguous texts of counts, those whose mark separates thousands, each without it.

        A count has no fraction, so 1,250 is 1250. But a program may write 1 as 1.000, so that needs more to show it.
        """
        if len(self._marks) == 1:
            return {}
        marks = {text: "," if "," in text else "." for text in texts}
        separators = {mark for text, mark in marks.items() if f"{mark}000" not in text}
        if not may_have_decimal_commas and not separators:
            separators = {","}
        return {text: text.replace(mark, "") for text, mark in marks.items() if mark in separators}

    @cached_property
    def _marks(self) -> dict[str, str]:
        """Each decimal mark that the file shows, with a cell that shows it."""
        marks: dict[str, str] = {}
        for text in self._evidence():
            if ("." in text or "," in text) and not _says_nothing_new(text, marks):
                readings = _readings(text.removesuffix("%").rstrip())
                if len(readings) == 1:
                    marks.setdefault(next(iter(readings)), text)
        return marks


def _says_nothing_new(text: str, marks: dict[str, str]) -> bool:
    return len(marks) == len(_FORMS) or (text[-3:-2] in marks or text[-2:-1] in marks)


def _scientific(text: str) -> Decimal:
    value = Decimal(text.replace(",", "."))
    _, digits, exponent = value.as_tuple()
    if int(exponent) > 0 and len(bytes(digits).rstrip(b"\0")) >= ROUNDED_DIGITS:
        raise ValueError(f"{quoted(text)} looks rounded by a spreadsheet; write all its digits")
    return Decimal(f"{value:f}")
