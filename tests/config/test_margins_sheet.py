import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter

from config.cautions import of_sheets
from config.errors import SheetError
from config.export import to_csv, to_xlsx
from config.margins import SCENARIO_COLUMNS, parse_margins
from gateway.cli import main
from risk.model import Margin

FRIDAY = date(2031, 3, 7)
SCENARIOS = ",".join(SCENARIO_COLUMNS)
ROWS = {
    "NX0001": Margin(margin=Decimal("6000.5")),
    "NX0002": Margin(margin=Decimal("6000.5")),
    "NO0001": Margin(Decimal("-0.15"), Decimal(6000), dated=FRIDAY),
}


@pytest.fixture
def margins(venue):
    def read(content):
        content = content if isinstance(content, bytes) else content.encode()
        return {each.symbol: each.margin for each in parse_margins(content, "m", venue[0].instruments) if each.margin}

    return read


@pytest.mark.parametrize(
    "content",
    [
        "group,instrument,margin,delta,date\nNX,,6000.5,,\nNO,0001,6000,-0.15,2031-03-07\n",
        "Group;Instrument;Margin;Delta;Date\r\nnx;;6.000,5\r\n\r\nno;1;6.000;(0,15);7 Mar 2031\r\n".encode("utf-16"),
        'Margins\nNo.,group,instrument,margin,delta,date,Remarks\n# index\n1,NX,,"6,000.5",,,as agreed\n'
        "2,NO,1,6000,-0.15,20310307,\n",
    ],
)
def test_a_sheet_is_read_as_people_save_it(margins, content):
    assert margins(content) == ROWS


def test_a_workbook_is_read_and_a_further_column_is_ignored(margins):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["group", "instrument", "margin", "delta", "clearing house", "date"])
        sheet.write_row(1, 0, ["NX", None, 6000.5, None, "north"])
        sheet.write_row(2, 0, ["NO", 1, 6000, -0.15, "north"])
        sheet.write_datetime(2, 5, FRIDAY, workbook.add_format({"num_format": "dd/mm/yyyy"}))
    assert margins(output.getvalue()) == ROWS


def test_a_groups_row_serves_only_those_without_their_own(margins):
    losses = [100, -100, *range(101, 115)]
    found = margins(f"group,instrument,margin,{SCENARIOS}\nNX,2,,{','.join(map(str, losses))}\nNX,,7{',' * 16}\n")
    assert found == {"NX0001": Margin(margin=Decimal(7)), "NX0002": Margin(scenarios=tuple(losses))}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("ZZ,,1,,", "row 2, column group: group ZZ is not among the instruments"),
        ("NX,9,1,,", "row 2, column instrument: group NX has no instrument 0009"),
        ("NC,,1,,", "row 2, column group: a strategy takes the margins of its legs"),
        ("NX,1,1,,\nnx,0001,2,,", "row 3, column instrument: NX0001 is already in row 2"),
        ("NX,,-1,,", "row 2, column margin: must not be negative"),
        ("NX,,,,", "row 2, column margin: give a margin, or s1 to s16"),
        ("NX,,1,,5", "row 2, column s2: give all of s1 to s16, or none"),
        ("NO,1,1,,", "row 2, column delta: must not be blank for an option"),
        ("NO,,1,,\nNO,1,1,0.5,\nNO,2,1,0.123456789,", "row 4, column delta: has more than 8 decimals"),
    ],
)
def test_an_error_names_its_row_and_column(margins, rows, message):
    with pytest.raises(SheetError) as caught:
        margins(f"group,instrument,margin,delta,s1\n{rows}\n")
    assert str(caught.value) == f"m: {message}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("group,margin,spred_margin\nNX,1,1", "did you mean 'spread_margin'"),
        ("UK,8400\ngroup,margin\nNX,1", "row 1: is above the header"),
    ],
)
def test_a_figure_is_never_passed_over(margins, content, message):
    with pytest.raises(SheetError, match=message):
        margins(content)


def test_the_path_is_relative_to_the_settings(example, monkeypatch):
    (example.folder / "daily").mkdir()
    (example.folder / "margins.csv").rename(example.folder / "daily/today.csv")
    monkeypatch.chdir("/")
    assert example.edit("margins.csv", "daily/today.csv").load().listing.instruments[0].margin.margin == 6000


def test_only_what_a_limit_covers_is_warned_of(example):
    example.edit("[fx]", "[max_age]\nmargin = 1\n\n[fx]").limits("firm,group,limit,value", "KITE,NC,MaxMargin,9")
    (example.folder / "margins.csv").write_text("group,instrument,margin,date\nNX,1,5,2031-03-07\nNX,2,5,2031-03-06\n")
    assert [text.partition(":")[0] for text in of_sheets(example.load(), date(2031, 3, 10))] == [
        "the margins sheet has a stale or undated row for NX0002",
        "the margins sheet has no row for NO0001, NO0002",
    ]


def test_check_gives_each_warning_once(example, capsys):
    example.limits(
        "firm,limit,value,mode", "KITE,MaxMargin,9,", "KITE,MaxDailyAmount,9,net", "WREN,MaxDailyAmount,9,net"
    )
    assert main(["check", "--config", str(example.path)]) == 0
    warnings = capsys.readouterr().err
    assert (warnings.count("does not cover quotes"), "3170" in warnings) == (1, False)
    assert main(["check", "--config", str(example.edit('margins = "margins.csv"', "").path)]) == 0
    assert "no instrument has a margin, and under MaxMargin" in capsys.readouterr().err


@pytest.mark.parametrize(
    "mode",
    ["Gross Fills", "gross_fills", "fills gross", "gross, fills", "gross+fills", "Fills and gross", "GrossFills"],
)
def test_a_mode_of_two_words_is_read_however_they_are_joined(read, mode):
    assert read(f'firm,limit,value,mode\nKITE,MaxMargin,9,"{mode}"')[0].mode == "gross fills"


@pytest.mark.parametrize("export", [to_csv, to_xlsx])
def test_limits_on_money_read_back_unchanged(read, export):
    limits = read(
        "firm,client,limit,value,mode,action\nKITE,*,MaxLoss,500,,Kill\nKITE,*,MaxLoss,400,,\n"
        "KITE,,MaxCredit,9.5,gross fills,watch\nKITE,,MaxDeltaLong,1.25,fills,\nKITE,,MaxDeltaShort,1.125,,\n"
        "KITE,A1,ReduceOnly,1,,\n"
    )
    assert [(each.client, each.kills) for each in limits[:2]] == [("*", True), ("*", False)]
    assert [each.value for each in limits[3:5]] == [Decimal("1.25"), Decimal("1.125")]
    assert read(export(limits)) == limits
