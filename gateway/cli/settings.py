"""sailgate.toml alone, for the commands that must work while a sheet or a secret cannot be read."""

from pathlib import Path

from config.document import read_settings
from config.errors import ConfigError, WrongKey
from config.people import check_people, draw_rosters
from config.settings import Settings
from config.venue import check_venue
from risk.model import Roster


def settings_of(path: Path) -> Settings:
    try:
        settings = read_settings(path)
        check_venue(settings)
    except WrongKey as error:
        raise ConfigError(f"{path}: {error}") from None
    return settings


def rosters_of(path: Path, settings: Settings) -> dict[str, Roster]:
    try:
        check_people(settings)
    except WrongKey as error:
        raise ConfigError(f"{path}: {error}") from None
    return draw_rosters(settings)
