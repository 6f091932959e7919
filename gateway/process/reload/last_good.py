"""The last good configuration, for a start at which the files are wrong.

The instruments, the rosters and the operator's limits are the journals'. Firms' and users' other settings are the saved
ones, or the file's where none were saved. Addresses and secrets are the file's wherever they can be used: operators'
commands find the gateway by them, and a password that was changed must stay changed.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import structlog
from msgspec.structs import asdict, replace

from config import Config, Firm, Limit, Listing, Roster, User
from config.cluster import check_cluster
from config.document import read_settings
from config.errors import ConfigError, WrongKey
from config.passwords import with_secrets
from config.people import check_addresses
from config.reports import check_reports
from config.settings import Alerts, Settings, Sso
from config.sso import check_sso
from config.tls import check_tls
from config.venue import check_listeners, check_venue
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from gateway.process.reload import saved_settings
from gateway.store import snapshots

Holder = TypeVar("Holder", Firm, User)

log = structlog.get_logger()


def recall(path: Path) -> Config | None:
    """None where there has been no good one. Raises ConfigError if the file itself cannot be read."""
    try:
        current = read_settings(path)
    except WrongKey as error:
        raise ConfigError(f"{path}: {error}") from None
    data_dir = current.gateway.data_dir
    saved = saved_settings.read(data_dir) or current
    # A restored or moved data directory names its old place.
    saved = replace(saved, gateway=replace(saved.gateway, data_dir=data_dir))
    # A firm with no journal has never had limits, so it must not trade.
    states = _states(data_dir, [firm.id for firm in saved.firms])
    if not states or len({firm.venue_user for firm in saved.firms}) < len(saved.firms):
        return None
    listing = events.decode_listing(next(reversed(states.values())).listing)
    for first, second in ((current, saved), (saved, current)):
        if site := _usable_site(first, second, listing):
            break
    else:
        return None
    rosters = {firm.id: states[firm.id].ledger.roster for firm in saved.firms if firm.id in states}
    logins = _Logins(first, second)
    return Config(
        path=path.absolute(),
        gateway=site.gateway,
        venue=site.venue,
        firms=list(_firms(saved, rosters, logins)),
        users=list(_users(saved, rosters, logins)),
        simulator=None,
        otr=None,
        listing=listing,
        rosters=rosters,
        limits=[limit for state in states.values() for limit in _sheet_of(state)],
        reports=site.reports,
        alerts=alerts.alerts if (alerts := _resolved(current, alerts=current.alerts)) else Alerts(),
        cluster=site.cluster,
        sso=_usable_sso(current),
        fix=site.fix,
    )


def _usable_sso(settings: Settings) -> Sso | None:
    try:
        check_sso(settings.sso)
    except WrongKey:
        return None
    return found.sso if (found := _resolved(settings, sso=settings.sso)) else None


def _states(data_dir: Path, firms: list[str]) -> dict[str, FirmState]:
    """The one that was written to last comes last."""
    found = [each for firm in firms if (each := snapshots.recover_firm(data_dir, firm, is_live=True))]
    return {each.name.stream: each.state for each in sorted(found, key=lambda each: each.monotonic) if each.state}


def _sheet_of(state: FirmState) -> list[Limit]:
    return [limit for limit in state.ledger.rulebook.limits() if not limit.manager]


def _resolved(settings: Settings, **part: Any) -> Settings | None:
    """With the secrets of this part alone, so that one that is missing spoils no other."""
    nothing: dict[str, Any] = {"firms": [], "users": [], "alerts": Alerts()}
    nothing |= dict.fromkeys(("simulator", "cluster", "sso"))
    try:
        return with_secrets(replace(settings, **nothing | part))
    except WrongKey:
        return None


def _usable_site(settings: Settings, other: Settings, listing: Listing) -> Settings | None:
    """For its listeners, venue and cluster."""
    terms = {name: value for name, value in asdict(listing).items() if name in settings.venue.__struct_fields__}
    settings = replace(settings, venue=replace(settings.venue, **terms), fx={}, simulator=None)
    try:
        for check in (check_listeners, check_tls, check_venue, check_cluster):
            check(settings)
        # Saved settings have no plain report_password, which this would miss.
        check_reports(replace(settings, firms=[Firm("", "", report_password="any")]))
    except WrongKey:
        return None
    site = _resolved(settings, cluster=settings.cluster)
    if site is None and settings.cluster and other.cluster:
        site = _resolved(settings, cluster=replace(settings.cluster, password=other.cluster.password))
    return site


class _Logins:
    """Each firm's and user's secrets, from the first of two settings in which they can be had."""

    def __init__(self, *sources: Settings) -> None:
        self._settings = sources[0]
        self._firms = [{firm.id: firm for firm in each.firms} for each in sources]
        self._users = [{user.id: user for user in each.users} for each in sources]

    def of_user(self, user: User) -> User | None:
        for known in (users[user.id] for users in self._users if user.id in users):
            if found := _resolved(self._settings, users=[known]):
                return _with(user, found.users[0], ("password", "console_password", "sso_name"))
        return None

    def of_firm(self, firm: Firm) -> Firm:
        known = [firms[firm.id] for firms in self._firms if firm.id in firms]
        known = [each for each in known if each.venue_user == firm.venue_user]
        blank = Firm(firm.id, firm.venue_user)
        for kind in ("venue_password", "report_password"):
            alone = (_with(replace(blank, venue_password="unused"), each, kind) for each in known)
            tries = (_resolved(self._settings, firms=[each]) for each in alone)
            firm = _with(firm, next((found.firms[0] for found in tries if found), blank), kind)
        return firm


def _with(holder: Holder, source: Holder, prefix: str | tuple[str, ...]) -> Holder:
    return replace(holder, **{name: value for name, value in asdict(source).items() if name.startswith(prefix)})


def _firms(saved: Settings, rosters: dict[str, Roster], logins: _Logins) -> Iterator[Firm]:
    nodes = saved.cluster.nodes if saved.cluster and len(rosters) < len(saved.firms) else ()
    for index, each in enumerate(saved.firms):
        if each.id not in rosters:
            log.error("a firm has no journal here, and is not served until a reload succeeds", firm=each.id)
            continue
        terms = {name: value for name, value in asdict(rosters[each.id]).items() if name in Firm.__struct_fields__}
        if rosters[each.id].four_eyes_for_all:
            terms["four_eyes"] = "all"
        firm = replace(logins.of_firm(each), **terms)
        if not firm.venue_password:
            log.error("a firm has no venue_password, and no link until a reload succeeds", firm=firm.id)
        if not _are_addresses(firm.report_addresses):
            firm = replace(firm, report_password="", report_password_hash="", report_addresses=None)
        # Other nodes work out a firm's home from its place in the whole list.
        yield replace(firm, home=firm.home or nodes[index % len(nodes)]) if nodes else firm


def _users(saved: Settings, rosters: dict[str, Roster], logins: _Logins) -> Iterator[User]:
    members = {member.id: member for roster in rosters.values() for member in roster.members}
    for user in {user.id: user for user in saved.users}.values():
        if member := members.get(user.id):
            user = replace(user, role="trader", traders=member.traders, accounts=member.accounts)
        elif user.role == "trader":
            continue
        login = logins.of_user(replace(user, firms=tuple(firm for firm in user.firms if firm in rosters)))
        if login and _are_addresses(login.allowed_addresses):
            yield login
        else:
            log.error("a user's login is wrong or missing, and it cannot log on until a reload succeeds", user=user.id)


def _are_addresses(networks: tuple[str, ...] | None) -> bool:
    with contextlib.suppress(WrongKey):
        check_addresses("", networks)
        return True
    return False
