"""`history.tail`: the values of the last minutes, which `history.db` does not have yet.

A transaction in every second would write ten times the size of its values. So they are appended here, and move to
the database together. The file is never flushed: the system's cache outlasts `kill -9`.

Each record has a heading, the runs of entries that share a time and a status, and each entry's series and value.
Its checksum covers the database's `progress` too. So a tail that has moved there, or that belongs to another
database, reads as empty.
"""

import struct
import zlib
from collections.abc import Iterator
from io import FileIO
from pathlib import Path

import numpy as np

from forebay_server.front.history.layout import ENTRY, SLOT, Entries

_FORMAT = 1
_CHECKSUM = struct.Struct("<I")
_HEADING = struct.Struct("<qII")  # the time of the latest scan, and the sizes of the runs and of the points
_RUN = np.dtype([("count", "<u4"), ("time", "<i8"), ("status", "<u4")])
_POINT = np.dtype([("series", "<u4"), ("value", "<f8")])


def tail_file(history_file: Path) -> Path:
    return history_file.with_suffix(".tail")


class Tail:
    """The records of `data` up to the first one that is not whole. `stored_until` is the database's `progress`."""

    def __init__(self, data: bytes, stored_until: int) -> None:
        self._records = list(_records(memoryview(data), _seed(stored_until)))
        self.until = self._records[-1][0] if self._records else stored_until

    @property
    def slots(self) -> set[int]:
        """The writer empties the tail whenever the slot changes."""
        return {self.until // SLOT} if self._records else set()

    def entries(self) -> Entries:
        runs = np.frombuffer(b"".join(record[1] for record in self._records), _RUN)
        points = np.frombuffer(b"".join(record[2] for record in self._records), _POINT)
        entries = np.empty(len(points), ENTRY)
        entries["series"], entries["value"] = points["series"], points["value"]
        for field in ("time", "status"):
            entries[field] = runs[field].repeat(runs["count"])
        return entries


def read_tail(history_file: Path) -> bytes:
    """Read it before the database. Whatever leaves the tail in between is then found there."""
    try:
        return tail_file(history_file).read_bytes()
    except FileNotFoundError:
        return b""


class OpenTail:
    """The writer's end. What it holds can be read again even if the file has been deleted."""

    def __init__(self, history_file: Path) -> None:
        self.path = tail_file(history_file)
        self.path.touch()
        self._file = FileIO(self.path, "r+")
        self.size = self._file.seek(0, 2)
        """Set it back to take back an `append`."""

    def append(self, entries: Entries, until: int, stored_until: int) -> None:
        times, statuses = entries["time"], entries["status"]
        is_edge = np.ones(len(entries) + 1, bool)
        is_edge[1:-1] = (times[1:] != times[:-1]) | (statuses[1:] != statuses[:-1])
        (edges,) = is_edge.nonzero()
        starts = edges[:-1]
        runs, points = np.empty(len(starts), _RUN), np.empty(len(entries), _POINT)
        runs["count"], runs["time"], runs["status"] = edges[1:] - starts, times[starts], statuses[starts]
        points["series"], points["value"] = entries["series"], entries["value"]
        body = _HEADING.pack(until, runs.nbytes, points.nbytes) + runs.tobytes() + points.tobytes()
        record = _CHECKSUM.pack(zlib.crc32(body, _seed(stored_until))) + body
        self._file.seek(self.size)
        left = record
        while left:
            left = left[self._file.write(left) :]
        self.size += len(record)

    def read(self, stored_until: int) -> Tail:
        self._file.seek(0)
        return Tail(self._file.readall()[: self.size], stored_until)

    def clear(self) -> None:
        self.size = 0
        self._file.truncate(0)

    def close(self) -> None:
        self._file.close()


def _seed(stored_until: int) -> int:
    return zlib.crc32(struct.pack("<Iq", _FORMAT, stored_until))


def _records(data: memoryview, seed: int) -> Iterator[tuple[int, memoryview, memoryview]]:
    start = _CHECKSUM.size + _HEADING.size
    while len(data) >= start:
        until, of_runs, of_points = _HEADING.unpack_from(data, _CHECKSUM.size)
        middle, end = start + of_runs, start + of_runs + of_points
        if _CHECKSUM.unpack_from(data) != (zlib.crc32(data[_CHECKSUM.size : end], seed),):
            return
        yield until, data[start:middle], data[middle:end]
        data = data[end:]
