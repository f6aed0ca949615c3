"""Signing in to a running server: passwords checked off the event loop, and guessing slowed.

Failures are counted for each pair of client address and user name, because all the faceplate's users come
from one address. Nobody is locked out: someone else's wrong guesses must not keep an operator from a valve.
"""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from asyncua import ua

from forebay_core.errors import InputError
from forebay_core.logs import log
from forebay_opcua.security.access import Caller
from forebay_server.front.access.accounts import MAX_PASSWORD_BYTES, Account, Accounts, normalized

# Seconds between attempts after 0, 1, 2... failures in a row. The last stays under a client's usual timeout.
PAUSES = (0.0, 0.0, 0.0, 0.25, 0.5, 1.0, 2.0)
MAX_WAITING = 32  # attempts at once from one address under one name
_MAX_WAITING_WHEN_SLOWED = 2
_MAX_RECORDS = 10_000
_MAX_NAME = 256
_RETRY = 1.0  # seconds between attempts to read unreadable accounts


@dataclass
class _Attempts:
    """The recent sign-in attempts under one name from one address."""

    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    waiting: int = 0
    failures: int = 0
    failed_at: float = 0.0

    @property
    def pause(self) -> float:
        return PAUSES[min(self.failures, len(PAUSES) - 1)]


class Logins:
    """The gate's `Users`. It sees what `forebay user` changes at the next request."""

    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts
        self._known: dict[str, Account] = {}
        self._file_version: tuple[int, ...] | None = None
        self._failed_at: float | None = None
        self._attempts: dict[tuple[str, str], _Attempts] = {}
        self._hashing = ThreadPoolExecutor(1, "argon2")  # one at a time: one core and 19 MB at most
        self._hash_time = 0.03

    async def sign_in(self, name: str, password: str, address: str) -> Caller:
        name = normalized(name[:_MAX_NAME])
        attempts = self._attempts_of(address, name)
        if attempts.waiting >= (_MAX_WAITING_WHEN_SLOWED if attempts.pause else MAX_WAITING):
            raise ua.uaerrors.BadServerTooBusy
        attempts.waiting += 1
        try:
            async with attempts.lock:  # One at a time, so that more connections cannot guess faster.
                await asyncio.sleep(attempts.failed_at + attempts.pause - time.monotonic())
                account = self._current().get(name)
                if await self._verify(account, password) and account:
                    attempts.failures = 0
                    log.info("signed in", user=name, role=account.role.value, address=address)
                    return Caller(name, account.role, account.hash)
                attempts.failures += 1
                attempts.failed_at = time.monotonic()
        finally:
            attempts.waiting -= 1
        raise ua.uaerrors.BadUserAccessDenied

    def known_name(self, name: str) -> str:
        name = normalized(name[:_MAX_NAME])
        return name if name in self._current() else ""

    def unchanged(self, caller: Caller) -> bool:
        return self._current().get(caller.name) == Account(caller.name, caller.role, caller.credential)

    async def _verify(self, account: Account | None, password: str) -> bool:
        if account is None or len(password) > 2 * MAX_PASSWORD_BYTES:
            # Wait as long as a real check takes, so that the timing does not show which names exist.
            # Sleeping leaves the hashing thread free for real users.
            await asyncio.sleep(self._hash_time)
            return False
        return await asyncio.get_running_loop().run_in_executor(self._hashing, self._hash, account, password)

    def _hash(self, account: Account, password: str) -> bool:
        start = time.monotonic()
        matches = account.has_password(password)
        self._hash_time = min(time.monotonic() - start, 0.5)
        return matches

    def _attempts_of(self, address: str, name: str) -> _Attempts:
        """The record of an address and a name. A full table drops the least recently used."""
        attempts = self._attempts.pop((address, name), None) or _Attempts()
        self._attempts[address, name] = attempts
        if len(self._attempts) > _MAX_RECORDS:
            del self._attempts[next(iter(self._attempts))]
        return attempts

    def _current(self) -> dict[str, Account]:
        """The accounts, read again if the file changed. If it is unreadable, the last ones read."""
        try:
            status = self._accounts.path.stat()
            file_version: tuple[int, ...] = (status.st_ino, status.st_size, status.st_mtime_ns)
        except OSError:
            file_version = ()
        if file_version == self._file_version:
            return self._known
        if self._failed_at and time.monotonic() < self._failed_at + _RETRY:
            return self._known
        try:
            self._known = self._accounts.read()
            self._file_version, self._failed_at = file_version, None
        except InputError as error:
            if self._failed_at is None:
                log.error("the accounts cannot be read", cause=str(error), users_kept=len(self._known))
            self._failed_at = time.monotonic()
        return self._known
