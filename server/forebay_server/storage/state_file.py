"""The state file: what was set online, and what each loop remembers.

It is one SQLite file with a row for each loop, written by a thread of its own so that no scan waits for the
disk. Every row has a checksum, because SQLite checks its own structure and not the values in it.

A row is written when a setting changes, and otherwise every ten minutes. In between, `latest.py` keeps the numbers
that move. What a law has learnt is ten times as large and changes slowly, so it has a second row, which a client's
write leaves alone.
"""

import asyncio
import json
import math
import random
import shutil
import sqlite3
import struct
import time
import zlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from forebay_controllers.laws import Algorithm
from forebay_core.errors import InputError
from forebay_core.logs import log
from forebay_server.storage.latest import Image, Latest, LatestFiles, Numbers, read_latest
from forebay_server.storage.saver import Saver, sync_folder
from forebay_server.storage.watch import Loss, Sign, Watched, keep_aside

FILE_NAME = "loops.db"
VERSION = 2
_UNREADABLE = (sqlite3.DatabaseError, ValueError, TypeError)
_APPLICATION = int.from_bytes(b"FBst")
_LEARNT = ".learnt"  # ends the name of a loop's second row; no loop's name has a dot
_LEARNT_FROM = 32  # numbers under one name
_WHOLE_PERIOD = 600.0
_SETPOINT = "SP"  # the one setting that moves without a write
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {VERSION};
    -- body: a Record as JSON, a newline, and the numbers of its `memory` as little-endian doubles.
    -- In the JSON, `memory` gives the count of numbers under each name, in their order.
    -- `token`, if it is there, ties the row to its part of loops.latest-0 or -1.
    -- The row NAME.learnt, if there is one, holds more of the memory of the loop NAME.
    CREATE TABLE loops (name TEXT PRIMARY KEY, body BLOB NOT NULL, checksum INTEGER NOT NULL);
"""


class Override(NamedTuple):
    online: float
    file: float | None  # the site file's value at the time, which tells whether it has been edited since


class Record(NamedTuple):
    scale: str  # the units and ranges that the numbers refer to
    algorithm: int  # the one in force, to which a gain and an integral time belong
    settings: dict[str, Override]
    memory: dict[str, tuple[float, ...]]  # as `Block.memory` gives it
    token: int = 0  # of one saved row

    def encode(self) -> bytes:
        counts = {name: len(numbers) for name, numbers in self.memory.items()}
        heading = json.dumps(self._asdict() | {"memory": counts})
        numbers = struct.pack(f"<{sum(counts.values())}d", *chain(*self.memory.values()))
        return heading.encode() + b"\n" + numbers

    @classmethod
    def decode(cls, body: bytes, version: int = VERSION) -> "Record":
        text, _, packed = body.partition(b"\n")
        heading = json.loads(text)
        settings = {path: Override(*pair) for path, pair in heading["settings"].items()}
        numbers = iter(struct.unpack(f"<{len(packed) // 8}d", packed))
        if version == 1:
            memory = _memory_of_format_1(*numbers)
        else:
            memory = {name: tuple(islice(numbers, count)) for name, count in heading["memory"].items()}
        return cls(heading["scale"], heading["algorithm"], settings, memory, heading.get("token", 0))

    def with_numbers(self, numbers: Numbers) -> "Record":
        """The reverse of `_numbers`."""
        settings, rest = dict(self.settings), iter(numbers[1:])
        if _SETPOINT in settings:
            settings[_SETPOINT] = settings[_SETPOINT]._replace(online=numbers[0])
        memory = {name: tuple(islice(rest, len(old))) for name, old in self.memory.items()}
        return self._replace(settings=settings, memory=memory)


_Shape = tuple[bool, list[tuple[str, int]]]


def _numbers(setpoint: float | None, memory: dict[str, Numbers]) -> tuple[Numbers, _Shape]:
    """What moves in a loop's row, and what must stay the same for it to fit that row."""
    numbers: Numbers = (setpoint or 0.0,)
    counts = []
    for name, part in memory.items():
        if len(part) < _LEARNT_FROM:
            numbers += part
            counts.append((name, len(part)))
    return numbers, (setpoint is None, counts)


def _memory_of_format_1(
    algorithm: float, normal: float, working_setpoint: float, flow: float, *of_law: float
) -> dict[str, tuple[float, ...]]:
    """Format 1 had eight numbers without names. The last four were the law's, filled up with NaN."""
    law = Algorithm(int(algorithm)).name.lower()
    memory: dict[str, tuple[float, ...]] = {
        "working_setpoint": (working_setpoint,),
        "flow": (flow,),
        f"{law}.normal": (normal,),
    }
    if law == "lagged_p":
        memory |= {"lagged_p.gain": of_law[:1], "lagged_p.flows": tuple(filter(math.isfinite, of_law[1:]))}
    elif law == "nonlinear_pi":
        memory |= {"nonlinear_pi.stated": of_law[:2], "nonlinear_pi.estimates": of_law[2:]}
    return memory


def read_records(state_dir: Path) -> dict[str, Record]:
    """What a start would find now. It changes nothing in the folder, and a server may be running.

    Raises InputError if the file is damaged, cannot be opened, or comes from a newer Forebay.
    """
    path = state_dir / FILE_NAME
    try:
        if not path.exists():
            return {}
        latest = read_latest(state_dir)
        try:
            return _read(path, "ro", latest)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_READONLY_ROLLBACK":
                raise
        # A crash cut a save short. Undoing that takes a write, so it is done on a copy.
        with TemporaryDirectory() as folder:
            for each in (_journal(path), path):
                shutil.copyfile(each, Path(folder, each.name))
            return _read(Path(folder, path.name), "rw", latest)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from error
    except _UNREADABLE as error:
        _refuse_if_out_of_reach(path, error)
        raise InputError(f"{path}: it is damaged ({error}), so the loops would start in Manual.") from error


def _refuse_if_out_of_reach(path: Path, error: Exception) -> None:
    if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CANTOPEN", "SQLITE_BUSY")):
        raise InputError(
            f"{path}: {error}. Check its permissions, and close any program that has it open."
        ) from error


def _read(path: Path, mode: str, latest: dict[int, Numbers]) -> dict[str, Record]:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True)) as database:
        (application,) = database.execute("PRAGMA application_id").fetchone()
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION:
            raise ValueError("it is empty, or not a state file")
        if version > VERSION:
            raise InputError(
                f"{path}: a newer Forebay wrote this state (format {version}; this one reads {VERSION}). "
                "Upgrade, or choose another server.state_dir."
            )
        if (verdict := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise ValueError(verdict)
        rows = database.execute("SELECT name, body, checksum FROM loops").fetchall()
    for name, body, checksum in rows:
        if not isinstance(name, str) or checksum != _checksum(name, body):
            raise ValueError(f"the checksum of {name!r} is wrong")
    records = {name: Record.decode(body, version) for name, body, _ in rows}
    loops = {
        name: record.with_numbers(latest[record.token]) if record.token in latest else record
        for name, record in records.items()
        if not name.endswith(_LEARNT)
    }
    for name, record in loops.items():
        learnt = records.get(name + _LEARNT)
        if learnt and (learnt.scale, learnt.algorithm) == (record.scale, record.algorithm):
            record.memory.update(learnt.memory)
    return loops


class _Row(NamedTuple):
    record: Record
    token: int
    shape: _Shape


class StateFile:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME
        self._latest, self._files = Latest(), LatestFiles(state_dir)
        self._rows: dict[str, _Row] = {}
        self._bodies: dict[str, bytes] = {}
        self._unsaved: set[str] = set()
        self._whole_at: dict[str, float] = {}
        self._token = random.getrandbits(32)  # so that nothing of another run fits a row of this one
        self._anew = True  # the first save of a run makes the file anew, without the loops that have gone
        self._thread = ThreadPoolExecutor(1, "state")
        self.saver = Saver("the loops' state", self._save)
        self.watched = Watched(Sign.CONTENT, "The loops' state is saved again.", self.saver.changed)

    def load(self) -> dict[str, Record] | None:
        """What the last run left. None for a damaged file, which is kept aside. A newer one is refused."""
        if not self._path.exists():
            return {}
        try:
            return _read(self._path, "rw", read_latest(self._path.parent))
        except _UNREADABLE as error:
            _refuse_if_out_of_reach(self._path, error)
            aside = self._keep_aside()
            log.error(
                "the saved state is damaged: loops start in Manual", cause=str(error), kept_as=str(aside)
            )
            return None

    def put(self, loop: str, record: Record) -> None:
        """Have the record saved soon. `saver.flush` waits for it."""
        learnt = {name: numbers for name, numbers in record.memory.items() if len(numbers) >= _LEARNT_FROM}
        rest = {name: numbers for name, numbers in record.memory.items() if name not in learnt}
        self._put_own_row(loop, record._replace(memory=rest))
        if is_due := self._is_due(loop):
            self._whole_at[loop] = time.monotonic()
        if learnt and (is_due or loop + _LEARNT not in self._bodies):
            self._put_row(loop + _LEARNT, record._replace(settings={}, memory=learnt))

    def refresh(self, loop: str, setpoint: float | None, memory: dict[str, Numbers]) -> bool:
        """The cheap `put`, for when no setting but the setpoint has changed. If it says False, call `put`."""
        row, (numbers, shape) = self._rows.get(loop), _numbers(setpoint, memory)
        if row is None or shape != row.shape or self._is_due(loop):
            return False
        self._latest.put(loop, row.token, numbers)
        if self._latest.is_due:
            self.saver.changed()
        return True

    def start_anew(self) -> None:
        """Forgets every loop. The next save leaves only those that are `put` from now on."""
        for each in (self._rows, self._bodies, self._unsaved, self._whole_at):
            each.clear()
        self._latest, self._anew = Latest(), True

    def expect_end(self) -> None:
        """The next `put` of each loop saves what it has learnt too, and `loops.db` is then all that is left."""
        self._whole_at.clear()
        self._anew = True

    def _is_due(self, loop: str) -> bool:
        return time.monotonic() >= self._whole_at.get(loop, -math.inf) + _WHOLE_PERIOD

    def _put_own_row(self, loop: str, record: Record) -> None:
        if loop in self._rows and record == self._rows[loop].record and loop not in self._latest:
            return
        setpoint = record.settings.get(_SETPOINT)
        numbers, shape = _numbers(setpoint.online if setpoint else None, record.memory)
        self._token = self._token % 0xFFFF_FFFF + 1
        self._put_row(loop, record._replace(token=self._token))
        self._rows[loop] = _Row(record, self._token, shape)
        self._latest.drop(loop, numbers)

    def _put_row(self, name: str, record: Record) -> None:
        self._bodies[name] = record.encode()
        self._unsaved.add(name)
        self.saver.changed()

    def _keep_aside(self) -> Path:
        aside = Path(f"{self._path}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}")
        try:
            # The damaged file stays until a good one replaces it: with none, a crash now would start in Auto.
            aside.hardlink_to(self._path)
        except OSError:
            try:
                self._path.rename(aside)
            except OSError as error:
                raise InputError(
                    f"{self._path}: it is damaged, and cannot be kept aside: {error.strerror}. Move it away."
                ) from error
        return aside

    async def _save(self) -> None:
        unsaved, self._unsaved = self._unsaved, set()
        anew, self._anew = self._anew, False
        try:
            await asyncio.get_running_loop().run_in_executor(
                self._thread, self._write, dict(self._bodies), unsaved, self._latest.take(), anew
            )
        except Exception as error:
            if not isinstance(error, OSError | sqlite3.Error) and not self.saver.failing:
                log.exception("saving the loops' state met an unexpected fault")
            self._anew = True  # whatever became of the file, a new one cures it
            raise OSError(f"{self._path}: {error}") from error

    def _write(self, bodies: dict[str, bytes], unsaved: set[str], image: Image, anew: bool) -> None:
        """The rows go first: a part of the image that has no row yet would leave its loop with old numbers."""
        files, losses = self._files, self.watched.take_losses()
        if losses.get(self._path) is Loss.REPLACED:
            keep_aside(self._path)
        try:
            if anew := anew or bool(losses):
                self._make_file(bodies)
            elif unsaved:
                _commit(self._path, ((name, bodies[name]) for name in unsaved))
        except Exception:
            self.watched.forget(self._path)
            raise
        if anew or unsaved:
            self.watched.expect(self._path)
        stale = set(files.paths if anew else ())
        if image.parts and (anew or image.is_due):
            path = files.next_path
            self.watched.forget(path)
            files.write(image.parts, flush=anew or image.flush)
            self.watched.expect(path)
            stale.discard(path)
        for path in stale:  # Last, or a crash in between would leave the loops with their rows' old numbers.
            self.watched.forget(path)
            path.unlink(missing_ok=True)
        if stale:
            sync_folder(self._path.parent)  # A file of another run may have a higher serial number.

    def _make_file(self, bodies: dict[str, bytes]) -> None:
        """A new file appears whole or not at all, so that an empty one can only mean damage."""
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = self._path.with_suffix(".new")
        for leftover in (draft, _journal(draft)):
            leftover.unlink(missing_ok=True)
        _commit(draft, bodies.items(), _SCHEMA)
        for journal in (_journal(draft), _journal(self._path)):
            journal.unlink(missing_ok=True)
        draft.replace(self._path)
        sync_folder(self._path.parent)


def _commit(path: Path, bodies: Iterable[tuple[str, bytes]], schema: str = "") -> None:
    rows = [(name, body, _checksum(name, body)) for name, body in bodies]
    with closing(sqlite3.connect(path, timeout=1)) as database:
        database.executescript(f"PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL; BEGIN; {schema}")
        database.executemany("REPLACE INTO loops VALUES (?, ?, ?)", rows)
        database.commit()


def _journal(path: Path) -> Path:
    return Path(f"{path}-journal")


def _checksum(name: str, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(name.encode()))
