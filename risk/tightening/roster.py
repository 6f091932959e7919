"""The part of a new roster that loosens no limit."""

from typing import Any, Final

from msgspec.structs import replace

from risk.model import Member, Roster

SAFEGUARDS: Final = ("four_eyes", "four_eyes_for_all", "require_limits", "ptv")
RATIO_ROLES: Final = ("market_maker_groups", "market_maker_traders", "market_maker_accounts")


def tighter_roster(old: Roster, new: Roster, lines: list[str]) -> Roster:
    """Adds a line for each change that it leaves out."""
    before = len(lines)
    kept: dict[str, Any] = {name: True for name in SAFEGUARDS if getattr(old, name) and not getattr(new, name)}
    if "four_eyes_for_all" in kept:
        lines.append(f'four_eyes: "all" -> {"true" if new.four_eyes else "false"}')
    lines.extend([f"{name}: true -> false" for name in kept if not name.startswith("four_eyes")])
    for name in RATIO_ROLES:
        if set(getattr(old, name)) != set(getattr(new, name)):
            kept[name] = getattr(old, name)
            lines.append(f"{name}: {_listed(getattr(old, name))} -> {_listed(getattr(new, name))}")
    members = _members(old, new, lines)
    teams = _teams(old, new, {trader for member in members for trader in member.traders}, lines)
    return new if len(lines) == before else replace(new, members=members, teams=teams, **kept)


def _members(old: Roster, new: Roster, lines: list[str]) -> tuple[Member, ...]:
    """A new trader has no limits of its own, and one that leaves takes its trades out of its teams' counts."""
    was, will_be = _users(old), _users(new)
    in_teams = {trader for traders in old.teams.values() for trader in traders}
    for trader, user in will_be.items():
        if was.get(trader) != user:
            lines.append(f"user of trader {trader}: {was.get(trader, 'none')} -> {user}")
    lines.extend([f"trader {trader} removed" for trader in was if trader in in_teams and trader not in will_be])
    wanted = {member.id: member for member in new.members}
    members: list[Member] = []
    for member in old.members:
        traders = tuple([trader for trader in member.traders if trader in will_be or trader in in_teams])
        rights = _rights(member, wanted.get(member.id, member), lines)
        if traders:
            members.append(replace(rights, traders=traders))
    return tuple(members)


def _rights(old: Member, new: Member, lines: list[str]) -> Member:
    if new.sets_own_checks and not old.sets_own_checks:
        lines.append(f"sets_own_checks of user {old.id}: false -> true")
        new = replace(new, sets_own_checks=False)
    if old.accounts is not None and (new.accounts is None or not set(new.accounts) <= set(old.accounts)):
        wanted = "any" if new.accounts is None else _listed(new.accounts)
        lines.append(f"accounts of user {old.id}: {_listed(old.accounts)} -> {wanted}")
        still = [each for each in old.accounts if new.accounts is None or each in new.accounts]
        new = replace(new, accounts=tuple(still))
    return new


def _teams(old: Roster, new: Roster, traders: set[str], lines: list[str]) -> dict[str, tuple[str, ...]]:
    """A trader who joins a team can free room too, since its position nets with the others'."""
    teams = dict(old.teams)
    for team in {**old.teams, **new.teams}:
        before, after = old.teams.get(team, ()), new.teams.get(team, ())
        if not before and traders.issuperset(after):
            teams[team] = after
        elif set(before) != set(after):
            lines.append(f"team {team}: {_listed(before)} -> {_listed(after)}")
    return teams


def _users(roster: Roster) -> dict[str, str]:
    return {trader: member.id for member in roster.members for trader in member.traders}


def _listed(names: tuple[str, ...]) -> str:
    return " ".join(names) or "none"
