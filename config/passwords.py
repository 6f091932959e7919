"""Password hashes, and the secrets that the settings name in the environment or in files."""

import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from msgspec.structs import replace

from config import cells
from config.errors import ConfigError, WrongKey
from config.files import read_text
from config.settings import Alerts, Cluster, Firm, Login, Settings, Sso, User

PASSWORD_SIZE = 8
REPORT_PASSWORD_SIZE = 128
CONSOLE_PASSWORD_SIZE = 256
CLIENT_SECRET_SIZE = 1024
MAX_HASH_KIBIBYTES = 256 * 1024
MAX_HASH_PASSES = 10
WEBHOOK_SIZE = 2048

_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_HASH = re.compile(
    r"\$argon2id\$v=19\$m=([1-9][0-9]{0,9}),t=([1-9][0-9]{0,9}),p=([1-9][0-9]?)"
    r"\$([A-Za-z0-9+/]{11,128})\$([A-Za-z0-9+/]{22,128})"
)
_ROUTING_KEY = re.compile(r"[!-~]{32}")

Holder = TypeVar("Holder", Firm, User, Login, Cluster, Sso)


def rule(size: int) -> str:
    return f"must be 1 to {size} printable ASCII characters, with no space at either end"


PASSWORD_RULE = rule(PASSWORD_SIZE)
CONSOLE_RULE = f"must be 1 to {CONSOLE_PASSWORD_SIZE} characters of valid text, with no line break or control character"


def is_valid(password: str, size: int = PASSWORD_SIZE) -> bool:
    return 1 <= len(password) <= size and cells.fits_the_wire(password)


def is_valid_at_console(password: str) -> bool:
    is_short = 1 <= len(password) <= CONSOLE_PASSWORD_SIZE
    return is_short and not any(unicodedata.category(each) in ("Cc", "Cs") for each in password)


def normalised(password: str) -> str:
    """One keyboard sends an accent as part of its letter, and another after it."""
    return unicodedata.normalize("NFC", password)


def make_hash(password: str) -> str:
    return _HASHER.hash(password)


def matches(password_hash: str, password: str) -> bool:
    """Slow on purpose. It releases the interpreter's lock, so it can run on a thread."""
    try:
        return _HASHER.verify(password_hash, password.encode(errors="replace"))
    except VerificationError:
        return False


def with_secrets(settings: Settings) -> Settings:
    """The settings with each kind of password, and the secrets of alerts, filled in from wherever it is kept."""
    simulator = settings.simulator
    return replace(
        settings,
        firms=_filled(_filled(settings.firms, "firms", "venue_password"), "firms", "report_password"),
        users=_filled(_filled(settings.users, "users", "password"), "users", "console_password"),
        simulator=simulator and replace(simulator, logins=_filled(simulator.logins, "simulator.logins", "password")),
        alerts=_with_alert_secrets(settings.alerts),
        cluster=settings.cluster and _with_password(settings.cluster),
        sso=settings.sso and replace(settings.sso, client_secret=_password(settings.sso, "sso", "client_secret")),
    )


def _with_password(cluster: Cluster) -> Cluster:
    if cluster.user:
        return replace(cluster, password=_password(cluster, "cluster", "password"))
    if cluster.password or cluster.password_env or cluster.password_file:
        raise WrongKey("cluster.user", "is missing, and a password is given")
    return cluster


def _with_alert_secrets(alerts: Alerts) -> Alerts:
    url = f"an http:// or https:// URL of up to {WEBHOOK_SIZE} printable ASCII characters, with no space"
    alerts = _with_alert_secret(alerts, "webhook", is_url, url)
    key = "the 32 characters of an Events API v2 integration key"
    return _with_alert_secret(alerts, "routing_key", _ROUTING_KEY.fullmatch, key)


def _with_alert_secret(alerts: Alerts, field: str, is_sound: Callable[[str], object], terms: str) -> Alerts:
    choices = (field, f"{field}_env", f"{field}_file")
    given = [name for name in choices if getattr(alerts, name)]
    if not given:
        return alerts
    if len(given) > 1:
        raise WrongKey(f"alerts.{field}", f"is given in more than one way; give one of {', '.join(choices)}")
    name = given[0]
    key, value = f"alerts.{name}", getattr(alerts, name)
    if name.endswith("_env"):
        value = _from_environment(key, value)
    elif name.endswith("_file"):
        value = _from_file(key, value)
    if not is_sound(value):
        raise WrongKey(key, f"must {'be' if name == field else 'hold'} {terms}")
    return replace(alerts, **dict(zip(choices, (value, "", None), strict=True)))


def is_url(text: str) -> bool:
    if len(text) > WEBHOOK_SIZE or not re.fullmatch(r"https?://[!-~]+", text):
        return False
    try:
        parts = urlsplit(text)
        return bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _filled(holders: list[Holder], key: str, field: str) -> list[Holder]:
    return [replace(each, **{field: _password(each, f"{key}[{index}]", field)}) for index, each in enumerate(holders)]


def _password(holder: Holder, holder_key: str, field: str) -> str:
    """Blank where there is only a hash, and for one that is optional and not given."""
    choices = [name for name in holder.__struct_fields__ if name.startswith(field)]
    given = [name for name in choices if getattr(holder, name)]
    if field in ("report_password", "console_password", "client_secret") and not given:
        return ""
    if len(given) != 1:
        trouble = "is given in more than one way" if given else "is missing"
        raise WrongKey(f"{holder_key}.{field}", f"{trouble}; give one of {', '.join(choices)}")
    name = given[0]
    key, value = f"{holder_key}.{name}", getattr(holder, name)
    if name.endswith("_hash"):
        _check_hash(key, value)
        return ""
    if name.endswith("_env"):
        value = _from_environment(key, value)
    elif name.endswith("_file"):
        value = _from_file(key, value)
    if broken := _broken_rule(holder, field, value):
        raise WrongKey(key, broken if name == field else f"the password there {broken}")
    return normalised(value)


def _broken_rule(holder: Holder, field: str, password: str) -> str:
    if field == "console_password":
        return "" if is_valid_at_console(password) else CONSOLE_RULE
    is_long = field == "report_password" or isinstance(holder, Cluster)
    size = CLIENT_SECRET_SIZE if field == "client_secret" else REPORT_PASSWORD_SIZE if is_long else PASSWORD_SIZE
    return "" if is_valid(password, size) else rule(size)


# Neither of these repeats the name that it was given, which may be the password itself, put there by mistake.
def _from_environment(key: str, variable: str) -> str:
    if variable not in os.environ:
        raise WrongKey(key, "names an environment variable that is not set")
    return os.environ[variable]


def _from_file(key: str, path: Path) -> str:
    try:
        return read_text(path, 1).rstrip("\r\n")
    except ConfigError as error:
        raise WrongKey(key, "the file" + str(error).removeprefix(f"{path}:")) from None


def _check_hash(key: str, text: str) -> None:
    match = _HASH.fullmatch(text)
    if not match or int(match[1]) < 8 * int(match[3]) or 1 in (len(match[4]) % 4, len(match[5]) % 4):
        raise WrongKey(key, "is not an argon2id hash; `sailgate password` makes one")
    if int(match[1]) > MAX_HASH_KIBIBYTES or int(match[2]) > MAX_HASH_PASSES:
        raise WrongKey(key, f"costs too much: at most m={MAX_HASH_KIBIBYTES} and t={MAX_HASH_PASSES}")
