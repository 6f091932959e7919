"""An order's terms: read from FIX, and written as SAIL."""

from functools import lru_cache
from typing import Final

from mypy_extensions import i64

from gateway.fix import codec, names, tags
from gateway.fix.codec import Invalid, Message
from gateway.fix.records import Order
from gateway.fix.reports import Refusal
from protocol import codes
from protocol.digits import SPACE
from protocol.orders import GROUP_WIDTH, MAX_QUANTITY, SYMBOL_WIDTH
from protocol.prices import NO_PRICE, PRICE_DECIMALS, PRICE_UNIT, spell
from protocol.shapes import OE, OM, XE
from protocol.syntax import printable_length

VERBS: Final = {b"1": b"B", b"2": b"S"}
# OrdType: market, limit, stop, stop limit, and market with the rest as a limit.
PRICE_TYPES: Final = {b"1": b"W", b"2": b"L", b"3": b"W", b"4": b"L", b"K": b"M"}
STOPS: Final = (b"3", b"4")
DURATIONS: Final = {b"0": b"J", b"1": b"F", b"3": b"E", b"6": b"D"}
IMMEDIATE: Final = b"3"
OF_ONE_DAY: Final = (b"0", IMMEDIATE)
ISIN: Final = b"4"
NO_SYMBOL: Final = b"[N/A]"
LONGEST_ACCOUNT: Final = 12
LONGEST_DECIMAL: Final = 40
# Each would change what the order does.
UNSUPPORTED: Final = {
    18: "ExecInst", 110: "MinQty", 126: "ExpireTime", 152: "CashOrderQty", 168: "EffectiveTime", 210: "MaxShow",
    211: "PegOffsetValue", 386: "NoTradingSessions", 388: "DiscretionInst", 389: "DiscretionOffsetValue",
    516: "OrderPercent", 640: "Price2", 835: "PegMoveType", 836: "PegOffsetType", 837: "PegLimitType",
    838: "PegRoundDirection", 840: "PegScope", 847: "TargetStrategy", 849: "ParticipationRate",
    192: "OrderQty2", 841: "DiscretionMoveType", 842: "DiscretionOffsetType", 843: "DiscretionLimitType",
    844: "DiscretionRoundDirection", 846: "DiscretionScope", 848: "TargetStrategyParameters",
    # Those of later versions, which some engines send all the same.
    1094: "PegPriceType", 1100: "TriggerType", 1138: "DisplayQty", 2362: "SelfMatchPreventionID",
}  # fmt: skip
# These too, unless they have their usual value.
USUAL: Final = {423: ("PriceType", b"2"), 854: ("QtyType", b"1")}
CHECKED: Final = tags.TagSet([*UNSUPPORTED, *USUAL])
_spell: Final = lru_cache(4096)(spell)


def is_text(value: bytes, longest: int) -> bool:
    size = len(value)
    is_padded = size > 0 and (value[0] == SPACE or value[size - 1] == SPACE)
    return size <= longest and printable_length(value) == size and not is_padded


def decimal(message: Message, tag: i64) -> int:
    """In the units of a price."""
    value = message.need(tag)
    number: int = codec.whole_number(value)
    if number >= 0:
        return number * PRICE_UNIT
    whole, _, fraction = value.removeprefix(b"-").partition(b".")
    if not (whole + fraction).isdigit() or len(value) > LONGEST_DECIMAL:
        raise Invalid(codec.WRONG_FORMAT, tag, f"tag {tag} must be a decimal number")
    fraction = fraction.rstrip(b"0")
    if len(fraction) > PRICE_DECIMALS:
        raise Refusal(codes.OFF_TICK, f"tag {tag} has too many decimals")
    units = int(whole + fraction.ljust(PRICE_DECIMALS, b"0"))
    return -units if value.startswith(b"-") else units


def lots(message: Message, tag: i64) -> int:
    units = decimal(message, tag)
    if units == 0:
        raise Refusal(codes.ZERO_QUANTITY, f"tag {tag} is zero")
    if units < 0 or units % PRICE_UNIT or units > MAX_QUANTITY * PRICE_UNIT:
        raise Refusal(codes.NOT_ALLOWED, f"tag {tag} must be a whole number from 1 to {MAX_QUANTITY}")
    return units // PRICE_UNIT


def price(message: Message, tag: i64) -> int | None:
    if not message.has(tag):
        return None
    units = decimal(message, tag)
    if abs(units) >= PRICE_UNIT * 10**9:
        raise Refusal(codes.NOT_ALLOWED, f"tag {tag} has more than 9 digits")
    return units


def side(message: Message) -> bytes:
    value = message.need(tags.SIDE)
    if len(value) != 1 or value not in b"123456789":
        raise Invalid(codec.WRONG_VALUE, tags.SIDE, "Side is not one of the standard's from 1 to 9")
    return value


def symbol(message: Message, by_isin: dict[bytes, bytes]) -> bytes:
    given, isin = message.get(tags.SYMBOL), message.get(tags.SECURITY_ID)
    source = message.get(tags.SECURITY_ID_SOURCE)
    # With no source, a SecurityID that is no listed ISIN may be the member's own name for the Symbol.
    if isin and (source == ISIN or (not source and (isin in by_isin or given in (b"", NO_SYMBOL)))):
        listed = by_isin.get(isin)
        if listed is None:
            raise Refusal(codes.UNKNOWN_INSTRUMENT, "no one instrument has that ISIN")
        if given != listed and len(given) == SYMBOL_WIDTH and given[GROUP_WIDTH:].isdigit():
            raise Refusal(codes.UNKNOWN_INSTRUMENT, "Symbol and SecurityID name different instruments")
        return listed
    if len(message.need(tags.SYMBOL)) != SYMBOL_WIDTH or not is_text(given, SYMBOL_WIDTH):
        raise Refusal(codes.UNKNOWN_INSTRUMENT, "Symbol must be a group and an instrument, of 6 characters in all")
    return given


def read(message: Message, order: Order) -> None:
    """Give the order the terms that a new order and a replacement both state."""
    ord_type, duration = message.need(tags.ORD_TYPE), message.get(tags.TIME_IN_FORCE, b"0")
    order.account = message.get(tags.ACCOUNT, order.account)
    order.quantity = lots(message, tags.ORDER_QTY)
    for tag in message.tags:
        if CHECKED.has(tag) and (tag in UNSUPPORTED or message.get(tag) != USUAL[tag][1]):
            name = UNSUPPORTED[tag] if tag in UNSUPPORTED else USUAL[tag][0]
            raise Refusal(codes.NOT_ALLOWED, f"{name} ({tag}) is not supported")
    if order.side not in VERBS:
        raise Refusal(codes.NOT_ALLOWED, "Side must be 1 or 2")
    if ord_type not in PRICE_TYPES or duration not in DURATIONS:
        raise Refusal(codes.NOT_ALLOWED, "OrdType must be 1, 2, 3, 4 or K, and TimeInForce 0, 1, 3 or 6")
    order.ord_type, order.time_in_force = ord_type, duration
    order.price, order.stop_price = price(message, tags.PRICE), price(message, tags.STOP_PX)
    order.max_floor = lots(message, tags.MAX_FLOOR) if message.has(tags.MAX_FLOOR) else 0
    order.expire_date = message.number(tags.EXPIRE_DATE) if message.has(tags.EXPIRE_DATE) else 0
    if order.expire_date > 99_999_999:
        raise Invalid(codec.WRONG_FORMAT, tags.EXPIRE_DATE, "ExpireDate must be YYYYMMDD")
    order.trader = message.get(tags.SENDER_SUB_ID, order.trader)
    if not is_text(order.account, LONGEST_ACCOUNT):
        raise Refusal(codes.NOT_ALLOWED, f"Account may have at most {LONGEST_ACCOUNT} printable ASCII characters")
    if not is_text(order.trader, 8):
        raise Refusal(codes.UNKNOWN_ENTITY, "SenderSubID is not a trader")
    if message.get(tags.POSITION_EFFECT) in (b"O", b"C"):
        order.position_effect = message.get(tags.POSITION_EFFECT)


def ord_type_of(price_type: bytes, is_stop: bool) -> bytes:
    """Blank for a stop that takes the best price as its limit, which FIX does not have."""
    return next((each for each, its in PRICE_TYPES.items() if its == price_type and (each in STOPS) == is_stop), b"")


def time_in_force_of(duration: bytes) -> bytes:
    return next((each for each, its in DURATIONS.items() if its == duration), b"")


def _spelt(units: int | None) -> bytes:
    try:
        return _spell(NO_PRICE if units is None else units)
    except ValueError as error:
        raise Refusal(codes.NOT_ALLOWED, str(error)) from None


def _conditions(order: Order) -> tuple[bytes, bytes, bytes, bytes, bytes, bytes, bytes]:
    """From the price to the good-till date."""
    return (
        _spelt(order.price),
        b"S" if order.ord_type in STOPS else b"",
        _spelt(order.stop_price),
        b"D" if order.max_floor else b"",
        b"%08d" % order.max_floor if order.max_floor else b"",
        DURATIONS[order.time_in_force],
        b"%08d" % order.expire_date if order.expire_date else b"",
    )


def _head(order: Order, time: int) -> tuple[int, bytes, bytes, bytes]:
    return time, order.trader, order.symbol[:GROUP_WIDTH], order.symbol[GROUP_WIDTH:]


def _tail(order: Order) -> tuple[bytes, bytes, bytes, bytes, bytes, bytes, bytes]:
    """From the account to the wash instruction."""
    return order.account, b"", order.position_effect, b"", names.OWNER_MARK + order.cl_ord_id, b"", b""


def entry(order: Order, time: int) -> bytes:
    kind = (PRICE_TYPES[order.ord_type], VERBS[order.side], order.quantity)
    return OE.write(*_head(order, time), *kind, *_conditions(order), b"", *_tail(order))


def modification(wanted: Order, change: int, time: int) -> bytes:
    """As a difference, so that a fill that crosses it cannot overfill the order."""
    kind = (PRICE_TYPES[wanted.ord_type], VERBS[wanted.side], b"+" if change >= 0 else b"-", abs(change))
    return OM.write(*_head(wanted, time), *kind, *_conditions(wanted), wanted.venue_id, *_tail(wanted))


def cancel(order: Order, time: int) -> bytes:
    return XE.write(*_head(order, time), order.venue_id)
