"""The parts of a user's messages, as the client takes them. Fields are named as in the layouts."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from protocol.messages import Level, Verb
from protocol.orders import date_number

Exact = Decimal | int | str  # a price or an amount: never a float
Sign = Literal["=", "+", "-"]


def symbol_fields(symbol: str) -> dict[str, Any]:
    """A symbol is the group's two characters, then the instrument's, such as FB0001."""
    return {"group": symbol[:2], "instrument": symbol[2:]}


@dataclass(frozen=True)
class Clearing:
    account: str = ""
    account_type: str = ""
    open_close: str = ""
    hedge: str = ""

    def fields(self, side: str = "") -> dict[str, Any]:
        return {side + name: value for name, value in vars(self).items()}


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What a modification cannot change. The default is a limit order for the day."""

    price_type: Literal["L", "M", "W"] = "L"  # limit, best opposite price, any price
    duration: Literal["J", "E", "F"] | date = "J"  # day, fill and kill, until cancelled, or until that date
    stop: Exact | None = None  # the price that triggers a stop order
    shown: int | None = None  # the quantity that an iceberg shows
    wash_id: str = ""
    wash_instruction: str = ""

    def fields(self) -> dict[str, Any]:
        good_till = date_number(self.duration) if isinstance(self.duration, date) else None
        return {
            "price_type": self.price_type,
            "duration": "D" if good_till else self.duration,
            "good_till": good_till,
            "price_term": "" if self.stop is None else "S",
            "additional_price": self.stop,
            "quantity_term": "" if self.shown is None else "D",
            "additional_quantity": self.shown,
            "wash_id": self.wash_id,
            "wash_instruction": self.wash_instruction,
        }


@dataclass(frozen=True)
class BundledLeg:
    """A leg of OB. The verb is the proposer's, and the counterparty, a trader, takes the other side."""

    symbol: str
    verb: Verb
    quantity: int
    price: Exact
    counterparty: str

    def fields(self) -> dict[str, Any]:
        return vars(self) | symbol_fields(self.symbol)


@dataclass(frozen=True)
class ThirdPartyLeg:
    """A leg of OT, between two traders."""

    symbol: str
    quantity: int
    price: Exact
    buyer: str
    seller: str

    def fields(self) -> dict[str, Any]:
        return vars(self) | symbol_fields(self.symbol)


@dataclass(frozen=True)
class Quote:
    """An entry of QP. Setting the quantity to 0 removes the quote, and needs no price."""

    symbol: str
    verb: Verb
    quantity: int
    price: Exact | None = None
    sign: Sign = "="

    def fields(self) -> dict[str, Any]:
        return vars(self) | symbol_fields(self.symbol)


@dataclass(frozen=True, kw_only=True)
class Protection:
    """Quote protection. None is "not set". Only a trader's own (BD) can bound the deltas."""

    max_trades: int | None = None
    min_trade_volume: int | None = None
    max_volume: int | None = None
    max_value: Exact | None = None
    interval_ms: int | None = None
    max_delta_volume: int | None = None
    max_delta_value: int | None = None

    def fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Limit:
    """An entry of MK. An amount of None removes the limit."""

    limit_type: str
    amount: Exact | None
    symbol: str = ""  # a group, a group and an instrument, or blank for each group
    level: Level = "F"
    entity: str = ""
    client: str = ""
    reference: Exact | None = None  # makes the amount of a price limit a percentage of this

    def fields(self) -> dict[str, Any]:
        return vars(self) | symbol_fields(self.symbol)


NO_CLEARING = Clearing()
DAY_LIMIT = Terms()
NO_PROTECTION = Protection()
