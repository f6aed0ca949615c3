"""Format 1 of a backup. It is a ZIP file of:

forebay-backup.json   the manifest: the format, and each other member's size and SHA-256
site.toml             the site file, for reference
state/...             the files of the state folder
"""

import hashlib
import json
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from pydantic import BaseModel, Field, ValidationError

from forebay_core.errors import InputError, in_words

FORMAT_VERSION = 1
MANIFEST, SITE_FILE, STATE = "forebay-backup.json", "site.toml", "state/"
BLOCK = 2**20
_MAX_MANIFEST = 50_000_000
_DAMAGE = (BadZipFile, zlib.error, EOFError, ValueError, OverflowError, RuntimeError, OSError)

OWN = (
    *("loops.db", "loops.latest-0", "loops.latest-1", "history.db", "history.tail"),
    *("accounts.db", "alarms.json", "audit", "audit-strangers", "pki"),
)
"""What Forebay itself keeps in a state folder."""
JOURNALS = ("-journal", "-wal", "-shm")
"""These end the names of an SQLite file's companions. SQLite's copy of the file has what is in them."""
_LOCKS_AND_DRAFTS = ("serve.lock", "reload.*", "*.new", ".new-*", ".*.der", ".*.crl")
_KEPT_ASIDE = ("*.damaged-*", "*.replaced-*", "replaced-*", "lost+found")


class Member(BaseModel):
    size: int = Field(ge=0)
    sha256: str
    version: int = 0
    """The file's own format, if it states one."""


class Manifest(BaseModel):
    format: int = FORMAT_VERSION
    forebay: str
    made: datetime
    owner: str | None
    """The user that the state folder belonged to."""
    members: dict[str, Member]


def is_state(name: str) -> bool:
    """Whether a file or folder of this name is worth a backup."""
    patterns = (*_LOCKS_AND_DRAFTS, *_KEPT_ASIDE)
    return not name.endswith(JOURNALS) and not any(fnmatchcase(name, each) for each in patterns)


def is_plain(name: str) -> bool:
    """Whether the name means an entry of its folder, and nothing else, on every system."""
    return name.isprintable() and name.strip(". ") != "" and not set(name) & set("/\\:")


def is_backup(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return MANIFEST in archive.namelist()
    except _DAMAGE:
        return False


class Backup:
    """An open backup whose manifest and names are sound. Raises InputError, here and in `read`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError(f"{path}: is not a file; name a file that `forebay backup` wrote")
            self._file = path.open("rb")
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {in_words(error)}") from None
        try:
            with self._reading():
                self._zip = ZipFile(self._file)
                self.manifest = self._read_manifest()
                self._check_names()
        except InputError:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def mode(self, name: str) -> int:
        return stat.S_IMODE(self._zip.getinfo(name).external_attr >> 16)

    def read(self, name: str) -> Iterator[bytes]:
        """A member, block by block. Its checksum is checked after the last."""
        digest = hashlib.sha256()
        with self._reading(), self._zip.open(name) as member:
            while block := member.read(BLOCK):
                digest.update(block)
                yield block
            if digest.hexdigest() != self.manifest.members[name].sha256:
                raise ValueError(f"the checksum of {name!r} is wrong")

    def _read_manifest(self) -> Manifest:
        if MANIFEST not in self._zip.namelist() or self._zip.getinfo(MANIFEST).file_size > _MAX_MANIFEST:
            raise ValueError("it has no manifest")
        content = json.loads(self._zip.read(MANIFEST))
        version = content.get("format") if isinstance(content, dict) else None
        if not isinstance(version, int) or version < 1:
            raise ValueError("its manifest states no format")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: format {version} needs a newer Forebay; this one reads {FORMAT_VERSION}"
            )
        try:
            return Manifest.model_validate(content)
        except ValidationError:
            raise ValueError("its manifest is not valid") from None

    def _check_names(self) -> None:
        # A backup that was unpacked and zipped again lists its folders too.
        members = [
            each
            for each in self._zip.infolist()
            if each.filename != MANIFEST and not each.filename.endswith("/")
        ]
        for each in members:
            name, parts = each.filename, each.filename.split("/")[1:]
            if stat.S_IFMT(each.external_attr >> 16) not in (0, stat.S_IFREG):
                raise ValueError(f"{name!r} is a link, or no plain file")
            is_inside = name.startswith(STATE) and all(is_plain(part) and is_state(part) for part in parts)
            if not is_inside and name != SITE_FILE:
                raise ValueError(f"{name!r} is not a file of a state folder")
        listed = [(name, each.size) for name, each in self.manifest.members.items()]
        if sorted((each.filename, each.file_size) for each in members) != sorted(listed):
            raise ValueError("its files are not those that its manifest lists")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(
                f"{self.path}: is damaged, cut short or not a backup: {str(error) or 'it ends early'}. "
                "Nothing was changed."
            ) from None
