"""Everything that changes `history.db`. It blocks, and is used from one thread."""

import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
from asyncua import ua

from forebay_core.logs import log
from forebay_opcua.events import Event
from forebay_opcua.history.wire import pack_event
from forebay_server.front.history import retention, settings
from forebay_server.front.history.layout import (
    COLUMNS,
    ENTRY,
    FORMAT_VERSION,
    SCHEMA,
    SLOT,
    Entries,
    format_of,
    gaps,
    history_file,
    pack_chunk,
    upgrade,
)
from forebay_server.front.history.settings import Setting
from forebay_server.front.history.tail import OpenTail, tail_file
from forebay_server.storage.saver import sync_folder
from forebay_server.storage.watch import Loss, Sign, Watched, keep_aside
from forebay_sitefile.schema import Site

# Recent entries are sorted in memory and searched from end to end, so a busy slot is made into chunks in parts.
_RECENT_ENTRIES_PER_LOOP = 500
_RECENT_ENTRIES_AT_LEAST = 50_000
_SPARE = 100_000_000  # bytes that the copy of a lost file leaves free
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


@dataclass
class Batch:
    """What waits to be written. Loops are numbered by their rows."""

    entries: list[Entries] = field(default_factory=list)
    events: list[tuple[int, int | None, Event]] = field(default_factory=list)  # with its time and its loop
    settings: list[Setting] = field(default_factory=list)
    until: int = 0
    size: int = 0  # roughly, in bytes of memory


class Writer:
    """A method that raises OSError or sqlite3.Error has changed nothing, and may be tried again."""

    def __init__(self, site: Site, wake: Callable[[], None] = lambda: None) -> None:
        """`wake` is to bring about a call of `write`, if need be with an empty batch."""
        self._path, self._retention = history_file(site.server.state_dir), site.history
        self._journals = [Path(f"{self._path}{suffix}") for suffix in ("-wal", "-shm")]
        self._files = [self._path, *self._journals, tail_file(self._path)]
        self._names = list(site.loops)
        self._db: sqlite3.Connection | None = None
        self._tail: OpenTail  # It is open whenever the database is.
        self._ids = np.zeros(0, np.uint32)  # the number in the file of each row's loop
        self._recent: dict[int, int] = {}  # how many entries of each slot are in `recent` and in the tail
        most = max(_RECENT_ENTRIES_AT_LEAST, _RECENT_ENTRIES_PER_LOOP * len(site.loops))
        self._most_recent = min(most, site.history.max_size // (8 * ENTRY.itemsize))
        self._stored_until: int | None = None  # the database's `progress`
        self._has_surplus = True
        self._lost: dict[Path, Loss] = {}
        self.watched = Watched(Sign.SIZE, "Recording goes on, and what can still be read is put back.", wake)
        self.runs = 0
        """Counts the times that recording began in a file. What was stored before that no longer holds."""

    def open(self) -> sqlite3.Connection:
        """Raises InputError for a newer format. A damaged file is put aside, and a new one begun."""
        self._mend()
        if self._db is None:
            try:
                self._db = self._connect()
            except sqlite3.DatabaseError as error:
                if not _is_damage(error):
                    raise
                self._put_aside(error)
                self._db = self._connect()
        return self._db

    def write(self, batch: Batch) -> None:
        db = self.open()
        recent, size = dict(self._recent), self._tail.size
        try:
            self._store(db, batch)
        except Exception as error:
            self._recent, self._tail.size = recent, min(size, self._tail.size)
            if _is_damage(error):
                self._disconnect()
                self._put_aside(error)
            raise

    def close(self) -> None:
        if self._db is None:
            return
        try:
            with self._transaction(db := self.open(), empties_tail=True):
                retention.delete_oldest(db, self._retention, self._move_tail(db))
                self._end_run(db)
        finally:
            self._disconnect()
        self._tail.path.unlink(missing_ok=True)

    def _connect(self) -> sqlite3.Connection:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with ExitStack() as on_failure:
            db = sqlite3.connect(self._path, timeout=1, isolation_level=None)
            on_failure.callback(db.close)
            if not (version := format_of(db, self._path)):
                tail_file(self._path).unlink(missing_ok=True)
                db.executescript(f"PRAGMA auto_vacuum = INCREMENTAL; {SCHEMA}")
            # No reader blocks the writer. A transaction is on the disk before the tail that it took is emptied.
            db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
                "PRAGMA journal_size_limit = 4194304;"
                "PRAGMA cache_size = -256"  # KiB. What is appended is not read again for minutes.
            )
            self._tail = OpenTail(self._path)
            on_failure.callback(self._release_tail)
            with self._transaction(db, empties_tail=True):
                if 0 < version < FORMAT_VERSION:
                    upgrade(db, version)
                self._begin_run(db)
            on_failure.pop_all()
        return db

    def _disconnect(self) -> None:
        db, self._db = self._db, None
        if db is not None:
            self._release_tail()
            db.close()

    def _release_tail(self) -> None:
        self.watched.forget(*self._files)
        self._tail.close()

    @contextmanager
    def _transaction(self, db: sqlite3.Connection, *, empties_tail: bool) -> Iterator[None]:
        try:
            with db:
                db.execute("BEGIN IMMEDIATE")
                yield
                stored_until = _progress(db)
            self._stored_until = stored_until
            if empties_tail:
                with suppress(OSError, sqlite3.Error):  # The values are stored, and must not be tried again.
                    self._tail.clear()
                    db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
        finally:
            self.watched.expect(*(path for path in self._files if path not in self._lost))

    # Lost files.

    def _mend(self) -> None:
        """The files that are open can still be read, whatever has become of their names."""
        self._lost |= self.watched.take_losses()
        if not self._lost or (db := self._db) is None:
            return
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft, loss = self._path.with_name(f"{self._path.name}.new"), self._lost.get(self._path)
        is_elsewhere = loss in (Loss.GONE, Loss.REPLACED)
        draft.unlink(missing_ok=True)
        try:
            if loss is not Loss.CHANGED:
                with self._transaction(db, empties_tail=True):
                    self._move_tail(db)
            if is_elsewhere:
                _copy(db, draft)
        except (OSError, sqlite3.Error) as error:
            if not is_elsewhere and not _is_damage(error):
                raise
            draft.unlink(missing_ok=True)
            log.error("the history cannot be put back whole", cause=str(error))
        for path in self._lost:
            if self._lost[path] is Loss.REPLACED:
                keep_aside(path)
        self._lost.clear()
        self._disconnect()
        if is_elsewhere:
            for path in self._journals:
                path.unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                draft.replace(self._path)
            sync_folder(self._path.parent)

    def _put_aside(self, error: Exception) -> None:
        aside = f"{self._path}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                self._path.with_name(self._path.name + suffix).rename(aside + suffix)
        log.error("the history is damaged, and a new one is begun", cause=str(error), kept_in=aside)

    # Runs.

    def _begin_run(self, db: sqlite3.Connection) -> None:
        goes_on = _progress(db) == self._stored_until != 0  # The file is as this run left it.
        self._move_tail(db)
        if not goes_on:
            self._end_run(db)  # if a crash has left the last one open
            self.runs += 1
        sizes = db.execute("SELECT slot, sum(length(entries)) FROM recent GROUP BY slot")
        self._recent = {slot: size // ENTRY.itemsize for slot, size in sizes}
        db.executemany(
            "INSERT INTO loops (name, recording) VALUES (?, 1) ON CONFLICT (name) DO UPDATE SET recording = 1",
            zip(self._names),
        )
        ids = dict(db.execute("SELECT name, id FROM loops"))
        self._ids = np.array([ids[name] for name in self._names], np.uint32)

    def _end_run(self, db: sqlite3.Connection) -> None:
        """Marks every variable Bad just after the last stored scan, so that no value seems to last longer."""
        loops = np.array([loop for (loop,) in db.execute("SELECT id FROM loops WHERE recording")], np.uint32)
        if until := _progress(db):
            _add_recent(db, gaps(loops, until + 1, ua.StatusCodes.BadNoCommunication))
            settings.end_run(db, until + 1, ua.StatusCodes.BadNoCommunication)
        db.execute("UPDATE loops SET recording = 0 WHERE recording")

    def _move_tail(self, db: sqlite3.Connection) -> int:
        """To `recent`. Returns the time of the latest scan."""
        tail = self._tail.read(_progress(db))
        _add_recent(db, tail.entries())
        db.execute("UPDATE progress SET until = ?", (tail.until,))
        return tail.until

    # Batches.

    def _store(self, db: sqlite3.Connection, batch: Batch) -> None:
        entries, present = self._renumbered(batch.entries), batch.until // SLOT
        for slot, part in _by_slot(entries):
            self._recent[slot] = self._recent.get(slot, 0) + len(part)
        is_ripe = bool(batch.entries) and any(
            slot != present or count >= self._most_recent for slot, count in self._recent.items()
        )
        if batch.entries and not is_ripe:
            try:
                self._tail.append(entries, batch.until, self._stored_until or 0)
            finally:
                self.watched.expect(self._tail.path)
        if is_ripe or batch.events or batch.settings or self._has_surplus:
            with self._transaction(db, empties_tail=is_ripe):
                self._store_changes(db, batch)
                if is_ripe:
                    self._store_values(db, entries, batch.until)
                self._has_surplus = retention.delete_oldest(db, self._retention, batch.until)

    def _store_changes(self, db: sqlite3.Connection, batch: Batch) -> None:
        db.executemany(
            "INSERT INTO events VALUES ((SELECT ifnull(max(id), 0) FROM events) + length(?3), ?1, ?2, ?3)",
            [
                (time, None if row is None else int(self._ids[row]), pack_event(event))
                for time, row, event in batch.events
            ],
        )
        settings.store(db, (each._replace(loop=int(self._ids[each.loop])) for each in batch.settings))

    def _store_values(self, db: sqlite3.Connection, entries: Entries, until: int) -> None:
        """These and the tail's. Only the start of a new slot goes to `recent`, and all else into chunks."""
        parts = [*_by_slot(self._tail.read(_progress(db)).entries()), *_by_slot(entries)]
        db.execute("UPDATE progress SET until = ?", (until,))
        if self._recent.keys() - {until // SLOT}:  # once for each slot, as it reads every row
            retention.delete_old_settings(db, self._retention, until)
        for slot, count in list(self._recent.items()):
            own = [part for its_slot, part in parts if its_slot == slot]
            if slot != until // SLOT or count >= self._most_recent:
                _make_chunks(db, slot, own)
                del self._recent[slot]
            else:
                for part in own:
                    _add_recent(db, part)

    def _renumbered(self, parts: Sequence[Entries]) -> Entries:
        entries = np.frombuffer(bytearray().join(part.data for part in parts), ENTRY)
        rows, columns = np.divmod(entries["series"], len(COLUMNS))
        entries["series"] = self._ids[rows] * len(COLUMNS) + columns
        return entries


def _progress(db: sqlite3.Connection) -> int:
    return int(db.execute("SELECT until FROM progress").fetchone()[0])


def _add_recent(db: sqlite3.Connection, entries: Entries) -> None:
    rows = ((slot, part.data) for slot, part in _by_slot(entries))
    db.executemany("INSERT INTO recent (slot, entries) VALUES (?, ?)", rows)


def _make_chunks(db: sqlite3.Connection, slot: int, more: Sequence[Entries]) -> None:
    """Of the slot's entries in `recent`, and then of `more`."""
    rows = db.execute("SELECT entries FROM recent WHERE slot = ? ORDER BY id", (slot,))
    data = b"".join([*(entries for (entries,) in rows), *(part.data for part in more)])
    db.execute("DELETE FROM recent WHERE slot = ?", (slot,))
    if data:
        db.executemany(
            "INSERT INTO chunks (loop, slot, stamps, numbers) VALUES (?, ?, ?, ?)",
            ((loop, slot, *pack_chunk(own)) for loop, own in _by_loop(np.frombuffer(data, ENTRY))),
        )


def _copy(db: sqlite3.Connection, path: Path) -> None:
    ((size,),) = db.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
    if shutil.disk_usage(path.parent).free < size + _SPARE:
        raise OSError("the disk has no room for a copy")
    with closing(sqlite3.connect(path)) as copy:
        db.backup(copy)


def _by_slot(entries: Entries) -> Iterator[tuple[int, Entries]]:
    """The stretches of entries that lie in one slot."""
    if len(entries):
        slots = entries["time"] // SLOT
        (edges,) = (slots[1:] != slots[:-1]).nonzero()
        for start, stop in pairwise([0, *(edges + 1).tolist(), len(slots)]):
            yield int(slots[start]), entries[start:stop]


def _by_loop(entries: Entries) -> Iterator[tuple[int, Entries]]:
    order = np.argsort(entries["series"], kind="stable")
    loops = entries["series"][order] // len(COLUMNS)
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(loops)) + 1).tolist(), len(loops)]):
        yield int(loops[start]), entries.take(order[start:stop])


def _is_damage(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED
