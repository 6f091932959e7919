"""Console passwords, viewers, four eyes and single sign-on in the settings."""

import io

import pytest

from config import passwords
from config.people import console_cautions
from gateway.cli import main
from gateway.process.reload import saved_settings

LONGEST = "é🔑 " * 85 + "x"
SSO = '\n[sso]\nissuer = "https://id.example"\nclient_id = "gate"\nconsole_url = "https://risk.example/"\n'


def with_key(example, line, user="KITERISK"):
    return example.edit(f'id = "{user}"', f'id = "{user}"\n{line}')


def manager(settings):
    return next(user for user in settings.users if user.id == "KITERISK")


@pytest.mark.parametrize(
    "line",
    [f'console_password = "{LONGEST}"', 'console_password_env = "LONG"', 'console_password_file = "long"'],
    ids=["plain", "env", "file"],
)
def test_a_console_password_has_up_to_256_characters_and_is_never_saved(example, monkeypatch, line):
    monkeypatch.setenv("LONG", LONGEST)
    (example.folder / "long").write_text(LONGEST + "\r\n", encoding="utf-8-sig")
    config = with_key(example, line).load()
    assert (manager(config).console_password, manager(config).password) == (LONGEST, "demo")
    assert "🔑" not in repr(config.users)
    config.gateway.data_dir.mkdir()
    saved_settings.Saver().save(config)
    saved = manager(saved_settings.read(config.gateway.data_dir))
    assert saved.console_password == ""
    assert saved.console_password_hash or saved.console_password_env or saved.console_password_file


@pytest.mark.parametrize(
    ("line", "user", "cause"),
    [
        (f'console_password = "{LONGEST}x"', "KITERISK", "must be 1 to 256 characters"),
        ('console_password = "a\\nb"', "KITERISK", "no line break"),
        ('console_password_hash = "plain"', "KITERISK", "is not an argon2id hash"),
        ('console_password = "a"\nconsole_password_env = "B"', "KITERISK", "more than one way"),
        ('console_password = "a"', "KITEALGO", 'does not apply to a user whose role is "trader"'),
        ('four_eyes = "some"', "KITE", 'must be true, false or "all"'),
    ],
    ids=range(6),
)
def test_a_wrong_key_is_named(example, line, user, cause):
    assert cause in with_key(example, line, user).error()


@pytest.mark.parametrize(("value", "stored"), [("true", (True, False)), ('"all"', (True, True))])
def test_four_eyes_reaches_the_roster(example, value, stored):
    roster = with_key(example, f"four_eyes = {value}", "KITE").load().rosters["KITE"]
    assert (roster.four_eyes, roster.four_eyes_for_all) == stored


def test_off_loopback_a_user_without_a_console_password_is_warned_of(example, monkeypatch):
    assert console_cautions(example.load()) == []
    monkeypatch.setenv("WORD", "demo")
    example.path.write_text(example.path.read_text().replace('\npassword = "demo"', '\npassword_env = "WORD"'))
    with_key(example.edit("127.0.0.1:8418", "0.0.0.0:8418"), 'console_password = "long"')
    assert "console_password may not be plain" in example.error()
    config = example.edit('console_password = "long"', 'console_password_env = "WORD"').load()
    assert {text.split()[1] for text in console_cautions(config)} == {"CLEARING", "CONTROL1"}


def test_the_command_hashes_a_console_password(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(f"{LONGEST}\r\n".encode())))
    assert main(["password", "--console"]) == 0
    assert passwords.matches(capsys.readouterr().out.strip(), LONGEST)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("https://id", "http://id", "sso.issuer: must be an https:// URL"),
        ("risk.example/", "risk.example/#/kill", "sso.console_url: must be"),
        ('"gate"', '"gate"\nclient_secret_env = "NOT_SET"', "sso.client_secret_env: names an environment variable"),
        ('"gate"', '"gate"\nca_file = "none.pem"', "sso.ca_file: none.pem: cannot be read"),
    ],
)
def test_wrong_terms_of_single_sign_on_are_named(example, old, new, cause):
    example.path.write_text(example.path.read_text() + SSO)
    assert example.load().sso.claim == "sub"
    assert cause in example.edit(old, new).error()


def test_no_two_users_share_an_sso_name(example):
    with_key(with_key(example, 'sso_name = "ann"'), 'sso_name = "ann"', "CLEARING")
    assert "ann is already in" in example.error()
