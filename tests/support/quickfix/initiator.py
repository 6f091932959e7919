"""Drives initiator.cpp, with the configuration that the manual gives to members."""

import asyncio
import re
import shutil
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from support.fix import now

PROGRAM = "quickfix-initiator"
CONFIGURATION = Path(__file__).parents[3] / "docs/member/quickfix.cfg"
VERSIONS = ("FIX.4.4", "FIX.4.2")
PATIENCE_SECONDS = 90
POLL_SECONDS = 0.005


def order(cl_ord_id, side=1, quantity=1, price=8200, symbol="NX0001"):
    return {11: cl_ord_id, 1: "CLIENT", 21: 1, 55: symbol, 54: side, 60: now(), 38: quantity, 40: 2, 44: price}


def cancel(cl_ord_id, original, side=1):
    return {11: cl_ord_id, 41: original, 55: "NX0001", 54: side, 60: now()}


@asynccontextmanager
async def running_initiator(folder, port, user, version, **more):
    """Its store is in `folder`, so a second one there goes on from the first."""
    program = Path(shutil.which(PROGRAM))
    day_ends = f"{datetime.now(UTC) - timedelta(hours=12):%H}:00:00"  # far from any test
    dictionary = program.parents[1] / "spec" / f"{version.replace('.', '')}.xml"
    changes = {"SocketConnectPort": port, "SenderCompID": user, "BeginString": version, "DataDictionary": dictionary}
    text = CONFIGURATION.read_text()
    for key, value in (changes | {"StartTime": day_ends, "EndTime": day_ends} | more).items():
        text, count = re.subn(f"(?m)^{key}=.*", f"{key}={value}", text)
        text += "" if count else f"{key}={value}\n"
    (folder / f"{user}.cfg").write_text(text)
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(program, f"{user}.cfg", cwd=folder, stdin=pipe, stdout=pipe)
    with (folder / f"{user}.log").open("a") as log:
        initiator = Initiator(process, log)
        try:
            yield initiator
        finally:
            process.stdin.close()
            await initiator.reading
            await process.wait()
    assert initiator.rejects == []


class Initiator:
    def __init__(self, process, log):
        self.messages = []  # the application's, which have passed QuickFIX's validation
        self.rejects = []  # of either end
        self.logons = self.logouts = 0
        self.is_logged_on = False
        self._process, self._log, self._taken, self._events = process, log, 0, []
        self.reading = asyncio.create_task(self._read())

    async def _read(self):
        async for raw in self._process.stdout:
            self._log.write(raw.decode())
            kind, _, rest = raw.decode().rstrip("\n").partition(" ")
            if kind == "logon":
                self.logons, self.is_logged_on = self.logons + 1, True
            elif kind == "logout":
                self.logouts, self.is_logged_on = self.logouts + self.is_logged_on, False
            elif kind == "event":
                self._events.append(rest)
            else:
                message = {int(tag): value for tag, value in re.findall(r"(\d+)=([^|]*)\|", rest)}
                if message[35] == "3" or (kind, message[35]) == ("sent", "j"):
                    self.rejects.append(f"{kind} {rest}")
                elif kind == "took" and message[35] not in list("01245A"):
                    self.messages.append(message)

    def send(self, message_type, fields):
        """While it is logged out, QuickFIX stores the message, and sends it when it is asked for."""
        line = "|".join(f"{tag}={value}" for tag, value in ({35: message_type} | fields).items())
        self._process.stdin.write(f"{line}\n".encode())

    def expect(self, sequence):
        self._process.stdin.write(f"expect {sequence}\n".encode())

    async def until(self, what, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert self.rejects == []
            assert time.monotonic() < deadline and not self.reading.done(), f"no {what}: {self._events[-8:]}"
            await asyncio.sleep(POLL_SECONDS)

    async def logged_on(self, times=1):
        await self.until("logon", lambda: self.logons >= times and self.is_logged_on)

    def has_unread(self):
        return len(self.messages) > self._taken

    async def read(self):
        await self.until("message", self.has_unread)
        self._taken += 1
        return self.messages[self._taken - 1]

    async def ask(self, message_type, fields):
        self.send(message_type, fields)
        return await self.read()
