"""Reading `history.db`, from any thread or process, while it is being written."""

import heapq
import sqlite3
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np
from asyncua import ua

from forebay_core.errors import RunError
from forebay_nodesets.variables import (
    DEVICES_FOLDER,
    LOOP,
    LOOPS_FOLDER,
    LOOPS_NAMESPACE,
    SITE_OBJECT,
    Enumeration,
    Plain,
)
from forebay_opcua.history import SAMPLE, Samples, StoredEvent
from forebay_opcua.history.wire import unpack_event
from forebay_opcua.ids import standard_id
from forebay_server.front.history import settings
from forebay_server.front.history.layout import (
    COLUMNS,
    SETTINGS,
    SLOT,
    Entries,
    format_of,
    history_file,
    unpack_chunk,
    unpack_recent,
)
from forebay_server.front.history.settings import SQL_FOR_DIRECTION
from forebay_server.front.history.tail import Tail, read_tail
from forebay_sitefile.schema import Site
from forebay_sitefile.schema.loop import Loop

SERVER = standard_id(ua.ObjectIds.Server)


def stored_paths(loop: Loop) -> tuple[str, ...]:
    """The variables that are kept of a loop besides its SETTINGS, in the order of their columns."""
    return tuple("Outflow" if path == "Inflow" and loop.is_inlet else path for path in COLUMNS)


def type_of(path: str) -> ua.VariantType:
    kind = LOOP[path].type
    if kind is Plain.BOOLEAN:
        return ua.VariantType.Boolean
    return ua.VariantType.Int32 if isinstance(kind, Enumeration) else ua.VariantType.Double


def name_of(node: ua.NodeId) -> str:
    """`LIC101.PV` for `ns=2;s=LIC101.PV`, and "" for a node of another kind."""
    ours = node.NamespaceIndex == LOOPS_NAMESPACE
    return node.Identifier if ours and isinstance(node.Identifier, str) else ""


@contextmanager
def reading(site: Site) -> Iterator["Reader"]:
    """The history as it is now. Raises RunError if it cannot be read, and InputError for a newer format."""
    path = history_file(site.server.state_dir)
    try:
        tail = read_tail(path)
        uri = f"{path.absolute().as_uri()}?mode=rw"  # not `ro`, which would leave the journal's files behind
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as db:
            db.execute("BEGIN")
            yield Reader(db, site, format_of(db, path), tail)
    except (OSError, sqlite3.Error, zlib.error, struct.error, ValueError) as error:
        raise RunError(f"{path}: cannot be read: {error}") from error


class Reader:
    """The `Archive` of a site."""

    def __init__(self, db: sqlite3.Connection, site: Site, version: int, tail: bytes) -> None:
        self._tail_data = tail
        self._db, self._loops, self._version = db, site.loops, version
        devices = (f"{DEVICES_FOLDER}.{name}" for name in site.devices)
        self._other_notifiers = {DEVICES_FOLDER, SITE_OBJECT, *devices}
        self._recent: dict[int, Entries] = {}

    @property
    def until(self) -> int:
        return self._tail.until

    @cached_property
    def _tail(self) -> Tail:
        return Tail(self._tail_data, self._db.execute("SELECT until FROM progress").fetchone()[0])

    def data_type(self, node: ua.NodeId) -> ua.VariantType | None:
        name, _, path = name_of(node).partition(".")
        if name not in self._loops or path not in (*stored_paths(self._loops[name]), *SETTINGS):
            return None
        return type_of(path)

    def values(self, node: ua.NodeId, start: int, direction: int) -> Iterator[Samples]:
        name, _, path = name_of(node).partition(".")
        loop = self._loop_id(name)
        if path not in SETTINGS:
            yield from self._column(loop, stored_paths(self._loops[name]).index(path), start, direction)
        elif self._version > 1:
            yield from settings.read(self._db, loop, path, start, direction)

    def _column(self, loop: int, column: int, start: int, direction: int) -> Iterator[Samples]:
        comparison, order = SQL_FOR_DIRECTION[direction]
        chunks = self._db.execute(
            f"SELECT slot, stamps, numbers FROM chunks WHERE loop = ? AND slot {comparison} ? ORDER BY slot {order}",
            (loop, start // SLOT),
        )
        recent = [
            (slot,) for slot in self._recent_slots[::direction] if direction * (slot - start // SLOT) >= 0
        ]
        rows = heapq.merge(chunks, recent, key=itemgetter(0), reverse=direction < 0)
        for slot, parts in groupby(rows, itemgetter(0)):
            blocks = [
                unpack_chunk(blobs[0], blobs[1], [column])[0]
                if blobs
                else self._recent_of(slot, loop, column)
                for _, *blobs in parts
            ]
            samples = _in_order(blocks)[::direction]
            if len(samples) and direction * samples["time"][0] < direction * start:
                samples = samples[np.searchsorted(direction * samples["time"], direction * start) :]
            if len(samples):
                yield samples

    def columns(self, name: str, paths: Sequence[str], start: int, stop: int) -> list[Samples]:
        """Several of a loop's `COLUMNS` in one pass, from the slot before `start` to that of `stop`."""
        loop, columns = self._loop_id(name), [COLUMNS.index(path) for path in paths]
        first, last = start // SLOT - 1, stop // SLOT
        chunks = self._db.execute(
            "SELECT stamps, numbers FROM chunks WHERE loop = ? AND slot BETWEEN ? AND ? ORDER BY slot",
            (loop, first, last),
        )
        blocks = [unpack_chunk(stamps, numbers, columns) for stamps, numbers in chunks]
        for slot in self._recent_slots:
            if first <= slot <= last:
                blocks.append([self._recent_of(slot, loop, column) for column in columns])
        # As bytes, since numpy takes ten times as long to join records.
        joined = (b"".join(block[place].tobytes() for block in blocks) for place in range(len(columns)))
        return [_in_order([np.frombuffer(data, SAMPLE)]) for data in joined]

    def is_notifier(self, node: ua.NodeId) -> bool:
        return node == SERVER or name_of(node) in {LOOPS_FOLDER, *self._loops, *self._other_notifiers}

    def events(self, node: ua.NodeId, start: int, direction: int) -> Iterator[StoredEvent]:
        name = name_of(node)
        comparison, order = SQL_FOR_DIRECTION[direction]
        # The Server object has no name here, and gets every event. Those of a device or the site have no loop.
        whose = (
            "loop = :loop"
            if name in self._loops
            else "loop IS NULL"
            if name in self._other_notifiers
            else "TRUE"
        )
        for time, serial, loop, body in self._db.execute(
            f"SELECT time, id, loop, body FROM events WHERE {whose} AND time {comparison} :start "
            f"ORDER BY time {order}, id {order}",
            {"loop": self._loop_id(name), "start": start},
        ):
            event = unpack_event(body)
            if node == SERVER or loop is not None or node in event.notifiers:
                yield StoredEvent(time, serial, event)

    def _loop_id(self, name: str) -> int:
        """0 for a loop that was never recorded. Ids begin at 1, so it matches no row."""
        row = self._db.execute("SELECT id FROM loops WHERE name = ?", (name,)).fetchone()
        return row[0] if row else 0

    @cached_property
    def _recent_slots(self) -> list[int]:
        return sorted({slot for (slot,) in self._db.execute("SELECT slot FROM recent")} | self._tail.slots)

    def _recent_of(self, slot: int, loop: int, column: int) -> Samples:
        if slot not in self._recent:
            data = bytearray()
            for (entries,) in self._db.execute("SELECT entries FROM recent WHERE slot = ?", (slot,)):
                data += entries
            if slot in self._tail.slots:
                data += self._tail.entries().data
            self._recent[slot] = unpack_recent(data, self._version)
        entries = self._recent[slot]
        own = entries.take(np.flatnonzero(entries["series"] == loop * len(COLUMNS) + column))
        return own[["time", "value", "status"]].astype(SAMPLE)


def _in_order(parts: list[Samples]) -> Samples:
    """Joins the parts in the order of time. They need sorting only if the clock was set back."""
    samples = parts[0] if len(parts) == 1 else np.concatenate(parts)
    times = samples["time"]
    if len(times) < 2 or (times[1:] > times[:-1]).all():
        return samples
    return samples[np.unique(times, return_index=True)[1]]
