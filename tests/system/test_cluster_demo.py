import pytest

from gateway.demo import cluster as demo_cluster, failover as demo_failover


@pytest.fixture
def clusters(monkeypatch):
    """Those that the demo has launched. It is short here."""
    launched = []
    tell = demo_cluster.tell
    monkeypatch.setattr(demo_cluster, "tell", lambda cluster: launched.append(cluster) or tell(cluster))
    monkeypatch.setattr(demo_failover, "ORDERS", 20)
    return launched


def is_all_stopped(cluster):
    children = [cluster.venue, *cluster.nats.servers, *(node.child for node in cluster.nodes.values())]
    return all(child.process.poll() is not None for child in children)


@pytest.mark.system("nats-server")
def test_the_story_goes_as_told(clusters, capsys):
    status, (out, err) = demo_cluster.run(), capsys.readouterr()
    assert (status, err) == (0, "")
    assert "has taken over KITE" in out
    assert (out.count("<- KZ"), out.count("trades once")) == (3, 2)
    assert is_all_stopped(*clusters)


@pytest.mark.system("nats-server")
def test_a_trade_that_the_gateway_has_not_counted_fails_the_demo(clusters, monkeypatch, capsys):
    check = demo_failover.Story.positions_agree

    async def with_one_trade_more(story):
        story.market.trades.append(next(trade for trade in story.market.trades if trade.symbol == "NX0001"))
        await check(story)

    monkeypatch.setattr(demo_failover.Story, "positions_agree", with_one_trade_more)
    assert demo_cluster.run() == 1
    assert "the lots bought and sold of NX0001 are" in capsys.readouterr().err
    assert is_all_stopped(*clusters)


def test_without_nats_it_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert demo_cluster.run() == 1
    assert "nats-server is not on the path" in capsys.readouterr().err
