"""Reads the order process now and then, and tells the webhook what has changed."""

import asyncio
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta

from gateway.backoffice import conditions
from gateway.backoffice.alerts import formats
from gateway.backoffice.alerts.notices import Notice, notice_of
from gateway.backoffice.alerts.webhook import Encode
from gateway.backoffice.api.office import Office
from gateway.backoffice.api.watch import Watch
from gateway.backoffice.conditions import Condition
from gateway.backoffice.history.damage import damage_of
from gateway.base.errors import GatewayError
from gateway.control import commands, views

PERIOD_SECONDS = 2.0
SILENCE_SECONDS = 10.0
FIX_SECONDS = 5.0  # longer than a start of the translator
OWNERLESS_SECONDS = 3.0  # longer than a start or a handover
# A kill from just before the first reading is still news, as when the back office was being restarted.
KILLS_LOOK_BACK = timedelta(minutes=1)


class Monitor:
    def __init__(self, office: Office, post: Callable[[Notice, Encode], None]) -> None:
        self._office, self._deliver = office, post
        self._raised: dict[str, dict[str, Condition]] = {}  # by firm and kind
        self._kills: dict[str, set[str]] = {}  # of each firm that has been read
        self._answered = self._fix_answered = self._repeated = time.monotonic()
        self._unlinked: set[str] = set()  # the firms whose link was down at their last reading
        self._node = ""
        self._served: dict[str, commands.FirmStatus] = {}
        self._ownerless_since: dict[str, float] = {}

    async def run(self) -> None:
        while True:
            if self._office.alerts.webhook:
                await self.look()
                self._repeat()
            else:
                self._raised, self._kills, self._answered = {}, {}, time.monotonic()
                self._fix_answered = self._answered
            await asyncio.sleep(PERIOD_SECONDS)

    async def look(self) -> None:
        """What cannot be read stays as it was: silence clears nothing."""
        try:
            async with asyncio.timeout(SILENCE_SECONDS):
                status = await self._office.status()
        except (GatewayError, TimeoutError):
            if time.monotonic() - self._answered >= SILENCE_SECONDS:
                self._settle("", [*self._raised.get("", {}).values(), conditions.NOT_ANSWERING])
            return
        self._answered = time.monotonic()
        self._node = status.node.node if status.node else ""
        damage = await asyncio.to_thread(damage_of, self._office.data_dir)
        self._settle("", [*conditions.of_gateway(status), *conditions.of_history(damage), *await self._look_at_fix()])
        watches, roles = self._office.watches, {held.firm: held for held in status.node.firms} if status.node else {}
        for firm in self._raised.keys() - watches.keys() - {""}:
            self._settle(firm, [])
            del self._raised[firm]
        self._kills = {firm: kills for firm, kills in self._kills.items() if firm in watches}
        self._ownerless_since = {
            firm: self._ownerless_since.get(firm, self._answered) for firm, held in roles.items() if not held.owner
        }
        self._served = {firm.id: firm for firm in status.firms}
        await asyncio.gather(*(self._look_at(firm, watch, roles.get(firm)) for firm, watch in watches.items()))

    async def _look_at_fix(self) -> list[Condition]:
        found = list(conditions.of_fix(await self._office.fix_status()))
        if not found:
            self._fix_answered = time.monotonic()
        return found if time.monotonic() - self._fix_answered >= FIX_SECONDS else []

    async def _look_at(self, firm: str, watch: Watch, held: commands.FirmRole | None) -> None:
        """In a cluster only a firm's owner raises its alerts, and whoever has raised one clears it."""
        standing = self._raised.get(firm, {})
        if self._node and (held is None or held.role != "owner"):
            self._kills.pop(firm, None)
            self._unlinked.discard(firm)
            if firm in self._ownerless_since:
                if self._answered - self._ownerless_since[firm] >= OWNERLESS_SECONDS:
                    self._settle(firm, [*standing.values(), conditions.no_owner(firm)])
            elif standing and (reading := await self._read(firm, watch)):
                kinds = {each.kind for each in reading[1]}
                self._settle(firm, [each for kind, each in standing.items() if kind in kinds])
        elif reading := await self._read(firm, watch):
            view, found = reading
            found = self._without_brief_link_down(firm, found, "link_down" in standing)
            self._tell_of_kills(view)
            self._settle(firm, [*found, *(conditions.of_lease(held) if held else ())])

    def _without_brief_link_down(self, firm: str, found: list[Condition], is_raised: bool) -> list[Condition]:
        """It takes two readings in a row, since one may fall within a logon: at a start, or to a new day."""
        others = [each for each in found if each.kind != "link_down"]
        was_down = is_raised or firm in self._unlinked
        if len(others) < len(found):
            self._unlinked.add(firm)
        else:
            self._unlinked.discard(firm)
        return found if was_down else others

    async def _read(self, firm: str, watch: Watch) -> tuple[views.FirmView, list[Condition]] | None:
        try:
            async with asyncio.timeout(SILENCE_SECONDS):
                usage, left_behind = await watch.usage(), await watch.left_behind()
                ratios, view = await watch.ratios(), await watch.view()
        except (GatewayError, TimeoutError):
            return None
        high = self._raised.get(firm, {}).get("usage_high")
        percent, raised = self._office.alerts.usage_percent, set(high.subjects if high else ())
        fullest = conditions.of_usage(firm, usage.fullest_first, percent, raised)
        passed = conditions.of_passed(view, usage.fullest_first)
        marks = conditions.of_marks(firm, left_behind)
        return view, [*conditions.of_firm(view, ratios, self._served.get(firm)), *fullest, *passed, *marks]

    def _tell_of_kills(self, firm: views.FirmView) -> None:
        known, since = self._kills.get(firm.id), datetime.now(UTC) - KILLS_LOOK_BACK
        for kill in firm.kills:
            is_news = kill.time >= since if known is None else kill.id not in known
            if is_news:
                key = f"kill-{firm.id}-{kill.id}"
                self._post(notice_of(conditions.of_kill(firm.id, kill), "raised", key, self._node))
        self._kills[firm.id] = {kill.id for kill in firm.kills}

    def _post(self, notice: Notice) -> None:
        self._deliver(notice, lambda each: formats.body_of(each, self._office.alerts))

    def _repeat(self) -> None:
        if self._office.alerts.format != "alertmanager" or time.monotonic() - self._repeated < formats.REPEAT_SECONDS:
            return
        self._repeated = time.monotonic()
        for firm, standing in self._raised.items():
            for kind, condition in standing.items():
                self._post(notice_of(condition, "raised", f"repeat-{firm}-{kind}", self._node))

    def _settle(self, firm: str, found: Iterable[Condition]) -> None:
        before, now = self._raised.get(firm, {}), {each.kind: each for each in found}
        self._raised[firm] = now
        for kind, condition in now.items():
            known = set(before[kind].subjects if kind in before else ())
            if kind not in before or not known.issuperset(condition.subjects):
                newest_first = tuple(sorted(condition.subjects, key=known.__contains__))
                self._post(notice_of(condition._replace(subjects=newest_first), "raised", node=self._node))
        for kind, condition in before.items():
            if kind not in now:
                self._post(notice_of(condition, "cleared", node=self._node))
