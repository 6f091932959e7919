"""What the text of one cell means. Each parser raises ValueError with the text for the user."""

import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

from config.errors import quoted
from risk.model import AMOUNT_DECIMALS, RATE_DECIMALS

MAX_WHOLE_DIGITS = 15  # of an amount on the wire
PRICE_DIGITS = 9  # of a price on the wire

_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})")
_DURATION = re.compile(r"([0-9]{1,15})\s*([a-z]+)")
_UNITS = {
    86_400_000: "d day days",
    3_600_000: "h hr hrs hour hours",
    60_000: "m min mins minute minutes",
    1000: "s sec secs second seconds",
    1: "ms millisecond milliseconds",
}
_MILLISECONDS = {word: length for length, words in _UNITS.items() for word in words.split()}
_STEPS = [Decimal(1).scaleb(-decimals) for decimals in range(RATE_DECIMALS + 1)]
_SPACING = re.compile(r"[\s_\u200b\ufeff-]+")
_FORMULA = re.compile(r"'*[=+@-]")
MAX_DURATION_MS = 10**15 - 1


def number(text: str) -> Decimal:
    # Decimal() alone would take 1_000, NaN, 1e999999 and the digits of other scripts.
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a number; write it like 1234.5, with no thousands separator")
    return Decimal(text)


def fitted(value: Decimal, decimals: int) -> Decimal:
    """The value, if the checks can hold it without rounding."""
    if value and value.adjusted() >= MAX_WHOLE_DIGITS:
        raise ValueError(f"has more than {MAX_WHOLE_DIGITS} digits before the point")
    if value.quantize(_STEPS[decimals]) != value:
        raise ValueError(f"has more than {decimals} decimals")
    return value


def positive(value: Decimal) -> Decimal:
    if value <= 0:
        raise ValueError("must be above zero")
    return value


def amount(value: Decimal) -> Decimal:
    return fitted(value, AMOUNT_DECIMALS)


def price(value: Decimal) -> Decimal:
    if amount(value).adjusted() + 1 + _decimals(value) > PRICE_DIGITS:
        raise ValueError(f"{value} has more than the {PRICE_DIGITS} digits of a price on the wire")
    return value


def duration_ms(text: str) -> int:
    match = _DURATION.fullmatch(text.lower())
    length = int(match[1]) * _MILLISECONDS.get(match[2], 0) if match else 0
    if not 0 < length <= MAX_DURATION_MS:
        raise ValueError(f"{quoted(text)} is not a length of time above zero, such as 500ms, 3s, 5m, 1h or 1d")
    return length


def duration_text(milliseconds: int) -> str:
    length = next(length for length in _UNITS if milliseconds % length == 0)
    return f"{milliseconds // length}{_UNITS[length].split()[0]}"


def folded(text: str) -> str:
    """Without what people and spreadsheets change in a name: case, spacing, and the zeros before a number."""
    text = _SPACING.sub("", text).casefold()
    return text.lstrip("0") or "0" if text.isdigit() else text


def among(names: Iterable[str]) -> Callable[[str], str]:
    """Gives the one name that a text can mean, or else the text as it is."""
    spellings: dict[str, set[str]] = {}
    for known in names:
        spellings.setdefault(folded(known), set()).add(known)

    def spelling(text: str) -> str:
        # A minus sign is not spacing: -1 is not instrument 0001.
        found = () if text.startswith("-") else spellings.get(folded(text), ())
        return next(iter(found)) if len(found) == 1 else text

    return spelling


def one_of(*choices: str, short: Mapping[str, str] | None = None) -> Callable[[str], str]:
    """`short` gives the meaning of further words."""
    meanings = {choice: choice for choice in choices} | dict(short or {})
    spelling = among(meanings)

    def choice(text: str) -> str:
        if spelling(text) not in meanings:
            raise ValueError(f"{quoted(text)} is not one of {', '.join(choices)}")
        return meanings[spelling(text)]

    return choice


def escaped(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def name(text: str, shortest: int, longest: int) -> str:
    """A name that goes into a fixed-width field of the wire, where spaces at its end would be lost."""
    if not shortest <= len(text) <= longest:
        size = longest if shortest == longest else f"{shortest} to {longest}"
        raise ValueError(f"{quoted(text)} must have {size} characters")
    if not fits_the_wire(text):
        raise ValueError(f"{quoted(text)} must be printable ASCII, with no space at either end")
    return text


def fits_the_wire(text: str) -> bool:
    return text.isascii() and text.isprintable() and text == text.strip()


def currency(text: str) -> str:
    if not re.fullmatch(r"[A-Z]{3}", text):
        raise ValueError(f"{quoted(text)} is not a currency code of three capital letters")
    return text


def instrument_id(text: str) -> str:
    """Spreadsheets drop the zeros of 0001."""
    match = re.fullmatch(r"'?([0-9]+)(?:[.,]0{1,2})?", text)
    return match[1].zfill(4) if match else text


def _decimals(value: Decimal) -> int:
    """Not through normalize(), which rounds to the context's precision."""
    if not value:
        return 0
    _, digits, exponent = value.as_tuple()
    trailing_zeros = len(digits) - len(bytes(digits).rstrip(b"\0"))
    return max(0, -int(exponent) - trailing_zeros)
