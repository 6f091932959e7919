"""A checked configuration, cut into pieces that the order process can take between two orders."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from config import Config, Instrument, Limit
from gateway.core.journal import events
from gateway.process.boot import sheets_by_firm

ROWS_A_PAGE = 100
PAGE_BYTES = 8 << 10  # an instrument with its scenarios takes several times as long to decode as one without
STAGED_BYTES = 64 << 10

Row = TypeVar("Row")


@dataclass(frozen=True)
class Proposal:
    config: Config  # without its instruments and limits
    listing: bytes
    packed_listing: list[bytes]
    instrument_pages: list[bytes]
    limit_pages: dict[str, list[bytes]]  # by firm

    def instruments(self) -> Iterator[Instrument]:
        return _rows(self.instrument_pages, Instrument)

    def limits(self, firm: str) -> Iterator[Limit]:
        return _rows(self.limit_pages[firm], Limit)


def propose(config: Config) -> Proposal:
    listing = events.encode(config.listing)
    packed = zlib.compress(listing)
    return Proposal(
        without_sheets(config),
        listing,
        [packed[at : at + STAGED_BYTES] for at in range(0, len(packed), STAGED_BYTES)],
        _pages(config.listing.instruments),
        {firm: _pages(limits) for firm, limits in sheets_by_firm(config).items()},
    )


def without_sheets(config: Config) -> Config:
    return replace(config, listing=replace(config.listing, instruments=()), limits=[])


def _pages(rows: Sequence[Any]) -> list[bytes]:
    return [page for at in range(0, len(rows), ROWS_A_PAGE) for page in _halved(rows[at : at + ROWS_A_PAGE])]


def _halved(rows: Sequence[Any]) -> list[bytes]:
    page, half = events.encode(rows), len(rows) // 2
    return _halved(rows[:half]) + _halved(rows[half:]) if half and len(page) > PAGE_BYTES else [page]


def _rows(pages: list[bytes], kind: type[Row]) -> Iterator[Row]:
    decoder = msgspec.msgpack.Decoder(list[kind])  # type: ignore[valid-type]
    for page in pages:
        yield from decoder.decode(page)
