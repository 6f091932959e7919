"""Reads a SPAN XML file as a stream, and holds one contract or combined commodity at a time."""

import zipfile
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from config.cells import MAX_WHOLE_DIGITS
from config.errors import ConfigError, quoted, some
from config.files import MEBIBYTE

CHUNK = 16 << 10
MAX_RECORD_MEBIBYTES = 8
MAX_DEPTH = 32
FAMILIES = {"futPf", "oofPf", "oopPf", "ooePf"}
RECORDS = {"fut", "opt", "ccDef"}
SCOPES = {"pointInTime", "clearingOrg", "exchange", "series", *FAMILIES}
# What a contract takes from the elements around it, unless it has its own.
INHERITED = {"date", "ec", "exch", "pfId", "pfCode", "currency", "cvf", "sc", "pe", "ldot", "setlDate"}

Fields = dict[str, str]
Family = tuple[str, str, str]  # clearing house, exchange and id


@dataclass(frozen=True)
class Contract:
    fields: Fields
    is_future: bool
    rate_id: str
    losses: tuple[str, ...]  # as written, so that only those that are used need be numbers
    delta: str

    @property
    def family(self) -> Family:
        return self.fields.get("ec", ""), self.fields.get("exch", ""), self.fields.get("pfId", "")


@dataclass(frozen=True)
class Commodity:
    """A combined commodity: the families that are margined together. Its rates are by their ids."""

    code: str
    currency: str
    delta_scales: dict[Family, str]
    spread_rates: dict[str, Decimal]  # the largest, for one delta on each side
    short_rates: dict[str, Decimal]
    has_unread_spreads: bool


def number(text: str, tag: str) -> Decimal:
    try:
        value = Decimal(text)
    except InvalidOperation:
        value = Decimal("NaN")
    if not value.is_finite() or value.adjusted() >= MAX_WHOLE_DIGITS:
        raise ValueError(f"<{tag}> has {quoted(text)}, which is not a number of up to {MAX_WHOLE_DIGITS} digits")
    return value


def business_day(contract: Contract) -> date:
    text = contract.fields.get("date", "")
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"the <date> of <pointInTime> is {quoted(text)}, which is not a date") from None


def read(path: Path, codes: Container[str]) -> Iterator[Contract | Commodity]:
    """Those of the families with these codes, in capitals. Raises ConfigError."""
    families: set[Family] = set()
    try:
        with _opened(path) as file:
            for element, around in _records(file):
                if element.tag == "ccDef":
                    links = {_family(link, around): link for link in element.iterfind("pfLink")}
                    names = [_text(element, "cc"), *(_text(link, "pfCode") for link in links.values())]
                    if not families.isdisjoint(links) or any(name.upper() in codes for name in names):
                        yield _commodity(element, links)
                elif around.get("pfCode", "").upper() in codes:
                    contract = _contract(element, around)
                    families.add(contract.family)
                    yield contract
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (ParseError, LookupError) as error:
        raise ConfigError(
            f"{path}: is not whole, well-formed XML (SPAN's text formats are not read): {error}"
        ) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ConfigError(f"{path}: cannot be unzipped: {error}") from None
    except (ValueError, ArithmeticError) as error:
        raise ConfigError(f"{path}: {error}") from None


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        if not file.peek(2).startswith(b"PK"):
            yield file
            return
        with zipfile.ZipFile(file) as archive:
            # macOS adds a hidden twin of each file.
            names = [each.filename for each in archive.infolist() if not each.is_dir()]
            names = [name for name in names if not Path(name).name.startswith(".")]
            names = [name for name in names if name.lower().endswith((".spn", ".xml"))] or names
            if len(names) != 1:
                raise ValueError(f"holds {len(names)} files ({some(names)}): unzip the one to import")
            with archive.open(names[0]) as member:
                yield member


def _records(file: IO[bytes]) -> Iterator[tuple[Element, Fields]]:
    """Each record with what it inherits. Every element is dropped once it has been seen."""
    parser: Any = XMLPullParser(("start", "end"))
    parents: list[Element] = []
    scopes: list[Fields] = [{}]
    record, held = None, 0
    while chunk := file.read(CHUNK):
        parser.feed(chunk)
        if (held := held + len(chunk)) > MAX_RECORD_MEBIBYTES * MEBIBYTE:
            raise ValueError(f"has a contract, a combined commodity or a text of more than {MAX_RECORD_MEBIBYTES} MiB")
        for event, element in parser.read_events():
            if record is not None:
                if element is record:
                    yield record, scopes[-1]
                    parents[-1].remove(record)
                    record, held = None, 0
            elif event == "start":
                _check_place(element, len(parents))
                if element.tag in RECORDS:
                    record = element
                    continue
                parents.append(element)
                if element.tag in SCOPES:
                    scopes.append(dict(scopes[-1]))
            elif parents.pop().tag in SCOPES:
                scopes.pop()
                parents[-1].remove(element)
            elif parents:
                if element.tag in INHERITED and parents[-1].tag in SCOPES and (text := (element.text or "").strip()):
                    scopes[-1][element.tag] = text
                parents[-1].remove(element)
                held = 0
    parser.close()


def _check_place(element: Element, depth: int) -> None:
    if not depth and element.tag != "spanFile":
        raise ValueError(f"is not a SPAN risk parameter file: it starts with {quoted(element.tag)}, not 'spanFile'")
    if depth > MAX_DEPTH:
        raise ValueError(f"is nested more than {MAX_DEPTH} deep")


def _text(element: Element, tag: str) -> str:
    return element.findtext(tag, "").strip()


def _family(link: Element, around: Fields) -> Family:
    return around.get("ec", ""), _text(link, "exch"), _text(link, "pfId")


def _contract(element: Element, around: Fields) -> Contract:
    """With the first of its risk arrays."""
    fields = around | {each.tag: text for each in element if (text := (each.text or "").strip())}
    array = next(element.iterfind("ra"), Element("ra"))
    losses = tuple(each.text or "" for each in array.findall("a"))
    return Contract(fields, element.tag == "fut", _text(array, "r"), losses, _text(array, "d") or fields.get("d", ""))


def _commodity(element: Element, links: dict[Family, Element]) -> Commodity:
    spread_rates: dict[str, Decimal] = {}
    short_rates: dict[str, Decimal] = {}
    flat = [each for each in element.iterfind("dSpread") if _text(each, "chargeMeth") in ("F", "")]
    for spread in flat:
        _keep_largest(spread_rates, spread.findall("rate"), _deltas_a_side(spread))
    _keep_largest(short_rates, element.findall("somTiers/tier/rate"), Decimal(1))
    scales = {family: _text(link, "sc") for family, link in links.items()}
    has_unread = len(flat) < len(element.findall("dSpread"))
    return Commodity(_text(element, "cc"), _text(element, "currency"), scales, spread_rates, short_rates, has_unread)


def _deltas_a_side(spread: Element) -> Decimal:
    """Two for a butterfly."""
    sides: dict[str, Decimal] = {}
    for leg in (each for each in spread if each.tag in ("pLeg", "tLeg", "rpLeg")):
        side = _text(leg, "rs")
        sides[side] = sides.get(side, Decimal(0)) + abs(number(_text(leg, "i") or "1", "i"))
    return min(sides.values(), default=Decimal(0)) or Decimal(1)


def _keep_largest(largest: dict[str, Decimal], rates: list[Element], divisor: Decimal) -> None:
    for rate in rates:
        name = _text(rate, "r")
        largest[name] = max(largest.get(name, Decimal(0)), number(_text(rate, "val"), "val") / divisor)
