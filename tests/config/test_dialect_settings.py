import pytest

from config import load
from config.errors import ConfigError
from gateway.process.reload.changes import needing_restart
from support.rig import write_config


def with_venue(folder, line):
    return load(write_config(folder, edits=[("[venue]\n", f"[venue]\n{line}\n")]))


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ('dialect = "mx"', "venue.dialect: 'mx' is not a dialect: give 'sailgate' or 'mx-1.21'"),
        ('version = "1.21"', "venue.version: must be the two characters"),
        ('version = "é1"', "venue.version: must be the two characters"),
    ],
)
def test_a_wrong_dialect_or_version_is_named(tmp_path, line, text):
    with pytest.raises(ConfigError, match=text):
        with_venue(tmp_path, line)


@pytest.mark.parametrize(("key", "value"), [("dialect", "mx-1.21"), ("version", "B3")])
def test_a_change_of_either_needs_a_restart(tmp_path, key, value):
    assert needing_restart(with_venue(tmp_path, ""), with_venue(tmp_path, f'{key} = "{value}"')) == [f"venue.{key}"]
