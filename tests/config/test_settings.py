import codecs
import contextlib
import os
import re
from decimal import Decimal

import pytest

from config import Address, ConfigError


def test_the_example_loads(example):
    config = example.load()
    assert config.gateway.listen == Address("127.0.0.1", 8410)
    assert config.gateway.data_dir == example.folder / "data"
    assert config.gateway.fsync == "periodic"
    assert config.listing.protection.max_value == 400_000_000
    assert config.otr.market_maker.floor == 400
    assert [member.id for member in config.rosters["KITE"].members] == ["KITEALGO", "KITERATE"]
    assert config.rosters["KITE"].teams == {"INDEX": ("KITE0001", "KITE0002")}
    assert len(config.limits) == 14


def test_options_reach_the_listing_and_the_rosters(example):
    example.edit('market = "XMPL"', 'group_position = "per_side"')
    example.edit('member_code = "KITE7"', "require_limits = true\nptv = false")
    config = example.edit('["KITE0003"]', '["KITE0003"]\naccounts = ["FUND 1"]').load(with_limits=False)
    kite = config.rosters["KITE"]
    assert (config.listing.group_position, kite.require_limits, kite.ptv) == ("per_side", True, False)
    assert [member.accounts for member in kite.members] == [None, ("FUND 1",)]


def test_limits_and_the_simulator_are_optional(example):
    example.path.write_text(example.path.read_text().partition("[simulator]")[0])
    config = example.edit('limits = "limits.csv"', "").load()
    assert (config.simulator, config.limits) == (None, [])


def test_the_limits_sheet_can_be_left_unopened(example):
    (example.folder / "limits.csv").unlink()
    assert example.load(with_limits=False).limits == []
    assert example.error() == "limits.csv: cannot be read: No such file or directory"


@pytest.mark.parametrize("rate", ["123456789.0123456789", '"123456789.0123456789"'])
def test_a_rate_keeps_digits_that_a_float_would_lose(example, rate):
    assert example.edit("1.175", rate).load().listing.rates == {"GBP": Decimal("123456789.0123456789")}


def test_a_currency_may_lack_a_rate(example):
    assert example.edit("GBP = 1.175", "").load().listing.rates == {}


@pytest.mark.parametrize("text", ["127.0.0.1:1", "[::1]:65535", "venue.example:8420"])
def test_an_address_prints_as_it_was_written(text):
    assert str(Address.parse(text)) == text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("heartbeat_seconds", "hartbeat_seconds", "gateway.hartbeat_seconds: unknown key; did you mean 'heartbeat_s"),
        ("max_trades", "max_trade", "venue.protection.max_trade: unknown key; did you mean 'max_trades'?"),
        ('data_dir = "data"', "", "gateway.data_dir: is missing"),
        ('"data"', '"a\\u0000"', "gateway.data_dir: must be a path"),
        ("seconds = 20", 'seconds = "20"', "gateway.heartbeat_seconds: must be a whole number, not text in quotes"),
        ("seconds = 20", "seconds = 0.5", "gateway.heartbeat_seconds: must be a whole number"),
        ("seconds = 20", "seconds = 0", "gateway.heartbeat_seconds: must be a whole number >= 1"),
        ("seconds = 20", "seconds = " + "9" * 5000, "holds a number that is far too large"),
        ("seconds = 20", "seconds = " + "[" * 5000, "is nested too deeply"),
        ("heartbeat_seconds = 20", 'fsync = "never"', 'gateway.fsync: must be "batch" or "periodic"'),
        ("[gateway]", "[gateway", "is not valid TOML"),
        ("127.0.0.1:8410", "8410", "gateway.listen: must be a host and a port"),
        ("127.0.0.1:8410", "127.0.0.1:65536", "gateway.listen: the port must be from 1 to 65535"),
        ("127.0.0.1:8410", "127.0.0.256:1", "gateway.listen: Octet 256"),
        ("127.0.0.1:8410", "0.0.0.0:8410", "gateway.listen: 0.0.0.0:8410 is not on loopback"),
        (":8418", ":8410", "gateway.http: 127.0.0.1:8410 is already taken by gateway.listen"),
        (":8420", ":8410", "venue.address: 127.0.0.1:8410 is the gateway's own address"),
        ("Amsterdam", "Amsterdm", "venue.timezone: 'Europe/Amsterdm' is not a time zone; did you mean 'Europe/Ams"),
        ("Europe/Amsterdam", "Europe", "venue.timezone: 'Europe' is not a time zone"),
        ("Europe/Amsterdam", "", "venue.timezone: '' is not a time zone"),
        ('"EUR"', '"euro"', "venue.currency: 'euro' is not a currency code"),
        ("XMPL", "X/Y", "venue.market: must be"),
        ("max_trades = 40", "max_trades = -1", "venue.protection.max_trades: must not be negative"),
        ("1.175", "0", "fx.GBP: must be above zero"),
        ("1.175", "nan", "fx.GBP: must be a number"),
        ("1.175", '"1,175"', "fx.GBP: '1,175' is not a number"),
        ("1.175", "1e-11", "fx.GBP: has more than 10 decimals"),
        ("1.175", "1e999999999", "fx.GBP: has more than 15 digits"),
        ("GBP", "EUR", "fx.EUR: is the venue's own currency"),
        ('id = "WREN"', 'id = "KITE"', "firms[1].id: KITE is already in firms[0].id"),
        ('id = "WREN"', 'id = "WRENS"', "firms[1].id: 'WRENS' must have 4 characters"),
        ('id = "WREN"', 'id = "WRÉN"', "firms[1].id: 'WRÉN' must be printable ASCII"),
        ("WRENLINK", "KITELINK", "firms[1].venue_user: KITELINK is already in firms[0].venue_user"),
        ('["NO"]', '["ZZ"]', "firms[1].market_maker_groups: 'ZZ' is not a group in instruments.csv"),
        ('"KITE0002"] }', '"WREN0001"] }', "firms[0].teams.INDEX: 'WREN0001' is not a trader of KITE"),
        ('"KITE0002"] }', '"KITE0009"] }', "firms[0].teams.INDEX: 'KITE0009' is not a trader of KITE"),
        ("KITERATE", "KITEALGO", "users[1].id: KITEALGO is already in users[0].id"),
        ('["KITE0003"]', '["KITE0001"]', "users[1].traders: KITE0001 is already in users[0].traders"),
        ('["KITE0003"]', '["HAWK0003"]', "users[1].traders: HAWK0003 starts with HAWK, which is not a firm"),
        ('["KITE0003"]', '["KITE0003", "WREN0003"]', "users[1].traders: KITE0003 and WREN0003 are of different firms"),
        ('["KITE0003"]', "[]", "users[1].traders: KITERATE needs at least one trader"),
        ('["KITE0003"]', '"KITE0003"', "users[1].traders: must be a list"),
        ('["KITE0003"]', '["KITE0003"]\naccounts = []', "users[1].accounts: is empty"),
        ('["KITE0003"]', '["KITE0003"]\ncan_disable = true', "users[1].can_disable: does not apply"),
        ('["KITE"]', '["KYTE"]', "users[3].firms: 'KYTE' is not a firm; did you mean 'KITE'?"),
        ("can_disable = true", 'desk = "CLEARING"', "users[3].desk: CLEARING is also a user's id"),
        ("THECROWD", "KITELINK", "simulator.logins[0].id: KITELINK is already in firms[0].venue_user"),
    ],
    ids=lambda text: text[:24],
)
def test_a_wrong_setting_is_named(example, old, new, message):
    assert example.edit(old, new).error().startswith(f"sailgate.toml: {message}")


def test_any_value_in_any_key_loads_or_gets_a_message(example):
    text = example.path.read_text()
    first_of_each_key = {match[1]: match for match in reversed(list(re.finditer(r"(?m)^(\w+) = (.*)$", text)))}
    refused = 0
    for match in first_of_each_key.values():
        for value in ("true", "-1", "inf", '""', "[[]]", "{ a = 1 }", "2041-03-15"):
            example.path.write_text(text[: match.start(2)] + value + text[match.end(2) :])
            with contextlib.suppress(ConfigError):
                example.load(with_limits=False)
                continue
            refused += 1
    assert refused > 6 * len(first_of_each_key)


@pytest.mark.parametrize("written", ['"70514207051420"', "7051420", "7051420x", '"7051420é"', '["7051420"]'])
@pytest.mark.parametrize("old", ['"demo"', '"kitelink"'])
def test_a_wrong_password_is_not_echoed(example, old, written):
    assert "7051420" not in example.edit(old, written).error()


def test_settings_print_without_passwords(example):
    config = example.load()
    printed = repr([config, config.firms, config.users, config.simulator])
    assert "KITEALGO" in printed
    assert "'demo'" not in printed
    assert "kitelink" not in printed


def test_a_byte_order_mark_is_ignored(example):
    expected = example.load()
    for path in example.folder.iterdir():
        path.write_bytes(codecs.BOM_UTF8 + path.read_bytes())
    assert example.load() == expected


@pytest.mark.parametrize("name", ["sailgate.toml", "instruments.csv", "limits.csv", "margins.csv"])
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "cannot be read: No such file or directory"),
        (lambda path: path.mkdir(), "is a directory"),
        (os.mkfifo, "is not a regular file"),
        (lambda path: path.write_bytes(b"\x89PNG\0\0"), "is not text"),
        (lambda path: path.write_bytes(b"caf\x81"), "is not text"),
        (lambda path: (path.touch(), os.truncate(path, 65 << 20)), "is larger than"),
    ],
)
def test_a_file_that_is_not_text_is_named(example, name, make, message):
    (example.folder / name).unlink()
    make(example.folder / name)
    assert example.error().startswith(f"{name}: {message}")
