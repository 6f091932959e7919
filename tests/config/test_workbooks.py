import io
import struct
import tracemalloc
from datetime import UTC, date, datetime, time
from decimal import Decimal
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
import xlsxwriter
import xlwt

from config import Limit
from config.errors import SheetError, TooManyRows
from config.limits import parse_limits

HEADER = ["Firm", "Group", "Instrument", "Limit", "Value", "Reference", "Expires"]
ROW = ["KITE", "NX", 1, "HighLimitPrice", 1.125]


def xlsx(change):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.add_worksheet("Cover").write("A1", "Limits for Monday")
        sheet = book.add_worksheet("Limits")
        sheet.write_row("B3", HEADER)
        sheet.write_row("B4", ROW)
        change(book, sheet)
    return output.getvalue()


@pytest.mark.parametrize(
    ("stored", "shown"), [(1.125, "1.125"), (1.1 * 3, "3.3"), (1e-7, "0.0000001"), (8200.0, "8200")]
)
def test_a_number_is_what_the_spreadsheet_shows(read, stored, shown):
    limits = read(xlsx(lambda _, sheet: sheet.write("F4", stored)))
    assert limits == [Limit("KITE", "HighLimitPrice", Decimal(shown), group="NX", instrument="0001")]


@pytest.mark.parametrize(("code", "value"), [(10, "7"), ("0.0%", "7"), ('0.00"%"', "0.07")])
def test_percentages_dates_and_calculated_formulas(read, code, value):
    def change(book, sheet):
        sheet.write("F4", 0.07, book.add_format({"num_format": code}))
        sheet.write_formula("G4", "=8000+200", None, 8200)
        sheet.write("H4", date(2041, 2, 1), book.add_format({"num_format": "dd/mm/yyyy"}))

    (limit,) = read(xlsx(change))
    assert (limit.value, limit.reference, limit.expires) == (Decimal(value), 8200, datetime(2041, 2, 1, 23, tzinfo=UTC))


def test_a_merged_cell_counts_for_each_row(read):
    def change(_, sheet):
        sheet.write_row("B5", ["KITE", "", "", "MaxOrderQuantity", 5])
        sheet.merge_range("C4:C5", "NX")

    assert [limit.group for limit in read(xlsx(change))] == ["NX", "NX"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _, sheet: sheet.write_formula("G4", "=NA()", None, "#N/A"), "row 4, column reference: holds an error"),
        (lambda _, sheet: sheet.write_formula("G4", "=1+1", None, ""), "row 4, column reference: is a formula"),
        (lambda _, sheet: sheet.write("F4", True), "row 4, column value: 'True' is not a number"),
        (lambda book, _: book.add_worksheet("Old").write_row("A1", HEADER), "several worksheets .*'Limits', 'Old'"),
        (lambda _, sheet: sheet.write("XFD1048576", 1), "row 1048576: .1. is in a column that has no name"),
    ],
)
def test_a_doubtful_workbook_is_refused(read, change, message):
    with pytest.raises(SheetError, match=message):
        read(xlsx(change))


@pytest.mark.parametrize("content", [b"PK\x03\x04 cut short", b"\xd0\xcf\x11\xe0 cut short"])
def test_a_damaged_workbook_is_refused(read, content):
    with pytest.raises(SheetError, match="cannot be read as an Excel workbook"):
        read(content)


def test_the_old_format(read):
    book, output = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Limits", cell_overwrite_ok=True)
    for row, cells in enumerate([HEADER, [*ROW, 8200]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.write(1, 4, 0.025, xlwt.easyxf(num_format_str="0.0%"))
    sheet.write(1, 6, date(2041, 2, 1), xlwt.easyxf(num_format_str="dd/mm/yyyy"))
    book.save(output)
    (limit,) = read(output.getvalue())
    assert (limit.instrument, limit.value, limit.expires) == ("0001", 2.5, datetime(2041, 2, 1, 23, tzinfo=UTC))


def xls(cells):
    """`cells` gives a value and a format by row and column."""
    book, output = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Limits", cell_overwrite_ok=True)
    for row, values in enumerate([HEADER, ROW]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    for (row, column), (value, code) in cells.items():
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    book.save(output)
    return output.getvalue()


def edited(content, *changes):
    output = io.BytesIO()
    with ZipFile(io.BytesIO(content)) as old, ZipFile(output, "w", ZIP_DEFLATED) as new:
        parts = {name: old.read(name) for name in old.namelist()}
        for before, after in changes:
            assert any(before in part for part in parts.values())
            parts = {name: part.replace(before, after) for name, part in parts.items()}
        for name, part in parts.items():
            new.writestr(name, part)
    return output.getvalue()


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize(("place", "column"), [("F4", "value"), ("G4", "reference")])
def test_a_scripts_zero_is_not_a_result(read, mode, place, column):
    content = xlsx(lambda book, sheet: (book.set_calc_mode(mode), sheet.write_formula(place, "=8000*0.9")))
    with pytest.raises(SheetError, match=f"row 4, column {column}: is a formula with no saved result"):
        read(content)


def test_formulas_that_were_calculated_to_zero_and_to_blank(read):
    content = xlsx(lambda _, sheet: (sheet.write_formula("F4", "=1-1"), sheet.write_formula("G4", "=A1", None, "?")))
    (limit,) = read(edited(content, (b' fullCalcOnLoad="1"', b""), (b"<v>?</v>", b"<v></v>")))
    assert (limit.value, limit.reference) == (0, None)


XLWT_RESULT = struct.pack("<QH", 0xFFFF000000000003, 0)
ZERO_TO_CALCULATE = struct.pack("<dH", 0, 2)


@pytest.mark.parametrize("result", [XLWT_RESULT, ZERO_TO_CALCULATE], ids=["blank", "zero"])
def test_a_formula_of_the_old_format_that_was_never_calculated(read, result):
    content = xls({(1, 5): (xlwt.Formula("8000+200"), "General")}).replace(XLWT_RESULT, result)
    with pytest.raises(SheetError, match="row 2, column reference: is a formula with no saved result"):
        read(content)


def test_formulas_of_the_old_format_that_were_calculated_to_zero_and_to_blank(read):
    content = xls({(1, 4): (xlwt.Formula("1-1"), "General"), (1, 5): (xlwt.Formula('""'), "General")})
    window, engine = struct.pack("<HH", 0x003D, 18), struct.pack("<HH", 0x01C1, 18)
    (limit,) = read(content.replace(XLWT_RESULT, ZERO_TO_CALCULATE, 1).replace(window, engine, 1))
    assert (limit.value, limit.reference) == (0, None)


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    ("value", "code", "message"),
    [
        (time(17, 30), "hh:mm", "is a time with no date"),
        (time(0, 0), "yyyy-mm-dd hh:mm", "is a time with no date"),
        (1.5, "[h]:mm", "is not a date"),
        (datetime(2041, 10, 27, 2, 30), "yyyy-mm-dd hh:mm", "comes twice"),
    ],
)
def test_an_expiry_that_names_no_one_moment(read, is_old, value, code, message):
    content = xlsx(lambda book, sheet: sheet.write("H4", value, book.add_format({"num_format": code})))
    with pytest.raises(SheetError, match=f"column expires: .*{message}"):
        read(xls({(1, 6): (value, code)}) if is_old else content)


def test_a_workbook_that_counts_days_from_1904(read):
    content = xlsx(lambda book, sheet: sheet.write("H4", 50071.75, book.add_format({"num_format": 22})))
    (limit,) = read(edited(content, (b"<workbookPr ", b'<workbookPr date1904="1" ')))
    assert limit.expires == datetime(2041, 2, 1, 17, tzinfo=UTC)


def test_text_in_runs_and_cells_without_addresses(read):
    cell = b'<c t="inlineStr"><is><r><t>dai</t></r><r><t>_x006C_y</t></r><rPh><t>x</t></rPh></is></c>'
    (limit,) = read(edited(xlsx(lambda *_: None), (b"<v>1.125</v></c>", b"<v>1.125</v></c>" + cell)))
    assert limit.daily_reference


@pytest.mark.parametrize("place", ["A1048576", "XFD3", "AZ1048576", "XFD1048576"])
def test_a_stray_space_costs_no_memory(read, place):
    clean, content = read(xlsx(lambda *_: None)), xlsx(lambda _, sheet: sheet.write(place, " "))
    tracemalloc.start()
    try:
        assert read(content) == clean
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_a_stray_space_in_the_old_format(read):
    assert read(xls({(65535, 255): (" ", "General")})) == read(xls({}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((b"</sheetData>", b"<row/>" * 1_000_000 + b"</sheetData>"), "unpacks to over 200 times"),
        ((b"<worksheet ", b'<!DOCTYPE w [<!ENTITY a "a">]><worksheet '), "document type"),
        ((b'r="F4"', b'r="F2"'), "out of order"),
    ],
    ids=["packed", "entities", "order"],
)
def test_a_workbook_that_no_spreadsheet_wrote(read, change, message):
    with pytest.raises(SheetError, match=message):
        read(edited(xlsx(lambda *_: None), change))


def test_a_workbook_with_too_many_rows_is_not_read_to_its_end(venue):
    content = xlsx(lambda _, sheet: [sheet.write_row(row, 1, ROW) for row in range(4, 3000)])
    with pytest.raises(TooManyRows):
        parse_limits(edited(content, (b'<row r="3000"', b"<<")), "sheet", *venue, most_rows=10)
