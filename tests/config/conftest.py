import shutil
from importlib.resources import files

import pytest

from config import ConfigError, load
from config.limits import parse_limits


class Example:
    """A copy of the bundled example, to spoil."""

    def __init__(self, folder):
        self.folder = folder
        self.path = folder / "sailgate.toml"

    def edit(self, old, new, name="sailgate.toml"):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new, 1))
        return self

    def limits(self, *rows):
        (self.folder / "limits.csv").write_text("\n".join(rows) + "\n")
        return self

    def load(self, **options):
        return load(self.path, **options)

    def error(self):
        with pytest.raises(ConfigError) as caught:
            self.load()
        return str(caught.value).replace(f"{self.folder}/", "")


@pytest.fixture
def example(tmp_path):
    for name in ("sailgate.toml", "instruments.csv", "limits.csv", "margins.csv"):
        shutil.copy(files("gateway") / "example" / name, tmp_path)
    return Example(tmp_path)


@pytest.fixture(scope="session")
def venue():
    """The example's listing and rosters."""
    loaded = load(files("gateway") / "example" / "sailgate.toml", with_limits=False)
    return loaded.listing, loaded.rosters


@pytest.fixture
def read(venue):
    return lambda content: parse_limits(content if isinstance(content, bytes) else content.encode(), "sheet", *venue)
