"""Who is logged on."""

import asyncio
import secrets
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import structlog

from config import User, passwords
from gateway.auth.credentials import Credentials, IpAddress, source_of
from gateway.auth.retries import Retries, delay_after
from gateway.auth.seals import at_console, key_of, password_of, seal
from gateway.backoffice.api import session_file
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.session_file import Held
from gateway.backoffice.api.tokens import Token
from protocol import codes

IDLE_SECONDS = 30 * 60
LIFE_SECONDS = 16 * 60 * 60
MAX_SESSIONS_PER_USER = 64
MAX_LOGONS = 256  # that wait at once
MAX_LOGONS_PER_SOURCE = 16
SAVE_SECONDS = 30
DISK_SECONDS = 0.5  # for which an answer waits for the file

log = structlog.get_logger()


@dataclass
class Session:
    """As one request sees it."""

    key: str
    user: User
    csrf: str
    token_name: str = ""  # of an API token, whose session lasts one request


def _terms(user: User) -> tuple[str, str, list[str]]:
    """What a logon was checked against."""
    return password_of(user), user.sso_name, sorted(set(user.allowed_addresses or ()))


class Sessions:
    def __init__(self, users: Sequence[User], data_dir: Path | None = None) -> None:
        self._users = {user.id: user for user in users}
        self._credentials = Credentials(())
        self._retries = Retries()
        self._waiting: Counter[IpAddress] = Counter()
        self._data_dir = data_dir
        self._held = session_file.read(data_dir) if data_dir else {}
        self._saved = session_file.encode(self._held)
        self._saving = asyncio.Lock()
        self._savers: set[asyncio.Task[None]] = set()
        self.clock = time.time
        self.update(users)

    def update(self, users: Sequence[User]) -> None:
        before, self._users = self._users, {user.id: user for user in users}
        self._credentials.update(map(at_console, users))
        same = {user.id for user in users if user.id in before and _terms(user) == _terms(before[user.id])}
        self._held = {key: held for key, held in self._held.items() if held.user in same}

    async def log_on(self, name: str, password: str, address: IpAddress) -> tuple[str, Session]:
        password = passwords.normalised(password)
        if not self._credentials.recognises(name, password, address):
            await self._check(name, password, address)
        return await self._open(self._users[name], address, "password")

    async def _check(self, name: str, password: str, address: IpAddress) -> None:
        source = source_of(address)
        if self._waiting[source] >= MAX_LOGONS_PER_SOURCE or self._waiting.total() >= MAX_LOGONS:
            raise ApiError(429, "too many logons are waiting: try again in a few seconds")
        self._waiting[source] += 1
        try:
            if await self._credentials.check(name, password, address):
                return
            # A name that is no user's may be a password, typed in the wrong place.
            log.warning("a logon to the API is refused", user=name if name in self._users else "", address=str(address))
            await asyncio.sleep(delay_after(self._retries.count_failure(source, self.clock())))
            raise ApiError(401, codes.MEANINGS[codes.WRONG_CREDENTIALS], codes.WRONG_CREDENTIALS)
        finally:
            self._waiting -= Counter([source])

    async def sign_on(self, sso_name: str, address: IpAddress) -> tuple[str, Session]:
        """For a name that the identity provider has vouched for."""
        named = [user for user in self._users.values() if user.sso_name == sso_name]
        if len(named) != 1 or not self._credentials.allowed_user(named[0].id, address):
            log.warning("a single sign-on is refused", sso_name=sso_name[:255], address=str(address))
            raise ApiError(401, f"no user with the sso_name {sso_name[:255]} may log on from this address")
        return await self._open(named[0], address, "single sign-on")

    async def _open(self, user: User, address: IpAddress, proof: str) -> tuple[str, Session]:
        own = [key for key, held in self._held.items() if held.user == user.id]
        if len(own) >= MAX_SESSIONS_PER_USER:
            del self._held[min(own, key=lambda key: self._held[key].used)]
        token, now = secrets.token_urlsafe(32), self.clock()
        self._held[key_of(token)] = Held(user.id, str(address), seal(token, _terms(user)), now, now)
        log.info("a user has logged on to the API", user=user.id, address=str(address), by=proof)
        await self.save()
        return token, self.find(token, address)  # a reload may have come meanwhile

    def find(self, token: str, address: IpAddress) -> Session:
        key = key_of(token)
        if (held := self._held.get(key)) is None:
            raise ApiError(401, "log on first")
        user = self._users[held.user]
        if self._has_expired(held) or held.seal != seal(token, _terms(user)):
            del self._held[key]
            raise ApiError(401, "the session has expired: log on again")
        if user.allowed_addresses is not None and str(address) != held.address:
            raise ApiError(401, "log on first")
        held.used = self.clock()
        return Session(key, user, seal(token, "csrf"))

    def _has_expired(self, held: Held) -> bool:
        """A clock that is set far back ends a session too."""
        now = self.clock()
        return abs(now - held.used) > IDLE_SECONDS or now - held.opened > LIFE_SECONDS

    def of_token(self, token: Token, address: IpAddress) -> Session:
        """It has the authority that its user has now, and works only from where that user may log on."""
        if self._credentials.allowed_user(token.user, address) is None:
            raise ApiError(401, "the token's user cannot log on from this address")
        return Session("", self._users[token.user], "", token.name)

    def end(self, session: Session) -> None:
        self._held.pop(session.key, None)

    async def keep_saving(self) -> None:
        """After a crash, a session counts as idle since the last of these."""
        while True:
            await self.save()
            await asyncio.sleep(SAVE_SECONDS)

    async def save(self) -> None:
        """A slow disk finishes in the background, so that it holds up no logon."""
        saver = asyncio.create_task(self.flush())
        self._savers.add(saver)
        saver.add_done_callback(self._savers.discard)
        await asyncio.wait([saver], timeout=DISK_SECONDS)

    async def flush(self) -> None:
        async with self._saving:
            content = session_file.encode(
                {key: held for key, held in self._held.items() if not self._has_expired(held)}
            )
            if self._data_dir and content != self._saved:
                is_written = await asyncio.to_thread(session_file.write, self._data_dir, content)
                self._saved = content if is_written else b""
