"""The standard's session-level cases. docs/developer/fix-session-cases.md says which test has which."""

import re
from contextlib import closing
from pathlib import Path

import pytest

from gateway.fix import codec, session
from support.fix import encode
from support.fix_acceptor import ORDER, Acceptor

LETTERS = {"1S": "d", "2": "t", "3": "e", "4": "b", "10": "e", "11": "c", "13": "b", "14": "n", "16": "b", "19": "b"}
UNLETTERED = ["2S", "5", "6", "7", "8", "9", "12", "15", "17", "18", "20"]
UNKNOWN = {11: "NONE", 55: "NX0001", 54: 1}  # a status request that is answered at once


@pytest.fixture(params=["FIX.4.2", "FIX.4.4"])
def fresh(request, tmp_path):
    with closing(Acceptor(tmp_path, request.param)) as acceptor:
        yield acceptor


@pytest.fixture
def fix(fresh):
    fresh.log_on()
    return fresh


def view(messages, *tags):
    """Each one's type, and those of the tags that it has."""
    return [" ".join([each[35], *(f"{tag}={each[tag]}" for tag in tags if tag in each)]) for each in messages]


def again(fix, later=0):
    return {43: "Y", 122: fix.time(later)}


def test_the_table_has_every_case_and_names_tests_that_exist():
    here = Path(__file__)
    page = (here.parents[3] / "docs/developer/fix-session-cases.md").read_text()
    rows = re.findall(r"^\| (\d[^|]*) \| [^|]+ \| (.+) \|$", page, re.MULTILINE)
    lettered = [case + chr(letter) for case, last in LETTERS.items() for letter in range(ord("a"), ord(last) + 1)]
    assert sorted(case for cases, _ in rows for case in cases.split(", ")) == sorted(lettered + UNLETTERED)
    source = here.read_text() + here.with_name("test_listener.py").read_text()
    for cases, answer in rows:
        names = re.findall(r"`(test_\w+)`", answer)
        assert names or answer.startswith("No test: "), cases
        assert all(f"def {name}(" in source for name in names), cases


def test_logon(fresh):
    [answer] = fresh.log_on(fields={108: 17})
    assert view([answer], 8, 49, 56, 34, 98, 108) == [f"A 8={fresh.version} 49=SAILGATE 56=KITEALGO 34=1 98=0 108=17"]


@pytest.mark.parametrize("filled_to", [5, 6])
def test_logon_too_high(fresh, filled_to):
    assert view(fresh.log_on(5), 7, 16) == ["A", "2 7=1 16=0"]
    assert fresh.send("4", 1, {123: "Y", 36: filled_to}, again(fresh)) == []
    assert view(fresh.send("1", 6, {112: "x"})) == ["0"]


@pytest.mark.parametrize(
    ("sequence", "fields", "header", "cause"),
    [
        (1, {}, {}, "too low, expecting 2"),
        (2, {141: "Y"}, {}, "must have MsgSeqNum 1"),
        (2, {108: None}, {}, "108"),
        (2, {108: -1}, {}, "108"),
        (2, {108: 3601}, {}, "at most 3600"),
        (2, {98: 1}, {}, "EncryptMethod"),
        (2, {}, {52: "20010101-00:00:00"}, "SendingTime"),
        (None, {}, {}, "34"),
    ],
)
def test_invalid_logon(fix, sequence, fields, header, cause):
    [logout] = fix.log_on(sequence, fields, header)
    assert logout[35] == "5" and cause in logout[58] and fix.is_closed
    assert view(fix.log_on(2), 34) == ["A 34=2"]


def test_valid_message(fix):
    assert fix.send("D", 2, ORDER) == []
    assert (fix.orders, fix.expected) == (1, 3)


@pytest.mark.parametrize("is_sent_again", [False, True])
def test_sequence_too_high(fix, is_sent_again):
    assert view(fix.send("D", 4, ORDER), 7, 16) == ["2 7=2 16=0"]
    assert fix.send("1", 5, {112: "x"}) == [] and fix.orders == 0
    assert view(fix.send("4", 2, {123: "Y", 36: 4}, again(fix)), 112) == ["0 112=x"]
    if is_sent_again:
        assert fix.send("D", 4, ORDER, again(fix)) == []
    assert (fix.orders, fix.expected) == (1, 6)


def test_a_gap_is_asked_for_again_and_an_old_order_behind_it_is_not_entered(fresh):
    fresh.log_on(fields={108: 0})
    fresh.send("D", 3, ORDER)
    assert fresh.wait(9) == []
    assert view(fresh.wait(1) + fresh.wait(21), 7) == ["2 7=2"] * 2
    fresh.send("0", 2)
    assert (fresh.orders, fresh.expected) == (0, 3)


def test_only_so_many_messages_are_kept_behind_a_gap(fix):
    fix.feed(b"".join(fix.message("0", sequence) for sequence in range(3, 1000)))
    fix.send("0", 2)
    assert fix.expected == 3 + session.MOST_EARLY


@pytest.mark.parametrize(("kind", "fields"), [("D", ORDER), ("4", {123: "Y", 36: 9})])
def test_sequence_too_low(fix, kind, fields):
    assert view(fix.send(kind, 1, fields), 58) == ["5 58=MsgSeqNum too low, expecting 2 but received 1"]
    assert fix.is_closed and (fix.orders, fix.expected) == (0, 2)


@pytest.mark.parametrize("sequence", [None, "x", "-2", "9" * 30])
def test_a_message_without_a_sequence_ends_the_session(fix, sequence):
    assert view(fix.send("0", sequence)) == ["5"] and fix.is_closed


def with_length(raw, change):
    return re.sub(rb"\x019=(\d+)", lambda found: b"\x019=%d" % (int(found[1]) + change), raw)


def resummed(raw):
    return raw[:-7] + b"10=%03d\x01" % (sum(raw[:-7]) % 256)


GARBLINGS = {
    "noise": lambda raw: b"\0\xff\x01=8=FI",
    "cut short": lambda raw: raw[:-20],
    "length too low": lambda raw: resummed(with_length(raw, -9)),
    "length too high": lambda raw: resummed(with_length(raw, 4000)),
    "length no number": lambda raw: resummed(raw.replace(b"\x019=", b"\x019=x")),
    "length first": lambda raw: re.sub(rb"^(8=.*?\x01)(9=.*?\x01)", rb"\2\1", raw),
    "type fourth": lambda raw: raw.replace(b"35=D\x0149=KITEALGO", b"49=KITEALGO\x0135=D"),
    "wrong sum": lambda raw: raw.replace(b"8200", b"8201"),
    "short sum": lambda raw: raw[:-4] + b"7\x01",
    "sum not ended": lambda raw: raw[:-1],
    "no sum": lambda raw: raw[:-7],
}


@pytest.mark.parametrize("how", GARBLINGS)
def test_garbled_message(fix, how):
    assert fix.feed(GARBLINGS[how](fix.message("D", 2, ORDER))) == b""
    assert view(fix.send("1", 2, {112: "x"})) == ["0"]
    assert (fix.orders, fix.expected) == (0, 3)


def test_possible_duplicate(fix):
    assert fix.send("D", 2, ORDER, again(fix, -5)) + fix.send("D", 2, ORDER, again(fix)) == []
    assert (fix.orders, fix.expected) == (1, 3)


@pytest.mark.parametrize("sequence", [1, 2])
def test_original_time_too_late(fix, sequence):
    assert view(fix.send("D", sequence, ORDER, again(fix, 1)), 45, 373) == [f"3 45={sequence} 373=10", "5"]
    assert (fix.orders, fix.expected) == (0, sequence + 1)


@pytest.mark.parametrize("sequence", [1, 2])
def test_original_time_missing(fix, sequence):
    assert view(fix.send("D", sequence, ORDER, {43: "Y"}), 371, 373) == ["3 371=122 373=1"]
    assert (fix.orders, fix.expected) == (0, sequence + 1)


def test_wrong_begin_string(fix):
    fix.version = "FIX.4.1"
    assert view(fix.send("D", 2, ORDER)) == ["5"]
    assert fix.is_closed and fix.orders == 0


@pytest.mark.parametrize("tag", [49, 56])
def test_wrong_comp_id(fix, tag):
    assert view(fix.send("D", 2, ORDER, {tag: "WRENALGO"}), 373) == ["3 373=9", "5"]
    assert fix.wait(2) == [] and fix.is_closed and (fix.orders, fix.expected) == (0, 3)


@pytest.mark.parametrize("sign", [-1, 1])
def test_sending_time(fix, sign):
    assert fix.send("0", 2, header={52: fix.time(sign * 120)}) == []
    assert view(fix.send("D", 3, ORDER, {52: fix.time(sign * 121)}), 373) == ["3 373=10", "5"]
    assert fix.wait(2) == [] and fix.is_closed and (fix.orders, fix.expected) == (0, 4)


def test_invalid_type(fix):
    assert view(fix.send("*", 2), 45, 372, 373) == ["3 45=2 372=* 373=11"] and fix.expected == 3


def test_unsupported_type(fix):
    assert view(fix.send("V", 2, [(146, 2), (55, "NX0001"), (55, "NX0002")]), 45, 372, 380) == ["j 45=2 372=V 380=3"]
    assert fix.expected == 3


def test_heartbeat_when_idle(fix):
    assert fix.wait(29) + fix.send("0", 2) == []
    assert view(fix.wait(1), 34, 112) == ["0 34=2"] and fix.expected == 3


def test_test_request_is_answered(fix):
    assert view(fix.send("1", 2, {112: "a=b"}), 112) == ["0 112=a=b"]


def test_silence(fix):
    assert view(fix.wait(35)) == ["0"]
    [request] = fix.wait(1)
    assert request[35] == "1" and fix.send("0", 2, {112: request[112]}) == []
    assert view(fix.wait(36)) == ["1"]
    fix.feed(b"garbage is no sign of life")
    assert view(fix.wait(36)) == ["5"] and fix.is_closed


def test_reject_is_taken(fix):
    assert fix.send("3", 2, {45: 1}) == [] and fix.expected == 3


def test_resend(fix):
    [first] = fix.send("H", 2, UNKNOWN)
    fix.send("1", 3, {112: "x"}), fix.send("1", 4, {112: "x"}), fix.send("H", 5, UNKNOWN), fix.wait(30)
    answers = fix.feed_text(fix.message("2", 6, {7: 1, 16: 0}) + fix.message("1", 7, {112: "x"}))
    assert view(answers, 34, 43, 123, 36) == [
        "4 34=1 43=Y 123=Y 36=2",
        "8 34=2 43=Y",
        "4 34=3 43=Y 123=Y 36=5",
        "8 34=5 43=Y",
        "4 34=6 43=Y 123=Y 36=7",
        "0 34=7",
    ]
    assert answers[1][122] == first[52] != answers[1][52]
    assert all(answers[1][tag] == first[tag] for tag in first.keys() - {9, 10, 52})
    assert view(fix.send("2", 8, {7: 2, 16: 2}), 34) == ["8 34=2"]


@pytest.mark.parametrize(("first", "last"), [(0, 0), (2, 1), (9, 0)])
def test_a_resend_of_what_was_never_sent_is_rejected(fix, first, last):
    assert view(fix.send("2", 2, {7: first, 16: last}), 373) == ["3 373=5"]


def test_a_long_resend_goes_in_parts_and_only_so_many_may_wait(fix):
    count = session.RESENT_AT_ONCE + 5
    fix.feed(b"".join(fix.message("H", 2 + each, UNKNOWN) for each in range(count)))
    assert [int(each[34]) for each in fix.send("2", count + 2, {7: 2, 16: 0})] == list(range(2, count + 2))
    for _ in range(session.MOST_RESENDS_WAITING + 1):
        assert not fix.is_closed
        fix.reader.feed(fix.message("2", fix.expected, {7: 1, 16: 0}))
        fix.fix.next_message()
    assert fix.is_closed and b"ResendRequests are waiting" in fix.fix.take_output()


def test_reset_by_logon(fix):
    fix.store.progress.delivered = 1
    fix.send("H", 2, UNKNOWN)
    assert view(fix.log_on(1, {141: "Y"}), 34, 141, 97) == ["A 34=1 141=Y", "8 34=2 97=Y"]
    fix.store.progress.delivered = 2
    assert view(fix.send("A", 1, {98: 0, 108: 5, 141: "Y"}), 34, 108, 141) == ["A 34=1 108=5 141=Y"]
    assert fix.expected == 2


def test_a_second_logon_without_a_reset_ends_the_session(fix):
    assert view(fix.send("A", 2, {98: 0, 108: 30})) == ["5"] and fix.is_closed


def test_gap_fill_too_high(fix):
    assert view(fix.send("4", 5, {123: "Y", 36: 9}), 7) == ["2 7=2"] and fix.expected == 2


def test_gap_fill(fix):
    assert fix.send("4", 2, {123: "Y", 36: 9}) == [] and fix.expected == 9


def test_gap_fill_repeated(fix):
    assert fix.send("4", 1, {123: "Y", 36: 9}, again(fix)) == [] and fix.expected == 2


@pytest.mark.parametrize("following", [1, 2])
def test_gap_fill_backwards(fix, following):
    assert view(fix.send("4", 2, {123: "Y", 36: following}), 373) == ["3 373=5"]


@pytest.mark.parametrize("sequence", [0, 2, 50])
def test_sequence_reset(fix, sequence):
    assert fix.send("4", sequence, {36: 9}) == [] and fix.expected == 9
    assert fix.send("4", sequence, {123: "N", 36: 9}) == [] and fix.expected == 9
    assert view(fix.send("4", sequence, {36: 8}), 373) == ["3 373=5"] and fix.expected == 9


def test_our_logout_unanswered(fix):
    fix.fix.log_out("goodbye")
    assert view(fix.wait(1), 58) == ["5 58=goodbye"] and not fix.is_closed
    assert fix.wait(1) == [] and fix.is_closed


def test_our_logout_answered(fix):
    fix.fix.log_out("goodbye")
    assert view(fix.send("2", 2, {7: 1, 16: 1})) == ["5", "4"]
    assert fix.send("5", 3) == [] and fix.is_closed


def test_their_logout(fix):
    assert view(fix.feed_text(fix.message("5", 2) + fix.message("D", 3, ORDER))) == ["5"]
    assert fix.is_closed and (fix.orders, fix.expected) == (0, 3)


def assert_rejected(fix, fields, tag, reason, header=None):
    """FIX 4.2 has no reason above 11."""
    [reject] = fix.send("D", 2, fields, header)
    stated = None if reason > 11 and fix.version == "FIX.4.2" else str(reason)
    assert (reject[35], reject[45], reject.get(371), reject.get(373)) == ("3", "2", tag and str(tag), stated)
    assert (fix.orders, fix.expected, fix.is_closed) == (0, 3, False)


@pytest.mark.parametrize("tag", [0, -1, "x", "", "9" * 20])
def test_invalid_tag(fix, tag):
    assert_rejected(fix, ORDER | {tag: 1}, None, codec.INVALID_TAG)


@pytest.mark.parametrize("more", [[(4999, 1), (20000, 1)], [(112, "x")], [(453, 3), (452, 1), (448, "a"), (448, "b")]])
def test_other_tags_are_ignored(fix, more):
    assert fix.send("D", 2, [*ORDER.items(), *more]) == [] and fix.orders == 1


@pytest.mark.parametrize("tag", [49, 56, 52, 11, 54, 38])
def test_required_tag_missing(fix, tag):
    assert_rejected(fix, ORDER | {tag: None}, tag, codec.TAG_MISSING, {tag: None})


def test_tag_without_value(fix):
    assert_rejected(fix, ORDER | {55: ""}, 55, codec.NO_VALUE)


def test_value_out_of_range(fix):
    assert_rejected(fix, ORDER | {54: "Z"}, 54, codec.WRONG_VALUE)


@pytest.mark.parametrize(
    ("tag", "value"),
    [(38, "+1"), (43, "y"), (52, "20310303-08:60:00"), (52, "20310230-09:00:00"), (52, "20310303- 9:00:00")],
)
def test_wrong_format(fix, tag, value):
    fields, header = (ORDER | {tag: value}, {}) if tag in ORDER else (ORDER, {tag: value})
    assert_rejected(fix, fields, tag, codec.WRONG_FORMAT, header)


@pytest.mark.parametrize("more", [{50: "KITE0001"}, {10: "000"}, {93: 1, 89: "x", 1: "CLIENT"}])
def test_out_of_order(fix, more):
    assert_rejected(fix, ORDER | more, list(more)[-1], codec.OUT_OF_ORDER)


def test_repeated_tag(fix):
    assert_rejected(fix, [*ORDER.items(), (38, 100)], 38, codec.TAG_REPEATED)


def test_delimiter_in_a_value(fix):
    assert_rejected(fix, ORDER | {58: "a\x01b"}, None, codec.INVALID_TAG)
    assert fix.send("D", 3, ORDER | {354: 6, 355: "a\x0138=2"}) == [] and fix.orders == 1


def test_application_not_available(fix):
    fix.fix.log_out("goodbye")
    assert view(fix.send("D", 2, ORDER), 380) == ["5", "j 380=4"] and (fix.orders, fix.expected) == (0, 3)


def test_fields_in_another_order(fix):
    header = [(35, "D"), (52, fix.time()), (34, 2), (56, "SAILGATE"), (49, "KITEALGO")]
    assert fix.feed(encode(fix.version, [*header, *reversed(ORDER.items())])) == b"" and fix.orders == 1


def test_messages_outlast_the_connection(fix):
    fix.send("H", 2, UNKNOWN)
    assert view(fix.log_on(3), 34) == ["A 34=3"]
    assert not fix.fix.owes_nothing()
    assert view(fix.send("2", 4, {7: 2, 16: 0}), 34) == ["8 34=2", "4 34=3"]
    assert fix.fix.owes_nothing()


def test_possible_resend(fix):
    assert fix.send("D", 2, ORDER, {97: "Y"}) == []
    assert view(fix.send("D", 3, ORDER, {97: "Y"}), 11, 39) == ["8 11=A 39=A"] and fix.orders == 1


def test_simultaneous_resend_requests(fix):
    fix.send("H", 2, UNKNOWN)
    assert view(fix.send("0", 5), 34, 7) == ["2 34=3 7=3"]
    assert view(fix.send("2", 6, {7: 2, 16: 0}), 34, 7) == ["8 34=2", "4 34=3", "2 34=4 7=3"]
    assert fix.send("4", 3, {123: "Y", 36: 7}, again(fix)) == []
    assert view(fix.send("1", 7, {112: "x"})) == ["0"]


def test_the_longest_message_is_taken_and_a_longer_one_refused_at_its_head(fix):
    padding = codec.MAX_BODY - int(re.search(rb"\x019=(\d+)", fix.message("0", 2, {58: ""}))[1])
    assert fix.send("0", 2, {58: "x" * padding}) == [] and fix.expected == 3
    head = fix.message("0", 3, {58: "x" * (padding + 1)})[:20]
    assert view(fix.feed_text(head), 58) == ["5 58=BodyLength may be at most 8192"] and fix.is_closed


def test_a_flood_of_heartbeats_is_taken_in_turns(fix):
    fix.reader.feed(b"".join(fix.message("0", sequence) for sequence in range(2, 1000)))
    assert fix.fix.next_message() is None
    assert fix.reader.has_paused and fix.expected == 2 + session.TAKEN_AT_ONCE
