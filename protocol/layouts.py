"""Every message as a construct layout. This is the only place that says where a field lies."""

from typing import Any

from construct import Array, ConstructError, Container, Struct, this

from protocol.fields import Choice, Count, MessageId, Number, Price, Text

VERSION = "S1"
MAX_QUOTE_ENTRIES = 280
MAX_LIMIT_ENTRIES = 100
MAX_PROPOSAL_LEGS = 20

Part = Any  # a construct; their operators are too loosely typed to gain from more


def filler(width: int) -> Part:
    return Text(width)


def entries(count: Count, *fields: Part) -> tuple[Part, Part]:
    return "count" / count, "entries" / Array(this.count, Struct(*fields))


TYPE = "type" / Text(2)
TIME = "time" / Number(6)
TRADER = "trader" / Text(8)
GROUP = "group" / Text(2)
SYMBOL = (GROUP, "instrument" / Text(4))
VERB = "verb" / Choice("BS")
SIGN = "sign" / Choice("=+-")
QUANTITY = "quantity" / Number(8)
PRICE = "price" / Price(10)
ORDER_ID = "order_id" / Text(8)
ORIGINAL_ORDER_ID = "original_order_id" / Text(8)
QUOTE_ID = "quote_id" / Text(8)
PROPOSAL_ID = "proposal_id" / Text(8)
OWNER = "owner" / Text(50)
WASH = ("wash_id" / Text(8), "wash_instruction" / Text(1))
FIRM = "firm" / Text(4)
ENTITY = ("level" / Choice("FGTU"), "entity" / Text(8))
SESSION = "session" / Text(4)
LAST_SEQUENCE = "last_sequence" / Number(8)
CODE = "code" / Number(4)


def clearing(side: str = "") -> tuple[Part, ...]:
    return (
        f"{side}account" / Text(12),
        f"{side}account_type" / Text(1),
        f"{side}open_close" / Text(1),
        f"{side}hedge" / Text(1),
        filler(5),
    )


def technical(*fields: Part) -> Part:
    return Struct(TYPE, *fields)


def from_user(*fields: Part) -> Part:
    return Struct(TYPE, TIME, TRADER, "sequence" / Number(8), *fields)


def from_server(*fields: Part) -> Part:
    header = ("sequence" / Number(8, optional=True), "message_id" / MessageId(), "gap" / Number(2))
    return Struct(TYPE, TIME, *header, *fields)


HEARTBEAT = technical("next_sequence" / Number(8), "last_message_id" / MessageId(), TIME)
TERMS = (
    "price_term" / Text(1),
    "additional_price" / Price(10),
    "quantity_term" / Text(1),
    "additional_quantity" / Number(8, optional=True),
    "duration" / Text(1),
    "good_till" / Number(8, optional=True),
)
ORDER_REPORT = from_server(
    *SYMBOL, TRADER, ORDER_ID, "status" / Text(1), VERB, QUANTITY, PRICE, *clearing(), OWNER, ORIGINAL_ORDER_ID,
    filler(6),
)  # fmt: skip
TRADE = (
    *SYMBOL, TRADER, ORDER_ID, VERB, QUANTITY, PRICE, "trade_time" / Number(6), *clearing(), OWNER,
    "special" / Text(1), "price_type" / Text(1), "trade_type" / Text(1), filler(6), "trade_number" / Text(8),
    "memo" / Text(50), ORIGINAL_ORDER_ID, "other_firm" / Text(4),
)  # fmt: skip
LEG_TRADE = from_server(
    *TRADE, "strategy_group" / Text(2), "strategy_instrument" / Text(4), "strategy_verb" / Choice("BS"),
    "strategy_trade_number" / Text(8), "leg_number" / Number(2),
)  # fmt: skip

USER_TECHNICAL = {
    "TC": technical(
        "version" / Text(2), "user" / Text(8), "password" / Text(8), SESSION, TIME, "resume" / MessageId(),
        "inactivity" / Number(2, optional=True), *entries(Count(2, 0, 99), "message_type" / Text(2)),
    ),
    "TI": HEARTBEAT,
    "TA": technical(*entries(Count(2, 0, 99), TRADER, "what" / Choice("OQA"), "active" / Choice("YN"))),
    "TD": technical("user" / Text(8), SESSION),
}  # fmt: skip

TRADING = {
    "OE": from_user(
        *SYMBOL, "price_type" / Text(1), VERB, QUANTITY, PRICE, *TERMS, "participant" / Text(4), filler(1),
        *clearing(), OWNER, *WASH, filler(20),
    ),
    "OM": from_user(
        *SYMBOL, "price_type" / Text(1), VERB, SIGN, QUANTITY, PRICE, *TERMS, filler(5), ORDER_ID,
        *clearing(), OWNER, *WASH, filler(20),
    ),
    "XE": from_user(*SYMBOL, ORDER_ID),
    "OX": from_user(
        *SYMBOL, filler(1), QUANTITY, PRICE, *clearing("buy_"), *clearing("sell_"), "buy_owner" / Text(50),
        "sell_owner" / Text(50), filler(20),
    ),
    "OB": from_user(
        *clearing(), OWNER,
        *entries(Count(2, 1, MAX_PROPOSAL_LEGS), *SYMBOL, VERB, QUANTITY, PRICE, "counterparty" / Text(8)),
    ),
    "OT": from_user(
        OWNER,
        *entries(Count(2, 1, MAX_PROPOSAL_LEGS), *SYMBOL, QUANTITY, PRICE, "buyer" / Text(8), "seller" / Text(8)),
    ),
    "OA": from_user(
        PROPOSAL_ID, "leg_number" / Number(2), *SYMBOL, VERB, QUANTITY, PRICE, "accept" / Choice("YN"),
        *clearing(), OWNER,
    ),
    "XB": from_user(PROPOSAL_ID),
    "BD": from_user(
        GROUP, *clearing(), OWNER, "max_trades" / Number(2, optional=True),
        "min_trade_volume" / Number(8, optional=True), filler(2), "interval_ms" / Number(8, optional=True),
        "max_volume" / Number(8, optional=True), "max_value" / Number(8, optional=True),
        "max_delta_volume" / Number(8, optional=True), "max_delta_value" / Number(8, optional=True),
        "wash_id" / Text(8), filler(20),
    ),
    "QP": from_user(
        GROUP, QUOTE_ID,
        *entries(Count(3, 1, MAX_QUOTE_ENTRIES), *SYMBOL, VERB, SIGN, "quantity" / Number(8, optional=True), PRICE),
    ),
    "GC": from_user(GROUP, "what" / Choice("Q")),
    "RP": from_user(GROUP, "kind" / Choice("NA")),
}  # fmt: skip

# The gateway performs it itself, since its reach at a venue would be the whole firm's link.
GLOBAL_CANCEL = {"GZ": from_user(*SYMBOL, "what" / Choice("AOQSM"), "account_types" / Text(8))}
NARROW_QUOTES = ["Q" + letter for letter in "ABCDEFGHIJKLMNO"]
# Real members send these, and are refused. Only the header is read.
UNSUPPORTED = dict.fromkeys(["AF", "RQ", "QS", "ON", "CR", "ML", *NARROW_QUOTES], from_user())

RISK_MANAGEMENT = {
    "MK": from_user(
        FIRM,
        *entries(
            Count(3, 1, MAX_LIMIT_ENTRIES), *ENTITY, "client" / Text(12), *SYMBOL, "limit_type" / Text(2),
            "amount" / Price(16), "reference" / Price(10), filler(5),
        ),
    ),
    "MQ": from_user(
        FIRM, *ENTITY, GROUP, "max_trades" / Number(8, optional=True), "min_trade_volume" / Number(8, optional=True),
        "max_volume" / Number(8, optional=True), "max_value" / Price(16), "interval_ms" / Number(8, optional=True),
    ),
    "RT": from_user(FIRM, *ENTITY, "action" / Choice("CDFA")),
}  # fmt: skip

VENUE_OPERATION = {
    "ZB": from_user(*SYMBOL, "trade_number" / Text(8)),
    "ZD": from_user(),
}

SERVER_TECHNICAL = {
    "TK": technical(SESSION, LAST_SEQUENCE),
    "TM": technical(SESSION, LAST_SEQUENCE),
    "TL": technical(SESSION, LAST_SEQUENCE),
    "TT": technical(SESSION, LAST_SEQUENCE, TIME),
    "TH": HEARTBEAT,
    "TO": technical("received" / Number(8), "expected" / Number(8), TIME),
    "TE": technical(
        "received_type" / Text(2), LAST_SEQUENCE, CODE, "position" / Number(4), "text" / Text(100),
        "start" / Text(100),
    ),
}  # fmt: skip

SERVER_BUSINESS = {
    "KE": ORDER_REPORT,
    "KM": ORDER_REPORT,
    "KZ": ORDER_REPORT,
    "NZ": ORDER_REPORT,
    "NT": from_server(*TRADE),
    "NX": from_server(*TRADE),
    "NL": LEG_TRADE,
    "NY": LEG_TRADE,
    "KO": from_server(TRADER, "answers" / Text(2)),
    "ER": from_server(CODE, "text" / Text(100)),
    "KB": from_server(TRADER, PROPOSAL_ID),
    "NB": from_server(
        TRADER, PROPOSAL_ID, "leg_number" / Number(2), "kind" / Choice("BT"), *SYMBOL, VERB, QUANTITY, PRICE,
        "proposer" / Text(8),
    ),
    "NE": from_server(TRADER, PROPOSAL_ID, "status" / Text(1)),
    "KD": from_server(GROUP, TRADER, QUOTE_ID),
    "LA": from_server(GROUP, QUOTE_ID, *entries(Count(3, 0, MAX_QUOTE_ENTRIES), "number" / Number(3), CODE)),
    "KG": from_server(GROUP, TRADER, "what" / Text(1)),
    "NP": from_server(*SYMBOL, TRADER, "reason" / Text(1)),
    "LB": from_server(*entries(Count(4, 0, MAX_LIMIT_ENTRIES), "number" / Number(4), CODE)),
    "RC": from_server(FIRM, *ENTITY, "orders_cancelled" / Number(8)),
    "MN": from_server(
        "manager" / Text(8), FIRM, *ENTITY, *SYMBOL, "limit_type" / Text(2), "percent" / Number(3),
        "usage" / Price(16), "limit" / Price(16),
    ),
    "MD": from_server(*SYMBOL, "bid" / Price(10), "ask" / Price(10), "last" / Price(10), "opening" / Price(10)),
    "NG": from_server(GROUP, "state" / Text(1)),
    "NI": from_server(*SYMBOL, "state" / Text(1)),
    "NO": from_server(
        *SYMBOL, "verb" / Text(1), "kind" / Text(1), TRADER, ORDER_ID, "other_trader" / Text(8),
        "other_order_id" / Text(8), "other_owner" / Text(50),
    ),
    "KN": from_server(
        *SYMBOL, "status" / Text(1),
        *entries(Count(2, 2, 4), *SYMBOL, "verb" / Text(1), filler(1), "ratio" / Text(8)),
    ),
    "QW": from_server(*SYMBOL, "quantity" / Text(8), "side" / Text(1)),
    "NR": from_server(
        *SYMBOL, TRADER, ORDER_ID, "verb" / Text(1), QUANTITY, PRICE, "price_type" / Text(1), *TERMS,
        "account" / Text(12), OWNER, ORIGINAL_ORDER_ID, "traded" / Number(12, optional=True), "cost" / Text(40),
    ),
}  # fmt: skip

# A real venue's messages of a type that also has a layout of ours. Their size tells them apart.
NAMESAKES = {
    "NE": from_server(GROUP, filler(2), TRADER, filler(4), *entries(Count(4, 1, 200), "instrument" / Text(4))),
    "MN": from_server(
        *entries(
            Count(4, 1, 350), "short_trader" / Text(4), GROUP, "status" / Text(1), "limit_type" / Text(1),
            "usage" / Text(10), "limit" / Text(10),
        ),
    ),
}  # fmt: skip

LAYOUTS = USER_TECHNICAL | TRADING | RISK_MANAGEMENT | VENUE_OPERATION | SERVER_TECHNICAL | SERVER_BUSINESS
LAYOUTS |= GLOBAL_CANCEL | UNSUPPORTED


def build(message_type: str, /, **fields: Any) -> bytes:
    """A message's body. A field left out is blank; the header's numbers are for the session to stamp."""
    layout = LAYOUTS[message_type]
    names = {part.name for part in layout.subcons}
    if unknown := fields.keys() - names:
        raise ValueError(f"{message_type} has no field {', '.join(sorted(unknown))}")
    values = {"type": message_type, "time": 0, **fields}
    values.setdefault("gap" if message_type in SERVER_BUSINESS else "sequence", 0)
    if "entries" in names:
        values["count"] = len(values.setdefault("entries", []))
    try:
        return bytes(layout.build(values))
    except ConstructError as error:
        field = (error.path or "").rpartition(" ")[2]
        raise ValueError(f"{message_type} {field}: {str(error).splitlines()[-1]}") from None


def parse(body: bytes) -> "Container[Any]":
    """The fields of a body whose form has been validated."""
    name = body[:2].decode()
    is_namesake = name in NAMESAKES and len(body) != LAYOUTS[name].sizeof()
    fields: Container[Any] = (NAMESAKES if is_namesake else LAYOUTS)[name].parse(body)
    return fields
