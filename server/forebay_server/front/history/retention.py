"""Keeping the history within its age and its size, a little at a time so that no batch waits long."""

import sqlite3

from forebay_server.front.history.layout import SLOT
from forebay_sitefile.schema.server import History

_ROWS_AT_A_TIME = 2000
_PAGES_AT_A_TIME = 2000
_SHARE_OF_EVENTS = 0.25  # so that a flood of them cannot push out the values
_SHARE_OF_SETTINGS = 0.1
_SETTING_BYTES = 50


def delete_oldest(db: sqlite3.Connection, keep: History, now: int) -> bool:
    """Says whether there may be more to delete."""
    oldest, changes = max(0, now - round(1e6 * keep.max_age)), db.total_changes
    _delete(db, "chunks", "slot < ?", oldest // SLOT)
    _delete(db, "events", "time < ?", oldest)
    _delete(db, "events", "id < (SELECT max(id) FROM events) - ?", round(_SHARE_OF_EVENTS * keep.max_size))

    allowed = keep.max_size // _pragma(db, "page_size")
    if (pages := _pragma(db, "page_count")) <= allowed:
        return db.total_changes > changes
    for _ in range(_ROWS_AT_A_TIME):
        if pages - _pragma(db, "freelist_count") <= allowed:
            break
        # In the order of writing, which holds even if the clock was once wrong.
        if not db.execute("DELETE FROM chunks WHERE id = (SELECT min(id) FROM chunks)").rowcount:
            break
    for _ in range(min(pages - allowed, _PAGES_AT_A_TIME)):
        # Python's sqlite3 frees only one page per call, whatever number is given.
        db.execute("PRAGMA incremental_vacuum(1)").fetchall()
    return db.total_changes > changes or _pragma(db, "page_count") < pages


def delete_old_settings(db: sqlite3.Connection, keep: History, now: int) -> None:
    """Keeps the row that was in force at the oldest time kept, however old that row is."""
    oldest = max(0, now - round(1e6 * keep.max_age))
    (count,) = db.execute("SELECT count(*) FROM settings").fetchone()
    if (surplus := count - round(_SHARE_OF_SETTINGS * keep.max_size / _SETTING_BYTES)) > 0:
        (time,) = db.execute(
            "SELECT time FROM settings ORDER BY time LIMIT 1 OFFSET ?", (surplus - 1,)
        ).fetchone()
        oldest = max(oldest, time)
    db.execute(
        "DELETE FROM settings AS old WHERE time < :oldest AND EXISTS (SELECT 1 FROM settings "
        "WHERE loop = old.loop AND path = old.path AND time > old.time AND time <= :oldest)",
        {"oldest": oldest},
    )


def _delete(db: sqlite3.Connection, table: str, condition: str, bound: int) -> None:
    chosen = f"SELECT id FROM {table} WHERE {condition} LIMIT {_ROWS_AT_A_TIME}"
    db.execute(f"DELETE FROM {table} WHERE id IN ({chosen})", (bound,))


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])
