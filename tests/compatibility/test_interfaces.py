"""All that the release offered to programs is still offered, on no stricter terms."""

import pytest
from compatibility import surface
from compatibility.recorded import assert_same, assert_superset, load, site_with

RECORDED = load("interfaces.json")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    return surface.of_a_running_gateway(site_with(tmp_path_factory.mktemp("site"), "*.journal"))


def test_commands_and_their_flags():
    assert_superset(RECORDED["commands"], surface.commands())


def test_configuration_keys():
    assert_superset(RECORDED["configuration"], surface.configuration())


@pytest.mark.parametrize("part", ["routes", "kinds of limit", "metrics"])
def test_what_is_served(running, part):
    assert_superset(RECORDED[part], running[part])


def test_the_body_that_the_webhook_gets(running):
    assert_same(RECORDED["webhook"], running["webhook"])


def test_the_comparison_allows_additions_but_no_loss_and_no_new_demand():
    recorded = {"offers": ["kill", "kill --yes"], "demands": {}}
    assert_superset(recorded, {"offers": ["kill", "kill --yes", "new"], "demands": {"new": ["--firm"]}})
    with pytest.raises(AssertionError, match="kill --yes\nkill now needs --why"):
        assert_superset(recorded, {"offers": ["kill"], "demands": {"kill": ["--why"]}})
