"""Whatever is read, written or validated by offset agrees with construct."""

from decimal import Decimal

import pytest
from construct import Array, ConstructError, GreedyBytes, Struct, Terminated
from hypothesis import example, given, strategies as st

from protocol import digits, fields, headers, orders
from protocol.layouts import GLOBAL_CANCEL, LAYOUTS, SERVER_BUSINESS, TRADING, UNSUPPORTED, parse
from protocol.prices import spell, to_decimal, to_units
from protocol.shapes import SHAPES, STAMPED
from protocol.syntax import Malformed, printable_length
from support.bodies import bodies, parts, seeded

READERS = {
    "OE": orders.ENTRY,
    "OM": orders.MODIFICATION,
    **dict.fromkeys(("KE", "KM", "KZ", "NZ"), orders.REPORT),
    **dict.fromkeys(("NT", "NX", "NL", "NY"), orders.TRADE),
}
# The neighbours of every range that a field accepts, and what int() would let through.
TRICKY = b" /09:@AIJZ[a8_+-.=BSQ~"


def any_body(names):
    return st.sampled_from(sorted(names)).flatmap(bodies)


def padded(text, width):
    return text.ljust(width).encode()


def construct_accepts(name, body):
    try:
        Struct(LAYOUTS[name], GreedyBytes if name in UNSUPPORTED else Terminated).parse(body)
    except ConstructError:
        return False
    return True


def shape_accepts(name, body):
    try:
        SHAPES[name].validate(body)
    except Malformed:
        return False
    return True


@seeded(150)
@given(any_body(READERS))
def test_order_fields(body):
    expected = parse(body)
    reader = READERS[expected.type]
    assert reader.symbol(body) == padded(expected.group, 2) + padded(expected.instrument, 4)
    assert reader.trader(body) == padded(expected.trader, 8)
    assert reader.is_buy(body) == (expected.verb == "B")
    assert reader.quantity(body) == expected.quantity
    assert to_decimal(reader.price(body)) == expected.price
    assert reader.account(body) == padded(expected.account, 12)
    if expected.type != "OE":
        assert reader.order_id(body) == padded(expected.order_id, 8)
    if expected.type == "OM":
        assert chr(body[orders.SIGN_AT]) == expected.sign


@seeded(20)
@given(bodies("XE"))
def test_cancel_fields(body):
    expected = parse(body)
    assert orders.CANCEL.symbol(body) == padded(expected.group, 2) + padded(expected.instrument, 4)
    assert orders.CANCEL.order_id(body) == padded(expected.order_id, 8)


@pytest.mark.parametrize(("name", "reader"), [("OE", orders.ENTRY_TERMS), ("OM", orders.MODIFICATION_TERMS)])
@seeded(100)
@given(data=st.data())
def test_terms(name, reader, data):
    plain = {
        "price_type": b"L", "duration": b"J", "price_term": b" ", "additional_price": b" " * 10, "quantity_term": b" ",
        "additional_quantity": b" " * 8, "good_till": b" " * 8,
    }  # fmt: skip
    body = data.draw(bodies(name))
    for term in plain.keys() - data.draw(st.sets(st.sampled_from(sorted(plain)))):
        body = digits.replaced(body, SHAPES[name].at(term), plain[term])
    expected = parse(body)
    assert reader.read(body).values() == (
        ord(expected.price_type or " "),
        ord(expected.duration or " "),
        ord(expected.price_term or " "),
        to_units(expected.additional_price),
        ord(expected.quantity_term or " "),
        expected.additional_quantity or 0,
        expected.good_till or 0,
    )


@seeded(50)
@given(any_body(TRADING | GLOBAL_CANCEL | UNSUPPORTED))
def test_user_header(body):
    expected = parse(body)
    assert (headers.sender(body), headers.user_sequence(body)) == (padded(expected.trader, 8), expected.sequence)
    assert digits.read_text(body, headers.TRADER_AT, 8) == expected.trader


@seeded(100)
@given(any_body(SERVER_BUSINESS), st.integers(0, 99_999_999), st.integers(0, 36**6 - 1))
def test_server_header(body, sequence, number):
    expected = parse(body)
    assert headers.answered_sequence(body) == (expected.sequence or 0)
    assert headers.message_id(body) == (expected.message_id or 0)
    expected.sequence, expected.message_id = sequence or None, number
    assert parse(headers.numbered(body, sequence, number)) == expected


@seeded(200)
@given(st.integers(-999_999_999, 999_999_999), st.integers(0, 8))
def test_a_price_survives_the_wire(figures, decimals):
    price = Decimal(figures).scaleb(-decimals)
    spelling = spell(to_units(price))
    assert fields.Price(10).parse(spelling) == price == to_decimal(digits.read_price(spelling, 0))


def written(shape, layout, values):
    """What Shape.write makes of parsed values, with its entries."""
    arguments, entries = [], b""
    for name, field in parts(layout):
        if isinstance(field, Array):
            entries = b"".join(written(shape.repeated(), field.subcon, entry) for entry in values.entries)
        elif name in STAMPED:
            values[name] = None if field.optional else 0
        elif name and name != "type":
            arguments.append(field.build(values[name]).rstrip() if field.optional else values[name])
    return shape.write(*arguments) + entries


@pytest.mark.parametrize("name", LAYOUTS)
@seeded(5)
@given(data=st.data())
def test_write(name, data):
    values = parse(data.draw(bodies(name)))
    assert written(SHAPES[name], LAYOUTS[name], values) == LAYOUTS[name].build(values)


@pytest.mark.parametrize("name", LAYOUTS)
@seeded(2)
@given(data=st.data())
def test_validate_with_each_byte_changed_and_each_length(name, data):
    body = data.draw(bodies(name))
    random = data.draw(st.randoms(use_true_random=True))
    assert shape_accepts(name, body) and construct_accepts(name, body)
    mutants = [digits.replaced(body, at, bytes([random.choice(TRICKY)])) for at in range(2, len(body))]
    mutants += [digits.replaced(body, rule.at, b" " * rule.width) for rule in SHAPES[name].constraints]
    mutants += [body[: random.randrange(2, len(body))], body[:-1], body + b" "]
    for mutant in mutants:
        assert shape_accepts(name, mutant) == construct_accepts(name, mutant), mutant


@pytest.mark.parametrize(
    ("name", "field", "offset"),
    [("MD", "time", 1), ("MD", "sequence", 1), ("MD", "message_id", 1), ("MD", "bid", 0), ("MD", "bid", 9),
     ("RT", "level", 0), ("LB", "count", 3)],
)  # fmt: skip
@seeded(3)
@given(data=st.data())
def test_validate_with_every_letter_in_each_kind_of_field(name, field, offset, data):
    body = data.draw(bodies(name))
    for letter in range(32, 127):
        mutant = digits.replaced(body, SHAPES[name].at(field) + offset, bytes([letter]))
        assert shape_accepts(name, mutant) == construct_accepts(name, mutant), mutant


def printable_by_construct(body):
    for at in range(len(body)):
        try:
            fields.Text(1).parse(body[at : at + 1])
        except ConstructError:
            return at
    return len(body)


@seeded(200)
@given(st.text(st.characters(min_codepoint=32, max_codepoint=126), max_size=40), st.binary(max_size=20))
@example("", b"\xff" * 8)
@example("~" * 7, b"\x80")
def test_printable_length(start, rest):
    body = start.encode() + rest
    assert printable_length(body) == printable_by_construct(body)


@pytest.mark.parametrize("around", [b" ", b"~"])
def test_printable_length_with_every_byte_in_every_place(around):
    for at in range(17):
        for letter in range(256):
            body = digits.replaced(around * 17, at, bytes([letter]))
            assert printable_length(body) == (17 if 32 <= letter <= 126 else at)
