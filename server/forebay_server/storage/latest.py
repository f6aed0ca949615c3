"""The numbers of each loop that move in every scan, kept every second with almost no wear of the disk.

They are written over the same bytes of a small file. The system's cache takes that, and outlasts `kill -9`. The file
is flushed only when a number has really moved, or after a while. A power cut may tear a file that was not flushed,
so there are two, and each flush changes over to the other.

Format 1, little-endian: a CRC-32 of the rest, the format (4 bytes), a serial number (8) and the size of the parts (4).
Each part has the token of a row of `loops.db` (4), a count (4), and that many doubles: the setpoint, and then the
row's memory. A part stands in for the numbers of that very row, so it never undoes a later save.
"""

import math
import os
import struct
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from forebay_server.storage.saver import sync_folder

FILE_NAMES = ("loops.latest-0", "loops.latest-1")
_FORMAT = 1
_CHECKSUM, _HEADING, _PART = struct.Struct("<I"), struct.Struct("<IQI"), struct.Struct("<II")
_MOVED = 0.005  # of a range: a quarter of the move that a restart tells of
_FLUSH_PERIOD = 10.0

Numbers = tuple[float, ...]


class Image(NamedTuple):
    parts: bytes
    is_due: bool
    flush: bool


class Latest:
    """The loops' parts, and when they are to be written and flushed."""

    def __init__(self) -> None:
        self._parts: dict[str, bytes] = {}
        self._numbers: dict[str, Numbers] = {}
        self._flushed: dict[str, Numbers] = {}
        self._flushed_at = time.monotonic()
        self._changed = self._moved = self._unflushed = False

    def __contains__(self, loop: str) -> bool:
        return loop in self._parts

    @property
    def is_due(self) -> bool:
        return self._changed or (self._unflushed and self._is_time_to_flush)

    @property
    def _is_time_to_flush(self) -> bool:
        return self._moved or time.monotonic() >= self._flushed_at + _FLUSH_PERIOD

    def put(self, loop: str, token: int, numbers: Numbers) -> None:
        part = struct.pack(f"<II{len(numbers)}d", token, len(numbers), *numbers)
        if part != self._parts.get(loop):
            self._parts[loop], self._numbers[loop], self._changed = part, numbers, True
            self._moved = self._moved or _has_moved(self._flushed[loop], numbers)

    def drop(self, loop: str, numbers: Numbers) -> None:
        """The loop has a new row, with these numbers."""
        self._parts.pop(loop, None)
        self._numbers[loop] = self._flushed[loop] = numbers

    def take(self) -> Image:
        """What is due counts as written from now on."""
        image = Image(b"".join(self._parts.values()), self.is_due, self._is_time_to_flush)
        if image.is_due:
            self._changed, self._moved, self._unflushed = False, False, not image.flush
            if image.flush:
                self._flushed, self._flushed_at = self._numbers.copy(), time.monotonic()
        return image


class LatestFiles:
    def __init__(self, state_dir: Path) -> None:
        self.paths = [state_dir / name for name in FILE_NAMES]
        self._serial = self._turn = 0

    @property
    def next_path(self) -> Path:
        return self.paths[self._turn]

    def write(self, parts: bytes, *, flush: bool) -> None:
        self._serial += 1
        body, path = _HEADING.pack(_FORMAT, self._serial, len(parts)) + parts, self.next_path
        is_new = not path.exists()
        with path.open("wb" if is_new else "r+b") as file:
            file.write(_CHECKSUM.pack(zlib.crc32(body)) + body)
            if flush:
                file.flush()
                getattr(os, "fdatasync", os.fsync)(file.fileno())  # The file's time need not be flushed.
                self._turn = 1 - self._turn
        if is_new:
            sync_folder(path.parent)


def read_latest(state_dir: Path) -> dict[int, Numbers]:
    """By token, from the newest file that is whole. Without one, the rows' own numbers serve."""
    found = [(0, b"")]
    for name in FILE_NAMES:
        with suppress(OSError, struct.error):
            data = (state_dir / name).read_bytes()
            version, serial, size = _HEADING.unpack_from(data, _CHECKSUM.size)
            body = data[_CHECKSUM.size :][: _HEADING.size + size]
            if version == _FORMAT and _CHECKSUM.unpack_from(data) == (zlib.crc32(body),):
                found.append((serial, body[_HEADING.size :]))
    parts, place, latest = max(found)[1], 0, {}
    while place < len(parts):
        token, count = _PART.unpack_from(parts, place)
        latest[token] = struct.unpack_from(f"<{count}d", parts, place + _PART.size)
        place += _PART.size + 8 * count
    return latest


def _has_moved(before: Numbers, now: Numbers) -> bool:
    """The setpoint is in the loop's own unit, so any change of it counts."""
    if before[0] != now[0]:
        return True
    if math.dist(before, now) <= _MOVED:  # The usual answer, at a tenth of the cost.
        return False
    return any(
        abs(old - new) > _MOVED or math.isnan(old) != math.isnan(new)
        for old, new in zip(before, now, strict=True)
    )
