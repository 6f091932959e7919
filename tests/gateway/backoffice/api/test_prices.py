"""Fed prices, from the client to the limits, with a venue that sends no market data."""

import time
import tomllib
from decimal import Decimal

import pytest
import tomli_w

from gateway.backoffice.api.handlers.prices import MAX_INSTRUMENTS
from gateway.cli import main
from gateway.launch import HOST, launch, prepare
from protocol.feed import Fed, FeedError, PriceFeed, Prices
from support.api import PATIENCE_SECONDS, Caller
from support.rules import samples_of


def config_in(folder, **venue):
    path = prepare(folder).config
    settings = tomllib.loads(path.read_text(), parse_float=Decimal)
    settings["venue"] |= venue
    path.write_text(tomli_w.dumps(settings))
    (folder / settings["limits"]).write_text("firm,limit,value\nKITE,MaxLoss,900000\nKITE,MaxOpenOrders,90\n")
    return path


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    config = config_in(tmp_path_factory.mktemp("source"), dialect="mx-1.21", fed_price_seconds=3)
    with launch(tmp_path_factory.mktemp("real"), config) as running:
        yield running


@pytest.fixture(scope="module")
def operator(real):
    return Caller(real.http_port, "CONTROL1")


@pytest.fixture(scope="module")
def feed(real, operator):
    secret = operator.ok("POST", "/tokens", {"name": "feed", "scopes": ["prices"]})["secret"]
    return PriceFeed(f"http://{HOST}:{real.http_port}", secret + "\n")


def feed_until(feed, prices, condition):
    """On a slow machine a price can go stale before it is looked at."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        answer = feed.send(prices)
        if condition():
            return answer
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_check_names_the_weaker_limits_only_where_there_is_no_market_data(tmp_path, capsys):
    for dialect in ("sailgate", "mx-1.21"):
        assert main(["check", "--config", str(config_in(tmp_path / dialect, dialect=dialect))]) == 0
        said = capsys.readouterr().err
        assert ("MaxLoss (1 in the sheet) is weaker" in said) == ("fed is not known" in said) == (dialect != "sailgate")
        assert "MaxOpenOrders (" not in said


def test_the_api_names_a_firms_weaker_limits(operator):
    operator.add("WREN", "band", limit="SmaMaxDeviationUp", user="WRENALGO", value="1")
    weaker = {firm: operator.get(f"/firms/{firm}/prices")["weaker"] for firm in ("KITE", "WREN")}
    assert [[each["kind"] for each in found] for found in weaker.values()] == [["MaxLoss"], ["SmaMaxDeviationUp"]]
    assert "reference price" in weaker["WREN"][0]["why"]


def test_fed_prices_move_a_band_until_they_are_stale(real, operator, feed, capsys):
    def code():
        order = {"trader": "WREN0001", "symbol": "NX0001", "quantity": 1, "price": "9000"}
        return operator.get("/firms/WREN/explain", **order)["verdict"]["code"]

    def stale():
        samples = samples_of(f"{HOST}:{real.http_port}")
        return {each.labels["firm"]: each.value for each in samples if each.name == "sailgate_fed_prices_stale"}

    def is_alerting(overview):
        return any(each["text"] == "Fed prices too old to use (1): NX0001" for each in overview["alerts"])

    def checked():
        main(["check", "--config", str(real.config)])
        return capsys.readouterr().err

    operator.add("WREN", "narrow", limit="SmaMaxDeviationUp", user="WRENALGO", group="NX", value="1")
    assert code() == 3150
    unknown = {f"Z{number:05}": Prices(last=1) for number in range(MAX_INSTRUMENTS - 1)}
    prices = {"NX0001": Prices(Decimal("8999.5"), "9000.5", Decimal("9E+3"))}
    assert feed_until(feed, unknown | prices, lambda: code() is None) == Fed(1, sorted(unknown))
    feed_until(feed, prices, lambda: "KITE: instruments whose prices are being fed: 1" in checked())
    for firm in ("KITE", "WREN"):
        sources = operator.until(f"/firms/{firm}/prices", lambda sources: sources["stale"])
        assert sources["feed"] == "no prices are being fed; stale: 1"
    operator.until("/overview", is_alerting)
    assert (code(), stale()) == (3150, {"KITE": 1, "WREN": 1})
    feed_until(feed, prices, lambda: not is_alerting(operator.get("/overview")))


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ([{"symbol": "NX0002", "bid": 1.5}], "Expected `str | null`, got `float` - at `$.prices[1].bid`"),
        ([{"symbol": "NX0002", "ask": "1e3"}], "prices[1].ask must be a number in a string"),
        ([{"symbol": "NX0002", "last": "0.123456789"}], "the last of 'NX0002'"),
        ([{"symbol": "NX0002", "last": "-2000000000"}], "must fit in 9 digits"),
        ([{"symbol": "NX0002", "offer": "1"}], "unknown field `offer`"),
        ([{"symbol": "UK0001"}], "'UK0001' is given twice"),
        ([{"symbol": str(number)} for number in range(MAX_INSTRUMENTS)], "length <= 5000"),
    ],
)
def test_a_wrong_request_is_refused_whole(operator, wrong, cause):
    reply = operator.send("POST", "/prices", {"prices": [{"symbol": "UK0001", "last": "10"}, *wrong]})
    assert reply.status == 400 and cause in reply.json["error"]
    firm = operator.get("/firms/KITE")
    assert firm["fed_prices"] + firm["stale_prices"] <= 1 and "UK0001" not in firm["stale_symbols"]


def test_the_client_says_what_is_wrong(real, feed):
    with pytest.raises(TypeError, match="not a float"):
        feed.send({"NX0001": Prices(bid=8199.5)})
    with pytest.raises(FeedError, match="no such token") as refusal:
        PriceFeed(f"http://{HOST}:{real.http_port}", "sailgate.unknown").send({})
    assert refusal.value.status == 401
    with pytest.raises(ValueError, match="must be like"):
        PriceFeed("risk.example:8418", "sailgate.unknown")
