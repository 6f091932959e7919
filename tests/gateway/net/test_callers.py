import os
import socket

import pytest

from gateway.core.control.actions import Caller
from gateway.net import callers

UNLISTED = 1_987_654_321


def test_the_kernel_names_the_peer():
    one, other = socket.socketpair()
    with one, other:
        assert callers.credentials_of(one) == (os.getpid(), os.geteuid())


@pytest.mark.parametrize(
    ("login", "caller"),
    [
        (UNLISTED, Caller(f"uid {UNLISTED}", UNLISTED)),
        (callers.NO_LOGIN, Caller("root", 0)),
        (None, Caller("root", 0)),
    ],
)
def test_under_sudo_it_is_whoever_logged_in(tmp_path, login, caller):
    if login is not None:
        (tmp_path / "7").mkdir()
        (tmp_path / "7/loginuid").write_text(str(login))
    assert callers.identify(7, 0, tmp_path) == caller
