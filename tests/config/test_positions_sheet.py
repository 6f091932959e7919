import pytest

from config import load
from config.errors import SheetError, TooManyRows
from config.positions import parse_positions
from support.rig import write_config

HEAD = "firm,account,group,instrument,position\n"
SIDES = "firm,account,group,instrument,long,short,position\n"


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    config = load(write_config(tmp_path_factory.mktemp("site")))
    known = config.listing.instruments, config.rosters
    return lambda text, firm="", **bound: parse_positions(text.encode(), "s", *known, firm, **bound)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "KITE,A1,NX,0001,-1200\n",
        "Positions at close\r\n\r\nFirm;Client;Group;Instrument;Position;Remarks\r\nkite;A1;nx;1;(1 200);late\r\n",
        "firm,account,group,instrument,long,short\nKITE,A1,NX,0001,,1200\n",
        SIDES + "KITE,A1,NX,0001,7,1207,-1200.00\n",
        HEAD + '# at the close\nKITE,A1,NX,0001,"-1,200"\n',
        "No.;Firm;Account;Group;Instrument;Long;Short\n1;KITE;A1;NX;1;1.100;2.300\n",
        "date,firm,account,group,instrument,position,margin\n3 March,KITE,A1,NX,0001,-1200,#N/A\n",
    ],
)
def test_spellings_of_one_position(parse, text):
    assert parse(text) == {"KITE": {"A1": {"NX0001": -1200}}}


def test_which_firms_a_sheet_names(parse):
    text = HEAD + "KITE,(blank),NX,0001,2\nWREN,B,NX,0001,0\n"
    assert parse(text) == {"KITE": {"": {"NX0001": 2}}, "WREN": {}}
    assert (parse(text, "WREN"), parse(HEAD, "KITE")) == ({"WREN": {}}, {"KITE": {}})
    assert parse("account,group,instrument,position\nA,NX,2,3\n", "WREN") == {"WREN": {"A": {"NX0002": 3}}}


@pytest.mark.parametrize(
    ("text", "row", "column"),
    [
        (HEAD + "KYTE,A,NX,0001,1", 2, "firm"),
        (HEAD + "KITE,,NX,0001,1", 2, "account"),
        (HEAD + "KITE,THIRTEENCHARS,NX,0001,1", 2, "account"),
        (HEAD + "KITE,A,ZZ,0001,1", 2, "group"),
        (HEAD + "KITE,A,NX,0003,1", 2, "instrument"),
        (HEAD + "KITE,A,NC,0001,1", 2, "instrument"),
        (HEAD + "KITE,A,NX,0001,0\nKITE,A,NX,1,2", 3, "instrument"),
        *[(HEAD + f"KITE,A,NX,0001,{lots}", 2, "position") for lots in ("", "1.5", "1.000", "-25.000", "1e9", "x")],
        (HEAD + "KITE,A,NX,0001,1,200", 2, ""),
        (HEAD[:-1] + ",desk\nKITE,A,NX,0001,1,200,rates", 2, ""),
        (HEAD[:-1] + ",desk\nKITE,A,NX,0001,1,000", 2, "position"),
        (HEAD[:-1] + ",shrot\nKITE,A,NX,0001,1,", 1, "'shrot'"),
        (SIDES + "KITE,A,NX,0001,1,-1,", 2, "short"),
        (SIDES + "KITE,A,NX,0001,3,1,4", 2, "position"),
        ("firm,account,group,instrument,long\nKITE,A,NX,0001,1", 0, "position"),
        ("account,group,instrument,position\nA,NX,0001,1", 1, "firm"),
    ],
)
def test_an_error_names_its_row_and_column(parse, text, row, column):
    with pytest.raises(SheetError) as raised:
        parse(text)
    assert [(each.row, each.column) for each in raised.value.problems] == [(row, column)]


def test_only_what_a_firm_carries_counts_against_its_bound(parse):
    text = HEAD + "KITE,A,NX,1,5\nKITE,B,NX,1,0\nWREN,A,NX,1,5\n"
    assert len(parse(text, most_positions=1)) == 2
    assert parse(text + "wren,B,NX,1,5", "KITE", most_positions=1) == {"KITE": {"A": {"NX0001": 5}}}
    with pytest.raises(TooManyRows, match="WREN: a firm may carry at most 1 "):
        parse(text + "wren,B,NX,1,5", most_positions=1)
