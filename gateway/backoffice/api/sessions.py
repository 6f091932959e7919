"""Who is logged on. Sessions are in memory only, so a restart of the back office ends them."""

import asyncio
import secrets
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256

import structlog

from config import User
from gateway.auth.credentials import Credentials, IpAddress, source_of
from gateway.auth.retries import Retries, delay_after
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.tokens import Token
from protocol import codes

IDLE_SECONDS = 30 * 60
LIFE_SECONDS = 16 * 60 * 60
MAX_SESSIONS_PER_USER = 64
MAX_LOGONS = 256  # that wait at once
MAX_LOGONS_PER_SOURCE = 16

log = structlog.get_logger()


@dataclass
class Session:
    key: bytes
    user: User
    address: IpAddress
    csrf: str
    opened: float
    used: float
    token_name: str = ""  # of an API token, whose session lasts one request


def _key(token: str) -> bytes:
    """Tokens are looked up by their hash, so the time that a look-up takes says nothing of them."""
    return sha256(token.encode(errors="replace")).digest()


def _terms(user: User) -> tuple[str, str, frozenset[str]]:
    """What a logon was checked against."""
    return user.password, user.password_hash, frozenset(user.allowed_addresses or ())


class Sessions:
    def __init__(self, users: Sequence[User]) -> None:
        self._users = {user.id: user for user in users}
        self._credentials = Credentials(users)
        self._retries = Retries()
        self._waiting: Counter[IpAddress] = Counter()
        self._sessions: dict[bytes, Session] = {}
        self.clock = time.monotonic

    def update(self, users: Sequence[User]) -> None:
        self._users = {user.id: user for user in users}
        self._credentials.update(users)
        for session in list(self._sessions.values()):
            user = self._users.get(session.user.id)
            if user is not None and _terms(user) == _terms(session.user):
                session.user = user
            else:
                self.end(session)

    async def log_on(self, name: str, password: str, address: IpAddress) -> tuple[str, Session]:
        if not self._credentials.recognises(name, password, address):
            await self._check(name, password, address)
        own = [session for session in self._sessions.values() if session.user.id == name]
        if len(own) >= MAX_SESSIONS_PER_USER:
            self.end(min(own, key=lambda session: session.used))
        token, now = secrets.token_urlsafe(32), self.clock()
        session = Session(_key(token), self._users[name], address, secrets.token_urlsafe(32), now, now)
        self._sessions[session.key] = session
        log.info("a user has logged on to the API", user=name, address=str(address))
        return token, session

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

    def find(self, token: str, address: IpAddress) -> Session:
        session, now = self._sessions.get(_key(token)), self.clock()
        if session is not None and (now - session.used > IDLE_SECONDS or now - session.opened > LIFE_SECONDS):
            self.end(session)
            raise ApiError(401, "the session has expired: log on again")
        if session is None or (session.user.allowed_addresses is not None and address != session.address):
            raise ApiError(401, "log on first")
        session.used = now
        return session

    def of_token(self, token: Token, address: IpAddress) -> Session:
        """It has the authority that its user has now, and works only from where that user may log on."""
        user, now = self._credentials.allowed_user(token.user, address), self.clock()
        if user is None:
            raise ApiError(401, "the token's user cannot log on from this address")
        return Session(b"", user, address, "", now, now, token.name)

    def end(self, session: Session) -> None:
        self._sessions.pop(session.key, None)
