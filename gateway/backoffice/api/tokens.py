"""API tokens: what a script holds in place of its user's password. Only their hashes are stored."""

import asyncio
import secrets
from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

import msgspec
import structlog
from msgspec import Struct

from config import User
from gateway.auth.seals import key_of, password_of, seal
from gateway.backoffice.api.errors import ApiError
from gateway.store import files

FILE_NAME = "tokens.json"
VERSION = 1
PREFIX = "sailgate."  # no session's token has a dot
MAX_TOKENS_PER_USER = 32

Scope = Literal["read", "change", "prices"]

log = structlog.get_logger()


class Token(Struct, frozen=True):
    id: str
    name: str
    user: str
    scopes: list[Scope]
    created: datetime
    expires: datetime

    def allows(self, scope: Scope) -> bool:
        return scope in self.scopes or (scope == "read" and "change" in self.scopes)


class Versioned(Struct):
    version: int


class Stored(Versioned):
    tokens: dict[str, Token]  # by the hash of the secret
    seals: dict[str, str] = msgspec.field(default_factory=dict)  # of the password that each was made under


class Tokens:
    """A file that cannot be read is left as it is. It stops the tokens, and nothing else of the back office."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / FILE_NAME
        self._tokens: dict[str, Token] = {}
        self._seals: dict[str, str] = {}
        self._passwords: dict[str, str] = {}  # by user
        self._fault = ""
        self._is_behind = False  # the file still has a token that has ended
        self._writing = asyncio.Lock()
        self.clock: Callable[[], datetime] = lambda: datetime.now(UTC)
        try:
            stored = self._read()
            self._tokens, self._seals = stored.tokens, stored.seals
        except FileNotFoundError:
            pass
        except (OSError, ValueError, msgspec.DecodeError) as error:
            self._fault = f"no token works, since {FILE_NAME} cannot be read: {error}"
            log.error("the tokens cannot be read", path=str(self._path), cause=str(error))

    def _read(self) -> Stored:
        content = self._path.read_bytes()
        version = msgspec.json.decode(content, type=Versioned).version
        if version != VERSION:
            raise ValueError(f"its version is {version}, and this release reads {VERSION}")
        return msgspec.json.decode(content, type=Stored)

    def listed(self) -> list[Token]:
        self._require_readable()
        return list(self._tokens.values())

    def find(self, secret: str) -> Token:
        self._require_readable()
        key = key_of(secret)
        token = self._tokens.get(key)
        if token is None:
            raise ApiError(401, "this gateway has no such token: it may have been revoked")
        if token.expires <= self.clock():
            raise ApiError(401, f"the token {token.name} has expired")
        expected = seal(secret, self._passwords.get(token.user))
        if key not in self._seals:  # it was stored by a release that had none
            self._seals[key], self._is_behind = expected, True
        if self._seals[key] != expected:
            self._end([token], "")
            raise ApiError(401, f"the token {token.name} has ended, since its user's password has changed")
        return token

    async def issue(self, user: str, name: str, scopes: list[Scope], life: timedelta) -> tuple[str, Token]:
        async with self._writing:
            own = [token.name for token in self.listed() if token.user == user]
            if name in own:
                raise ApiError(409, f"{user} already has a token named {name}: revoke it, or choose another name")
            if len(own) >= MAX_TOKENS_PER_USER:
                raise ApiError(409, f"a user may have {MAX_TOKENS_PER_USER} tokens, expired ones too: revoke one")
            secret, now = PREFIX + secrets.token_urlsafe(32), self.clock().replace(microsecond=0)
            token = self._tokens[key_of(secret)] = Token(secrets.token_hex(8), name, user, scopes, now, now + life)
            self._seals[key_of(secret)] = seal(secret, self._passwords.get(user))
            try:
                await self._write()
            except OSError as error:
                self._tokens.pop(key_of(secret), None)
                raise ApiError(503, f"no token was made, since it cannot be stored: {error.strerror}") from None
        log.info("a token is issued", user=user, name=name, scopes=scopes, expires=token.expires.isoformat())
        return secret, token

    async def revoke(self, token: Token, by: str) -> None:
        self._end([token], by)
        if cause := await self.catch_up():
            raise ApiError(503, f"the token is refused now, but a restart may bring it back: {cause}")

    def update(self, users: Sequence[User]) -> None:
        """Whoever learnt a password may have made a token with it, so a new password ends the user's tokens."""
        before, self._passwords = self._passwords, {user.id: password_of(user) for user in users}
        self.keep_only_of(
            {user for user, password in self._passwords.items() if before.get(user, password) == password}
        )

    def keep_only_of(self, users: Collection[str]) -> None:
        """Once `catch_up` has run, a later user of the same name does not inherit the others."""
        self._end([token for token in self._tokens.values() if token.user not in users], "")

    async def catch_up(self) -> str:
        """Takes the tokens that have ended out of the file. Returns why it could not, or blank."""
        async with self._writing:
            try:
                if self._is_behind:
                    await self._write()
            except OSError as error:
                log.error("the tokens cannot be stored", path=str(self._path), cause=error.strerror)
                return f"{FILE_NAME} cannot be written ({error.strerror})"
        return ""

    def _end(self, ended: list[Token], by: str) -> None:
        self._tokens = {key: token for key, token in self._tokens.items() if token not in ended}
        for token in ended:
            self._is_behind = True
            log.info("a token is revoked", user=token.user, name=token.name, by=by)

    async def _write(self) -> None:
        written = dict(self._tokens)
        self._seals = {key: each for key, each in self._seals.items() if key in written}
        content = msgspec.json.encode(Stored(VERSION, written, self._seals))
        await asyncio.to_thread(files.write_whole, self._path, content)
        self._is_behind = written != self._tokens

    def _require_readable(self) -> None:
        if self._fault:
            raise ApiError(503, self._fault)
