"""TradingHours. The venue is in Amsterdam, and the rig starts at 10:00 there on a Monday."""

import io
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest
import xlsxwriter

from config import load
from config.errors import SheetError
from config.export import to_csv, to_texts, to_xlsx
from config.limits import parse_limit, parse_limits
from gateway import whatif
from gateway.control import views
from gateway.core.control import actions
from protocol.clock import SECOND
from risk.loosening import loosens
from risk.model import Limit
from support.acting import act, assert_recoverable, read
from support.rig import write_config
from support.users import refusals, verdict

OFFICE = "Mon-Fri 09:00-17:30"


def hours(text):
    return f'firm,limit,value,hours\nKITE,TradingHours,1,"{text}"\n'


def limit_of(text, value=1, **fields):
    return Limit("KITE", "TradingHours", Decimal(value), hours=text, **fields)


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    config = load(write_config(tmp_path_factory.mktemp("site")))
    return config.listing, config.rosters


def hours_in(content, venue):
    return [
        each.hours for each in parse_limits(content if isinstance(content, bytes) else content.encode(), "", *venue)
    ]


@pytest.mark.parametrize(
    ("text", "moments"),
    [
        (OFFICE, {"03-04 07:59:59": 3167, "03-04 08:00": "KE", "03-04 16:29:59": "KE", "03-04 16:30": 3167}),
        (OFFICE, {"03-08 10:00": 3167, "03-28 07:30": 3167, "03-31 07:30": "KE", "03-31 15:30": 3167}),
        ("Sun 22:00-02:00", {"03-09 00:00": 3167, "03-09 21:00": "KE", "03-10 00:59": "KE", "03-10 01:00": 3167}),
        ("09:00-12:00 13:00-17:00", {"03-04 10:59": "KE", "03-04 11:30": 3167, "03-04 12:00": "KE"}),
        ("Sun 02:00-02:30", {"10-26 00:15": "KE", "10-26 00:45": 3167, "10-26 01:15": "KE"}),
    ],
)
def test_orders_pass_only_within_the_hours_of_the_venues_zone(make_rig, text, moments):
    rig = make_rig(hours(text))
    algo, found = rig.user("KITEALGO"), {}
    for moment in moments:
        rig.clock.set(int(datetime.fromisoformat(f"2031-{moment}Z").timestamp()) * SECOND, rig.clock.monotonic)
        rig.advance()
        found[moment] = verdict(algo.enter("B", 1, 8000))
    assert found == moments


def test_after_hours_only_the_way_out_is_open_and_nothing_is_decided_again(make_rig):
    rig = make_rig(hours("Mon 10:00-10:00:02"))
    algo = rig.user("KITEALGO")
    order = algo.enter("B", 5, 8000)
    algo.quote(("NX0002", "B", "=", 5, 8000))
    rig.advance(2)
    assert algo.enter("B", 1).text.startswith("TradingHours leave out Mon 10:00:02")
    answers = [algo.modify(order, "+", 1), algo.modify(order, "=", 5, 8001), algo.cross(1)]
    assert [verdict(each) for each in answers] == [3167] * 3
    assert refusals(algo.quote(("NX0002", "B", "=", 4, 8000), ("NX0002", "S", "=", 1, 8400))) == [(2, 3167)]
    assert_recoverable(rig)
    rig.restart()
    assert verdict(rig.user("KITEALGO").cancel(order)) == "KZ"


def test_what_if_goes_by_the_journals_time(rig, algo):
    for _ in range(3):
        algo.enter("B", 1, 8000)
        rig.advance(1)
    proposed = hours("Mon 10:00:01-11:00").encode()
    assert whatif.run(rig.config.gateway.data_dir, "KITE", date(2031, 3, 3), proposed).newly_refused == 1


@pytest.mark.parametrize(
    ("new", "is_looser"),
    [
        (limit_of("Mon-Thu 09:00-17:30"), False),
        (limit_of("Mon-Fri 09:00-12:00 12:00-17:30"), False),
        (limit_of("Mon-Fri 10:00-17:31"), True),
        (limit_of("Sat 10:00-11:00"), True),
        (limit_of("Mon 17:00-09:30"), True),
        (limit_of(OFFICE, 0), True),
        (limit_of("Mon 09:00-20:00", expires=datetime.fromisoformat("2041-01-01 00:00Z")), True),
        (None, True),
    ],
)
def test_any_new_moment_is_a_loosening(make_rig, new, is_looser):
    old = None if new and new.expires else limit_of(OFFICE)
    assert loosens(make_rig(hours(OFFICE)).state().ledger, old, new) == is_looser


def test_hours_that_were_not_read_from_a_sheet_are_checked(rig):
    act(
        rig,
        actions.SetLimits,
        user="KITERISK",
        rows=[(limit_of("soon", manager="KITERISK"), False), (limit_of(OFFICE, group="NX", manager="KITERISK"), False)],
    )
    assert [each.hours for each in rig.state().ledger.rulebook.limits()] == [OFFICE]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Monday to Friday, 9:00 \u2013 17:30", OFFICE),
        ("weekdays 9 a.m. - 5:30 PM", OFFICE),
        ("0900-1730 MON-FRI", OFFICE),
        ("Mo-Fr: 9.00-17.30", OFFICE),
        ("mon, wed & thurs 9h-12h and 13h-17h30", "Mon Wed-Thu 09:00-12:00 13:00-17:30"),
        ("Mon-Thu 9-17; Fri 9-13", "Mon-Thu 09:00-17:00, Fri 09:00-13:00"),
        ("Sun-Thu 18:00-5:00", "Mon-Thu Sun 18:00-05:00"),
        ("11am-10am", "Mon-Sun 11:00-10:00"),
        ("noon-midnight", "Mon-Sun 12:00-24:00"),
        ("Mon-Fri", "Mon-Fri 00:00-24:00"),
    ],
)
def test_hours_as_people_type_them_read_back_unchanged(venue, text, expected):
    limits = parse_limits(hours(text).encode(), "", *venue)
    assert limits == [limit_of(expected)] == [parse_limit(to_texts(limits[0]), *venue)]
    assert hours_in(to_csv(limits), venue) == hours_in(to_xlsx(limits), venue) == [expected]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9-5", "ambiguous"),
        ("1-5pm", "ambiguous"),
        ("09:00-09:00", "no span"),
        ("09:00-25:00", "not a time"),
        ("09:00-17:30 UTC", "'utc' is not a day"),
        ("09:00", "cannot be read"),
        ("2031-09-17", "cannot be read"),
        ("Mon 09:00-17:00 Tue", "days before its hours"),
        ("", "needs its hours"),
    ],
)
def test_unclear_hours_are_refused_with_their_cause(venue, text, cause):
    with pytest.raises(SheetError, match=cause):
        hours_in(hours(text), venue)


def test_rows_of_excels_time_cells_add_up(venue):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as workbook:
        sheet, clock = workbook.add_worksheet(), workbook.add_format({"num_format": "[h]:mm"})
        sheet.write_row(0, 0, ["Firm", "Limit", "Value", "Days", "From time", "To time"])
        spans = [("Mon-Fri", time(9), time(12, 20)), ("Mon-Fri", time(13), timedelta(1)), ("Sun", time(22), time(2))]
        for row, (days, *times) in enumerate(spans, 1):
            sheet.write_row(row, 0, ["KITE", "Trading Hours", 1, days])
            sheet.write_row(row, 4, times, clock)
    assert hours_in(output.getvalue(), venue) == ["Mon-Fri 09:00-12:20 13:00-24:00, Sun 22:00-02:00"]
    with pytest.raises(SheetError, match="fraction of a day"):
        hours_in("firm,limit,value,from_time,to_time\nKITE,TradingHours,1,0.25,0.50", venue)


def test_explain_goes_by_the_present_time(make_rig):
    rig, codes = make_rig(hours("Mon 10:00-10:00:02")), []
    question = views.Explain("KITE", "KITE0001", "CLIENT", "NX0001", quantity=1, price="8000")
    for _ in range(2):
        codes.append(read(rig, question, views.Explanation)[0].verdict.code)
        rig.advance(2)
    assert codes == [None, 3167]
