"""The layouts against bytes and sizes written out from the protocol's definition."""

from decimal import Decimal, localcontext

import pytest

from protocol.frames import frame
from protocol.layouts import build, parse
from protocol.shapes import SHAPES

SIZES = {
    "TI": 22, "TD": 14, "TK": 14, "TM": 14, "TL": 14, "TH": 22, "TO": 24, "TE": 220, "TT": 20,
    "OE": 183, "OM": 192, "XE": 38, "OX": 209, "KE": 150, "KM": 150, "KZ": 150, "NZ": 150, "NT": 220, "NX": 220,
    "NL": 237, "NY": 237, "KO": 34, "ER": 128, "BD": 176, "GC": 27, "RP": 27, "KD": 42, "KG": 35, "NP": 39,
    "MQ": 87, "RT": 38, "RC": 45, "MN": 88, "MD": 70, "ZB": 38, "ZD": 24, "GZ": 39,
}  # fmt: skip
REPEATING = {"TC": (40, 2), "TA": (4, 10), "QP": (37, 26), "LA": (37, 7), "MK": (31, 60), "LB": (28, 8)}

# In the literals, | parts the fields and ~n stands for n spaces.
USER = "093000|ACME0001|00000007", {"time": 93000, "trader": "ACME0001", "sequence": 7}
ANSWER = "093000|00000007|00001Z|05", {"time": 93000, "sequence": 7, "message_id": 71, "gap": 5}
NOTICE = "093000|~8|00001Z|05", {"time": 93000, "sequence": None, "message_id": 71, "gap": 5}
BARE = "", {}
SYMBOL = {"group": "FB", "instrument": "0001"}
CLEARING = {"account": "CLIENT", "account_type": "1", "open_close": "O", "hedge": "H"}
ORDER = {**SYMBOL, "verb": "B", "quantity": 25, "price": Decimal("4800.25"), **CLEARING, "owner": "mine"}
TERMS = {
    "price_type": "L", "price_term": "S", "additional_price": Decimal("-1.5"), "quantity_term": "D",
    "additional_quantity": 5, "duration": "D", "good_till": 20370320, "wash_id": "W1", "wash_instruction": "X",
}  # fmt: skip
IDS = {"trader": "ACME0001", "order_id": "00000009", "original_order_id": "00000008"}
TRADE = {
    **ORDER, **IDS, "trade_time": 93001, "special": "X", "price_type": "L", "trade_type": "F",
    "trade_number": "00000042", "memo": "memo", "other_firm": "STRT",
}  # fmt: skip
TRADE_TEXT = (
    "FB|0001|ACME0001|00000009|B|00000025|2000480025|093001|CLIENT|~6|1OH|~5|mine|~46|X|L|F|~6|00000042|memo|~46|"
    "00000008|STRT"
)
TEAM = {"firm": "ACME", "level": "G", "entity": "DESK"}

MESSAGES = [
    ("TC", BARE, "S1|USER0001|secret|~2|0320|093000|00000A|03|02|MN|MD",
     {"version": "S1", "user": "USER0001", "password": "secret", "session": "0320", "time": 93000, "resume": 10,
      "inactivity": 3, "entries": [{"message_type": "MN"}, {"message_type": "MD"}]}),
    ("TK", BARE, "0320|00000007", {"session": "0320", "last_sequence": 7}),
    ("TH", BARE, "00000008|00001Z|093000", {"next_sequence": 8, "last_message_id": 71, "time": 93000}),
    ("TA", BARE, "01|ACME0001|O|Y", {"entries": [{"trader": "ACME0001", "what": "O", "active": "Y"}]}),
    ("TD", BARE, "USER0001|0320", {"user": "USER0001", "session": "0320"}),
    ("TO", BARE, "00000009|00000008|093000", {"received": 9, "expected": 8, "time": 93000}),
    ("TT", BARE, "0320|00000007|173000", {"session": "0320", "last_sequence": 7, "time": 173000}),
    ("TE", BARE, "OE|00000007|0014|0032|why|~97|OE09|~96",
     {"received_type": "OE", "last_sequence": 7, "code": 14, "position": 32, "text": "why", "start": "OE09"}),
    ("OE", USER,
     "FB|0001|L|B|00000025|2000480025|S|B000000015|D|00000005|D|20370320|PART|~1|CLIENT|~6|1OH|~5|mine|~46|W1|~6|X|~20",
     {**ORDER, **TERMS, "participant": "PART"}),
    ("OM", USER,
     "FB|0001|L|B|+|00000025|2000480025|S|B000000015|D|00000005|D|20370320|~5|00000009|CLIENT|~6|1OH|~5|mine|~46|W1|"
     "~6|X|~20",
     {**ORDER, **TERMS, "sign": "+", "order_id": "00000009"}),
    ("XE", USER, "FB|0001|00000009", {**SYMBOL, "order_id": "00000009"}),
    ("OX", USER, "FB|0001|~1|00000025|0000034000|BUYER|~15|SELLER|~14|b|~49|s|~49|~20",
     {**SYMBOL, "quantity": 25, "price": 34000, "buy_account": "BUYER", "sell_account": "SELLER", "buy_owner": "b",
      "sell_owner": "s"}),
    ("NZ", NOTICE, "FB|0001|ACME0001|00000009|T|B|00000025|2000480025|CLIENT|~6|1OH|~5|mine|~46|00000008|~6",
     {**ORDER, **IDS, "status": "T"}),
    ("NT", NOTICE, TRADE_TEXT, TRADE),
    ("NL", NOTICE, TRADE_TEXT + "|FS|0002|S|00000041|02",
     {**TRADE, "strategy_group": "FS", "strategy_instrument": "0002", "strategy_verb": "S",
      "strategy_trade_number": "00000041", "leg_number": 2}),
    ("KO", ANSWER, "ACME0001|OX", {"trader": "ACME0001", "answers": "OX"}),
    ("ER", ANSWER, "0103|why|~97", {"code": 103, "text": "why"}),
    ("BD", USER, "FB|CLIENT|~6|1OH|~5|mine|~46|01|00000002|~2|00000003|00000004|00000005|00000006|00000007|W1|~6|~20",
     {"group": "FB", **CLEARING, "owner": "mine", "max_trades": 1, "min_trade_volume": 2, "interval_ms": 3,
      "max_volume": 4, "max_value": 5, "max_delta_volume": 6, "max_delta_value": 7, "wash_id": "W1"}),
    ("QP", USER, "FB|Q0000001|001|FB|0001|S|=|00000000|~10",
     {"group": "FB", "quote_id": "Q0000001",
      "entries": [{**SYMBOL, "verb": "S", "sign": "=", "quantity": 0, "price": None}]}),
    ("GC", USER, "FB|Q", {"group": "FB", "what": "Q"}),
    ("GZ", USER, "FB|0001|S|14|~6", {**SYMBOL, "what": "S", "account_types": "14"}),
    ("GZ", USER, "~6|A|~8", {"group": "", "instrument": "", "what": "A", "account_types": ""}),
    ("QP", USER, "FB|Q0000001|001|FB|0001|S|=|~8|~10",
     {"group": "FB", "quote_id": "Q0000001",
      "entries": [{**SYMBOL, "verb": "S", "sign": "=", "quantity": None, "price": None}]}),
    ("TC", BARE, "B3|USER0001|secret|~2|~4|093000|~6|~2|00",
     {"version": "B3", "user": "USER0001", "password": "secret", "time": 93000, "inactivity": None}),
    ("RT", USER, "ACME|G|DESK|~4|F", {**TEAM, "action": "F"}),
    ("RP", USER, "FB|A", {"group": "FB", "kind": "A"}),
    ("RP", USER, "FB|N", {"group": "FB", "kind": "N"}),
    ("KD", ANSWER, "FB|ACME0001|Q0000001", {"group": "FB", "trader": "ACME0001", "quote_id": "Q0000001"}),
    ("LA", ANSWER, "FB|Q0000001|001|002|0700",
     {"group": "FB", "quote_id": "Q0000001", "entries": [{"number": 2, "code": 700}]}),
    ("KG", ANSWER, "FB|ACME0001|Q", {"group": "FB", "trader": "ACME0001", "what": "Q"}),
    ("NP", NOTICE, "FB|0001|ACME0001|1", {**SYMBOL, "trader": "ACME0001", "reason": "1"}),
    ("MK", USER, "ACME|001|G|DESK|~4|CLIENT|~6|FB|0001|HP|1000000000000025|0000034000|~5",
     {"firm": "ACME", "entries": [{"level": "G", "entity": "DESK", "client": "CLIENT", **SYMBOL, "limit_type": "HP",
                                   "amount": Decimal("2.5"), "reference": 34000}]}),
    ("MQ", USER, "ACME|G|DESK|~4|FB|00000001|00000002|00000003|0000000000000004|00000005",
     {**TEAM, "group": "FB", "max_trades": 1, "min_trade_volume": 2, "max_volume": 3, "max_value": 4,
      "interval_ms": 5}),
    ("RT", USER, "ACME|G|DESK|~4|D", {**TEAM, "action": "D"}),
    ("LB", ANSWER, "0001|0002|3205", {"entries": [{"number": 2, "code": 3205}]}),
    ("RC", NOTICE, "ACME|G|DESK|~4|00000012", {**TEAM, "orders_cancelled": 12}),
    ("MN", NOTICE, "RISK0001|ACME|G|DESK|~4|FB|0001|TL|080|0000000000000016|0000000000000020",
     {"manager": "RISK0001", **TEAM, **SYMBOL, "limit_type": "TL", "percent": 80, "usage": 16, "limit": 20}),
    ("MD", NOTICE, "FB|0001|0000000001|0000000002|~10|A000000004",
     {**SYMBOL, "bid": 1, "ask": 2, "last": None, "opening": -4}),
    ("ZB", USER, "FB|0001|00000042", {**SYMBOL, "trade_number": "00000042"}),
]  # fmt: skip


def literal(text):
    return "".join(" " * int(part[1:]) if part.startswith("~") else part for part in text.split("|")).encode()


def limit_of(amount):
    return build("MK", entries=[{"level": "F", "amount": amount}])


@pytest.mark.parametrize(("name", "size"), SIZES.items())
def test_size(name, size):
    assert (SHAPES[name].size, SHAPES[name].entry) == (size, None)


@pytest.mark.parametrize(("name", "sizes"), REPEATING.items())
def test_size_with_entries(name, sizes):
    assert (SHAPES[name].size, SHAPES[name].repeated().size) == sizes


@pytest.mark.parametrize(("name", "header", "text", "fields"), MESSAGES, ids=[message[0] for message in MESSAGES])
def test_wire_bytes(name, header, text, fields):
    body = literal(f"{name}|{header[0]}|{text}")
    assert build(name, **header[1], **fields) == body
    parsed = parse(body)
    parsed["entries"] = [{key: entry[key] for key in entry if key != "_io"} for entry in parsed.get("entries", [])]
    assert {key: parsed[key] for key in header[1] | fields} == header[1] | fields


@pytest.mark.parametrize(
    ("body", "framed"),
    [
        (b"AB", b"\x02\0\0\0AB\x03 "),
        (b"ABC", b"\x03\0\0\0ABC\x03"),
        (b"ABCD", b"\x04\0\0\0ABCD\x03   "),
        (b"A" * 257, b"\x01\x01\0\0" + b"A" * 257 + b"\x03  "),
    ],
)
def test_frame(body, framed):
    assert frame(body) == framed


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("price", 4800.25),
        ("price", "1234567890"),
        ("price", "0.000000001"),
        ("price", "NaN"),
        ("price", "Infinity"),
        ("price", "cheap"),
        ("price", -2_000_000_000),
        ("quantity", -1),
        ("quantity", 100_000_000),
        ("quantity", 1.0),
        ("verb", "X"),
        ("owner", "é"),
        ("owner", "a\nb"),
        ("owner", "x" * 51),
        ("colour", "red"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_by_name(field, value):
    with pytest.raises(ValueError, match=f"OE .*{field}"):
        build("OE", **ORDER | {field: value})


def test_no_amount_is_mistaken_for_a_blank_one():
    assert parse(limit_of(-2_000_000_000)).entries[0].amount == -2_000_000_000


@pytest.mark.parametrize("amount", ["1234567.89012345", "-1234567.89012345"])
def test_prices_are_exact_whatever_the_callers_decimal_context(amount):
    with localcontext(prec=3):
        assert parse(limit_of(amount)).entries[0].amount == Decimal(amount)
