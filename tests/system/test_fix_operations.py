"""What an operator sees of FIX, and what a restore does to it."""

import os
import shutil
import signal
import time
from contextlib import closing

import pytest

from gateway.backoffice.backup import back_up
from gateway.launch import HOST, launch, prepare, running_gateway, running_venue
from support.api import Caller
from support.fix import Initiator, translator_of
from support.rules import samples_of


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with launch(tmp_path_factory.mktemp("site"), fix=True) as running:
        yield running


def metrics_once(site, condition):
    deadline = time.monotonic() + 60
    while True:
        found = {
            " ".join([each.name.removeprefix("sailgate_fix_"), *each.labels.values()]): each.value
            for each in samples_of(f"{HOST}:{site.http_port}")
            if each.name.startswith("sailgate_fix_")
        }
        if condition(found):
            return found
        assert time.monotonic() < deadline, found
        time.sleep(0.1)


def test_the_counts_outlast_a_connection(site):
    with closing(Initiator(site.fix_port, "KITERATE", "FIX.4.2")) as user:
        user.log_on()
        user.socket.sendall(b"8=FIX.4.2\x019=5\x0135=0\x0110=000\x01")
        assert user.ask("1")[35] == "3"
        live = metrics_once(site, lambda found: found.get("logged_on KITERATE FIX.4.2") == 1)
        assert live["garbled_total KITERATE"] > 0
    with closing(Initiator(site.fix_port, "NOBODY")) as stranger:
        stranger.log_on()
    found = metrics_once(site, lambda found: found.get("failed_logons_total") == 1)
    assert {name: value for name, value in found.items() if "KITERATE" in name or "NOBODY" in name} == {
        "messages_total KITERATE in": 2,
        "messages_total KITERATE out": 2,
        "rejects_total KITERATE": 1,
        "garbled_total KITERATE": live["garbled_total KITERATE"],
    }


def test_the_overview_has_the_sessions_of_the_callers_firms_alone(site):
    def sessions(user, count):
        overview = Caller(site.http_port, user).until("/overview", lambda each: len(each["fix_sessions"]) == count)
        return {(each["firm"], each["id"], each["is_drop_copy"]) for each in overview["fix_sessions"]}

    with closing(Initiator(site.fix_port, "WRENALGO")) as user, closing(Initiator(site.fix_port, "CLEARING")) as copy:
        assert user.log_on()[35] == copy.log_on()[35] == "A"
        of_kite = {("KITE", "CLEARING", True)}
        assert sessions("CONTROL1", 3) == of_kite | {("WREN", "CLEARING", True), ("WREN", "WRENALGO", False)}
        assert sessions("KITERISK", 1) == of_kite


@pytest.mark.parametrize("revival", [signal.SIGCONT, signal.SIGKILL])
def test_a_translator_that_does_not_answer_is_down_until_it_or_the_next_does(site, revival):
    metrics_once(site, lambda found: found["up"] == 1)
    translator = translator_of(site.gateway)
    manager = Caller(site.http_port, "KITERISK")
    os.kill(translator, signal.SIGSTOP)
    try:
        metrics_once(site, lambda found: found == {"up": 0})
        manager.until("/overview", lambda overview: "FIX translator" in str(overview["alerts"]))
    finally:
        os.kill(translator, revival)
    manager.until("/overview", lambda overview: "FIX translator" not in str(overview["alerts"]))


def test_after_a_restore_nothing_is_asked_for_again_and_a_reset_lets_the_user_in(tmp_path):
    site, data = prepare(tmp_path, fix=True), tmp_path / "data"
    with running_venue(site):
        with running_gateway(site), closing(Initiator(site.fix_port, "KITEALGO")) as user:
            user.log_on()
            back_up(data, tmp_path / "backup")
            assert user.enter("after")[39] == "0"
        assert not [*(tmp_path / "backup").glob("*.sock"), *(tmp_path / "backup").glob("fix/KITEALGO")]
        shutil.rmtree(data)
        (tmp_path / "backup").rename(data)
        with running_gateway(site):
            with closing(Initiator(site.fix_port, "KITEALGO", sequence=user.sequence)) as user:
                assert "ResetSeqNumFlag" in user.log_on().get(58, "")
                assert user.read() is None
            metrics_once(site, lambda found: found.get("failed_logons_total") == 1)
            with closing(Initiator(site.fix_port, "KITEALGO")) as user:
                assert user.log_on(fields={141: "Y"})[35] == "A"
