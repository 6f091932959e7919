from functools import partial

import pytest

from gateway.launch import launch
from support.api import Caller, write_config


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    config = write_config(tmp_path_factory.mktemp("api-config"))
    with launch(tmp_path_factory.mktemp("api"), config) as running:
        yield running
    assert "a request has failed" not in running.gateway.log.read_text()


@pytest.fixture(autouse=True, scope="module")
def patience():
    """History and replays run at the lowest priority, which gets about 1% of a busy core."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("support.api.PATIENCE_SECONDS", 300)
        yield


@pytest.fixture(scope="session")
def caller(site):
    return partial(Caller, site.http_port)
