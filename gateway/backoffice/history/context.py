"""What a trade's message leaves out, and its journal has said before: the instruments, and which ids are quotes'."""

import zlib
from datetime import date
from decimal import Decimal
from functools import lru_cache

import msgspec
from msgspec import Struct

from gateway.core.journal import events
from gateway.core.journal.saved import SavedQuoting
from protocol.orders import GROUP_WIDTH, ID_WIDTH
from protocol.shapes import KD
from risk.marks import SavedMark


class Described(Struct, gc=False):
    """The part of an Instrument that is kept with a trade or a position."""

    group: str
    instrument: str
    product: str
    multiplier: Decimal
    currency: str
    name: str = ""
    call_put: str = ""


class _Listing(Struct):
    instruments: list[Described]


class _Day(Struct, array_like=True):
    day: date


class Opening(Struct):
    """The part of a SavedFirm that is read here."""

    listing: bytes
    previous: _Day | None = None
    quoting: list[SavedQuoting] = []
    positions: dict[str, dict[str, int]] = {}
    marks: dict[str, SavedMark] = {}


class _Opened(Struct):
    state: Opening


def opening_of(content: bytes) -> Opening:
    return msgspec.msgpack.decode(content, type=_Opened).state


@lru_cache(maxsize=4)
def instruments_of(listing: bytes) -> dict[str, Described]:
    """Firms and days mostly share a listing."""
    return {each.group + each.instrument: each for each in msgspec.msgpack.decode(listing, type=_Listing).instruments}


class Context:
    def __init__(self) -> None:
        self._instruments: dict[str, Described] = {}
        self._staged: list[bytes] = []
        self._quote_ids: set[tuple[bytes, bytes, bytes]] = set()  # with the trader and the group

    def instrument(self, symbol: str) -> Described | None:
        return self._instruments.get(symbol)

    def is_quote(self, trader: bytes, symbol: bytes, order_id: bytes) -> bool:
        return (trader, symbol[:GROUP_WIDTH], order_id) in self._quote_ids

    def open(self, opening: Opening) -> None:
        self._instruments = instruments_of(opening.listing)
        self._quote_ids = {
            (each.trader.encode().ljust(ID_WIDTH), each.group, each.quote_id) for each in opening.quoting
        }

    def configure(self, event: events.Event) -> None:
        if isinstance(event, events.Configured):
            self._instruments = instruments_of(event.listing)
        elif isinstance(event, events.Staged):
            self._staged = [event.part] if event.is_first else [*self._staged, event.part]
        elif isinstance(event, events.Reloaded) and event.has_listing and self._staged:
            self._instruments, self._staged = instruments_of(zlib.decompress(b"".join(self._staged))), []

    def start_quoting(self, body: bytes) -> bool:
        """A KD. Returns whether it was news."""
        trader, group, quote_id = (body[KD.at(name) :] for name in ("trader", "group", "quote_id"))
        key = trader[:ID_WIDTH], group[:GROUP_WIDTH], quote_id[:ID_WIDTH]
        is_new = key not in self._quote_ids
        self._quote_ids.add(key)
        return is_new
