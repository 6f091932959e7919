from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings, strategies as st

from config import Limit
from config.errors import SheetError
from config.export import to_csv, to_texts, to_xlsx
from config.limits import parse_limit, parse_limits
from gateway.cli import main

VALUES = st.builds(lambda units, places: Decimal(units).scaleb(-places), st.integers(0, 10**15 - 1), st.integers(0, 8))
NOTES = st.text("=+-@'\",;\t\n 01é", max_size=6).map(str.strip)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(value=VALUES, note=NOTES, client=st.sampled_from(["007", "=A1", "'-1", "a b"]))
def test_an_export_reads_back_unchanged(venue, value, note, client):
    expires = datetime(2041, 7, 1, 15, 30, tzinfo=UTC)
    limits = [
        Limit("KITE", "MaxOrderAmount", value, client=client, note=note),
        Limit("KITE", "MaxOrderAmount", Decimal("123456789012345.12345678")),
        Limit("KITE", "LowLimitPrice", Decimal("-1.125"), group="NX", instrument="0001", expires=expires),
        Limit("KITE", "HighLimitPrice", Decimal(4), group="NX", instrument="0001", reference=Decimal(500)),
        Limit("KITE", "MaxOrderFrequency", Decimal(5), per_ms=90_000, watch=True),
    ]
    assert parse_limits(to_csv(limits), "csv", *venue) == limits
    assert parse_limits(to_xlsx(limits), "xlsx", *venue) == limits
    assert [parse_limit(to_texts(limit), *venue) for limit in limits] == limits


def test_a_formula_is_exported_as_text():
    assert to_csv([Limit("KITE", "MaxOrderSize", Decimal(1), note="=1+1")]).endswith(b",'=1+1\n")


def test_a_form_names_each_wrong_field(venue):
    with pytest.raises(SheetError) as caught:
        parse_limit({"firm": "", "limit": "MaxOrderSize", "value": "1.000"}, *venue)
    assert [(problem.row, problem.column) for problem in caught.value.problems] == [(0, "firm"), (0, "value")]


def test_check_prints_the_sheet_and_its_warnings_whatever_the_configured_sheet_holds(example, capsys):
    example.limits("nonsense")
    path = example.folder / "new.csv"
    path.write_text("firm;limit;value;mode\nkite;Max Daily Amount;1.000,50;Net")
    assert main(["limits", "check", str(path), "--config", str(example.path)]) == 0
    output, warnings = capsys.readouterr()
    assert output.splitlines()[1] == "KITE,,,,,,,,,MaxDailyAmount,1000.5,,,net,,,,,reject,,"
    assert "does not bound a short position" in warnings
