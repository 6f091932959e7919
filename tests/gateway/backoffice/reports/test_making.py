import csv
import shutil
from datetime import date
from decimal import Decimal
from importlib.resources import files

import pytest
from msgspec.structs import replace
from structlog.testing import capture_logs

from gateway.backoffice import housekeeping
from gateway.backoffice.reports import folder
from gateway.backoffice.reports.layout import render
from gateway.backoffice.reports.making import RETRY_SECONDS, Reporter, is_owed
from gateway.cli import main
from gateway.core.journal import events
from gateway.core.journal.records import FILE_HEADER, Stream
from gateway.store import disk
from gateway.store.files import JournalName, write_whole
from risk.model import Instrument, OtrLimits
from risk.otr import BREACH, CALM, WARNING

DAY = date(2041, 3, 15)
PUT = Instrument(
    "NO", "0001", "option", Decimal("2.50"), Decimal(1), "EUR", isin="XX00000N0001", name="Società;\r\n Straße 北",
    underlying="NORTH40", underlying_type="index", call_put="put", option_type="european_cash",
)  # fmt: skip


def report(orders=120, standing=BREACH, instrument=PUT, volume=700):
    ratios = events.Ratios(instrument, True, OtrLimits(30, 300, 100, 20), standing, orders, volume, 2, 3)
    return events.DayReport("XMPL", "KITE7", [ratios])


def row(content):
    (only,) = csv.DictReader(content.decode("ascii").splitlines(), delimiter=";")
    return only


def journal(data_dir, number, day, *reports):
    stream, content = Stream("KITE", number, day), FILE_HEADER
    for each in reports:
        stream.event(events.encode(events.DayEnded(day, each)))
        stream.sent(b"KITEALGO", 0, Stream("KITE", 0, day).seal(0, 0))  # a message that looks like a batch
        content += stream.seal(0, 0) + stream.seal(0, 0)
    path = JournalName("KITE", number, day).path(data_dir)
    write_whole(path, content)
    return path


def written(data_dir):
    return {path.name[-12:-4]: path.read_bytes() for path in (data_dir / "reports").glob("*")}


def test_a_line_has_the_24_fields():
    names, line = render("KITE", DAY, report()).decode("ascii").splitlines()
    assert len(names.split(";")) == 24
    assert (
        line == "20410315;KITE;Y;XMPL;XX00000N0001;;;Societa Strasse;O;I;P;2;NORTH4;2.5;120;700;2;3;100;59;30;232;300;Y"
    )


def test_only_warnings_and_breaches_are_told():
    assert render("KITE", DAY, report(standing=CALM)) == b""
    assert row(render("KITE", DAY, report(standing=WARNING)))["OTR_BREACH"] == "N"


@pytest.mark.parametrize(
    ("product", "underlying", "letters"),
    [("future", "power", "NE"), ("future", "wheat", "TG"), ("future", "rate", "F"), ("strategy", "power", "SE")],
)
def test_code_letters(product, underlying, letters):
    told = row(render("KITE", DAY, report(instrument=replace(PUT, product=product, underlying_type=underlying))))
    assert told["PRODUCT_TYPE"] + told["UNDERLYING_TYPE"] == letters


def test_fields_keep_their_width_and_text_stays_text():
    wide = replace(PUT, name="=" + "x" * 80, multiplier=Decimal(100))
    told = row(render("KITE", DAY, report(instrument=wide, volume=10**15)))
    assert (told["PRODUCT_NAME"], told["LOT_SIZE"], told["OTR_VOLUME"]) == ("'=" + "x" * 48, "100", "9" * 9)


def test_the_last_end_of_the_later_journal_wins(tmp_path):
    reporter = Reporter(tmp_path)
    journal(tmp_path, 1, DAY, report(111), report(112))
    reporter.catch_up(0)
    assert written(tmp_path) == {}
    journal(tmp_path, 2, DAY, report(113))
    reporter.catch_up(0)
    assert row(written(tmp_path)["20410315"])["ORDER_COUNT"] == "112"
    journal(tmp_path, 3, date(2041, 3, 16), None)
    journal(tmp_path, 4, date(2041, 3, 17))
    Reporter(tmp_path).catch_up(0)
    assert written(tmp_path) == {"20410315": render("KITE", DAY, report(113))}


def test_old_reports_go_and_are_not_made_again(tmp_path, monkeypatch):
    for number, day in enumerate([date(2041, 2, 27), date(2041, 2, 28), date(2041, 3, 31), date(2041, 4, 1)], 1):
        journal(tmp_path, number, day, report())
        Reporter(tmp_path).catch_up(0)
    assert sorted(written(tmp_path)) == ["20410228", "20410331"]
    made = []
    monkeypatch.setattr(folder, "publish", lambda _, path, content: made.append(path.name[-12:-4]))
    Reporter(tmp_path).catch_up(0)
    assert made == ["20410331", "20410228"]


def test_a_day_that_is_a_year_ahead_deletes_no_report(tmp_path):
    for number, day in enumerate([date(2041, 2, 27), date(2041, 2, 28), date(2042, 3, 3), date(2042, 3, 4)], 1):
        journal(tmp_path, number, day, report())
        Reporter(tmp_path).catch_up(0)
    assert sorted(written(tmp_path)) == ["20410227", "20410228", "20420303"]


def test_a_damaged_journal_holds_up_no_other_and_is_tried_again(tmp_path):
    journal(tmp_path, 1, DAY, report())
    path = journal(tmp_path, 2, date(2041, 3, 16), report())
    journal(tmp_path, 3, date(2041, 3, 17))
    whole, reporter = path.read_bytes(), Reporter(tmp_path)
    path.write_bytes(whole.replace(b"KITE7", b"KITE8"))
    reporter.catch_up(0)
    assert list(written(tmp_path)) == ["20410315"]
    path.write_bytes(whole)
    reporter.catch_up(RETRY_SECONDS)
    assert len(written(tmp_path)) == 2


def test_a_report_waits_for_room_and_is_owed_until_then(tmp_path, monkeypatch):
    journal(tmp_path, 1, DAY, report())
    journal(tmp_path, 2, date(2041, 3, 16))
    reporter, name, before = Reporter(tmp_path), JournalName("KITE", 1, DAY), set(tmp_path.rglob("*"))
    with monkeypatch.context() as patch, capture_logs() as logs:
        patch.setattr(disk, "low_water", lambda total: total + 1)
        reporter.catch_up(0)
        reporter.catch_up(RETRY_SECONDS)
    assert (set(tmp_path.rglob("*")), is_owed(tmp_path, name)) == (before, True)
    assert ["nearly full" in each["error"] for each in logs] == [True]
    reporter.catch_up(2 * RETRY_SECONDS)
    assert (written(tmp_path), is_owed(tmp_path, name)) == ({"20410315": render("KITE", DAY, report())}, False)


def test_a_journal_may_expire_only_once_its_report_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(housekeeping.progress, "has_read", lambda *_: True)
    journal(tmp_path, 1, DAY, report())
    journal(tmp_path, 2, date(2041, 3, 16))
    assert not housekeeping.is_used_up(tmp_path, JournalName("KITE", 1, DAY))
    Reporter(tmp_path).catch_up(0)
    assert housekeeping.is_used_up(tmp_path, JournalName("KITE", 1, DAY))


def test_the_command_makes_the_same_bytes(tmp_path, capsys):
    shutil.copytree(files("gateway") / "example", tmp_path, dirs_exist_ok=True)
    data_dir, command = tmp_path / "data", ["report", "otr", "--config", str(tmp_path / "sailgate.toml")]
    journal(data_dir, 1, DAY, report())
    journal(data_dir, 2, date(2041, 3, 16))
    Reporter(data_dir).catch_up(0)
    before = written(data_dir)
    for choice in ([], ["--day", "20410315", "--firm", "KITE"]):
        shutil.rmtree(data_dir / "reports")
        assert main(command + choice) == 0
        assert written(data_dir) == before != {}
    assert main([*command, "--firm", "WREN"]) == 1
    assert "no finished trading day of WREN" in capsys.readouterr().err
