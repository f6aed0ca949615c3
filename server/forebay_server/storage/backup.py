"""`forebay backup`: a copy of the state folder, each file of it whole, while the server writes on."""

import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from forebay_core.errors import InputError, RunError, in_words
from forebay_server.storage import archive
from forebay_server.storage.archive import Manifest, Member
from forebay_server.storage.ownership import owner_of
from forebay_server.storage.saver import sync_folder
from forebay_sitefile.schema import Site

_SQLITE = b"SQLite format 3\0"
_SPARE = 10_000_000  # bytes that a backup leaves free, since the server may be saving to the same disk
_LOCK_TIMEOUT = 10.0  # seconds


def back_up(site: Site, target: Path, release: str) -> tuple[Manifest, list[Path]]:
    """Writes `target` whole or not at all. Also returns what was left out. Raises InputError or RunError."""
    state_dir, place = site.server.state_dir, Path(os.path.realpath(target))
    left_out: list[Path] = []
    try:
        _check_target(target, place, state_dir)
        files = {
            archive.STATE + path.relative_to(state_dir).as_posix(): path
            for path in _files(_entries(site), left_out)
        }
        if not files:
            raise InputError(
                f"{state_dir}: there is no state to back up. If the site has run, "
                "check server.state_dir, or set FOREBAY_STATE_DIR as the server has it."
            )
        _check_room(place.parent, list(files.values()))
        manifest = Manifest(forebay=release, made=datetime.now(UTC), owner=owner_of(state_dir), members={})
        # Not the system's temporary folder, which may be in memory.
        with TemporaryDirectory(dir=place.parent, prefix=".new-") as scratch:
            draft = Path(scratch, "backup")
            _write(draft, {archive.SITE_FILE: site.path, **files}, manifest)
            draft.replace(place)
        sync_folder(place.parent)
    except OSError as error:
        file = error.filename2 or error.filename or target
        raise RunError(f"{file}: {in_words(error)}. No backup was written.") from error
    return manifest, left_out


def _check_target(target: Path, place: Path, state_dir: Path) -> None:
    if not place.parent.is_dir():
        raise InputError(f"{target}: there is no folder {place.parent}")
    if any(place.is_relative_to((state_dir / name).resolve()) for name in archive.OWN):
        raise InputError(f"{target}: Forebay keeps the site's state there; choose another name")
    if target.exists() and not (place.is_file() and (not place.stat().st_size or archive.is_backup(place))):
        raise InputError(f"{target}: it exists and is not a backup, so it is not replaced; name a new file")


def _entries(site: Site) -> list[Path]:
    """A folder that holds the site file is the user's too, so only what Forebay keeps there is taken."""
    state_dir = site.server.state_dir
    found = sorted(state_dir.iterdir()) if state_dir.is_dir() else []
    is_shared = site.path.absolute().parent.resolve().is_relative_to(state_dir.resolve())
    return [path for path in found if path.name in archive.OWN or not is_shared]


def _files(entries: list[Path], left_out: list[Path]) -> Iterator[Path]:
    for path in entries:
        if not archive.is_state(path.name):
            continue
        is_foreign_link = path.is_symlink() and path.name not in archive.OWN
        if not archive.is_plain(path.name):
            left_out.append(path)
        elif path.is_file():
            if path.name in archive.OWN or not archive.is_backup(path):
                yield path
        elif path.is_dir() and not is_foreign_link:
            yield from _files(sorted(path.iterdir()), left_out)
        elif os.path.lexists(path):
            left_out.append(path)


def _check_room(folder: Path, files: list[Path]) -> None:
    """The largest file may be there twice: as SQLite's copy, and in the archive."""
    sizes = [0]
    for path in files:
        with suppress(FileNotFoundError):
            sizes.append(path.stat().st_size)
    if (free := shutil.disk_usage(folder).free) < (needed := sum(sizes) + max(sizes) + _SPARE):
        raise RunError(
            f"{folder}: a backup needs up to {needed / 1e6:,.0f} MB while it is made, and "
            f"{free / 1e6:,.0f} MB are free. Choose another disk."
        )


def _write(draft: Path, files: dict[str, Path], manifest: Manifest) -> None:
    draft.touch(mode=0o600, exist_ok=False)
    with draft.open("wb") as file:
        with ZipFile(file, "w", ZIP_DEFLATED) as packed:
            # What leaves `history.tail` or `loops.latest-*` meanwhile is found in the databases, if those come
            # later. The history takes longest, so it is last, and the others are of almost the same moment.
            for name in sorted(files, key=lambda name: (name.endswith("history.db"), name.endswith(".db"))):
                try:
                    manifest.members[name] = _add(packed, name, files[name], draft.with_name("copy"))
                except FileNotFoundError:
                    if files[name].exists() or name.endswith(".db"):
                        raise
                    # The server may delete others at any time, such as its oldest audit file.
            packed.writestr(archive.MANIFEST, manifest.model_dump_json(indent=1))
        file.flush()
        os.fsync(file.fileno())


def _add(packed: ZipFile, name: str, path: Path, copy: Path) -> Member:
    entry, version = ZipInfo.from_file(path, name, strict_timestamps=False), 0
    entry.compress_type = ZIP_DEFLATED
    with path.open("rb") as file:
        is_sqlite = file.read(len(_SQLITE)) == _SQLITE
    if is_sqlite or (path.name in archive.OWN and path.suffix == ".db"):
        version, path = _copy_database(path, copy), copy
    elif path.name == "alarms.json":
        with suppress(ValueError, TypeError, KeyError):
            version = int(json.loads(path.read_bytes())["version"])
    digest = hashlib.sha256()
    with path.open("rb") as file, packed.open(entry, "w", force_zip64=True) as member:
        for block in _whole_lines(file) if path.suffix == ".jsonl" else _blocks(file):
            digest.update(block)
            member.write(block)
    copy.unlink(missing_ok=True)
    return Member(size=entry.file_size, sha256=digest.hexdigest(), version=version)


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    while block := file.read(archive.BLOCK):
        yield block


def _whole_lines(file: BinaryIO) -> Iterator[bytes]:
    """The server may be in the middle of the last one."""
    for line in file:
        if not line.endswith(b"\n"):
            return
        yield line


def _copy_database(path: Path, copy: Path) -> int:
    """Returns the file's format."""
    uri = f"{path.absolute().as_uri()}?mode=rw"  # As a reader, SQLite could not undo a save that a crash cut.
    try:
        with closing(sqlite3.connect(copy)) as new:
            new.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
            with closing(sqlite3.connect(uri, uri=True, timeout=_LOCK_TIMEOUT)) as old:
                # One transaction for all the steps, or each write of the server would begin the copy again.
                # In WAL mode, as the history is, that holds up no writer.
                old.execute("BEGIN")
                (version,) = old.execute("PRAGMA user_version").fetchone()
                old.backup(new, pages=4096, progress=lambda *_: None)  # The callback lets Ctrl-C in.
            if (verdict := new.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))
    except sqlite3.OperationalError as error:
        raise RunError(f"{path}: cannot be copied: {error}. No backup was written.") from error
    except sqlite3.DatabaseError as error:
        raise RunError(
            f"{path}: it is damaged ({error}), so no backup was written. Move it away to back up the rest."
        ) from error
    return int(version)
