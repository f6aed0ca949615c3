"""`forebay restore`. It works inside the state folder and never renames it, since that may be a mount point."""

import os
import shutil
from collections.abc import Mapping
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from forebay_core.errors import InputError, RunError, in_words
from forebay_opcua.security.scratch import scratch_folder
from forebay_server.storage import archive
from forebay_server.storage.archive import Backup, Manifest
from forebay_server.storage.lock import is_in_use, locked
from forebay_server.storage.ownership import give_to, hand_over
from forebay_server.storage.saver import sync_folder
from forebay_sitefile.schema import Site

_SECRET = ("key.pem", "accounts.db")


def restore(site: Site, source: Path, newest: Mapping[str, int]) -> tuple[Manifest, Path | None]:
    """Also returns the folder that has what was replaced, if anything was. Raises InputError or RunError.

    `newest` gives the newest format that this release reads, for each file that states one.
    """
    state_dir = site.server.state_dir
    with closing(Backup(source)) as backup:
        files = _state_files(backup, newest)
        entries = {name.partition("/")[0] for name in files} | set(archive.OWN)
        for spared in (site.path, source):
            if any(spared.resolve().is_relative_to(state_dir.resolve() / name) for name in entries):
                raise InputError(f"{spared}: the restore would replace this file; move it out of {state_dir}")
        if is_in_use(state_dir):
            raise RunError(
                f"The site is running on {state_dir}. Stop `forebay serve` first. Nothing was changed."
            )
        try:
            for name in backup.manifest.members:
                for _ in backup.read(name):
                    pass
            if not state_dir.exists():
                state_dir.mkdir(mode=0o700, parents=True)
                give_to(state_dir, backup.manifest.owner or "")
            _check_room(state_dir, sum(each.size for each in backup.manifest.members.values()))
            with locked(state_dir), scratch_folder(state_dir) as scratch:
                draft = scratch / "state"
                _unpack(backup, files, draft)
                hand_over(state_dir, "serve.lock", scratch.name)
                return backup.manifest, _swap(state_dir, draft, entries)
        except OSError as error:
            raise RunError(
                f"{error.filename or state_dir}: {in_words(error)}. Nothing was restored."
            ) from error


def _state_files(backup: Backup, newest: Mapping[str, int]) -> list[str]:
    """Their paths in the state folder."""
    files = []
    for member, facts in backup.manifest.members.items():
        if (name := member.removeprefix(archive.STATE)) != member:
            if facts.version > newest.get(name, facts.version):
                raise InputError(
                    f"{backup.path}: its {name} is of format {facts.version}, which needs a newer Forebay; "
                    f"this one reads {newest[name]}"
                )
            files.append(name)
    if not files:
        raise InputError(f"{backup.path}: it holds no state")
    return files


def _check_room(state_dir: Path, needed: int) -> None:
    if (free := shutil.disk_usage(state_dir).free) < needed:
        raise RunError(
            f"{state_dir}: the backup holds {needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free. "
            "The present state is kept too, so make room, or move it to another disk."
        )


def _unpack(backup: Backup, files: list[str], draft: Path) -> None:
    for name in files:
        path, member = draft / name, archive.STATE + name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            # A backup made on Windows shows every file as open to all.
            path.chmod(0o600 if path.name in _SECRET else 0o600 | (backup.mode(member) & 0o044))
            file.writelines(backup.read(member))
            file.flush()
            os.fsync(file.fileno())
    for folder, _, _ in os.walk(draft):
        sync_folder(Path(folder))


def _swap(state_dir: Path, draft: Path, entries: set[str]) -> Path | None:
    """All that is old goes before anything new comes: an old journal would damage a restored file."""
    names = [name + ending for name in sorted(entries) for ending in ("", *archive.JOURNALS)]
    old = [state_dir / name for name in names if os.path.lexists(state_dir / name)]
    kept = state_dir / f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
    moves = [(path, kept / path.name) for path in old]
    moves += [(path, state_dir / path.name) for path in draft.iterdir()]
    if old:
        kept.mkdir(mode=0o700)
        hand_over(state_dir, kept.name)
    begun = []
    try:
        for origin, goal in moves:
            begun.append((origin, goal))
            origin.rename(goal)
        for folder in (kept, state_dir) if old else (state_dir,):
            sync_folder(folder)
    except BaseException:
        for origin, goal in reversed(begun):
            if not os.path.lexists(origin):
                goal.rename(origin)
        if old:
            kept.rmdir()
        raise
    return kept if old else None
