"""What a start with wrong files falls back on."""

import shutil
import time

import pytest
from msgspec.structs import asdict, replace

from config import ConfigError, load, passwords
from gateway.process.reload import last_good, saved_settings
from support.rig import sheet, write_config
from support.users import verdict

LIMITS = sheet("MaxOrderQuantity 5 team=INDEX group=NX")
BAD_LIMITS = sheet("MaxFun 1")
RATE_USER = '[[users]]\nid = "KITERATE"\npassword = "demo"\nrole = "trader"\ntraders = ["KITE0003"]\n'
NEW_FIRM = (
    '[[firms]]\nid = "LARK"\nvenue_user = "LARKLINK"\nvenue_password = "lark"\n'
    '[[users]]\nid = "LARKALGO"\npassword = "lark"\nrole = "trader"\ntraders = ["LARK0001"]\n'
)
CLUSTER = '[cluster]\nnode = "a"\nnodes = ["a", "b"]\nservers = ["127.0.0.1:4222"]\nuser = "u"\npassword = "natsword"\n'
FAULTS = {
    "limits": {"limits": BAD_LIMITS},
    "instruments": {"listing_edits": [("EUR,8200", "EUR,much")]},
    "a team that the sheet names is gone": {"edits": [("INDEX =", "DELTA =")]},
    "a team of nobody's traders": {"edits": [('INDEX = ["KITE0001"', 'INDEX = ["KITE0077"')]},
    "a rate": {"edits": [("1.175", "-1")]},
    "a time zone": {"edits": [("Europe/Amsterdam", "Europe/Nowhere")]},
    "a new firm and a bad sheet": {"limits": BAD_LIMITS, "edits": [("[simulator]", NEW_FIRM + "[simulator]")]},
}


@pytest.fixture
def rig(make_rig):
    return make_rig(LIMITS)


def save(config):
    saved_settings.Saver().save(config)
    deadline = time.monotonic() + 60
    while not all(user.password_hash for user in saved_settings.read(config.gateway.data_dir).users):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def recall(rig, **files):
    path = write_config(rig.folder, **{"limits": LIMITS} | files)
    with pytest.raises(ConfigError):
        load(path)
    return last_good.recall(path)


@pytest.mark.parametrize("is_saved", [True, False])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_last_good_one_is_what_was_in_force(rig, fault, is_saved):
    good = rig.config
    if is_saved:
        save(good)
    rig.user("KITERISK").set_limit("OQ", 9)
    rig.config = recall(rig, **FAULTS[fault])
    assert asdict(rig.config) == asdict(replace(good, simulator=None, otr=None))
    rig.restart()
    assert [verdict(rig.user("KITEALGO").enter("B", lots)) for lots in (6, 5)] == [3110, "KE"]
    assert rig.reload(limits=LIMITS) == []


def test_a_first_start_has_none(tmp_path):
    assert last_good.recall(write_config(tmp_path, BAD_LIMITS)) is None


@pytest.mark.parametrize("edit", [("[gateway]", "[gateway"), ("heartbeat_seconds", "heartbeat_secs")])
def test_a_file_that_cannot_be_read_is_refused(rig, edit):
    with pytest.raises(ConfigError, match=r"sailgate\.toml"):
        last_good.recall(write_config(rig.folder, edits=[edit]))


def test_a_dropped_user_comes_back_by_its_hash_and_a_changed_password_stays(rig):
    save(rig.config)
    edits = [(RATE_USER, ""), ('"KITEALGO"\npassword = "demo"', '"KITEALGO"\npassword = "new"')]
    users = {user.id: user for user in recall(rig, limits=BAD_LIMITS, edits=edits).users}
    assert passwords.matches(users["KITERATE"].password_hash, "demo")
    assert (users["KITEALGO"].password, users["KITEALGO"].password_hash) == ("new", "")


def test_a_missing_secret_locks_out_only_its_owner(rig):
    edits = [
        ('"KITEALGO"\npassword = "demo"', '"KITEALGO"\npassword_file = "gone"'),
        ('venue_password = "wrenlink"', 'venue_password_file = "gone"'),
    ]
    config = recall(rig, edits=edits)
    assert {user.id for user in rig.config.users} - {user.id for user in config.users} == {"KITEALGO"}
    assert [firm.venue_password for firm in config.firms] == ["kitelink", ""]


def test_listeners_that_cannot_be_used_give_way_to_the_saved_ones(rig):
    save(rig.config)
    config = recall(rig, edits=[("127.0.0.1:8418", "127.0.0.1:8410")])
    assert (config.gateway, config.firms) == (rig.config.gateway, rig.config.firms)


def test_a_node_serves_only_firms_that_it_has_a_copy_of_and_keeps_their_homes(rig):
    edits = [("[simulator]", CLUSTER + "[simulator]")]
    good = load(write_config(rig.folder, LIMITS, edits))
    save(good)
    shutil.rmtree(good.gateway.data_dir / "journal" / "KITE")
    config = recall(rig, edits=[*edits, ('node = "a"', 'node = "z"')])
    assert config.cluster == good.cluster
    assert [(firm.id, firm.home) for firm in config.firms] == [("WREN", "b")]


def test_no_plain_secret_is_saved(rig):
    more = CLUSTER + '[alerts]\nwebhook = "http://127.0.0.1:1/hookword"\n[simulator]'
    edits = [("[simulator]", more), ('member_code = "KITE7"', 'report_password = "reportword"')]
    save(load(write_config(rig.folder, edits=edits)))
    path = rig.config.gateway.data_dir / saved_settings.PLACE
    assert not [
        word for word in ('"demo"', "kitelink", "natsword", "hookword", "reportword") if word in path.read_text()
    ]
    assert path.parent.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("content", ["", '{"version": 2, "settings": {}}', '{"version": 1, "settings": 5}'])
def test_saved_settings_that_cannot_be_read_are_passed_over(rig, content):
    save(rig.config)
    (rig.config.gateway.data_dir / saved_settings.PLACE).write_text(content)
    assert recall(rig, limits=BAD_LIMITS).limits == rig.config.limits


def test_on_a_full_disk_nothing_is_saved_and_older_settings_go(rig, monkeypatch):
    save(rig.config)
    monkeypatch.setattr(saved_settings.disk, "has_room", lambda *_: False)
    saved_settings.Saver().save(replace(rig.config, users=[]))
    assert saved_settings.read(rig.config.gateway.data_dir) is None


def test_a_console_password_and_single_sign_on_are_the_files(rig):
    save(rig.config)
    sso = '[sso]\nissuer = "https://id.example"\nclient_id = "gate"\nconsole_url = "https://risk.example/"\n'
    login = 'id = "KITERISK"\nconsole_password = "a longer one"\nsso_name = "ann"'
    config = recall(rig, limits=BAD_LIMITS, edits=[('id = "KITERISK"', login), ("[simulator]", sso + "[simulator]")])
    [user] = [user for user in config.users if user.id == "KITERISK"]
    assert (user.console_password, user.sso_name, config.sso.client_id) == ("a longer one", "ann", "gate")


@pytest.mark.parametrize("fault", [(":8440", ":8410"), ("OURS", "NOT OURS")])
def test_a_fix_table_that_cannot_be_used_gives_way_to_the_saved_one(make_rig, fault):
    table = ("[fx]", '[fix]\nlisten = "127.0.0.1:8440"\ncomp_id = "OURS"\n[fx]')
    rig = make_rig(LIMITS, [table])
    save(rig.config)
    assert recall(rig, edits=[table, fault]).fix == rig.config.fix is not None
