from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from config import Limit
from config.dates import Dates
from config.errors import SheetError
from config.files import decode

CLEAN = "firm,group,instrument,limit,value,note\nKITE,NX,0001,MaxOrderNotionalValue,1250000.5,café €\n"
MEANT = [Limit("KITE", "MaxOrderNotionalValue", Decimal("1250000.5"), group="NX", instrument="0001", note="café €")]


def amounts(*texts):
    rows = [f"KITE;C{number};MaxOrderAmount;{text}" for number, text in enumerate(texts)]
    return "\n".join(["firm;client;limit;value", *rows])


@pytest.mark.parametrize(
    "content",
    [
        *[CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")],
        *[CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", " , ")],
        *[CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n,,,\n", ",,\n")],
        "sep=;\r\n" + CLEAN.replace(",", ";"),
        "Limits, by firm; Monday\n\n" + CLEAN,
        "FIRM;Group;Instrument;Limit;Value;Remarks;From Price\nkite;nx;1;max order notional value;1.250.000,5;café €",
    ],
)
def test_a_saved_form_means_the_same(read, content):
    assert read(content) == MEANT


def test_names_and_choices_take_any_case_but_a_client_keeps_its_own(read):
    limits = read(
        "firm,trader,client,submarket,limit,value,mode\nKite,kite 0001,Fund a,equity,Max Daily Amount,5,Side Net"
    )
    assert limits == [
        Limit("KITE", "MaxDailyAmount", 5, trader="KITE0001", client="Fund a", submarket="EQUITY", mode="side_net")
    ]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["2.5", "2,5"], ["2.5", "2.5"]),
        (["1.000", "0.005"], ["1", "0.005"]),
        (["1,000", "1250000.5"], ["1000", "1250000.5"]),
        (["1.000", "1.250.000"], ["1000", "1250000"]),
        (["1,125", "2,5"], ["1.125", "2.5"]),
        (["1\xa0000", "1\u202f000,5", "1'000.5", "1\u2019000"], ["1000", "1000.5", "1000.5", "1000"]),
        (["1.25E+07", "1,23456E+05"], ["12500000", "123456"]),
    ],
)
def test_the_whole_file_decides_the_decimal_mark(read, written, meant):
    assert [limit.value for limit in read(amounts(*written))] == list(map(Decimal, meant))


@pytest.mark.parametrize(
    "written", [["1.000"], ["1,000", "5"], ["1.000", "1,000"], ["1.000", "2.5", "2,5"], ["1.000", "1 000"]]
)
def test_an_ambiguous_number_is_refused(read, written):
    with pytest.raises(SheetError, match=r"row 2, column value: .* is ambiguous, .*; write 1000 or 1"):
        read(amounts(*written))


@pytest.mark.parametrize(
    "written", ["1.25.000", "12 34", "1,000.000,5", "0.250.000", "1.23457E+11", "1E+99", "5%", "%"]
)
def test_a_doubtful_number_is_refused(read, written):
    with pytest.raises(SheetError, match="row 2, column value"):
        read(amounts(written))


@pytest.mark.parametrize(
    ("columns", "cells"),
    [("note", "1,000"), ("note", "2,5"), ("reference", "1,000"), ("reference,note", "8,500"), ("reference", "8,500,")],
)
def test_a_number_split_by_its_comma_is_refused(read, columns, cells):
    with pytest.raises(SheetError, match=r"row 2, column value: .* split by its comma"):
        read(f"firm,group,instrument,limit,value,{columns}\nKITE,NX,1,HighLimitPrice,{cells}")


def test_a_percent_sign_goes_with_a_percentage(read):
    (limit,) = read("firm;group;limit;value;reference\nKITE;NX;HighLimitPrice;2,5 %;Daily")
    assert (type(limit.value), limit.value, limit.daily_reference) == (Decimal, Decimal("2.5"), True)


@pytest.mark.parametrize(
    ("written", "other"),
    [
        *[(text, "") for text in ("2041/2/1", "20410201", "1-Feb-41", "February 1, 2041", "1 février 2041", "51533")],
        ("01.02.2041", "15.03.2041"),
        ("2/1/41 12:00 AM", "3/15/41"),
    ],
)
def test_a_date_in_a_local_spelling(written, other):
    assert Dates(lambda: [written, other]).day(written) == date(2041, 2, 1)


@pytest.mark.parametrize("others", [[], ["2041-03-15", "03/03/2041"], ["15/03/2041", "03/15/2041"]])
def test_an_ambiguous_date_is_refused(others):
    with pytest.raises(ValueError, match="write 2041-02-01 or 2041-01-02"):
        Dates(lambda: others).day("01/02/2041")


def test_instruments_from_an_italian_spreadsheet(example):
    clean = example.load().listing
    path = example.folder / "instruments.csv"
    text = path.read_text().replace(",", ";").replace(".", ",").replace(";000", ";").replace(";rate;", ";Rate;")
    path.write_text(text.replace("2061-06-17", "17/06/2061").replace(";8200;", ";8.200;"), "cp1252")
    assert example.load().listing == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_saved_on_windows(example, encoding):
    clean = example.load()
    example.path.write_text("# café\n" + example.path.read_text(), encoding, newline="\r\n")
    assert example.load() == clean


@pytest.mark.parametrize("written", ["(36,5)", "36.5-", "\u221236.5"])
def test_a_negative_price(read, written):
    assert read(f"firm;group;instrument;limit;value\nKITE;NX;1;LowLimitPrice;{written}")[0].value == Decimal("-36.5")


def test_notes_and_remarks_are_both_kept(read):
    assert read("firm,limit,value,note,Remarks\nKITE,MaxOrderSize,5,one,two")[0].note == "one; two"


def test_instruments_may_carry_remarks(example):
    clean = example.load().listing
    example.edit(",legs", ",legs,Remarks", "instruments.csv").edit(",8200,", ",8200,,checked", "instruments.csv")
    assert example.load().listing == clean


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["", "a", "é", "a€\r\n", "é;ж\U0001d11e"])
def test_unicode_with_and_without_its_mark(mark, encoding, text):
    assert decode((mark + text).encode(encoding)) == text


@pytest.mark.parametrize("content", [CLEAN.encode("utf-32"), CLEAN.encode("cp1252") + b"\x1a"])
def test_other_saved_text(content):
    assert decode(content) == CLEAN


@pytest.mark.parametrize("content", [b"\xef\xbb\xbfcaf\xe9", b"\xff\xfea", b"firm\0", b"\x81\x8d"])
def test_what_is_not_text(content):
    with pytest.raises(ValueError, match="is not text"):
        decode(content)


def test_the_hour_that_repeats_needs_its_offset(read):
    sheet = "firm,limit,value,expires\nKITE,MaxOrderSize,5,2041-10-27 02:30"
    with pytest.raises(SheetError, match=r"row 2, column expires: .* comes twice .*02:30:00\+02:00 or .*:00\+01:00"):
        read(sheet)
    first, second = (read(sheet + offset)[0].expires for offset in ("+02:00", "+01:00"))
    assert first < second
    assert [first, second] == [datetime(2041, 10, 27, hour, 30, tzinfo=UTC) for hour in (0, 1)]
