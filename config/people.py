"""Checks the firms, users and simulator logins against each other, and draws up each firm's roster."""

import re
from collections.abc import Iterable
from ipaddress import ip_network

from config import cells
from config.errors import WrongKey, quoted, suggestion
from config.settings import Config, Firm, Settings, Simulator, User
from risk.model import Member, Roster

FIRM_SIZE = 4
ID_SIZE = 8  # of a user, a trader, a team and a desk
ACCOUNT_SIZE = 12

_AT_CONSOLE = ("risk", "viewer", "operator")
_ROLES_BY_KEY = {
    "traders": ("trader",),
    "accounts": ("trader",),
    "cancel_on_disconnect": ("trader",),
    "sets_own_checks": ("trader",),
    "firms": ("risk", "viewer"),
    "desk": ("risk",),
    "can_disable": ("risk", "operator"),
    "console_password": _AT_CONSOLE,
    "console_password_hash": _AT_CONSOLE,
    "sso_name": _AT_CONSOLE,
    "os_user": ("operator",),
}


def check_people(settings: Settings) -> None:
    firms = _check_firms(settings.firms)
    traders = _check_users(settings.users, firms)
    for index, firm in enumerate(settings.firms):
        _check_teams(firm, f"firms[{index}].teams", traders)
        _check_market_makers(firm, f"firms[{index}]", traders)
    if settings.simulator:
        _check_logins(settings.simulator, settings.firms)


def _check_market_makers(firm: Firm, where: str, traders: Iterable[str]) -> None:
    own = [trader for trader in traders if trader[:FIRM_SIZE] == firm.id] if firm.market_maker_traders else []
    for trader in firm.market_maker_traders:
        if trader not in own:
            text = f"{quoted(trader)} is not a trader of firm {firm.id}{suggestion(trader, own)}"
            raise WrongKey(f"{where}.market_maker_traders", text)
    for account in firm.market_maker_accounts:
        try:
            cells.name(account, 1, ACCOUNT_SIZE)
        except ValueError as error:
            raise WrongKey(f"{where}.market_maker_accounts", str(error)) from None
    if (firm.market_maker_traders or firm.market_maker_accounts) and not firm.market_maker_groups:
        raise WrongKey(f"{where}.market_maker_groups", "is missing: name the groups in which the market makers quote")


def cautions(firms: list[Firm], users: list[User]) -> list[str]:
    """What is allowed, and seldom meant."""
    managed = {firm for user in users if user.role == "risk" for firm in user.firms}
    advice = 'add it to the `firms` of a user whose role is "risk"'
    return [f"firm {firm.id} has no risk manager: {advice}" for firm in firms if firm.id not in managed]


def console_cautions(config: Config) -> list[str]:
    if config.gateway.http.is_loopback:
        return []
    return [
        f"user {user.id} has no console_password, so the wire's 8 characters open the console from the network"
        for user in config.users
        if user.role != "trader" and not (user.console_password or user.console_password_hash)
    ]


def draw_rosters(settings: Settings) -> dict[str, Roster]:
    members: dict[str, list[Member]] = {firm.id: [] for firm in settings.firms}
    for user in settings.users:
        if user.role == "trader":
            member = Member(user.id, user.traders, user.accounts, user.sets_own_checks)
            members[user.traders[0][:FIRM_SIZE]].append(member)
    return {
        firm.id: Roster(
            id=firm.id,
            members=tuple(members[firm.id]),
            teams=firm.teams,
            member_code=firm.member_code,
            market_maker_groups=firm.market_maker_groups,
            market_maker_traders=firm.market_maker_traders,
            market_maker_accounts=firm.market_maker_accounts,
            ptv=firm.ptv,
            require_limits=firm.require_limits,
            four_eyes=bool(firm.four_eyes),
            four_eyes_for_all=firm.four_eyes == "all",
        )
        for firm in settings.firms
    }


def _check_firms(firms: list[Firm]) -> set[str]:
    if not firms:
        raise WrongKey("firms", "there must be at least one firm")
    for index, firm in enumerate(firms):
        key = f"firms[{index}]"
        _check_name(f"{key}.id", firm.id, FIRM_SIZE, FIRM_SIZE)
        _check_name(f"{key}.venue_user", firm.venue_user, 1, ID_SIZE)
        if not re.fullmatch(r"[A-Za-z0-9_-]{0,32}", firm.member_code):  # it is meant for file names
            raise WrongKey(f"{key}.member_code", "must be up to 32 letters, digits, hyphens or underscores")
    for field in ("id", "venue_user", "member_code"):
        check_unique((f"firms[{index}].{field}", getattr(firm, field)) for index, firm in enumerate(firms))
    return {firm.id for firm in firms}


def _check_users(users: list[User], firms: set[str]) -> set[str]:
    """Returns every trader."""
    ids = {user.id for user in users}
    for index, user in enumerate(users):
        key = f"users[{index}]"
        _check_name(f"{key}.id", user.id, 1, ID_SIZE)
        check_addresses(f"{key}.allowed_addresses", user.allowed_addresses)
        for field, roles in _ROLES_BY_KEY.items():
            if getattr(user, field) and user.role not in roles:
                raise WrongKey(f"{key}.{field}", f'does not apply to a user whose role is "{user.role}"')
        if user.role == "trader":
            _check_trading_user(user, key, firms)
        elif user.role in ("risk", "viewer"):
            _check_risk_user(user, key, firms, ids)
    check_unique((f"users[{index}].id", user.id) for index, user in enumerate(users))
    check_unique((f"users[{index}].sso_name", user.sso_name) for index, user in enumerate(users))
    check_unique((f"users[{index}].traders", trader) for index, user in enumerate(users) for trader in user.traders)
    return {trader for user in users for trader in user.traders}


def _check_trading_user(user: User, user_key: str, firms: set[str]) -> None:
    key = f"{user_key}.traders"
    if not user.traders:
        raise WrongKey(key, f"{user.id} needs at least one trader")
    for trader in user.traders:
        _check_name(key, trader, ID_SIZE, ID_SIZE)
        if trader[:FIRM_SIZE] not in firms:
            raise WrongKey(key, f"{trader} starts with {trader[:FIRM_SIZE]}, which is not a firm")
        if trader[:FIRM_SIZE] != user.traders[0][:FIRM_SIZE]:
            raise WrongKey(key, f"{user.traders[0]} and {trader} are of different firms; a user trades for one")
    if user.accounts == ():
        raise WrongKey(f"{user_key}.accounts", "is empty, which refuses every order; leave it out to allow any account")
    for account in user.accounts or ():
        _check_name(f"{user_key}.accounts", account, 1, ACCOUNT_SIZE)


def _check_risk_user(user: User, key: str, firms: set[str], user_ids: set[str]) -> None:
    if not user.firms:
        raise WrongKey(f"{key}.firms", f"{user.id} needs at least one firm")
    for firm in user.firms:
        if firm not in firms:
            raise WrongKey(f"{key}.firms", f"{quoted(firm)} is not a firm" + suggestion(firm, firms))
    check_unique((f"{key}.firms", firm) for firm in user.firms)
    if user.desk:
        _check_name(f"{key}.desk", user.desk, 1, ID_SIZE)
        # Limits are owned under the desk's name, or else the user's: a clash would hand one's limits to the other.
        if user.desk in user_ids:
            raise WrongKey(f"{key}.desk", f"{user.desk} is also a user's id; give the desk a name of its own")


def _check_teams(firm: Firm, teams_key: str, traders: set[str]) -> None:
    for team, members in firm.teams.items():
        _check_name(teams_key, team, 1, ID_SIZE)
        key = f"{teams_key}.{team}"
        if not members:
            raise WrongKey(key, "needs at least one trader")
        for trader in members:
            if trader not in traders or not trader.startswith(firm.id):
                raise WrongKey(key, f"{quoted(trader)} is not a trader of {firm.id}")
        check_unique((key, trader) for trader in members)


def _check_logins(simulator: Simulator, firms: list[Firm]) -> None:
    ids = [(f"firms[{index}].venue_user", firm.venue_user) for index, firm in enumerate(firms)]
    for index, login in enumerate(simulator.logins):
        key = f"simulator.logins[{index}]"
        _check_name(f"{key}.id", login.id, 1, ID_SIZE)
        _check_name(f"{key}.firm", login.firm, FIRM_SIZE, FIRM_SIZE)
        ids.append((f"{key}.id", login.id))
    check_unique(ids)


def _check_name(key: str, name: str, shortest: int, longest: int) -> None:
    try:
        cells.name(name, shortest, longest)
    except ValueError as error:
        raise WrongKey(key, str(error)) from None


def check_addresses(key: str, networks: tuple[str, ...] | None) -> None:
    if networks == ():
        raise WrongKey(key, "is empty, which refuses every logon; leave it out to allow any address")
    for network in networks or ():
        try:
            ip_network(network)
        except ValueError:
            raise WrongKey(key, f'{quoted(network)} is not an address, or a network such as "10.1.0.0/16"') from None


def check_unique(keys_and_names: Iterable[tuple[str, str]]) -> None:
    first_keys: dict[str, str] = {}
    for key, name in keys_and_names:
        if name in first_keys:
            raise WrongKey(key, f"{name} is already in {first_keys[name]}")
        if name:
            first_keys[name] = key
