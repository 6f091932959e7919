"""The tables of a real gateway, and the code that they share."""

import asyncio
import csv
import io
from decimal import Decimal

import pytest

from gateway.backoffice.api import table_readings
from gateway.backoffice.api.tables import Row, Table, sums
from gateway.backoffice.limit_names import plain_names
from gateway.launch import HOST, launch
from protocol.client import Client
from protocol.requests import Clearing, Quote, Terms
from support.api import Caller
from support.losing import buy

ORDERS = 520


async def trade(site):
    await buy(site, ("=1+1", 2, 8200, "NX0001"), ("BETA", 10, "8200.5", "NX0001"), ("BETA", 9, 8236, "NX0002"))
    async with await Client.connect(HOST, site.gateway_port, "WRENALGO", "demo", trader="WREN0001") as member:
        await member.cancel_on_disconnect("A", active=False)
        for number in range(ORDERS):
            await member.enter("NX0001", "B", 1, 7000 + number, clearing=Clearing("DEEP"))
        await member.enter("NX0001", "B", 3, terms=Terms(price_type="W", stop=8300))
        await member.quote(await member.start_quoting("NO"), [Quote("NO0001", "S", 7, "115.5")])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with launch(tmp_path_factory.mktemp("tables")) as running:
        asyncio.run(trade(running))
        yield running


@pytest.fixture(scope="module")
def operator(site):
    return Caller(site.http_port, "CONTROL1")


def table(caller, name, **query):
    return caller.until(f"/tables/{name}", lambda answer: not answer["is_partial"], **query)


def test_orders_page_to_their_end_and_are_totalled_whole(operator):
    last = table(operator, "orders", q="deep", sort="-price", offset=ORDERS - 2)
    assert [row["price"] for row in last["rows"]] == ["7001", "7000"]
    assert (last["total"], last["totals"]) == (ORDERS, {"quantity": "520", "to_buy": "520", "to_sell": "0"})


def test_a_quote_has_its_price_and_a_stop_its_trigger(operator):
    rows = table(operator, "orders", q="kind!=order", sort="kind")["rows"]
    assert [(row["kind"], row["price"], row["trigger"], row["state"]) for row in rows] == [
        ("quote", "115.5", None, "open"),
        ("stop", None, "8300", "open"),
    ]


def test_numbers_sort_and_compare_as_numbers_and_names_are_searched(operator):
    assert [row["position"] for row in table(operator, "positions", sort="-position")["rows"]] == [10, 9, 2]
    assert table(operator, "positions", q="position>=9 JUN")["totals"]["position"] == "10"


def test_the_total_of_books_counts_a_trade_once(operator):
    books = table(operator, "books", firm="KITE")
    [firm] = [row for row in books["rows"] if row["level"] == "firm"]
    assert Decimal(books["totals"]["margin"]) == Decimal(firm["margin"]) > 0
    assert table(operator, "books", q="level=account")["totals"]["level"] == "account"


def test_an_export_has_every_row_with_text_as_text(operator):
    def exported(name):
        return list(csv.DictReader(io.StringIO(operator.get(f"/tables/{name}", format="csv").decode("utf-8-sig"))))

    assert len(exported("orders")) == ORDERS + 2
    assert [(row["account"], row["average_price"]) for row in exported("positions")] == [
        ("'=1+1", "8200"),
        ("BETA", "8200.5"),
        ("BETA", "8236"),
    ]


def test_a_user_sees_all_its_firms_and_no_other(site, operator):
    own = Caller(site.http_port, "KITERISK")
    assert {row["firm"] for row in table(operator, "limits")["rows"]} == {"KITE", "WREN"}
    assert {row["firm"] for row in table(own, "limits")["rows"]} == {"KITE"}
    assert own.send("GET", "/tables/orders", firm="WREN").status == 403


@pytest.mark.parametrize("query, cause", [({"sort": "words"}, "no column"), ({"q": "price>NaN"}, "needs a number")])
def test_a_bad_query_is_told_its_cause(operator, query, cause):
    reply = operator.send("GET", "/tables/orders", **query)
    assert reply.status == 400 and cause in reply.json["error"]


def test_usage_has_no_ceiling_and_a_limit_of_0_comes_first(operator):
    operator.add("KITE", "tiny", limit="MaxMargin", value="1", action="watch")
    operator.add("KITE", "none", limit="MaxTradedLong", group="NX", value="0", action="watch")
    rows = operator.until(
        "/tables/limits", lambda answer: [row["note"] for row in answer["rows"][:2]] == ["none", "tiny"]
    )
    none, tiny = (row["usage"] for row in rows["rows"][:2])
    assert none["is_over_zero"] and not tiny["is_over_zero"]
    assert tiny["percent"] == Decimal(tiny["usage"]) * 100 > 999


def test_every_kind_of_limit_has_a_plain_name_of_its_own():
    names = plain_names()
    assert len(set(names.values()) - set(names)) == len(names)


class Figure(Row):
    amount: Decimal | None


def test_a_total_is_exact_and_says_what_it_leaves_out():
    rows = [Figure(None), Figure(Decimal("1" * 30)), Figure(Decimal("0.01"))]
    figures = Table("figures", Figure, "amount", lambda found: sums(found, "amount"))
    found, totals = figures.select(rows, "", "-amount")
    assert found == [rows[1], rows[2], rows[0]]
    assert totals == ({"amount": "1" * 30 + ".01"}, ["amount"])


async def test_ten_consoles_share_one_reading_and_do_not_wait_for_its_end():
    source, may_end, starts = table_readings.Source(), asyncio.Event(), []

    async def reader(reading, before):
        starts.append(reading.is_urgent)
        yield [1]
        await may_end.wait()
        yield [2]

    readings = await asyncio.gather(*(source.latest(reader) for _ in range(10)))
    assert [(each.rows, each.is_whole) for each in readings] == [([1], False)] * 10
    may_end.set()
    assert (await source.whole(reader)).rows == [1, 2]
    assert starts[0] and not any(starts[1:])


async def test_a_console_is_shown_the_last_reading_but_an_export_waits_for_a_recent_one():
    source, may_end = table_readings.Source(), asyncio.Event()

    async def reader(reading, before):
        if before:
            await may_end.wait()
        yield [*before, len(before)]

    (await source.whole(reader)).began -= 3600
    source.expires = 0
    assert (await source.latest(reader)).rows == [0]
    export = asyncio.create_task(source.whole(reader))
    asyncio.get_running_loop().call_later(0.05, may_end.set)
    assert (await export).rows == [0, 1]
