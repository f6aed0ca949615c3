"""Everything that changes `history.db`. It blocks, and is used from one thread."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise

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
from forebay_sitefile.schema import Site

# `recent` is sorted in memory and searched from end to end, so a busy slot is made into chunks in parts.
_RECENT_ENTRIES_PER_LOOP = 500
_RECENT_ENTRIES_AT_LEAST = 50_000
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

    def __init__(self, site: Site) -> None:
        self._path, self._retention = history_file(site.server.state_dir), site.history
        self._names = list(site.loops)
        self._db: sqlite3.Connection | None = None
        self._ids = np.zeros(0, np.uint32)  # the number in the file of each row's loop
        self._recent: dict[int, int] = {}  # how many entries of each slot are in `recent`
        most = max(_RECENT_ENTRIES_AT_LEAST, _RECENT_ENTRIES_PER_LOOP * len(site.loops))
        self._most_recent = min(most, site.history.max_size // (8 * ENTRY.itemsize))

    def open(self) -> sqlite3.Connection:
        """Raises InputError for a newer format. A damaged file is put aside, and a new one begun."""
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
        db, recent = self.open(), dict(self._recent)
        try:
            with db:
                db.execute("BEGIN IMMEDIATE")
                self._store(db, batch)
        except Exception as error:
            self._recent = recent
            if _is_damage(error):
                db.close()
                self._db = None
                self._put_aside(error)
            raise

    def close(self) -> None:
        db, self._db = self._db, None
        if db is not None:
            with closing(db), db:
                db.execute("BEGIN IMMEDIATE")
                self._end_run(db)

    def _connect(self) -> sqlite3.Connection:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        db = sqlite3.connect(self._path, timeout=1, isolation_level=None)
        try:
            if not (version := format_of(db, self._path)):
                db.executescript(f"PRAGMA auto_vacuum = INCREMENTAL; {SCHEMA}")
            # With these settings no reader blocks the writer, and a power cut loses only the last batches.
            db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = OFF;"
                "PRAGMA journal_size_limit = 4194304;"
                "PRAGMA cache_size = -256"  # KiB. What is appended is not read again for minutes.
            )
            with db:
                db.execute("BEGIN IMMEDIATE")
                if 0 < version < FORMAT_VERSION:
                    upgrade(db, version)
                self._begin_run(db)
        except BaseException:
            db.close()
            raise
        return db

    def _put_aside(self, error: Exception) -> None:
        aside = f"{self._path}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                self._path.with_name(self._path.name + suffix).rename(aside + suffix)
        log.error("the history is damaged, and a new one is begun", cause=str(error), kept_in=aside)

    def _begin_run(self, db: sqlite3.Connection) -> None:
        sizes = db.execute("SELECT slot, sum(length(entries)) FROM recent GROUP BY slot")
        self._recent = {slot: size // ENTRY.itemsize for slot, size in sizes}
        self._end_run(db)  # if a crash has left the last one open
        db.executemany(
            "INSERT INTO loops (name, recording) VALUES (?, 1) ON CONFLICT (name) DO UPDATE SET recording = 1",
            zip(self._names),
        )
        ids = dict(db.execute("SELECT name, id FROM loops"))
        self._ids = np.array([ids[name] for name in self._names], np.uint32)

    def _end_run(self, db: sqlite3.Connection) -> None:
        """Marks every variable Bad just after the last stored scan, so that no value seems to last longer."""
        loops = np.array([loop for (loop,) in db.execute("SELECT id FROM loops WHERE recording")], np.uint32)
        if until := db.execute("SELECT until FROM progress").fetchone()[0]:
            self._append(db, gaps(loops, until + 1, ua.StatusCodes.BadNoCommunication))
            settings.end_run(db, until + 1, ua.StatusCodes.BadNoCommunication)
        db.execute("UPDATE loops SET recording = 0 WHERE recording")

    def _store(self, db: sqlite3.Connection, batch: Batch) -> None:
        db.executemany(
            "INSERT INTO events VALUES ((SELECT ifnull(max(id), 0) FROM events) + length(?3), ?1, ?2, ?3)",
            [
                (time, None if row is None else int(self._ids[row]), pack_event(event))
                for time, row, event in batch.events
            ],
        )
        settings.store(db, (each._replace(loop=int(self._ids[each.loop])) for each in batch.settings))
        if not batch.entries:
            return
        self._append(db, self._renumbered(batch.entries))
        db.execute("UPDATE progress SET until = ?", (batch.until,))
        if self._recent.keys() - {batch.until // SLOT}:  # once for each slot, as it reads every row
            retention.delete_old_settings(db, self._retention, batch.until)
        for slot, count in list(self._recent.items()):
            if slot != batch.until // SLOT or count >= self._most_recent:
                self._make_chunks(db, slot)
        retention.delete_oldest(db, self._retention, batch.until)

    def _renumbered(self, parts: Sequence[Entries]) -> Entries:
        entries = np.frombuffer(bytearray().join(part.data for part in parts), ENTRY)
        rows, columns = np.divmod(entries["series"], len(COLUMNS))
        entries["series"] = self._ids[rows] * len(COLUMNS) + columns
        return entries

    def _append(self, db: sqlite3.Connection, entries: Entries) -> None:
        if not len(entries):
            return
        slots = entries["time"] // SLOT
        for part in np.split(entries, np.flatnonzero(np.diff(slots)) + 1):
            slot = int(part["time"][0] // SLOT)
            db.execute("INSERT INTO recent (slot, entries) VALUES (?, ?)", (slot, part.tobytes()))
            self._recent[slot] = self._recent.get(slot, 0) + len(part)

    def _make_chunks(self, db: sqlite3.Connection, slot: int) -> None:
        data = bytearray()
        for (entries,) in db.execute("SELECT entries FROM recent WHERE slot = ? ORDER BY id", (slot,)):
            data += entries
        db.execute("DELETE FROM recent WHERE slot = ?", (slot,))
        db.executemany(
            "INSERT INTO chunks (loop, slot, stamps, numbers) VALUES (?, ?, ?, ?)",
            ((loop, slot, *pack_chunk(own)) for loop, own in _by_loop(np.frombuffer(data, ENTRY))),
        )
        del self._recent[slot]


def _by_loop(entries: Entries) -> Iterator[tuple[int, Entries]]:
    order = np.argsort(entries["series"], kind="stable")
    loops = entries["series"][order] // len(COLUMNS)
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(loops)) + 1).tolist(), len(loops)]):
        yield int(loops[start]), entries.take(order[start:stop])


def _is_damage(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED
