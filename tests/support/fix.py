"""A FIX initiator on a blocking socket, which sends whatever a test asks. It shares no code with the translator."""

import socket
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

PATIENCE_SECONDS = 20


def now():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def encode(version, fields):
    body = "".join(f"{tag}={value}\x01" for tag, value in fields if value is not None).encode()
    head = b"8=%b\x019=%d\x01%b" % (version.encode(), len(body), body)
    return b"%b10=%03d\x01" % (head, sum(head) % 256)


def decode(raw):
    assert raw[-7:] == b"10=%03d\x01" % (sum(raw[:-7]) % 256), raw
    pairs = [field.partition("=") for field in raw.decode().split("\x01")[:-1]]
    assert all(value for _, _, value in pairs), raw
    return {int(tag): value for tag, _, value in pairs}


def translator_of(gateway):
    """Its process id."""
    for thread in Path(f"/proc/{gateway.process.pid}/task").iterdir():
        with suppress(FileNotFoundError, ProcessLookupError):  # the thread has ended
            for pid in (thread / "children").read_text().split():
                if b"gateway.fix" in Path(f"/proc/{pid}/cmdline").read_bytes():
                    return int(pid)
    raise AssertionError("no translator runs")


class Initiator:
    def __init__(self, port, user, version="FIX.4.4", sequence=1, target="SAILGATE", source="127.0.0.1", tls=None):
        self.user, self.version, self.sequence, self.target = user, version, sequence, target
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS, (source, 0))
        if tls is not None:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self._stream = self.socket.makefile("rb")

    def send(self, message_type, fields=None, header=None):
        """A value of None leaves its tag out."""
        usual = {35: message_type, 49: self.user, 56: self.target, 34: self.sequence, 52: now()}
        self.sequence += 34 not in (header or {})
        self.socket.sendall(encode(self.version, [*(usual | (header or {})).items(), *(fields or {}).items()]))

    def read(self):
        """None once the connection is closed."""
        head = b""
        try:
            while head.count(b"\x01") < 2:
                if not (letter := self._stream.read(1)):
                    return None
                head += letter
        except ConnectionResetError:
            return None
        return decode(head + self._stream.read(int(head.rpartition(b"=")[2][:-1]) + 7))

    def ask(self, message_type, fields=None, header=None):
        self.send(message_type, fields, header)
        return self.read()

    def log_on(self, password="demo", fields=None):
        secret = {554: password} if self.version == "FIX.4.4" else {95: len(password), 96: password}
        return self.ask("A", {98: 0, 108: 30} | secret | (fields or {}))

    def enter(self, cl_ord_id, quantity=1, price=8200, fields=None, header=None):
        order = {11: cl_ord_id, 1: "CLIENT", 55: "NX0001", 54: 1, 60: now(), 38: quantity, 40: 2, 44: price}
        return self.ask("D", order | (fields or {}), header)

    def close(self):
        self._stream.close()
        self.socket.close()
