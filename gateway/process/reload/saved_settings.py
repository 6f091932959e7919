"""The settings last in force, kept in the data directory with no plain secret. The journals have the sheets."""

import contextlib
import threading
from pathlib import Path

import msgspec
import structlog
from msgspec.structs import replace

from config import Address, Config, User, passwords
from config.settings import Settings
from gateway.store import disk, files

VERSION = 1
PLACE = Path("last-good", "settings.json")
# Stands in until a console password is hashed. With none at all, the wire's would open the console.
MATCHES_NOTHING = f"$argon2id$v=19$m=8,t=1,p=1${'A' * 22}${'A' * 43}"

log = structlog.get_logger()


class Saved(msgspec.Struct):
    version: int
    settings: msgspec.Raw


def read(data_dir: Path) -> Settings | None:
    try:
        saved = msgspec.json.decode((data_dir / PLACE).read_bytes(), type=Saved)
        if saved.version != VERSION:
            raise ValueError(f"their version is {saved.version}, and this release reads {VERSION}")
        return msgspec.json.decode(saved.settings, type=Settings, dec_hook=_from_text)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, msgspec.DecodeError) as error:
        log.warning("the saved settings cannot be read", path=str(data_dir / PLACE), reason=str(error))
        return None


def _from_text(kind: type, text: str) -> object:
    return Address.parse(text) if kind is Address else Path(text)


class Saver:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: Config | None = None
        self._hashes: dict[str, str] = {}  # by password

    def save(self, config: Config) -> None:
        """Waits for the disk. Hashes of users' plain passwords are slow to make, and are added on a thread."""
        with self._lock:
            self._latest = config
            self._write(config)
        if unhashed := {each for user in config.users for each in _plain_passwords(user) if each} - self._hashes.keys():
            threading.Thread(target=self._add_hashes, args=(config, unhashed), daemon=True).start()

    def _add_hashes(self, config: Config, unhashed: set[str]) -> None:
        for password in unhashed:
            if self._latest is config:
                self._hashes[password] = passwords.make_hash(password)
        with self._lock:
            if self._latest is config:
                self._write(config)

    def _write(self, config: Config) -> None:
        path = config.gateway.data_dir / PLACE
        try:
            settings = msgspec.json.encode(self._without_secrets(config), enc_hook=str)
            content = msgspec.json.encode(Saved(VERSION, msgspec.Raw(settings)))
            if not disk.has_room(config.gateway.data_dir, len(content)):
                raise OSError("the disk is nearly full")
            path.parent.mkdir(mode=0o700, exist_ok=True)
            files.write_whole(path, content)
        except (OSError, UnicodeError) as error:
            log.warning("the settings in force cannot be saved", path=str(path), reason=str(error))
            with contextlib.suppress(OSError):
                path.unlink()  # older ones could bring back a user who has been removed

    def _without_secrets(self, config: Config) -> Settings:
        return Settings(
            instruments=Path(),
            gateway=config.gateway,
            venue=config.venue,
            firms=[replace(firm, venue_password="", report_password="") for firm in config.firms],
            users=[self._hashed(user) for user in config.users],
            reports=config.reports,
            fix=config.fix,
            cluster=config.cluster and replace(config.cluster, password=""),
        )

    def _hashed(self, user: User) -> User:
        wire, console = _plain_passwords(user)
        return replace(
            user,
            password="",
            password_hash=self._hashes.get(wire, user.password_hash),
            console_password="",
            console_password_hash=self._hashes.get(console, MATCHES_NOTHING) if console else user.console_password_hash,
        )


def _plain_passwords(user: User) -> tuple[str, str]:
    """The wire's and the console's. Each is blank unless the configuration itself holds it."""
    return (
        "" if user.password_env or user.password_file else user.password,
        "" if user.console_password_env or user.console_password_file else user.console_password,
    )
