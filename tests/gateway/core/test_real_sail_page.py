"""The table of SAIL 1.21's message types says what the gateway does with each."""

import re
from collections import Counter
from pathlib import Path

import pytest

from gateway.core.apply.statuses import is_harmless
from protocol.dialects import MX_1_21
from protocol.frames import frame
from protocol.layouts import LAYOUTS
from protocol.shapes import FROM_MEMBER, FROM_VENUE
from protocol.syntax import Malformed
from support.users import verdict

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs" / "member" / "real-sail.md").read_text()
TABLE = re.findall(r"^\| ([A-Z ]+) \| (member|venue) \| .+? \| (\w+) \|(.*)", PAGE, re.MULTILINE)
ROWS = [(name, sender, treatment, notes) for names, sender, treatment, notes in TABLE for name in names.split()]
# The types that SAIL does not have.
OURS = {"member": {"OB", "OT", "OA", "XB", "MQ", "RT"}, "venue": {"KB", "NB", "RC", "MD"}}


def listed(sender, *treatments):
    return {name for name, by, treatment, _ in ROWS if by == sender and treatment in treatments}


def accepted(vocabulary):
    """The shape of each type, and of a namesake the real one."""
    shapes = {}
    for name in LAYOUTS:
        try:
            shapes[name] = vocabulary.shape_of(name.encode())
        except Malformed:
            continue
    return shapes


def test_the_members_types_are_those_that_the_gateway_accepts():
    shapes = accepted(FROM_MEMBER)
    unread = {name for name, shape in shapes.items() if shape.is_open_ended}
    assert listed("member", "refused") == unread
    assert listed("member", "spoken") == set(shapes) - unread - OURS["member"]


def test_the_venues_types_are_those_that_the_link_accepts_and_asks_for():
    shapes = accepted(FROM_VENUE)
    understood = listed("venue", "spoken", "ignored")
    assert understood == set(shapes) - OURS["venue"]
    assert listed("venue", "refused") & set(shapes) == set()
    assert set(MX_1_21.subscriptions) == {name for name in understood if shapes[name].is_business} - {"LB"}
    harmless = {name for name, shape in shapes.items() if is_harmless(shape)}
    assert listed("venue", "ignored") == harmless - {"NG", "NI", "NO", "NE"}  # which are passed on


def test_a_refused_type_gets_the_code_in_its_row_and_keeps_its_connection(algo):
    for name, sender, treatment, notes in ROWS:
        if (sender, treatment) == ("member", "refused"):
            algo.sequence += 1
            algo.write(frame(f"{name}120000{algo.trader}{algo.sequence:08}a real layout".encode()))
            assert [f"ER {answer.code}" for answer in algo.take("ER")] == re.findall(r"ER \d+", notes), name
    assert verdict(algo.enter("B", 1, 8000)) == "KE"


@pytest.mark.parametrize("page", ["docs/member/real-sail.md", "README.md"])
def test_a_page_gives_the_tables_counts(page):
    text, counts = " ".join((ROOT / page).read_text().split()), Counter(row[2] for row in ROWS)
    assert len({row[0] for row in ROWS}) == len(ROWS)
    assert re.search(rf"{len(ROWS)} (message )?types", text)
    assert f"{counts['spoken']} are spoken" in text
    assert f"{counts['refused']} refused and {counts['ignored']} ignored" in text
