"""What a store remembers of the names in its index, in bounded memory, so that it seldom has to ask SQLite."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

WORDS: Final = 1 << 17  # of 8 bytes
MOST_RECENT: Final = 8192
MOST_LOADED: Final = 100_000  # so that a logon does not hold up the other sessions


class KnownNames:
    """A Bloom filter of all the names, and the serials of the latest."""

    def __init__(self, saved: list[bytes]) -> None:
        """Given more than MOST_LOADED, which need not be all, it rules out no name."""
        self._is_whole: Final = len(saved) <= MOST_LOADED
        self._words: Final = vec[i64]([0] * WORDS)
        self._recent: dict[bytes, int] = {}
        self._older: dict[bytes, int] = {}
        if self._is_whole:
            for name in saved:
                self._mark(name)

    def add(self, name: bytes, serial: int) -> None:
        self._mark(name)
        if len(self._recent) >= MOST_RECENT:
            self._older, self._recent = self._recent, {}
        self._recent[name] = serial

    def recent(self, name: bytes) -> int | None:
        serial = self._recent.get(name)
        return self._older.get(name) if serial is None else serial

    def may_have(self, name: bytes) -> bool:
        word, bits = _place(name)
        return not self._is_whole or self._words[word] & bits == bits

    def _mark(self, name: bytes) -> None:
        word, bits = _place(name)
        self._words[word] |= bits


def _place(name: bytes) -> tuple[i64, i64]:
    """Two bits of one word."""
    code = i64(hash(name)) & 0xFFFFFFFFFFFF
    one: i64 = 1
    return code % WORDS, one << (code >> 20) % 63 | one << (code >> 30) % 63
