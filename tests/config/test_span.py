"""`sailgate margins import`."""

import random
import tracemalloc
import zipfile
from datetime import date
from decimal import Decimal

import marginism
import pytest

from config import load
from gateway.cli import main
from gateway.control import money, views
from risk.model import Margin
from support.rig import Rig, write_config
from support.span import LOSSES, commodity, exchange, family, future, option, series, span_file, spread

JUNE, SEPTEMBER, DAY = "20610617", "20610916", date(2031, 2, 28)
FUTURES = family("futPf", 1, "NORTH40", 10, future("206106", setlDate=JUNE), future(SEPTEMBER))
OPTIONS = family(
    "oofPf", 2, "NORTH40", 4, series(JUNE, option("C", "8400.00", "0.375"), option("P", 7800, -0.25), sc=0.4)
)
NORTH = commodity("N40", [1, 2], 200, spread(250, 1, 1), spread(600, 1, 2, 1))
GOOD = span_file(exchange(FUTURES, OPTIONS), NORTH)


@pytest.fixture
def run(example, capsys):
    """Gives the rows in force afterwards, and what was said."""

    def run(content, *options, status=0):
        path, sheet = example.folder / "day.spn", example.folder / "margins.csv"
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        before = sheet.read_bytes()
        assert main(["margins", "import", str(path), "--config", str(example.path), *options]) == status
        assert not status or sheet.read_bytes() == before
        rows = {each.symbol: each.margin for each in example.load().listing.instruments if each.margin}
        return rows, "".join(capsys.readouterr())

    return run


def test_contracts_are_matched_and_the_rest_is_listed(run):
    rows, said = run(GOOD)
    of_future = Margin(scenarios=LOSSES, spread_margin=300, dated=DAY)
    assert rows == {
        "NX0001": of_future,
        "NX0002": of_future,
        "NO0001": Margin(Decimal("0.15"), 0, LOSSES, 300, 80, DAY),
        "NO0002": Margin(Decimal("-0.1"), 0, LOSSES, 300, 80, DAY),
    }
    assert "not matched: UK0001: the file has no code 'ISLAND90'; give its code with --code UK=CODE" in said
    assert "4 matched, 4 not matched" in said
    assert "not all are matched" in run(GOOD, "--all", status=1)[1]


def test_figures_for_one_unit_become_those_of_a_lot(run):
    futures = family("futPf", 1, "NORTH40", 1, future(JUNE, ["1.5E-1"] * 16))
    options = family("oopPf", 2, "NORTH40", 1, series(JUNE, option("C", 8400, 0.375)))
    rows, _ = run(span_file(commodity("NORTH40", [1, 2], 20, spread(30, 1, 1)), exchange(futures, options)))
    assert rows["NX0001"] == Margin(1, 0, (Decimal("1.5"),) * 16, 300, 0, DAY)
    assert rows["NO0001"] == Margin(Decimal("0.15"), 0, tuple(4 * loss for loss in LOSSES), 300, 80, DAY)


@pytest.mark.parametrize(
    ("old", "new", "symbol", "reason"),
    [
        ("8400.00", "8400.5", "NO0001", "'NORTH40' has no call at 8400 that expires on 2061-06-17"),
        ("<o>P", "<o>C", "NO0002", "has no put"),
        (f"<setlDate>{JUNE}", "<setlDate>20610624", "NX0001", "has no future"),
        ("<cvf>4", "<cvf>400", "NO0001", "value factor (cvf) is 400"),
        ("<a>8</a>", "", "NX0001", "has 15 values"),
        ("<d>0.375</d>", "<a>9</a>", "NO0001", "has 17 values"),
        ("</exchange>", "</exchange>" + exchange(OPTIONS, name="TWIN"), "NO0001", "several contracts fit"),
    ],
)
def test_a_contract_that_may_be_another_is_not_taken(run, old, new, symbol, reason):
    rows, said = run(GOOD.replace(old, new, 1))
    assert symbol not in rows
    assert reason in next(line for line in said.splitlines() if symbol in line)


def test_a_month_alone_serves_only_its_one_instrument(run, example):
    content = span_file(exchange(family("futPf", 1, "NORTH40", 10, future("206106")), OPTIONS), NORTH)
    assert "NX0001" in run(content)[0]
    example.edit("2061-09-16", "2061-06-24", "instruments.csv")
    assert run(content)[0].keys() == {"NO0001", "NO0002"}


def test_a_group_is_given_its_code_and_exchange(run):
    twin = family("futPf", 1, "FN", 10, future(JUNE, [1] * 16))
    content = span_file(exchange(FUTURES.replace("NORTH40", "FN")), exchange(twin, name="TWIN"), NORTH)
    rows, said = run(content, "--code", "NX=twin:fn")
    assert rows == {"NX0001": Margin(scenarios=(1,) * 16, dated=DAY)}
    assert "'FN' is in no combined commodity" in said
    assert "'ZZ' is not a group" in run(content, "--code", "ZZ=FN", status=1)[1]


def test_a_spread_charge_that_is_left_out_is_warned_of(run):
    assert "not flat" in run(GOOD.replace("<chargeMeth>F", "<chargeMeth>W"))[1]


def test_a_zip_is_read_unless_it_is_damaged_or_has_two_files(run, example):
    path = example.folder / "day.spn"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("day.s.SPN", "__MACOSX/._day.s.SPN", "readme.txt"):
            archive.writestr(name, GOOD)
    whole = path.read_bytes()
    assert run(None)[0]["NX0001"].scenarios == LOSSES
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("other.spn", GOOD)
    assert "holds 2 files" in run(None, status=1)[1]
    assert "cannot be unzipped" in run(whole[:-30], status=1)[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param(content, message, id=message)
        for content, message in [
            (None, "No such file"),
            ("", "no element found"),
            (GOOD[:-20], "is not whole"),
            ("0 XCLR  20310228SF", "text formats are not read"),
            ("<html/>", "is not a SPAN risk parameter file"),
            (span_file(), "nothing is matched"),
            (GOOD.replace("EUR", "USD"), "the file's amounts are in 'USD'"),
            (GOOD.replace("<a>8<", "<a>NaN<"), "<a> has 'NaN'"),
            (GOOD.replace("20310228", "soon"), "is not a date"),
            ("<spanFile>" + "<x>" * 99, "nested more than"),
            ("<spanFile><x>" + "x" * (9 << 20), "more than 8 MiB"),
        ]
    ],
)
def test_after_an_error_the_sheet_is_as_it_was(run, content, message):
    assert message in run(content, status=1)[1]


@pytest.mark.parametrize(("name", "message"), [("limits.csv", "would be overwritten"), ("m.xlsx", "name a .csv")])
def test_only_a_margins_sheet_in_csv_is_written(run, example, name, message):
    assert message in run(GOOD, "--output", str(example.folder / name), status=1)[1]


def test_the_first_import_needs_no_sheet(example):
    (example.folder / "margins.csv").unlink()
    (path := example.folder / "day.spn").write_text(GOOD)
    assert main(["margins", "import", str(path), "--config", str(example.path)]) == 0
    assert example.load().listing.instruments[0].margin.scenarios == LOSSES


def test_memory_does_not_follow_the_size_of_a_series(run):
    peaks = []
    for count in (200, 200, 3000):
        others = family("oofPf", 3, "NORTH40", 4, series(SEPTEMBER, *(option("C", k, 0.5) for k in range(count))))
        run(span_file(exchange(FUTURES, others), NORTH))
        tracemalloc.start()
        run(None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 500_000


def test_the_scan_risk_of_random_books_is_that_of_an_independent_calculator(tmp_path, request):
    chance = random.Random(1)

    def losses():
        return [Decimal(chance.randint(-90_000, 90_000)) / 100 for _ in range(16)]

    strikes = [(kind, strike) for kind in ("call", "put") for strike in range(8000, 8400, 50)]
    rows = [
        f"NO,{100 + at:04},,option,EQUITY,NORTH40,index,2061-09-16,{strike},{kind},european_cash,4,0.1,EUR,100,"
        for at, (kind, strike) in enumerate(strikes)
    ]
    options = [option(kind[0].upper(), strike, 0.5, losses()) for kind, strike in strikes]
    families = [
        family("futPf", 1, "NORTH40", 1, future(JUNE, losses()), future(SEPTEMBER, losses())),
        family("oopPf", 2, "NORTH40", 1, series(SEPTEMBER, *options)),
        family("futPf", 3, "OVERNIGHT", 1, future("20610615", losses()), future("20610921", losses())),
    ]
    (path := tmp_path / "day.spn").write_text(span_file(exchange(*families), commodity("NORTH40", [1, 2], 0)))
    config = write_config(tmp_path, instruments=rows, margins="")
    assert main(["margins", "import", str(path), "--config", str(config)]) == 0
    listed = [each for each in load(config).listing.instruments if each.margin]
    assert len(listed) == 20
    rig = Rig(tmp_path, instruments=rows, margins=(tmp_path / "margins.csv").read_text())
    request.addfinalizer(rig.journals.close)
    algo, calculator = rig.user("KITEALGO"), marginism.SpanCalculator.from_file(str(path))
    for account in map(str, range(100)):
        positions = []
        for each in chance.sample(listed, chance.randint(1, 8)):
            lots = chance.choice([-1, 1]) * chance.randint(1, 40)
            rig.trade(algo, "B" if lots > 0 else "S", abs(lots), each.reference_price, each.symbol, account=account)
            terms = (lots * int(each.multiplier), f"{each.expiry:%Y%m%d}", float(each.strike or 0))
            positions.append(marginism.Position(each.underlying, each.call_put or "FUT", *terms))
        theirs = calculator.calculate(positions).by_commodity
        *_, book = money.books(rig.gateway.firms["KITE"], views.GetBooks("KITE", "F", account))
        assert {each.underlying: (each.worst_scenario, Decimal(each.worst_loss)) for each in book.underlyings} == {
            name: (each.worst_scenario if each.scan_risk else 0, round(Decimal(each.scan_risk), 2))
            for name, each in theirs.items()
        }
