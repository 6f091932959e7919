"""Comments, numbered rows, further columns, short words and counts."""

import json
import subprocess
import sys

import pytest
import xlsxwriter

from config import ConfigError
from config.errors import SheetError
from config.instruments import read_instruments
from config.limits import parse_limit

LIMITS = ["firm,client,limit,value", "KITE,A,MaxOrderSize,5", "KITE,B,MaxOrderSize,6"]
INSTRUMENTS = [
    "group,instrument,product,strike,call_put,currency,tick,multiplier",
    "NX,1,future,,,EUR,0.5,10",
    "NO,1,option,8400,put,EUR,0.1,4",
]


def before(lines, *cells):
    return "\n".join(f"{cell},{line}" for cell, line in zip(cells, lines, strict=True))


@pytest.fixture
def listed(tmp_path):
    def read(text):
        (tmp_path / "listed.csv").write_text(text if isinstance(text, str) else "\n".join(text))
        return read_instruments(tmp_path / "listed.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "\n".join([*["# a long preamble"] * 60, LIMITS[0], "# desk A,,,", *LIMITS[1:], '"# the end, at last"']),
        *[before(LIMITS, title, 1, 2) for title in ("#", "S.No.", "Sr No", "N°", "Row", "Unnamed: 0", "", "rank")],
        before(LIMITS, "", 0, 7),
        before(LIMITS, "No.", "4.", "2.") + "\n3.,,,,\n# spare rows",
    ],
)
def test_comments_and_row_numbers_change_nothing(read, text):
    assert read(text) == read("\n".join(LIMITS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n".join([*LIMITS, "#KITE,C,MaxOrderSize,7"]), "row 4, column firm"),
        ("\n".join([*LIMITS, ",,,# later"]), "row 4, column firm"),
        ("\n".join([LIMITS[0], "# first", "KITE,C,MaxOrderSize,x"]), "row 3, column value"),
        (before(LIMITS, "instrumnt", 1, 2), "did you mean 'instrument'"),
        (before(LIMITS, "account", 7, 9), "'account': unknown column"),
        (before(LIMITS, "No.", 1, "NX"), "'No.': unknown column"),
        (before(LIMITS, "", "0001", "0002"), "has no name"),
        ("firm,limit,value,No.\nKITE,MaxOrderSize,5,1", "'No.': unknown column"),
        (before([LIMITS[0], *[LIMITS[1]] * 1200], "No.", *range(1199), "NX"), "'No.': unknown column"),
        ("firm,limit,value\n" + "," * 1_000_001, "row 2: has more than 1,000,000 characters"),
        ("firm,limit,value\n" + "x\n" * 3000 + '"unclosed', "row 2, column firm|more errors"),
    ],
    ids=lambda text: text[:24],
)
def test_what_could_change_a_limit_is_not_passed_over(read, text, message):
    with pytest.raises(SheetError, match=message):
        read(text)


def lots(delimiter, *texts):
    rows = [["KITE", f"C{number}", "max order size", f'"{text}"'] for number, text in enumerate(texts)]
    return "\n".join(map(delimiter.join, [LIMITS[0].split(","), *rows]))


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        (lots(",", "1,250"), [1250]),
        (lots(",", "10,000"), [10_000]),
        (lots(";", "1,250"), [1250]),
        (lots(";", "1.250", "2.000"), [1250, 2000]),
        (lots(",", "2.000", "3.0"), [2, 3]),
    ],
)
def test_a_count_has_no_fraction(read, text, meant):
    assert [limit.value for limit in read(text)] == meant


@pytest.mark.parametrize(
    "text",
    [
        lots(",", "2.000"),
        lots(";", "2,000"),
        lots(",", "1.500", "3.0"),
        lots(",", "1,250") + '\nKITE,A,MaxOrderAmount,"1,250"',
    ],
)
def test_a_mark_that_may_be_decimal_does_not_multiply_a_limit(read, text):
    with pytest.raises(SheetError, match="column value"):
        read(text)


def test_a_typed_count(venue):
    assert parse_limit({"firm": "KITE", "limit": "MaxOrderSize", "value": "1,250"}, *venue).value == 1250


@pytest.mark.parametrize(
    ("future", "option"), [("FUT,0,XX", "OPT,8400,PE"), ("Futures,0.00,-", "o,8400,P"), ("FUTIDX,-,", "OPTIDX,8400,p")]
)
def test_short_words(listed, future, option):
    assert listed([INSTRUMENTS[0], f"NX,1,{future},EUR,0.5,10", f"NO,1,{option},EUR,0.1,4"]) == listed(INSTRUMENTS)


@pytest.mark.parametrize(
    ("cells", "column"), [("FUT,100,XX", "strike"), ("FUT,0,CE", "call_put"), ("OPT,100,XX", "call_put")]
)
def test_short_words_that_disagree(listed, cells, column):
    with pytest.raises(ConfigError, match=f"row 2, column {column}"):
        listed([INSTRUMENTS[0], f"NX,1,{cells},EUR,0.5,10"])


@pytest.mark.parametrize(
    "title", ["token", "lot_size", "series", "market", "instrument_id", "instrument_type", "underlying_price", "date"]
)
def test_a_further_column_is_ignored(listed, title):
    assert listed([f"{INSTRUMENTS[0]},{title}", *(f"{line},500" for line in INSTRUMENTS[1:])]) == listed(INSTRUMENTS)


@pytest.mark.parametrize(
    ("title", "meant"),
    [
        ("Referance Price", "reference_price"),
        ("ref_price", "reference_price"),
        ("expirey", "expiry"),
        ("Expiry Date", "expiry"),
        ("submraket", "submarket"),
        ("multiplyer", "multiplier"),
    ],
)
def test_a_misspelt_column_is_not(listed, title, meant):
    with pytest.raises(ConfigError, match=f"row 1, column '{title}': .*did you mean '{meant}'"):
        listed([f"{INSTRUMENTS[0]},{title}", *INSTRUMENTS[1:]])


def test_a_wide_workbook_from_another_system(listed, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "wide.xlsx") as book:
        sheet = book.add_worksheet()
        for row, line in enumerate(INSTRUMENTS):
            sheet.write_row(
                row, 0, [*("=1+1" if row else f"field {number}" for number in range(120)), *line.split(",")]
            )
    assert read_instruments(tmp_path / "wide.xlsx") == listed(INSTRUMENTS)


def test_the_warning_is_on_standard_error_or_in_the_log(example):
    def run(code):
        done = subprocess.run([sys.executable, "-P", "-c", code, example.path], capture_output=True, text=True)
        assert done.returncode == 0 and "token" not in done.stdout
        return done.stderr

    example.edit(",legs", ",legs,token", "instruments.csv")
    warning = f"{example.folder / 'instruments.csv'}: row 1: this column is ignored: 'token'"
    check = "import sys, gateway.cli; sys.exit(gateway.cli.main(['check', '--config', sys.argv[1]]))"
    assert f"warning: {warning}" in run(check).splitlines()
    logged = run("import sys, config, gateway.base.logs; gateway.base.logs.configure('test'); config.load(sys.argv[1])")
    assert json.loads(logged)["warning"] == warning
