"""The journal reader, recovery and the start that follows, on real journals with changes.

An input is a byte of flags, then a journal.
"""

import shutil
from contextlib import suppress
from datetime import date
from zlib import crc32

from config import load
from fuzz.stories import LIMITS, recordings
from gateway.base.errors import GatewayError, JournalError
from gateway.core.commit.replay import replay_batch, replay_managers
from gateway.core.journal.records import CHECKSUM, FILE_HEADER, batch_size
from gateway.core.managers import MANAGERS
from gateway.process.boot import boot
from gateway.store.files import JournalName
from gateway.store.journal import Journals
from gateway.store.recovery import recover
from support.rig import MONDAY, QuickDisk, write_config

MAX_INPUT = 32768
RESEAL, IS_DESK, BOOT = 1, 2, 4


def seeds(folder):
    found = []
    for recording in recordings(folder):
        for flags in (0, RESEAL, RESEAL | BOOT):
            found.append(bytes([flags]) + recording.journals["KITE"])
            found.append(bytes([flags | IS_DESK]) + recording.journals[MANAGERS])
    return found


def mutate(data, random):
    """Changes in place, so that the lengths still hold."""
    at = random.randrange(len(data) + 1)
    new = random.choice([random.randbytes(1), b"%d" % random.randrange(10), b"\0", b"\x7f", b"\xff\xff\xff\x7f"])
    return data[:at] + new + data[at + len(new) :]


def resealed(journal):
    """With the right checksum on each batch."""
    content, at = bytearray(journal), len(FILE_HEADER)
    while (size := batch_size(journal, at)) and at + size <= len(journal):
        end = at + size - CHECKSUM
        content[end : end + CHECKSUM] = crc32(content[at:end]).to_bytes(CHECKSUM, "little")
        at += size
    return bytes(content)


class Target:
    def __init__(self, folder):
        self._config = load(write_config(folder / "site", LIMITS))
        self.history = b""

    def close(self):
        shutil.rmtree(self._config.gateway.data_dir, ignore_errors=True)

    def run(self, data):
        """Returns what was recovered, or None for a refusal."""
        self.close()
        self.history = data
        flags, journal, data_dir = sum(data[:1]), data[1:], self._config.gateway.data_dir
        stream, replay = (MANAGERS, replay_managers) if flags & IS_DESK else ("KITE", replay_batch)
        path = JournalName(stream, 1, date(2031, 3, 3)).path(data_dir)
        path.parent.mkdir(parents=True)
        path.write_bytes(resealed(journal) if flags & RESEAL else journal)
        try:
            recovered = recover(data_dir, stream, replay)
        except JournalError as error:
            assert not isinstance(error.__cause__, MemoryError)
            return None
        assert recovered.end <= len(journal) and recovered.is_torn == (recovered.end < len(journal))
        if flags & BOOT:
            journals = Journals(QuickDisk(data_dir))
            try:
                with suppress(GatewayError):
                    boot(self._config, journals, MONDAY)
            finally:
                journals.close()
        return recovered
