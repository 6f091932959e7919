import pytest

from gateway.process.reload.changes import needing_restart


def with_fix(example, *lines, listen="127.0.0.1:8440"):
    return example.edit("[fx]", "\n".join(["[fix]", f'listen = "{listen}"', *lines, "[fx]"]))


def test_fix_is_off_until_its_table_is_added_which_needs_a_restart(example):
    without, loaded = example.load(), with_fix(example).load()
    assert without.fix is None
    assert (loaded.fix.listen.port, loaded.fix.comp_id, loaded.fix.tls) == (8440, "SAILGATE", None)
    assert needing_restart(without, loaded) == ["fix"]
    assert needing_restart(loaded, example.edit("[fix]", '[fix]\ncomp_id = "OTHER"').load()) == ["fix"]


@pytest.mark.parametrize("comp_id", ["", "TWO WORDS", "É", "A" * 65, r"A\u0001", r"A\n"])
def test_a_wrong_comp_id(example, comp_id):
    error = with_fix(example, f'comp_id = "{comp_id}"').error()
    assert error == "sailgate.toml: fix.comp_id: must be 1 to 64 printable ASCII characters, with no space"


def test_the_port_is_its_own(example):
    error = with_fix(example, listen="127.0.0.1:8410").error()
    assert "fix.listen" in error and "gateway.listen" in error


def test_a_missing_certificate_is_named(example):
    error = with_fix(example, 'tls = { certificate = "none.pem", key = "none.key" }').error()
    assert "fix.tls" in error and "none.pem" in error


def test_only_a_trading_user_cancels_on_disconnect_and_that_needs_no_restart(example):
    before = example.load()
    after = example.edit('id = "KITEALGO"', 'id = "KITEALGO"\ncancel_on_disconnect = true').load()
    assert [user.id for user in after.users if user.cancel_on_disconnect] == ["KITEALGO"]
    assert needing_restart(before, after) == []
    error = example.edit('id = "KITERISK"', 'id = "KITERISK"\ncancel_on_disconnect = true').error()
    assert "users[3].cancel_on_disconnect" in error
