"""From a configuration and a data directory to a gateway that is ready for its sockets."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

import config as settings
from config import Config
from gateway.base.errors import GatewayError, JournalError
from gateway.core import snapshot, startup
from gateway.core.commit.configuration import relisting_to
from gateway.core.control import configuring
from gateway.core.firm import Firm
from gateway.core.gateway import Gateway
from gateway.core.journal import events
from gateway.core.managers import MANAGERS, Manager
from gateway.core.state.firm_state import FirmState
from gateway.net.links import link_of
from gateway.store import files, synced, uncopied
from gateway.store.journal import Journals
from gateway.store.recovery import Recovered
from gateway.store.resuming import resume_firm
from gateway.store.snapshots import recover_firm, recover_managers
from protocol.clock import SECOND, Clock
from risk.model import Limit, Roster


def boot(config: Config, journals: Journals, wall: int, *, is_last_good: bool = False) -> Gateway:
    """The gateway's clock goes on from the journals' monotonic time, plus the time that it was down.

    In a cluster it starts with no firms, and from the wall clock, since firms bring their windows from other gateways.
    """
    data_dir, listing = journals.disk.data_dir, events.encode(config.listing)
    managers = recover_managers(data_dir)
    _check_whole(data_dir, MANAGERS, managers)
    if config.cluster:
        _mark_only_the_managers(journals)
    names = set() if config.cluster else {*config.rosters, *files.streams(data_dir)} - {MANAGERS}
    firms = {name: found for name in sorted(names) if (found := recover_own(journals, name))}
    # Under four eyes for all, firms can differ in their listings, and a request is of files that cannot be read now.
    keeps_own = is_last_good and any(roster.four_eyes_for_all for roster in config.rosters.values())
    changing = [found for name, found in firms.items() if not (keeps_own and name in config.rosters)]
    refuse_to_strand(config, [each for found in changing for each in stranded_at_start(config, listing, found)])

    clock = Clock(config.venue.timezone)
    times = [(each.monotonic, each.wall) for each in (managers, *firms.values()) if each]
    last_monotonic, last_wall = max(times, default=(0, wall))
    clock.set(wall, wall if config.cluster else last_monotonic + max(wall - last_wall, 0))

    has_lost_power = journals.disk.has_lost_power()
    heartbeat = config.gateway.heartbeat_seconds * SECOND
    state, stream = (managers.state, managers.stream()) if managers else (None, None)
    gateway = startup.open_gateway(clock, heartbeat, managers_of(config), state, stream)
    gateway.version = config.venue.version
    if managers:
        journals.reopen(gateway.managers.stream)
        if has_lost_power or managers.is_torn:
            gateway.managers.skip_ids()
        for name in sorted(firms.keys() & gateway.managers.copied.keys()):
            for body in uncopied.sent_after(data_dir, firms[name], managers.monotonic):
                gateway.managers.copy(name, body)
    sheets = sheets_by_firm(config)
    for each in [] if config.cluster else config.firms:
        if found := firms.get(each.id):
            firm = resume_firm(gateway, journals, found, has_lost_power)
        else:
            catalog = snapshot.catalog_of(listing, gateway.managers.state.today.date)
            firm = startup.new_firm(gateway, listing, catalog, config.rosters[each.id])
        if found and keeps_own:
            configuring.resume(firm)
            gateway.add(link_of(firm, config, each))
        else:
            serve_firm(gateway, firm, config, each, listing, sheets[each.id], is_new=not found)
    gateway.rejoin()
    if journals.disk.is_restored():
        for name, found in firms.items():
            _warn_of_restore(gateway, name, datetime.fromtimestamp(found.wall // SECOND, clock.zone))
    return gateway


def _check_whole(data_dir: Path, stream: str, found: Recovered[Any] | None) -> None:
    latest, end = (found.name, found.end) if found else (None, 0)
    synced.check(data_dir, stream, synced.read(data_dir, stream), latest, end)


def _mark_only_the_managers(journals: Journals) -> None:
    """In a cluster a firm's stream is the record, and its files here are cut or fetched again to fit that."""
    journals.only_marked = MANAGERS
    for stream in {*files.streams(journals.disk.data_dir)} - {MANAGERS}:
        synced.path_of(journals.disk.data_dir, stream).unlink(missing_ok=True)


def _warn_of_restore(gateway: Gateway, firm: str, since: datetime) -> None:
    gateway.outbox.log(
        "error",
        "restored from a backup: later control actions are missing, and a trader disabled since can trade again",
        firm=firm,
        since=since.isoformat(),
        advice="repeat the kills, suspensions and limit changes since then before members log on",
    )


def sheets_by_firm(config: Config) -> dict[str, list[Limit]]:
    sheets: dict[str, list[Limit]] = {firm.id: [] for firm in config.firms}
    for limit in config.limits:
        sheets[limit.firm].append(limit)
    return sheets


def serve_firm(
    gateway: Gateway,
    firm: Firm,
    config: Config,
    terms: settings.Firm,
    listing: bytes,
    sheet: Iterable[Limit],
    *,
    is_new: bool = False,
) -> None:
    configuring.start(firm, listing, config.rosters[firm.id], sheet, is_new=is_new)
    gateway.add(link_of(firm, config, terms))


def managers_of(config: Config) -> list[Manager]:
    return [
        Manager(
            user.id,
            user.desk,
            frozenset(config.rosters if user.role == "operator" else user.firms),
            user.can_disable,
            user.role == "operator",
            is_viewer=user.role == "viewer",
            os_user=user.os_user,
        )
        for user in config.users
        if user.role != "trader"
    ]


def recover_own(journals: Journals, name: str) -> Recovered[FirmState] | None:
    found = recover_firm(journals.disk.data_dir, name)
    if found and found.state and (owner := found.state.ledger.roster.id) != name:
        raise JournalError(f"the folder of firm {name} holds a journal of firm {owner!r}: put back its own")
    _check_whole(journals.disk.data_dir, name, found)
    return found


def stranded_at_start(config: Config, listing: bytes, found: Recovered[FirmState]) -> list[str]:
    state, name = found.state, found.name.stream
    assert state is not None
    if name not in config.rosters:
        return [f"firm {name}"] if state.has_anything_live() else []
    roster = config.rosters[name]
    if holding := configuring.holding_for(state, listing, roster):
        listing, roster = holding.listing, holding.roster
        refuse_second_role(config, roster)
    return configuring.stranded(state, relisting_to(state, listing).gone, roster)


def refuse_second_role(config: Config, roster: Roster) -> None:
    """A user that a firm keeps until its removal is approved cannot be another firm's, or a manager, meanwhile."""
    leaving = {each.id for each in roster.members} - {each.id for each in config.rosters[roster.id].members}
    if reused := sorted(user.id for user in config.users if user.id in leaving):
        raise GatewayError(
            f"{config.path}: {', '.join(reused)} cannot leave firm {roster.id} without approval. "
            "Remove the user, have that approved, and then add it in its new role"
        )


def refuse_to_strand(config: Config, stranded: list[str]) -> None:
    if stranded:
        raise GatewayError(
            f"{config.path}: live orders or quotes would be left without their {', '.join(stranded)}. "
            "Put back what was dropped, and cancel those first"
        )
