"""The named users of a site, in `accounts.db`. SQLite keeps it whole under concurrent commands and power cuts."""

import re
import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from forebay_core.errors import InputError, RunError, nearest
from forebay_core.roles import Role
from forebay_server.storage.ownership import hand_over

FORMAT_VERSION = 1
MIN_PASSWORD_CHARACTERS = 8
MAX_PASSWORD_BYTES = 128  # with its nonce it fits one RSA block, which is all that some clients can send

# Argon2id at OWASP's minimum: the server shares its memory and its cores with the scan.
_ARGON2 = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


class UnreadableAccounts(InputError):
    """The file is there, but damaged or closed to this process."""


@dataclass(frozen=True)
class Account:
    name: str
    role: Role
    hash: str = field(repr=False)

    def has_password(self, password: str) -> bool:
        """Takes tens of milliseconds, without the GIL."""
        try:
            return _ARGON2.verify(self.hash, normalized(password))
        except (VerificationError, InvalidHashError):
            return False


def normalized(text: str) -> str:
    """The NFC form, because keyboards differ in whether é is one character or two."""
    return unicodedata.normalize("NFC", text)


class Accounts:
    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / "accounts.db"

    def read(self) -> dict[str, Account]:
        """Every account by name. Creates nothing."""
        try:
            self.path.stat()
            with closing(sqlite3.connect(self.path, timeout=1)) as db:
                return self._accounts(db)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, sqlite3.Error, ValueError) as error:
            raise UnreadableAccounts(
                f"{self.path}: cannot be read: {error}. "
                "Check its owner, restore it from a backup, or delete it and add the users again."
            ) from error

    def check_new(self, name: str) -> None:
        """Refuses a name that `add` would refuse, before anyone has typed a password."""
        name = normalized(name)
        if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
            raise InputError(f"{name!r} is not a user name; use up to 64 letters, digits and . _ @ -")
        if name.casefold() == "anonymous":
            raise InputError(f"{name!r} stands for a client without a name; choose another")
        for taken in self.read():
            if taken.casefold() == name.casefold():  # They would look alike in the audit trail.
                raise InputError(
                    f"there is already a user {taken!r}; `forebay user passwd` changes a password"
                )

    def find(self, name: str) -> Account:
        accounts = self.read()
        if account := accounts.get(normalized(name)):
            return account
        advice = nearest(name, accounts) if accounts else "`forebay user add` makes the first"
        raise InputError(f"{self.path}: there is no user {name!r}; {advice}")

    def add(self, name: str, role: Role, password: str) -> None:
        self.check_new(name)
        row = normalized(name), role.value, _hashed(password)
        with self._change() as db:
            db.execute("INSERT INTO users VALUES (?, ?, ?)", row)

    def set_password(self, name: str, password: str) -> None:
        row = _hashed(password), self.find(name).name
        with self._change() as db:
            db.execute("UPDATE users SET hash = ? WHERE name = ?", row)

    def remove(self, name: str) -> None:
        row = (self.find(name).name,)
        with self._change() as db:
            db.execute("DELETE FROM users WHERE name = ?", row)

    def _accounts(self, db: sqlite3.Connection) -> dict[str, Account]:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: format {version} needs a newer Forebay; this one reads {FORMAT_VERSION}"
            )
        rows = db.execute("SELECT name, role, hash FROM users ORDER BY name") if version else ()
        return {name: Account(name, Role(role), hashed) for name, role, hashed in rows}

    @contextmanager
    def _change(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with suppress(FileExistsError):
                self.path.touch(mode=0o600, exist_ok=False)
            hand_over(self.path.parent, self.path.name)
            with closing(sqlite3.connect(self.path, timeout=30, isolation_level=None)) as db, db:
                db.execute("PRAGMA secure_delete = ON")
                db.execute("BEGIN IMMEDIATE")
                db.execute("CREATE TABLE IF NOT EXISTS users (name TEXT PRIMARY KEY, role TEXT, hash TEXT)")
                db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                yield db
        except (OSError, sqlite3.Error) as error:
            raise RunError(f"{self.path}: cannot be changed: {error}") from error


def _hashed(password: str) -> str:
    password = normalized(password)
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", password):
        raise InputError("the password must be one line of text")
    if len(password) < MIN_PASSWORD_CHARACTERS:
        raise InputError(f"the password is too short; use at least {MIN_PASSWORD_CHARACTERS} characters")
    if len(password.encode()) > MAX_PASSWORD_BYTES:
        raise InputError(f"the password is too long; use at most {MAX_PASSWORD_BYTES} bytes")
    return _ARGON2.hash(password)
