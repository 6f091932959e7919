"""A gateway and a venue in real processes, as their operator sees them: files, commands and trading days."""

import asyncio
import shutil
import subprocess
import sys
import tomllib
from collections import Counter, defaultdict
from contextlib import ExitStack
from datetime import date
from decimal import Decimal

import tomli_w

from gateway import launch
from gateway.control import channel, views
from protocol.clock import day_of
from support.members import PACE_SECONDS, connect
from support.venue_account import VenueAccount, replay

OPERATOR = "CONTROL1"
COUNTERS = ("bought", "sold", "open_buy", "open_sell")


class Operated(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.data = folder, folder / "data"
        self.site = launch.prepare(folder)
        self.settings = tomllib.loads(self.site.config.read_text(), parse_float=Decimal)
        self.members = []
        self.accounts = defaultdict(VenueAccount)  # by firm

    def start(self):
        self.save()
        self.venue = self.enter_context(launch.running_venue(self.site))
        self._serving = self.enter_context(ExitStack())
        self.gateway = self._serving.enter_context(launch.running_gateway(self.site))

    def save(self):
        self.site.config.write_text(tomli_w.dumps(self.settings))

    def append(self, sheet, rows):
        with (self.folder / sheet).open("a") as file:
            file.writelines(f"{row}\n" for row in rows)

    def restore(self, backup):
        self._serving.close()
        shutil.rmtree(self.data)
        shutil.copytree(backup, self.data)
        self.gateway = self._serving.enter_context(launch.running_gateway(self.site))

    async def sailgate(self, *arguments, status=0):
        """What the command prints. The members trade meanwhile."""
        command = [sys.executable, "-P", "-m", "gateway", *map(str, arguments), "--config", self.site.config]
        result = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True, check=False)
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout

    async def trade_on(self):
        for member in self.members:
            await member.trade_on()

    async def reload(self, *, venue_too):
        self.save()
        if venue_too:
            assert await asyncio.to_thread(launch.reload_venue, self.venue)
        changes = await self.sailgate("reload")
        await self.trade_on()
        return changes

    async def open_day(self):
        self.crowd = await connect(self.site.venue_port, "THECROWD", "demo", trader="CRWD0001")
        self.day = day_of(self.crowd.session, date.today())
        members, self.members = self.members, []
        for member in members:
            await self.admit(member)
        await self.trade_on()

    async def admit(self, member):
        while True:
            [firm] = await self._read(views.GetFirm(member.firm), views.FirmView)
            assert not firm.halt
            if firm.is_up and firm.day == self.day:
                break
            await asyncio.sleep(PACE_SECONDS)
        await member.start(self.site.gateway_port, self.crowd)
        self.members.append(member)

    async def close_day(self):
        """End the day. Gives each firm's counters at the close: the gateway's, and the venue's."""
        await self.trade_on()
        for member in self.members:
            await member.stop()
        firms, session = self.settings["firms"], self.crowd.session
        counted = {firm["id"]: await self._counters(firm["id"]) for firm in firms}
        await self.crowd.end_day()
        for member in self.members:
            await member.hear_the_day_end()
        days = {firm["id"]: await replay(self.site.venue_port, firm, session) for firm in firms}
        return counted, {firm: self.accounts[firm].close_day(messages) for firm, messages in days.items()}

    async def _counters(self, firm):
        counters = Counter()
        for each in await self._read(views.GetPositions(firm, "F"), views.PositionView):
            counters.update({(each.trader, each.account, each.symbol, name): getattr(each, name) for name in COUNTERS})
        return +counters

    async def _read(self, query, kind):
        return await channel.read(self.data, OPERATOR, query, kind)
