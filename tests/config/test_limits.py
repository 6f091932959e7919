from datetime import UTC, datetime
from decimal import Decimal

import pytest

from config import Limit
from config.sheets import MAX_ERRORS


def test_every_column_reaches_its_field(example):
    example.limits(
        "firm,team,trader,user,client,submarket,product,group,instrument,limit,value,"
        "reference,per,mode,side,order_type,from_price,to_price,action,expires,note",
        "KITE,INDEX,,,,,,NX,1,HighLimitPrice,2.5,8200,,,,,,,reject,,",
        "KITE,,KITE0001,,,,,NX,,LowLimitPrice,3,daily,,,,,,,watch,,=1+1",
        "KITE,,,KITEALGO,,,,,,SmaMaxOrderLots,4,,,,,,,,,,",
        "KITE,,,,FUND1,EQUITY,,,,MaxOrderFrequency,5,,5m,,,,,,,,",
        "KITE,,,,,,future,,,MaxPriceVar,6,,,percent,,regular,0,99.5,,,",
        "KITE,,,,,,,NX,0002,MaxDailySize,7,,,side_net,long,,,,,,",
    )
    assert example.load().limits == [
        Limit("KITE", "HighLimitPrice", Decimal("2.5"), team="INDEX", group="NX", instrument="0001", reference=8200),
        Limit("KITE", "LowLimitPrice", 3, trader="KITE0001", group="NX", daily_reference=True, watch=True, note="=1+1"),
        Limit("KITE", "SmaMaxOrderLots", 4, user="KITEALGO"),
        Limit("KITE", "MaxOrderFrequency", 5, client="FUND1", submarket="EQUITY", per_ms=300_000),
        Limit(
            "KITE",
            "MaxPriceVar",
            6,
            product="future",
            mode="percent",
            order_type="regular",
            from_price=0,
            to_price=99.5,
        ),
        Limit("KITE", "MaxDailySize", 7, group="NX", instrument="0002", mode="side_net", side="long"),
    ]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2031-01-15", datetime(2031, 1, 15, 23, tzinfo=UTC)),
        ("2031-07-15", datetime(2031, 7, 15, 22, tzinfo=UTC)),
        ("2031-07-15 17:30", datetime(2031, 7, 15, 15, 30, tzinfo=UTC)),
        ("2031-07-15T17:30:05Z", datetime(2031, 7, 15, 17, 30, 5, tzinfo=UTC)),
    ],
)
def test_an_override_stands_beside_its_lasting_row_and_expires_in_the_venues_zone(example, written, meant):
    example.limits("firm,limit,value,expires", "KITE,MaxOrderQuantity,5,", f"KITE,MaxOrderQuantity,9,{written}")
    assert [limit.expires for limit in example.load().limits] == [None, meant]


@pytest.mark.parametrize(
    ("column", "text"),
    [
        *[
            ("value", text)
            for text in ("", " ", "1_000", "1.000", "NaN", "1.23457E+11", "٣", "0.123456789", "9" * 19, "-1")
        ],
        *[("per", text) for text in ("3", "0s", "-1s", "1w")],
        *[("expires", text) for text in ("soon", "9999-12-31", "2031-03-30 02:30", "2031-01-01 25:00")],
        ("reference", "weekly"),
        ("action", "warn"),
        ("client", "#N/A"),
        ("firm", "HAWK"),
        ("limit", "MaxOrderQty"),
        ("group", "ZZ"),
        ("trader", "WREN0001"),
    ],
)
def test_a_wrong_cell_is_named(example, column, text):
    row = {"firm": "KITE", "limit": "MaxOrderQuantity", "value": "5", column: text}
    error = example.limits(",".join(row), ",".join(row.values())).error()
    assert error.startswith(f"limits.csv: row 2, column {column}: ")
    assert "\n" not in error


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "is empty; its first row must name the columns"),
        (["firm,limit"], "row 1, column value: is missing"),
        (["firm,limit,value,grup"], "row 1, column 'grup': unknown column; did you mean 'group'?"),
        (["firm,limit,value,Value"], "row 1, column value: appears twice"),
        (["firm,limit,value", "KITE,MaxOrderQuantity,1,000"], "row 2: has 4 cells, but the header has 3"),
        (["KITE,MaxOrderQuantity,1", "firm,limit,value"], "row 1: is above the header in row 2"),
        (["firm,limit,value,", "KITE,MaxOrderQuantity,1,NX"], "row 2: 'NX' is in a column that has no name"),
        (
            ["firm,limit,value,note", 'KITE,MaxOrderQuantity,1,"a', "WREN,MaxOrderQuantity,1,"],
            "row 2: is not valid CSV",
        ),
    ],
)
def test_a_sheet_of_the_wrong_shape_is_refused(example, rows, message):
    assert example.limits(*rows).error().startswith(f"limits.csv: {message}")


def test_every_error_is_listed_under_the_row_that_a_spreadsheet_shows(example):
    example.limits(
        "Firm, Limit, Value,Comment",
        'KITE,MaxOrderQuantity,5,"two\nlines"',
        "",
        ",,,",
        "WREN,MaxOrderQuantity,five,",
        " KITE ,MaxOrderQuantity,6,",
    )
    number, twice = example.error().splitlines()
    assert number.startswith("limits.csv: row 5, column value: 'five' is not a number")
    assert twice == "limits.csv: row 6, column limit: the same limit as row 2"


def test_the_list_of_errors_is_capped(example):
    errors = example.limits("firm,limit,value", *["KITE,MaxOrderQuantity,x"] * (MAX_ERRORS + 5)).error().splitlines()
    assert len(errors) == MAX_ERRORS + 1
    assert "there are more errors" in errors[-1]


def test_a_header_alone_is_a_sheet_with_no_limits(example):
    assert example.limits("firm,limit,value").load().limits == []
