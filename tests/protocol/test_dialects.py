"""A dialect's numbers for message ids agree with the readers that work by offset."""

import pytest
from hypothesis import example, given, strategies as st

from protocol import digits
from protocol.dialects import DIALECTS, MX_1_21, PRINTABLE, SAILGATE
from protocol.fields import BASE_36
from support.bodies import seeded


def ids(letters):
    return st.text(letters, min_size=6, max_size=6)


@seeded(200)
@given(ids(PRINTABLE), st.binary(max_size=3))
@example(" " * 6, b"")
@example("~" * 6, b"")
def test_a_text_id(text, before):
    number = MX_1_21.number_of(text)
    assert number == digits.read_text_id(before + text.encode() + b"~", len(before))
    assert MX_1_21.id_of(number) == text


@seeded(100)
@given(ids(BASE_36))
def test_a_counted_id(text):
    number = SAILGATE.number_of(text)
    assert number == digits.read_message_id(text.encode(), 0) == int(text, 36)
    assert SAILGATE.id_of(number) == text


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=list(DIALECTS))
@seeded(100)
@given(data=st.data())
def test_numbers_rise_as_the_text_does_and_a_blank_is_0(dialect, data):
    one, other = data.draw(ids(dialect.id_digits)), data.draw(ids(dialect.id_digits))
    assert (dialect.number_of(one) < dialect.number_of(other)) == (one < other)
    assert dialect.number_of(" " * 6) == 0
