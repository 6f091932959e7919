from contextlib import closing
from itertools import combinations
from random import Random

import pytest
from hypothesis import given, strategies as st

from fuzz import fix
from gateway.fix import codec
from protocol.clock import SECOND
from support.fix import encode
from support.fix_acceptor import START

HEARTBEAT = encode("FIX.4.4", [(35, 0), (34, 2)])
SCRAPS = [HEARTBEAT, HEARTBEAT[:-3], b"8=FIX", b"8=FIX.4.4\x019=", b"5", b"30", b"\x01", b"35=", b"10=", b"000"]


def test_changed_messages_get_well_formed_answers_in_sequence(tmp_path):
    random, kinds = Random(1), set()
    with closing(fix.Target(tmp_path)) as target:
        for data in fix.seeds(tmp_path) * 20:
            for _ in range(random.randrange(1, 6)):
                data = fix.mutate(data, random)
            kinds |= {answer.split(codec.SOH)[2] for answer in target.run(data)}
    assert kinds >= {b"35=0", b"35=2", b"35=3", b"35=4", b"35=5", b"35=8"}


@given(st.lists(st.sampled_from(SCRAPS) | st.binary(max_size=9), max_size=30))
def test_the_cuts_change_nothing(chunks):
    stream = b"".join(chunks)
    whole = fix.read_messages([stream])
    assert fix.read_messages(chunks) == fix.read_messages(fix.pieces(stream, [0])) == whole


def test_garbage_is_skipped_in_turns():
    reader = codec.Reader()
    reader.feed(b"8=FIX" * 10_000 + HEARTBEAT)
    assert reader.next_message() is None
    assert reader.has_paused and reader.unread() >= 5 * (10_000 - codec.SKIPS_AT_ONCE)


def test_heads_that_share_a_trailer_are_summed_once():
    stream = b"\x0110=999\x01"
    for _ in range(200):
        stream = b"x8=FIX.4.4\x019=%d\x01%b" % (len(stream) - codec.TRAILER, stream)
    reader = codec.Reader()
    reader.feed(stream[1:] + HEARTBEAT)
    assert reader.next_message().type == b"0" and reader.garbled == 1


def test_times_are_read_to_the_nanosecond_and_with_a_leap_second():
    times = codec.Timestamps()
    for text, later in [(b"09:00:00.5", SECOND // 2), (b"09:00:00.000000001999", 1), (b"08:59:60", 0)]:
        message = codec.Message(b"FIX.4.4")
        message.add(52, b"20310303-" + text)
        assert times.read(message, 52) == START + later


def test_the_checksum_is_the_sum_of_any_bytes():
    dice = Random(0)
    for data in (b"\xff" * 70, dice.randbytes(70)):
        for start, end in combinations(range(len(data) + 1), 2):
            assert codec.checksum(data, start, end) == sum(data[start:end]) % 256


@pytest.mark.parametrize(
    ("value", "number"), [(b"007", 7), (b"9" * 12, 10**12 - 1), (b"9" * 13, -1), (b"", -1), (b"1_0", -1), (b"-1", -1)]
)
def test_a_whole_number_is_at_most_twelve_digits(value, number):
    assert codec.whole_number(value) == number


@pytest.mark.parametrize(
    ("text", "tenths"),
    [
        (b"99991231-23:59:59", 2534023007990),
        (b"00010101-00:00:00", -621355968000),
        (b"22620411-23:47:16.9", 92233720369),
    ],
)
def test_a_time_beyond_a_machine_word_is_read_exactly(text, tenths):
    message = codec.Message(b"FIX.4.4")
    message.add(52, text)
    assert codec.Timestamps().read(message, 52) == tenths * SECOND // 10
