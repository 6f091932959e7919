import socket

import pytest

from gateway.cli import kill
from gateway.launch import HOST
from support.api import Caller


@pytest.fixture(autouse=True)
def one_order(sailgate, enter, monkeypatch):
    monkeypatch.setattr(kill, "FALLBACK_SECONDS", 30)  # a busy machine must not choose the route
    sailgate("kill --all --yes --wire --user CONTROL1")
    enter(1, account="Alpha")


@pytest.mark.parametrize("how", ["", "--wire"], ids=["api", "wire"])
@pytest.mark.parametrize(("user", "firms"), [("CLEARING", {"KITE": 1, "WREN": 0}), ("KITERISK", {"KITE": 1})])
def test_each_of_the_users_firms_is_killed_and_reported(sailgate, how, user, firms):
    told = sailgate(f"kill --all --yes --json --user {user} {how}")
    assert (told["via"], told["is_complete"]) == (how[2:] or "api", True)
    assert {each["firm"]: each["cancelled"] for each in told["firms"]} == firms
    assert sailgate("orders KITE").out == "no open orders\n"


def test_a_silent_back_office_is_bypassed(sailgate, site, monkeypatch):
    monkeypatch.setattr(kill, "FALLBACK_SECONDS", 0.2)
    with socket.create_server((HOST, 0)) as silent:
        line = f"kill --all --yes --user CLEARING --url http://{HOST}:{silent.getsockname()[1]}"
        assert "give --config" in sailgate(f"{line} --gateway tcp://{HOST}:{site.gateway_port}", status=1).err
        told = sailgate(f"{line} --config {site.config}").out
    assert "KITE: complete: 1 orders cancelled" in told and told.endswith("2 of 2 firms complete\n")


def test_nothing_is_killed_by_a_part_with_all_or_without_the_right_to_disable(sailgate):
    assert "kills whole firms" in sailgate("kill --all --yes --trader KITE0001", status=1).err
    assert "can_disable" in sailgate("kill --all --yes --disable --user CLEARING", status=1).err
    assert "KITE: NOT killed" in sailgate("kill --all --yes --disable --user CLEARING --wire", status=1).out
    assert len(sailgate("orders KITE --json")["orders"]) == 1


def test_only_its_author_follows_a_kill_of_all(site):
    author = Caller(site.http_port, "CLEARING")
    kills = author.ok("POST", "/kills", {"action": "cancel", "wait": 60})
    assert kills["is_complete"] and author.get(f"/kills/{kills['id']}") == kills
    assert Caller(site.http_port, "KITERISK").send("GET", f"/kills/{kills['id']}").status == 404


def test_a_mistyped_client_is_told_of(sailgate, site):
    told = sailgate("kill KITE --client ALPHA --yes")
    assert told.out.startswith("no such client is known") and "'ALPHA' is not 'Alpha'" in told.err
    body = {"entity": "F", "client": "Alfa", "action": "cancel"}
    outcome = Caller(site.http_port, "KITERISK").ok("POST", "/firms/KITE/kill", body)
    assert outcome["kill"] and "no such client is known" in outcome["cautions"][0]
    assert "'alpha' is not 'Alpha'" in sailgate("explain KITE KITE0001 NX0001 --account alpha").out
    assert "200 < 1000" in sailgate("explain KITE KITE0001 NX0001 --quantity 1,000 --price 8200", status=1).out
    assert sailgate("kill KITE --client Alpha --yes").out == "complete: 1 orders cancelled\n"
