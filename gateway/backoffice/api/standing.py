"""Whether a limit is in force, and if not, why. Every page and command that says so has it from here."""

import asyncio
from collections import defaultdict
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from msgspec import Struct, field
from msgspec.structs import asdict, replace

from config.errors import some
from gateway.backoffice.api.displacement import Coverage
from gateway.backoffice.api.mirror import Index, Place
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.shapes import Outcome, id_of
from gateway.base.errors import GatewayError
from gateway.control import views
from gateway.core.control.approvals import changes_of
from gateway.core.journal import events
from risk.kinds import KINDS
from risk.model import Limit
from risk.people import LEVEL_NAMES, entity_of
from risk.terms import FILTER
from risk.validation import Key, slot

APPROVALS_SECONDS = 2
MOST_TOLD = 10
CHANGES_AT_ONCE = 500

State = Literal["in_force", "partly_displaced", "displaced", "overridden", "suspended"]
FilterSet = tuple[str, str, str]  # a manager, an entity and a client


class Standing(Struct):
    state: State
    text: str  # why it is not wholly in force
    awaiting: list[str]  # the changes to it that await approval
    override: Limit | None  # which takes its place for now
    lasting: Limit | None  # of an override: the limit that returns when it ends

    @property
    def has_effect(self) -> bool:
        return self.state in ("in_force", "partly_displaced")


class Changed(Outcome):
    not_in_force: list[str] = field(default_factory=list)  # why a change that was made has no effect for now
    cancels: views.CancelPreview | None = None  # as counted just before the change


class Standings:
    """Its index goes on changing, so use it before the next `await`."""

    def __init__(
        self, index: Index, firm: views.FirmView, requests: list[views.ApprovalView], coverage: Coverage, zone: ZoneInfo
    ) -> None:
        self.index, self._coverage, self._zone = index, coverage, zone
        self._suspended = {(each.manager, each.entity, each.client) for each in firm.suspensions}
        self._awaiting: defaultdict[Key | FilterSet, list[str]] = defaultdict(list)
        self._additions: list[Limit] = []
        for request in requests:
            self._note(request)

    def of(self, limit: Limit) -> Standing:
        key, index, is_filter = slot(limit), self.index, KINDS[limit.kind].family == FILTER
        filter_set = limit.manager, entity_of(limit), limit.client
        override = None if limit.expires else index.overrides.get(key)
        lasting = index.lasting_under(limit)
        displaced = index.displaced(filter_set[1:], self._coverage).get(key) if is_filter else None
        awaiting = self._awaiting.get(key, []) + (self._awaiting.get(filter_set, []) if is_filter else [])
        state: State = "in_force"
        text = ""
        if is_filter and filter_set in self._suspended:
            state, text = "suspended", "it has no effect until the filters are resumed"
        elif displaced and displaced.wholly:
            state, text = "displaced", f"narrower filters are checked in its place: {_scopes(displaced.by)}"
        elif override:
            state, text = "overridden", f"an override of {override.value:f} holds{self._until(override.expires)}"
        elif displaced:
            state, text = "partly_displaced", f"it is not checked where a narrower filter is: {_scopes(displaced.by)}"
        return Standing(state, text, awaiting, override, lasting)

    def additions(self, place: Place | None) -> list[Limit]:
        """The new limits that await approval, which have no row yet."""
        return [each for each in self._additions if place in (None, (entity_of(each), each.client))]

    def idle_counts(self, places: set[Place]) -> dict[Place, int]:
        """How many of each place's limits have no effect."""
        index, counts = self.index, dict.fromkeys(places, 0)
        for manager, entity, client in self._suspended:
            if (entity, client) in places and (node := index.nodes.get((entity, client))):
                counts[entity, client] += node.filters.get(manager, 0)
        doubtful = [index.lasting_under(each) for each in index.overrides.values()]
        for place in places:
            doubtful += [each for found in index.displaced(place, self._coverage).values() for each in found.wholly]
        for limit in set(filter(None, doubtful)):
            place = entity_of(limit), limit.client
            if place in places and self.of(limit).state != "suspended":
                counts[place] += 1
        return counts

    def _until(self, moment: datetime | None) -> str:
        return f" until {moment.astimezone(self._zone):%Y-%m-%d %H:%M:%S}" if moment else ""

    def _note(self, request: views.ApprovalView) -> None:
        action, by = request.action, f", asked by {request.author.user or request.author.via}"
        if isinstance(action, events.Suspended):
            self._awaiting[action.manager, action.entity, action.client].append("suspension" + by)
        elif isinstance(action, events.GuardCleared):
            self._awaiting[slot(action.limit)].append("clearing" + by)
        for change in changes_of(action):
            old, new = change.old, change.new
            if new is not None:
                what = f"{'override' if new.expires else 'change'} to {new.value:f}{self._until(new.expires)}"
                self._awaiting[slot(new)].append(what + by)
                if old is None and not self.index.lasting_under(new) and id_of(new) not in self.index.limits:
                    self._additions.append(new)
            elif old is not None:
                self._awaiting[slot(old)].append(("end of the override" if old.expires else "removal") + by)


async def standings_of(call: Call, firm: str) -> Standings:
    office, watch = call.office, call.office.watches[firm]
    view = await watch.view()
    requests = await watch.read(views.GetApprovals(firm), views.ApprovalView, APPROVALS_SECONDS, call.user.id)
    index = await watch.mirror.current()
    return Standings(index, view, requests, watch.mirror.coverage(office.listing), office.zone)


async def with_standing(call: Call, outcome: Outcome, changes: list[events.Change]) -> Changed:
    """The outcome of these changes, with those of them that have been made and yet have no effect."""
    changed = Changed(**asdict(outcome))
    try:
        standings = await standings_of(call, call.firm)
    except GatewayError:  # the change is made, so this must not fail it
        return replace(changed, not_in_force=["whether it has effect could not be read: see its row"])
    finally:
        call.watch.forget()  # or the next caller would get this reading, and miss what the change has led to
    idle, partly = [], []
    for count, change in enumerate(changes, 1):
        if count % CHANGES_AT_ONCE == 0:
            await asyncio.sleep(0)
        limit = change.new or change.old
        if limit is None or change.old == change.new or standings.index.limits.get(id_of(limit)) != change.new:
            continue
        standing = standings.of(limit)
        text = standing.text if len(changes) == 1 else f"{named(limit)}: {standing.text}"
        if standing.state == "overridden" or (change.new and not standing.has_effect):
            idle.append(text)
        elif change.new and standing.text:
            partly.append(text)
    return replace(changed, not_in_force=first_few(idle), cautions=changed.cautions + first_few(partly))


def first_few(texts: list[str]) -> list[str]:
    return texts[:MOST_TOLD] + [f"and {len(texts) - MOST_TOLD} more"] * (len(texts) > MOST_TOLD)


def named(limit: Limit) -> str:
    entity = entity_of(limit)
    client = f", client {limit.client}" if limit.client else ""
    return f"{limit.kind} of {LEVEL_NAMES[entity[0]]} {entity[1:] or limit.firm}{client} on {_scope(limit)}"


def _scope(limit: Limit) -> str:
    where = limit.group + limit.instrument or limit.product or limit.submarket or limit.underlying or "all groups"
    return " ".join(filter(None, (where, limit.side, limit.order_type)))


def _scopes(limits: list[Limit]) -> str:
    return some(sorted(set(map(_scope, limits))))
