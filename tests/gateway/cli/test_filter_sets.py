import csv
import io

import pytest


def test_one_filter_set_is_exported_alone(sailgate):
    def exported(who):
        text = sailgate(f"limits export KITE {who}").out.lstrip("\ufeff")
        return [(row["limit"], row["value"]) for row in csv.DictReader(io.StringIO(text))]

    limits = [
        ("MaxOrderSize", 71, "--client ALONE"),
        ("MaxOpenOrders", 72, "--client ALONE"),
        ("MaxOrderSize", 73, "--client ALONE --trader KITE0002"),
        ("MaxOrderSize", 74000, ""),
    ]
    for kind, value, who in limits:
        sailgate(f"limits set KITE {kind} {value} {who}")
    assert exported("--client ALONE") == [("MaxOrderSize", "71")]
    assert exported("--client ALONE --trader KITE0002") == [("MaxOrderSize", "73")]
    assert exported("--filters") == [("MaxOrderSize", "74000")]
    assert "no filters" in sailgate("limits export KITE --client ALONF", status=1).err
    for kind, _, who in limits:
        sailgate(f"limits remove KITE {kind} {who}")


@pytest.mark.parametrize(
    ("mode", "fields"),
    [
        ("side_net", {"LongPosition": "1", "ShortPosition": "-1"}),
        ("side_cumulative", {"LongPosition": "5", "ShortPosition": "4"}),
        ("net", {"Exec": "1", "Order": "0", "Position": "1"}),
        ("cumulative", {"Exec": "9", "Order": "0", "Position": "9"}),
    ],
)
def test_a_daily_filter_shows_the_fields_of_its_mode(sailgate, mode, fields):
    client = mode[:8].upper()
    sailgate(f"limits set KITE MaxDailySize 50 --client {client} --group UK --instrument 0001 --mode {mode}")
    for trade in ("--buy 5", "--sell 4"):
        sailgate(f"adjust KITE KITE0003 UK0001 --account {client} {trade} --reason give-up")
    fields |= {"LongExec": "5", "ShortExec": "4", "LongOrder": "0", "ShortOrder": "0"}
    assert sailgate(f"usage KITE --client {client} --json")[0]["counters"] == fields
    assert {f"{name}={value}" for name, value in fields.items()} <= {
        *sailgate(f"usage KITE --client {client}").out.split()
    }
    for trade in ("--buy 4", "--sell 5"):
        sailgate(f"adjust KITE KITE0003 UK0001 --account {client} {trade} --reason given-back")
    sailgate(f"limits remove KITE MaxDailySize --client {client} --group UK --instrument 0001")
