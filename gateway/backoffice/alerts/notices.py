"""The JSON that the webhook is sent."""

import secrets
from datetime import UTC, datetime
from typing import Literal

from msgspec import Struct

from gateway.backoffice.conditions import Condition, Level

MAX_SUBJECTS = 100
# What would end a code span, or make a link or a mention even inside one, becomes its full-width twin.
INERT = {ord(sign): ord(sign) + 0xFEE0 for sign in "`<>&@"}

State = Literal["raised", "cleared"]


class Notice(Struct):
    id: str
    time: datetime
    state: State
    kind: str
    firm: str
    level: Level
    subjects: tuple[str, ...]
    text: str
    node: str = ""  # the gateway that tells, in a cluster


def notice_of(condition: Condition, state: State, key: str = "", node: str = "") -> Notice:
    firm = f"{_quoted(condition.firm)} " if condition.firm else ""
    word = "CLEARED" if state == "cleared" else condition.level.upper()
    teller = f"sailgate {_quoted(node)}" if node else "sailgate"
    return Notice(
        id=key or secrets.token_hex(16),
        time=datetime.now(UTC),
        state=state,
        kind=condition.kind,
        firm=condition.firm,
        level=condition.level,
        subjects=condition.subjects[:MAX_SUBJECTS],
        text=f"{teller} {word}: {firm}{condition.text(_quoted)}",
        node=node,
    )


def _quoted(text: str) -> str:
    """As a code span, in which chat programs read no markup."""
    return "`" + "".join(each if each.isprintable() else "?" for each in text).translate(INERT) + "`"
