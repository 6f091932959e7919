"""Keeps the released names of modules that have moved importable. Every name here is under `gateway`."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

PACKAGE = "gateway."
MODULES = {
    "backoffice.alerts.conditions": "backoffice.conditions",
    "backoffice.api.course": "backoffice.api.trend",
    "boot": "process.boot",
    "build": "base.build",
    "channel": "control.channel",
    "cluster.copy": "cluster.local_journal",
    "cluster.desks": "cluster.managers",
    "cluster.herald": "cluster.broadcast",
    "cluster.seat": "cluster.hosted_firm",
    "commands": "control.commands",
    "core.ageing": "core.venue.ageing",
    "core.answers": "core.venue.messages",
    "core.apply.configuration": "core.commit.configuration",
    "core.apply.replay": "core.commit.replay",
    "core.approvals": "core.control.approvals",
    "core.cancels": "core.trading.cancels",
    "core.clearing": "core.control.clearing",
    "core.configuring": "core.control.configuring",
    "core.connection": "core.members.connection",
    "core.days": "core.control.days",
    "core.deals": "core.state.deals",
    "core.delivery": "core.members.delivery",
    "core.desk": "core.managers",
    "core.events": "core.journal.events",
    "core.filtering": "core.control.filtering",
    "core.handover": "core.control.handover",
    "core.link": "core.venue.link",
    "core.mailbox": "core.state.mailbox",
    "core.managing": "core.control.wire",
    "core.negotiating": "core.trading.negotiating",
    "core.orders": "core.state.orders",
    "core.quotes": "core.state.quotes",
    "core.quoting": "core.trading.quoting",
    "core.ratios": "core.trading.ratios",
    "core.records": "core.journal.records",
    "core.saved": "core.journal.saved",
    "core.tenure": "core.ports",
    "core.usage": "core.trading.usage",
    "errors": "base.errors",
    "logs": "base.logs",
    "moments": "base.moments",
    "net.acting": "core.control.perform",
    "net.control": "net.control_socket",
    "net.credentials": "auth.credentials",
    "net.door": "net.member_listener",
    "net.explain": "control.explain",
    "net.fatal": "base.fatal",
    "net.guests": "net.accepted",
    "net.readings": "control.readings",
    "net.reloader": "process.reloader",
    "net.retries": "auth.retries",
    "net.server": "process.server",
    "net.supervisor": "process.supervisor",
    "net.turns": "base.turns",
    "new_site": "cli.new_site",
    "reload": "process.reload",
    "reload.changes": "process.reload.changes",
    "reload.plan": "process.reload.plan",
    "reload.proposal": "process.reload.proposal",
    "views": "control.views",
}
# Those that were renamed, or did not follow their module.
NAMES = {
    "backoffice.api.course:Course": "backoffice.api.trend:Trend",
    "backoffice.api.course:Courses": "backoffice.api.trend:Trends",
    "backoffice.api.course:MAX_COURSES": "backoffice.api.trend:MAX_TRENDS",
    "cluster.copy:Copy": "cluster.local_journal:LocalJournal",
    "cluster.herald:Herald": "cluster.broadcast:Broadcaster",
    "cluster.seat:Seat": "cluster.hosted_firm:HostedFirm",
    "commands:Act": "core.control.actions:Act",
    "commands:MAX_CHANGES": "core.control.actions:MAX_CHANGES",
    "commands:SeatView": "control.commands:FirmRole",
    "core.answers:judge_trades": "core.trading.usage:judge_trades",
    "core.days:change_limits": "core.control.limits:make",
    "core.days:EXPIRY": "core.control.limits:EXPIRY",
    "core.days:log_halt": "core.control.halts:log_halt",
    "core.days:NEVER": "core.control.limits:NEVER",
    "core.days:expire_overrides": "core.control.limits:expire_overrides",
    "core.days:has_expired": "core.control.limits:has_expired",
    "core.days:retire_limits": "core.control.limits:retire",
    "core.desk:Desk": "core.managers:Managers",
    "core.desk:DeskState": "core.state.manager_state:ManagerState",
    "core.desk:NAME": "core.managers:MANAGERS",
    "core.desk:replay_desk": "core.commit.replay:replay_managers",
    "core.managing:CLIENT_OF_A_PART": "core.control.kills:CLIENT_OF_A_PART",
    "core.managing:switch": "core.control.kills:switch",
    "core.orders:OrderIndex": "core.state.order_index:OrderIndex",
    "core.saved:SavedDesk": "core.journal.saved:SavedManagers",
    "core.state:FirmState": "core.state.firm_state:FirmState",
    "core.state:Kill": "core.state.open_kills:Kill",
    "core.state:MOST_RESERVED": "core.state.firm_state:MOST_RESERVED",
    "core.state:Member": "core.state.orders:Member",
    "core.state:NO_ENTRIES": "core.state.orders:NO_ENTRIES",
    "core.state:NO_LEGS": "core.state.orders:NO_LEGS",
    "core.state:NO_REFUSALS": "core.state.orders:NO_REFUSALS",
    "core.state:NO_SUMS": "core.state.orders:NO_SUMS",
    "core.state:Request": "core.state.orders:Request",
    "core.state:Requests": "core.state.requests:Requests",
    "core.state:Trader": "core.state.orders:Trader",
    "core.tenure:Tenure": "core.ports:Permit",
    "core.trading:BEING_CANCELLED": "core.trading.ordering:BEING_CANCELLED",
    "core.trading:release_held": "core.trading.ordering:release_held",
    "core.trading:take": "core.trading.ordering:take",
    "net.control:COMMIT_POLL_SECONDS": "net.control_socket:SYNC_POLL_SECONDS",
    "net.door:Door": "net.member_listener:MemberListener",
    "net.door:HANDSHAKE_SECONDS": "net.accepting:HANDSHAKE_SECONDS",
    "net.door:MAX_STRANGERS": "net.member_listener:MAX_NOT_LOGGED_ON",
    "net.door:MAX_STRANGERS_PER_SOURCE": "net.member_listener:MAX_NOT_LOGGED_ON_PER_SOURCE",
    "net.guests:Guest": "net.accepted:Accepted",
    "net.guests:Strangers": "net.accepting:NotLoggedOn",
}


def find(old_module: str, name: str) -> object:
    """The `__getattr__` of a module that has moved."""
    old = old_module.removeprefix(PACKAGE)
    if f"{old}:{name}" in NAMES:
        return pkgutil.resolve_name(PACKAGE + NAMES[f"{old}:{name}"])
    if old not in MODULES or (name.startswith("__") and name != "__all__"):
        raise AttributeError(f"module {old_module!r} has no attribute {name!r}")
    module = importlib.import_module(PACKAGE + MODULES[old])
    return [each for each in vars(module) if each[0] != "_"] if name == "__all__" else getattr(module, name)


class Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(PACKAGE) or name.removeprefix(PACKAGE) not in MODULES:
            return None
        return ModuleSpec(name, self, is_package=any(f"{PACKAGE}{old}".startswith(f"{name}.") for old in MODULES))

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(find, module.__name__)


def install() -> None:
    sys.meta_path.append(Finder())
