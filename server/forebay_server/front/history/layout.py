"""Format 2 of `history.db`. Every time is in microseconds since 1970.

A row for each value would cost more CPU than the control does, so values are stored in bulk, in two stages:

1. Each second's changes are appended to the file of `tail.py`. At the end of a run they move to `recent`.
2. When their five-minute *slot* is over, they move to `chunks`, with one row for each loop and an index.

A slot begins with every variable's value, so deleting old slots loses nothing that a later one needs.

Settings seldom change, so they have no slots. Each change is a row of `settings`.

Format 1 lacks the last column and the settings. Its `recent` is renumbered when a server opens it, and its chunks
stay as they are.
"""

import sqlite3
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from forebay_core.errors import InputError
from forebay_nodesets.variables import LOOP, OUTFLOW
from forebay_opcua.history import SAMPLE, Samples

FORMAT_VERSION = 2
SLOT = 300_000_000

COLUMNS = ("PV", "SP", "WorkingSP", "OUT", "Inflow", "ActualMode", "SelectedController", "ExpectedInflow")
"""The variables of a loop. `Inflow` is the disturbing flow, which an inlet loop calls Outflow."""

SETTINGS = tuple(path for path in LOOP if LOOP[path].historized and path not in (*COLUMNS, OUTFLOW.path))
"""The other variables that have a history. They are stored under their paths, so a new one needs no new format."""

_COLUMNS_OF_FORMAT_1 = 7

ENTRY = np.dtype([("series", "<u4"), *SAMPLE.descr])
Entries = NDArray[np.void]
"""An array of ENTRY. A series is a loop's number times len(COLUMNS), plus a column."""

_SETTINGS_TABLE = """
CREATE TABLE settings (
    loop INTEGER, path TEXT, time INTEGER, value REAL, status INTEGER NOT NULL, PRIMARY KEY (loop, path, time)
) WITHOUT ROWID"""

SCHEMA = f"""
BEGIN;
-- `recording`: its last values are still in force, and need a Bad one after them when the run is over.
CREATE TABLE loops (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, recording INTEGER NOT NULL);
-- One row: the time of the latest scan that was stored here, and not in the tail.
CREATE TABLE progress (until INTEGER NOT NULL);
INSERT INTO progress VALUES (0);
CREATE TABLE recent (id INTEGER PRIMARY KEY, slot INTEGER NOT NULL, entries BLOB NOT NULL);
CREATE INDEX recent_by_slot ON recent (slot);
CREATE TABLE chunks (
    id INTEGER PRIMARY KEY, loop INTEGER NOT NULL, slot INTEGER NOT NULL, stamps BLOB NOT NULL, numbers BLOB NOT NULL
);
CREATE INDEX chunks_by_loop ON chunks (loop, slot);
CREATE INDEX chunks_by_slot ON chunks (slot);
-- `body` is a row of OPC UA Variants. An `id` is the one before plus the size of its body, so ids measure bytes.
CREATE TABLE events (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, loop INTEGER, body BLOB NOT NULL);
CREATE INDEX events_by_time ON events (time);
CREATE INDEX events_by_loop ON events (loop, time);
{_SETTINGS_TABLE};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


def history_file(state_dir: Path) -> Path:
    return state_dir / "history.db"


def format_of(db: sqlite3.Connection, path: Path) -> int:
    """0 for a new file. Raises InputError for a newer format."""
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format {version} needs a newer Forebay; this one reads {FORMAT_VERSION}")
    return int(version)


def unpack_recent(data: bytes | bytearray, version: int) -> Entries:
    """The entries of `recent`, numbered as in the present format."""
    entries = np.frombuffer(data, ENTRY)
    if version == 1:
        entries = entries.copy()
        loops, columns = np.divmod(entries["series"], _COLUMNS_OF_FORMAT_1)
        entries["series"] = loops * len(COLUMNS) + columns
    return entries


def upgrade(db: sqlite3.Connection, version: int) -> None:
    """Brings an older file to the present format. Call it inside a transaction."""
    for (row,) in db.execute("SELECT id FROM recent").fetchall():
        (data,) = db.execute("SELECT entries FROM recent WHERE id = ?", (row,)).fetchone()
        db.execute(
            "UPDATE recent SET entries = ? WHERE id = ?", (unpack_recent(data, version).tobytes(), row)
        )
    db.execute(_SETTINGS_TABLE)
    db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def pack_chunk(entries: Entries) -> tuple[bytes, bytes]:
    """`stamps` and `numbers` for one loop's entries, which are in the order of their columns.

    The stamps are the number of entries in each column, the time differences, and the statuses. They are
    repetitive, so they are compressed. The numbers are noisy, and compressing them would only cost time.
    """
    counts = np.bincount(entries["series"] % len(COLUMNS), minlength=len(COLUMNS)).astype("<u4")
    steps = entries["time"].copy()
    steps[1:] -= entries["time"][:-1]
    stamps = counts.tobytes() + steps.tobytes() + entries["status"].tobytes()
    return zlib.compress(stamps, 1), entries["value"].tobytes()


def unpack_chunk(stamps: bytes, numbers: bytes, columns: Sequence[int]) -> list[Samples]:
    """The samples of each column. Raises ValueError or zlib.error if the chunk is damaged."""
    values, stamps = np.frombuffer(numbers, "<f8"), zlib.decompress(stamps)
    # The counts are what the times and statuses leave. An older chunk has fewer columns.
    counts = np.frombuffer(stamps, "<u4", (len(stamps) - 12 * len(values)) // 4).tolist()
    if len(counts) < _COLUMNS_OF_FORMAT_1 or sum(counts) != len(values):
        raise ValueError("a chunk's counts do not match its values")
    steps = np.frombuffer(stamps, "<i8", len(values), 4 * len(counts))
    samples = np.empty(len(values), SAMPLE)
    samples["time"] = steps.cumsum()
    samples["value"] = values
    samples["status"] = np.frombuffer(stamps, "<u4", len(values), 4 * len(counts) + steps.nbytes)
    return [samples[sum(counts[:column]) : sum(counts[: column + 1])] for column in columns]


def gaps(loops: NDArray[np.integer], times: NDArray[np.int64] | int, status: int) -> Entries:
    """For every variable of these loops, the Bad value that begins a stretch without data."""
    entries = np.empty((len(loops), len(COLUMNS)), ENTRY)
    entries["series"] = loops[:, None] * len(COLUMNS) + np.arange(len(COLUMNS))
    entries["time"] = np.reshape(times, (-1, 1))
    entries["value"] = np.nan
    entries["status"] = status
    return entries.ravel()
