"""Checks a user, a password and a source address. It knows nothing of the wire, so any listener can use it."""

import asyncio
import hmac
import secrets
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from ipaddress import IPv4Address, IPv6Address, ip_network
from weakref import WeakValueDictionary

from config import User, passwords
from gateway.base import cores

HASHING_THREADS = 2
REMEMBERED_SOURCES = 16  # for each user

IpAddress = IPv4Address | IPv6Address
Attempts = dict[asyncio.Future[bool], str]  # each answer that is awaited, and its password
Lane = tuple[IpAddress, str, str]  # an address, the name that it gives, and the hash to try, if there is one


def source_of(address: IpAddress) -> IpAddress:
    """What counts as one sender. An IPv6 host has a whole /64 to choose from."""
    return IPv6Address(int(address) >> 64 << 64) if address.version == 6 else address


class Credentials:
    """Sources take turns at the hashing threads, and so do the names tried from one source.

    Of the attempts at one name from one source the newest goes first, so a backlog of guesses delays nobody.
    The caller bounds how many checks wait at once; one that is cancelled is forgotten.
    """

    def __init__(self, users: Iterable[User]) -> None:
        self._users: dict[str, User] = {}
        self._key = secrets.token_bytes(32)
        self._remembered: dict[str, deque[bytes]] = {}
        self._threads = ThreadPoolExecutor(HASHING_THREADS, "hash", cores.keep_off)
        self._free_threads = asyncio.Semaphore(HASHING_THREADS)
        self._turns: WeakValueDictionary[IpAddress, asyncio.Lock] = WeakValueDictionary()
        self._lanes: dict[Lane, Attempts] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._hashing = 0
        self._latest_seconds = 0.05
        self.update(users)

    def update(self, users: Iterable[User]) -> None:
        """From now on only these are admitted, even by a check that is already under way."""
        before, self._users = self._users, {user.id: user for user in users}
        self._networks = {
            user.id: [ip_network(text) for text in user.allowed_addresses]
            for user in self._users.values()
            if user.allowed_addresses is not None
        }
        self._decoy = next((user.password_hash for user in self._users.values() if user.password_hash), "")
        self._remembered = {
            name: proofs
            for name, proofs in self._remembered.items()
            if name in self._users and self._users[name].password_hash == before[name].password_hash
        }

    def is_user(self, name: str) -> bool:
        return name in self._users

    def recognises(self, name: str, password: str, address: IpAddress) -> bool:
        """Whether they are right, as far as can be told without hashing. False is no verdict: call `check`."""
        proof, user = self._proof(password, address), self.allowed_user(name, address)
        if user is None:
            return False
        known = self._remembered.get(name, ()) if user.password_hash else [self._proof(user.password, address)]
        return any(hmac.compare_digest(proof, each) for each in known)

    async def check(self, name: str, password: str, address: IpAddress) -> bool:
        if self.recognises(name, password, address):
            return True
        if not self._decoy:
            return False
        password_hash = self._hash_of(name, address)
        lane = (source_of(address), name, password_hash)
        if lane not in self._lanes:
            self._lanes[lane] = {}
            task = asyncio.create_task(self._serve(lane, password_hash))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        attempts, answer = self._lanes[lane], asyncio.get_running_loop().create_future()
        attempts[answer] = password
        try:
            is_right: bool = await answer
        finally:
            attempts.pop(answer, None)
        if self._hash_of(name, address) != password_hash:  # an update came meanwhile
            return await self.check(name, password, address)
        if is_right:
            self._remembered.setdefault(name, deque(maxlen=REMEMBERED_SOURCES)).append(self._proof(password, address))
        return is_right

    def _hash_of(self, name: str, address: IpAddress) -> str:
        user = self.allowed_user(name, address)
        return user.password_hash if user else ""

    def allowed_user(self, name: str, address: IpAddress) -> User | None:
        networks = self._networks.get(name)
        return self._users.get(name) if networks is None or any(address in each for each in networks) else None

    def _proof(self, password: str, address: IpAddress) -> bytes:
        # Tied to the address, so that guesses from anywhere else still cost a hash each.
        return hmac.digest(self._key, f"{address} {password}".encode(errors="replace"), "sha256")

    async def _serve(self, lane: Lane, password_hash: str) -> None:
        attempts = self._lanes[lane]
        try:
            while attempts:
                answer, password = attempts.popitem()
                if password_hash:
                    is_right = await self._verify(lane[0], password_hash, password)
                else:
                    is_right = await self._pretend(lane[0])
                if not answer.done():
                    answer.set_result(is_right)
        finally:
            del self._lanes[lane]

    async def _verify(self, source: IpAddress, password_hash: str, password: str) -> bool:
        start, turn = time.monotonic(), self._turns.setdefault(source, asyncio.Lock())
        self._hashing += 1
        try:
            async with turn, self._free_threads:
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(self._threads, passwords.matches, password_hash, password)
        finally:
            self._hashing -= 1
            self._latest_seconds = time.monotonic() - start

    async def _pretend(self, source: IpAddress) -> bool:
        """Take as long as a wrong password does, without letting made-up names queue for the threads."""
        if self._hashing or not self._decoy:
            await asyncio.sleep(self._latest_seconds)
        else:
            await self._verify(source, self._decoy, "")
        return False
