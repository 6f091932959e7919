"""What protocol/ takes from librt and mypy_extensions, in plain Python.

They speed up the compiled server. librt is written in C, and each release of mypy asks for its own version of it.
"""

import struct
from typing import TypeVar

Item = TypeVar("Item")

i64 = int
i32 = int
u8 = int
vec = list


def append(items: list[Item], item: Item) -> list[Item]:
    items.append(item)
    return items


class BytesWriter(bytearray):
    def write(self, data: bytes) -> None:
        self.extend(data)

    def truncate(self, size: int) -> None:
        del self[size:]

    def getvalue(self) -> bytes:
        return bytes(self)


def read_i64_le(data: bytes, at: int) -> int:
    return int(struct.unpack_from("<q", data, at)[0])


def read_u32_le(data: bytes, at: int) -> int:
    return int(struct.unpack_from("<I", data, at)[0])


def write_i32_le(writer: BytesWriter, number: int) -> None:
    writer.write(struct.pack("<i", number))
