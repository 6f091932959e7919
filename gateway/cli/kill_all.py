"""The firms of `sailgate kill --all`, and what it says of each."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from gateway.base.errors import GatewayError
from gateway.cli.settings import settings_of
from gateway.cli.showing import DONE, INCOMPLETE, REFUSED, UNANSWERED, Row, print_json, remark, say

if TYPE_CHECKING:
    from gateway.cli.wire import Result

# The first state that any firm has decides.
STATUSES = {"unknown": UNANSWERED, "sending": UNANSWERED, "failed": REFUSED, "cancelling": INCOMPLETE, "complete": DONE}
WORDS = {
    "sending": "NOT confirmed: its gateway has not answered",
    "cancelling": "NOT complete: the kill is stored, and the gateway keeps at it",
    "failed": "NOT killed",
    "unknown": "NOT known to be killed",
}


def firms_of(user: str, config: Path | None) -> list[str]:
    """For the wire, which has no message that lists them."""
    if config is None:
        raise GatewayError("the wire does not say which firms you manage: give --config, or kill each by name")
    settings = settings_of(config)
    found = next((each for each in settings.users if each.id == user), None)
    if found is None:
        raise GatewayError(f"{config} has no user {user}")
    return [firm.id for firm in settings.firms] if found.role == "operator" else list(found.firms)


class Report:
    def __init__(self, is_json: bool) -> None:
        self._is_json = is_json
        self._told: dict[str, Row] = {}

    def is_complete(self, firm: str) -> bool:
        return firm in self._told and self._told[firm]["state"] == "complete"

    def note_from_wire(self, firm: str, result: Result) -> None:
        self.note(_row_of(firm, result))

    def note(self, row: Row) -> None:
        """A firm is told of as soon as it is complete, however long the others take."""
        if row["state"] == "complete" and not self.is_complete(row["firm"]):
            (remark if self._is_json else say)(f"{row['firm']}: complete: {row['cancelled']} orders cancelled")
        self._told[row["firm"]] = row

    def conclude(self, firms: list[str], via: str) -> int:
        rows = [self._told[firm] for firm in firms]
        others = [row for row in rows if row["state"] != "complete"]
        if self._is_json:
            print_json({"via": via, "is_complete": not others, "firms": rows})
        else:
            for row in others:
                left = f"{row['remaining']} to go" if row["remaining"] else ""
                say("; ".join(filter(None, (f"{row['firm']}: {WORDS[row['state']]}", left, row["cause"]))))
            say(f"{len(rows) - len(others)} of {len(rows)} firms complete")
        return next(status for state, status in STATUSES.items() if any(row["state"] == state for row in rows))


def _row_of(firm: str, result: Result) -> dict[str, Any]:
    from gateway.cli.api import Unanswered

    row: dict[str, Any] = {"firm": firm, "kill": "", "cancelled": None, "remaining": None, "cause": ""}
    if isinstance(result, GatewayError):
        return row | {"state": "unknown" if isinstance(result, Unanswered) else "failed", "cause": str(result)}
    return row | (
        {"state": "cancelling"} if result is None else {"state": "complete", "cancelled": result, "remaining": 0}
    )
