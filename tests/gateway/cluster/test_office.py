"""One console, one history and one kill switch, with real NATS and two gateways. The tests share them, in order."""

import asyncio
import json
import subprocess
import sys
import threading
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import tomli_w

from gateway.cli import main
from gateway.launch import HOST, prepare, reload_venue
from gateway.launch.cluster import launch_cluster
from protocol.client import Client
from protocol.errors import Refused, TechnicalError, Unanswered
from protocol.feed import Fed, FeedError, PriceFeed, Prices
from support.api import PASSWORD, Caller
from support.rules import CLUSTER_RULES, missing_from, samples_of

pytestmark = pytest.mark.system("nats-server")

PATIENCE_SECONDS = 90
WRENS = {"user": "WRENALGO", "trader": "WREN0001"}


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.notices.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def hook():
    with ThreadingHTTPServer((HOST, 0), Hook) as server:
        server.notices = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, hook):
    """KITE starts at a, and WREN at b."""
    folder = tmp_path_factory.mktemp("office")
    config = prepare(folder / "original").config
    edit(config, lambda settings: settings.update(alerts={"webhook": f"http://{HOST}:{hook.server_port}/"}))
    # Or the price that one test feeds would raise an alert in whichever runs ten seconds later.
    edit(config, lambda settings: settings["venue"].update(fed_price_seconds=86_400))
    with launch_cluster(folder, config) as running:
        yield running


@pytest.fixture
def sailgate(cluster, capsys, monkeypatch):
    """Runs a command at a node, and gives its status and all that it printed."""
    monkeypatch.setenv("SAILGATE_USER", "CONTROL1")
    monkeypatch.setenv("SAILGATE_PASSWORD", PASSWORD)

    def run(node, *words):
        status = main([*map(str, words), "--config", str(cluster.nodes[node].site.config)])
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def place(sailgate):
    def move(firm, node):
        until(lambda: sailgate(node, "cluster", "move", firm, node)[0] == 0)

    move("KITE", "a")
    move("WREN", "b")
    return move


def edit(path, change):
    settings = tomllib.loads(path.read_text(), parse_float=Decimal)
    change(settings)
    path.write_text(tomli_w.dumps(settings))


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def callers(cluster, user="CLEARING"):
    return [Caller(node.site.http_port, user) for node in cluster.nodes.values()]


def firms_in(overview):
    return [firm["id"] for firm in overview["firms"]]


def told(hook, state, kind, firm):
    return [each["node"] for each in hook.notices if (each["state"], each["kind"], each["firm"]) == (state, kind, firm)]


def connect(cluster, user, at="ab", **options):
    first, *others = (cluster.nodes[name].address for name in at)
    return Client.connect(*first, user, PASSWORD, others=others, timeout=60, patience=PATIENCE_SECONDS, **options)


async def enter(client, *order):
    """A firm that has just moved may have no link yet."""
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            try:
                return await client.enter(*order)
            except (Refused, Unanswered) as error:
                assert getattr(error, "code", 2001) == 2001, error
                await asyncio.sleep(0.05)


async def notices_until(client, kind):
    found = []
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not found or found[-1].type != kind:
            found.append(await client.next_notice())
    return found


def test_either_node_shows_every_firm_and_the_metrics_of_the_rules(cluster, place):
    for caller in callers(cluster):
        caller.until("/overview", lambda overview: firms_in(overview) == ["KITE", "WREN"] and not overview["alerts"])
    addresses = [f"{HOST}:{node.site.http_port}" for node in cluster.nodes.values()]

    def roles():
        samples = [each for each in samples_of(addresses[0]) if each.name == "sailgate_cluster_role" and each.value]
        return {each.labels["firm"]: each.labels["role"] for each in samples}

    until(lambda: roles() == {"KITE": "owner", "WREN": "standby"})
    assert CLUSTER_RULES and missing_from(addresses, CLUSTER_RULES) == []


def test_limits_set_through_another_node_reach_both_histories_and_survive_a_move(cluster, place):
    a, b = callers(cluster)
    row = a.add("WREN", "from afar", limit="MaxOrderQuantity", value="70")
    for caller in (a, b):
        caller.until("/history/actions", lambda found: "from afar" in json.dumps(found), firm="WREN")
    sheet = b"firm,limit,value,note\nWREN,MaxOpenOrders,500,imported\n"
    stale = b.ok("POST", "/firms/WREN/imports", sheet)["id"]
    place("WREN", "a")
    a.ok(
        "PUT",
        f"/firms/WREN/limits/{row['id']}",
        {"version": row["version"], "columns": {**row["columns"], "value": "60"}},
    )
    assert [caller.row("WREN", "from afar")["columns"]["value"] for caller in (a, b)] == ["60", "60"]
    assert b.send("POST", f"/firms/WREN/imports/{stale}").status == 409
    fresh = a.ok("POST", "/firms/WREN/imports", sheet)["id"]
    place("WREN", "b")
    assert a.ok("POST", f"/firms/WREN/imports/{fresh}")["made"] == 1


async def test_a_kill_through_the_other_node(cluster, place, sailgate, hook):
    async with await connect(cluster, **WRENS) as member:
        assert member.address == cluster.nodes["b"].address
        for via in ([], ["--wire"]):
            await enter(member, "NX0001", "B", 1, 8100)
            status, words = await asyncio.to_thread(sailgate, "a", "kill", "WREN", "--yes", *via)
            assert (status, "complete: " in words) == (0, True), words
            assert (await notices_until(member, "NZ"))[-1].status == "R"
        await enter(member, "NX0001", "B", 1, 8100)
        async with await connect(cluster, "CLEARING", at="a") as manager:
            stored = await manager.start_kill("WREN")
            [complete] = await notices_until(manager, "RC")
            assert (complete.orders_cancelled, complete.message_id > stored.message_id) == (1, True)
            await manager.start_kill("WREN", "T", "WREN0001")
            assert [each.level for each in await notices_until(manager, "RC")] == ["T"]
    await asyncio.to_thread(until, lambda: len(told(hook, "raised", "kill_thrown", "WREN")) >= 4)
    assert set(told(hook, "raised", "kill_thrown", "WREN")) == {"b"}


async def test_usage_and_the_drop_copy_reach_the_other_node(cluster, place):
    callers(cluster)[0].add("WREN", "watched", group="UK", limit="MaxExposedLong", value="10")
    manager = await connect(cluster, "CLEARING", at="a", subscribe=["MN", "DC"])
    async with manager, await connect(cluster, **WRENS) as member, asyncio.timeout(PATIENCE_SECONDS):
        copied = asyncio.create_task(notices_until(manager, "KZ"))
        while not copied.done():  # the owner hears of the subscription a moment later
            await member.cancel(await enter(member, "UK0001", "B", 1, 6100))
            await asyncio.wait([copied], timeout=0.1)
        assert copied.result()[-1].trader == "WREN0001"
        order = await enter(member, "UK0001", "B", 6, 6100)
        usage = (await notices_until(manager, "MN"))[-1]
        assert (usage.firm, usage.percent) == ("WREN", 60)
        await member.cancel(order)


def test_the_hosts_commands_on_a_node_that_is_not_the_owner(cluster, place, sailgate, tmp_path):
    (tmp_path / "positions.csv").write_text("firm,account,group,instrument,position\nWREN,AFAR,NX,0001,7\n")
    status, words = sailgate("a", "carry", tmp_path / "positions.csv")
    assert (status, "with positions: 1" in words) == (0, True), words
    assert sailgate("b", "reconcile", tmp_path / "positions.csv")[0] == 0
    until(lambda: "AFAR" in sailgate("a", "journal", "--firm", "WREN", "--json")[1])
    assert sailgate("a", "accept", "WREN") == (0, "firm WREN was not in doubt\n")
    assert "WREN is not halted" in sailgate("a", "afresh", "WREN")[1]
    assert sailgate("a", "backup", tmp_path / "backup")[0] == 0
    assert any(b"AFAR" in path.read_bytes() for path in (tmp_path / "backup/journal/WREN").glob("*.journal"))


def test_one_node_feeds_every_firm_and_names_those_that_it_cannot_reach(cluster, place):
    a, b = callers(cluster, "CONTROL1")
    secret = a.ok("POST", "/tokens", {"name": "feed", "scopes": ["prices"]})["secret"]
    feed, prices = PriceFeed(f"http://{HOST}:{a.port}", secret), {"UK0001": Prices(last="7000"), "NOSUCH": Prices()}
    assert feed.send(prices) == Fed(1, ["NOSUCH"])
    for firm in ("KITE", "WREN"):
        b.until(f"/firms/{firm}/prices", lambda sources: sources["fed"] + sources["stale"] == 1)
    cluster.nodes["b"].freeze()
    try:
        with pytest.raises(FeedError, match=r"1 of 2 firms were fed\. WREN: "):
            feed.send(prices)
    finally:
        cluster.nodes["b"].thaw()


def test_a_freeze_through_the_other_node_outlasts_a_move(cluster, place, sailgate):
    assert sailgate("b", "kill", "KITE", "--trader", "KITE0001", "--freeze", "--yes", "--user", "KITERISK")[0] == 0
    place("KITE", "b")
    view = callers(cluster)[0].until("/firms/KITE", lambda view: any(user["is_frozen"] for user in view["users"]))
    assert [user["id"] for user in view["users"] if user["is_frozen"]] == ["KITEALGO"]
    with pytest.raises(TechnicalError) as refusal:
        asyncio.run(connect(cluster, "KITEALGO", trader="KITE0001"))
    assert refusal.value.code == 16
    assert sailgate("a", "activate", "KITE", "--trader", "KITE0001")[0] == 0


def test_a_firm_is_added_and_removed_by_a_reload_of_each_node(cluster, place, sailgate):
    def add(settings):
        firm = {"id": "LARK", "member_code": "LARK1", "venue_user": "LARKLINK", "venue_password": "larklink"}
        settings["firms"].append(firm)
        settings["users"].append({"id": "LARKALGO", "password": PASSWORD, "role": "trader", "traders": ["LARK0001"]})

    def remove(settings):
        del settings["firms"][-1], settings["users"][-1]

    operators = callers(cluster, "CONTROL1")
    for change, firms in ((add, ["KITE", "WREN", "LARK"]), (remove, ["KITE", "WREN"])):
        for node in cluster.nodes.values():
            edit(node.site.config, change)
        if change is add:
            reload_venue(cluster.venue)
        for name in "ba":
            status, words = sailgate(name, "reload")
            assert (status, "LARK" in words) == (0, True), words
            assert all(operator.send("GET", "/overview").status == 200 for operator in operators)
        for operator in operators:
            operator.until("/overview", lambda seen, firms=firms: firms_in(seen) == firms and not seen["alerts"])


async def test_a_frozen_gateway_is_left_by_the_page_the_member_and_the_manager(cluster, place):
    a, _ = callers(cluster)
    member = await connect(cluster, **WRENS)
    async with member, await connect(cluster, "CLEARING", at="ba", per_gateway=True) as manager:
        await enter(member, "NX0001", "B", 1, 8100)
        cluster.nodes["b"].freeze()
        try:
            lost = asyncio.gather(
                member.enter("NX0001", "B", 1, 8100), manager.start_kill("WREN"), return_exceptions=True
            )
            while not lost.done():
                overview = await asyncio.to_thread(a.get, "/overview")
                assert "WREN" in firms_in(overview) + [alert["firm"] for alert in overview["alerts"]]
                await asyncio.wait([lost], timeout=0.2)
            assert [type(each) for each in lost.result()] == [Unanswered, Unanswered]
            assert member.address == manager.address == cluster.nodes["a"].address
            await manager.kill("WREN")
            await asyncio.to_thread(a.until, "/firms/WREN/orders", lambda found: not found["orders"])
        finally:
            cluster.nodes["b"].thaw()
    cluster.nodes["b"].wait_until_ready()


async def test_a_days_reports_are_on_both_nodes(cluster, place):
    async with await connect(cluster, **WRENS) as member:
        for _ in range(60):  # past the floor of the order-to-trade ratio, with no trade
            await member.cancel(await enter(member, "NX0001", "B", 1, 8100))
    async with await Client.connect(HOST, cluster.venue_port, "THECROWD", PASSWORD, trader="CRWD0001") as crowd:
        await crowd.end_day()
    for firm in ("KITE", "WREN"):
        path, reports = f"/firms/{firm}/reports", []
        for caller in callers(cluster):
            [listed] = caller.until(path, bool)
            reports.append(caller.get(f"{path}/{listed['name']}"))
        assert reports[0] == reports[1] and (b";WREN;" in reports[0]) == (firm == "WREN")


def test_without_nats_a_page_shows_what_it_can_and_a_kill_tells_the_truth(cluster, place, sailgate, hook):
    a, _ = callers(cluster)
    a.until("/overview", lambda overview: firms_in(overview) == ["KITE", "WREN"])
    for server in cluster.nats.servers:
        server.kill()
    overview = a.until("/overview", lambda seen: "no gateway is known" in json.dumps(seen["alerts"]))
    assert firms_in(overview) == ["KITE"] and a.get("/approvals") == []
    assert {"firm": "WREN", "level": "error", "text": "Cannot be read: no gateway is known to serve it"} in overview[
        "alerts"
    ]

    # Each takes 15 seconds to give up, so they go side by side.
    def by_api(firm):
        reply = Caller(a.port, "CLEARING").send("POST", f"/firms/{firm}/kill", {"entity": "F", "action": "cancel"})
        return reply.status, reply.json["code"], reply.json["error"]

    def by_command(node, user):
        config = str(cluster.nodes[node].site.config)
        command = [sys.executable, "-P", "-m", "gateway", "kill", "KITE", "--yes", "--wire", "--config", config]
        return subprocess.run([*command, "--user", user], capture_output=True, text=True, timeout=PATIENCE_SECONDS)

    with ThreadPoolExecutor(4) as pool:
        replies, commands = pool.map(by_api, ["KITE", "WREN"]), pool.map(by_command, "ab", ["CONTROL1", "CLEARING"])
    (unconfirmed, unreachable), (at_owner, elsewhere) = replies, commands
    assert unconfirmed[:2] == (503, 2002) and "not replicated" in unconfirmed[2]
    assert unreachable[:2] == (503, 2001) and "firm WREN" in unreachable[2]
    assert at_owner.returncode == 5 and "ER 2002" in at_owner.stderr and "not known to be" in at_owner.stderr
    assert elsewhere.returncode == 1 and "Nothing was cancelled" in elsewhere.stderr
    until(
        lambda: "a" in told(hook, "raised", "no_owner", "WREN") and "b" in told(hook, "raised", "lease_lapsed", "WREN")
    )
    until(lambda: set(told(hook, "raised", "nats_unreachable", "")) == {"a", "b"})
