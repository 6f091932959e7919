"""What can be asked of a firm. Most also travel on the control socket and between gateways, under their tags."""

from typing import Literal

from msgspec import Struct

from gateway.core.journal.events import Author, Change
from risk.check import Breach
from risk.model import Limit, Protection

MAX_CHANGES = 5_000
MAX_FED_PRICES = 200  # in one action, so that it holds up no order
COMMAND_LINE = "command line"


class Caller(Struct, frozen=True):
    """The operating system's user at the other end of the control socket."""

    name: str
    uid: int


def author_of(caller: Caller | None, via: str, reason: str) -> Author:
    return Author("", via, reason) if caller is None else Author(caller.name, via, reason, uid=caller.uid)


class Act(Struct, tag_field="type", kw_only=True):
    """A blank user is whoever may open the control socket or edit the sheet: an operator."""

    firm: str
    user: str
    via: str
    reason: str = ""
    caller: Caller | None = None  # the order process fills it in, whatever was sent

    def author(self) -> Author:
        return Author(self.user, self.via, self.reason) if self.user else author_of(self.caller, self.via, self.reason)


class SetLimits(Act, tag="SetLimits", kw_only=True):
    """Each stands or falls alone, and replaces whatever is there. With each comes whether it is removed."""

    rows: list[tuple[Limit, bool]]


class SetProtection(Act, tag="SetProtection", kw_only=True):
    entity: str
    group: str
    values: Protection


class ChangeLimits(Act, tag="ChangeLimits", kw_only=True):
    """All or none. Each change's `old` must be the limit in force, or the answer is 3207."""

    changes: list[Change]


class Suspend(Act, tag="Suspend", kw_only=True):
    manager: str
    entity: str
    client: str
    is_suspended: bool


class ClearGuard(Act, tag="ClearGuard", kw_only=True):
    limit: Limit


class Decide(Act, tag="Decide", kw_only=True):
    approval: int
    is_approved: bool


class Switch(Act, tag="Switch", kw_only=True):
    entity: str
    client: str
    action: Literal["C", "D", "F", "A"]


class Carry(Act, tag="Carry", kw_only=True):
    """Replace the positions that the day began with, by account and symbol. A trial is checked and not made."""

    positions: dict[str, dict[str, int]]
    is_trial: bool = False


class Adjust(Act, tag="Adjust", kw_only=True):
    trader: str
    account: str
    symbol: str
    is_buy: bool
    quantity: int
    price: str | None = None


class HandOver(Act, tag="HandOver", kw_only=True):
    """Each is a desk, or a user that has none."""

    giver: str
    receiver: str


class FedPrice(Struct, array_like=True, gc=False):
    """In the units of `protocol.prices`."""

    symbol: str
    bid: int | None = None
    ask: int | None = None
    last: int | None = None


class FeedPrices(Act, tag="FeedPrices", kw_only=True):
    """Each acts as an MD does, until it is stale. The outcome's notes are the symbols that are not listed."""

    prices: list[FedPrice]


class StartAfresh(Act, tag="StartAfresh"):
    firm: str
    user: str = ""
    via: str = COMMAND_LINE


class Accept(Act, tag="Accept"):
    """End a firm's doubt."""

    firm: str
    user: str = ""
    via: str = COMMAND_LINE


class Outcome(Struct, kw_only=True):
    made: int = 0
    awaiting: int = 0  # approval
    kill: str = ""  # its id
    notes: list[str] = []  # what the operator must know
    changes: list[Change] = []  # of SetLimits
    refused: dict[int, Breach] = {}  # of SetLimits: the rows that are not in force, by index
