"""Reads a text file that a person wrote."""

import json
import stat
from contextlib import suppress
from pathlib import Path

from config.errors import ConfigError

MEBIBYTE = 1 << 20


def read_text(path: Path, max_mebibytes: int) -> str:
    """The file as UTF-8, without the byte order mark that some editors add."""
    try:
        text = read_bytes(path, max_mebibytes).decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}: line {line} is not UTF-8; save the file as UTF-8 text") from None
    if "\0" in text:
        raise ConfigError(f"{path}: is UTF-16 or a binary file; save it as UTF-8 text")
    return text


def decode(content: bytes) -> str:
    """Text in whichever encoding an editor or a spreadsheet saved it, or ValueError."""
    unicode = json.detect_encoding(content)
    # Excel saves plain CSV in Windows-1252, and nothing in the file says so. A library that guesses would not do:
    # charset-normalizer takes a short UTF-8 sheet with a euro sign for Windows-1252.
    for encoding in [unicode, "cp1252"] if unicode == "utf-8" else [unicode]:
        with suppress(UnicodeDecodeError):
            if "\0" not in (text := content.decode(encoding)):
                return text.lstrip("\ufeff").removesuffix("\x1a")
    raise ValueError("is not text in UTF-8, UTF-16 or Windows-1252")


def read_bytes(path: Path, max_mebibytes: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise ConfigError(f"{path}: is a directory, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise ConfigError(f"{path}: is not a regular file")
        if status.st_size > max_mebibytes * MEBIBYTE:
            raise ConfigError(f"{path}: is larger than {max_mebibytes} MiB")
        return path.read_bytes()
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
