"""The legs of a cross, a bundled or third-party order, or an acceptance, read from its bytes."""

from typing import Any, Final

from protocol.layouts import parse
from protocol.prices import to_units
from protocol.shapes import OA, OB, OX, Shape
from risk.flows import BROKERED, COMMITTED, CROSS

CROSSES: Final = b""  # the key of a trader's crosses, which have no proposal id


class Leg:
    def __init__(self, fields: Any, account: str, flow: int, is_buy: bool) -> None:
        self.symbol: Final[str] = fields.group.ljust(2) + fields.instrument.ljust(4)
        self.quantity: Final[int] = fields.quantity
        self.price: Final = to_units(fields.price)
        self.account: Final = account
        self.flow: Final = flow
        self.is_buy: Final = is_buy


def legs_of(shape: Shape, body: bytes) -> list[Leg]:
    """The sender's side of each trade that an OX, OB, OT or OA may lead to."""
    fields = parse(body)
    if shape is OX:
        return [Leg(fields, fields.buy_account, CROSS, True), Leg(fields, fields.sell_account, CROSS, False)]
    if shape is OB:
        return [Leg(entry, fields.account, COMMITTED, entry.verb == "B") for entry in fields.entries]
    if shape is OA:
        return [Leg(fields, fields.account, COMMITTED, fields.verb == "B")] if fields.accept == "Y" else []
    return [Leg(entry, "", BROKERED, True) for entry in fields.entries]


def proposal_id(shape: Shape, body: bytes) -> bytes:
    at = shape.at("proposal_id")
    return body[at : at + 8]


def is_refusal(shape: Shape, body: bytes) -> bool:
    return shape is OA and body[OA.at("accept")] == ord("N")
