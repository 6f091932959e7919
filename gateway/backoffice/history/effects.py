"""What a kill or an activation did. Earlier releases journalled `Activated` also where nothing was disabled."""

import sqlite3

import msgspec
from msgspec import Struct


class _Event(Struct):
    entity: str
    traders: list[str]
    client: str = ""
    disable: bool = False
    freeze: bool = False


_decode = msgspec.json.Decoder(_Event).decode


def of_kill(event: object) -> str:
    kill = msgspec.convert(event, _Event)
    return "cancelled" if not kill.disable else "frozen" if kill.freeze and not kill.client else "disabled"


def idle_activations(connection: sqlite3.Connection, firm: str) -> set[int]:
    """The ids of those whose traders or client were certainly not disabled."""
    is_from_the_start = connection.execute("SELECT 1 FROM beginnings WHERE firm = ? AND time = 0", [firm]).fetchone()
    is_disabled: dict[tuple[str, str], bool] = {}
    # A disabled team or firm also disables whoever joins it, of whom the kill says nothing.
    wide_kills: list[_Event] = []
    idle = set()
    statement = "SELECT id, kind, event FROM actions WHERE firm = ? AND kind IN ('Killed', 'Activated') ORDER BY id"
    for number, kind, text in connection.execute(statement, [firm]):
        event = _decode(text)
        subjects = [("client", event.client)] if event.client else [("trader", name) for name in event.traders]
        if kind == "Killed":
            if event.disable:
                is_disabled |= dict.fromkeys(subjects, True)
                wide_kills += [event] if not event.client and not event.entity.startswith("T") else []
            continue
        may_have_joined = not event.client and any(set(event.traders) - set(kill.traders) for kill in wide_kills)
        if not may_have_joined and not any(is_disabled.get(each, not is_from_the_start) for each in subjects):
            idle.add(number)
        is_disabled |= dict.fromkeys(subjects, False)
        if not event.client:
            wide_kills = [kill for kill in wide_kills if event.entity not in ("F", kill.entity)]
    return idle
