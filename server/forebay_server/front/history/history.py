"""The history of a running server. It is fed on the event loop, which never waits for the disk."""

import asyncio
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from typing import Self

from asyncua import ua

from forebay_core.errors import InputError, RunError
from forebay_core.logs import log
from forebay_opcua.events import Event
from forebay_opcua.history import Historian, IsSubtype, microseconds
from forebay_opcua.ids import status_code
from forebay_server.channel import Snapshot
from forebay_server.front.history.reader import name_of, reading
from forebay_server.front.history.recorder import Recorder, SettingsRecorder
from forebay_server.front.history.writer import Batch, Writer
from forebay_sitefile.schema import Site

MAX_WAITING = 64_000_000  # bytes of memory for what the disk has not taken yet
_ARRAY_BYTES, _SETTING_BYTES, _EVENT_BYTES = 200, 150, 4000
_PERIOD = 0.9  # seconds between batches at least, so that a scan of 1 s finds the next one due
_READERS_PATIENCE = 2.0  # seconds that a HistoryRead waits for the latest values to be stored
_DISK_ERRORS = (OSError, sqlite3.Error)


class History:
    """As a context manager it opens the file, and at the end stores what is left."""

    def __init__(self, site: Site) -> None:
        self._enabled = site.history.enabled
        self._rows = {name: row for row, name in enumerate(site.loops)}
        self._write_now, self._has_work = asyncio.Event(), asyncio.Event()
        self._recorder, self._writer = Recorder(site), Writer(site, self._wake)
        self.watched = self._writer.watched
        self._settings = SettingsRecorder(site)
        self._historian = Historian(lambda: reading(site))
        self._thread = ThreadPoolExecutor(1, "history write")
        self._batch = Batch()
        self._unwritten: deque[Batch] = deque()
        self._waiting_bytes = 0
        self._written = asyncio.Event()  # set when the next flush to start has finished
        self._running: asyncio.Task[None] | None = None
        self._runs = 1
        self._stopping = self.failing = self._overflowing = False

    async def __aenter__(self) -> Self:
        """Raises InputError for a newer format. A disk error is only logged, so that control can start."""
        if self._enabled:
            try:
                await self._in_thread(self._writer.open)
            except _DISK_ERRORS as error:
                self._note_failure(error)
            self._running = asyncio.create_task(self._keep_writing())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._historian.close()
        if self._running:
            self._stopping = True
            self._wake()
            await self._running
            await self._flush()
            with suppress(*_DISK_ERRORS, InputError):  # the next start ends the run instead
                await self._in_thread(self._writer.close)
        self._thread.shutdown()

    def record(self, snapshot: Snapshot) -> None:
        if self._has_room():
            entries = self._recorder.pick(snapshot)
            self._batch.entries.append(entries)
            settings = self._settings.pick(snapshot, self._recorder.time_of(snapshot))
            self._batch.settings += settings
            self._count(entries.nbytes + _ARRAY_BYTES + _SETTING_BYTES * len(settings))
        elif self._enabled:
            self._recorder.skip(snapshot)
            self._settings.skip(snapshot)

    def record_event(self, event: Event) -> None:
        if self._has_room():
            stamp = event.fields.get("Time", ua.Variant()).Value
            at = microseconds(stamp) if isinstance(stamp, datetime) else time.time_ns() // 1000
            loops = (self._rows[name] for name in map(name_of, event.notifiers) if name in self._rows)
            self._batch.events.append((at, next(loops, None), event))
            self._count(_EVENT_BYTES)

    async def read(
        self, params: ua.HistoryReadParameters, exists: Callable[[ua.NodeId], bool], is_subtype: IsSubtype
    ) -> list[ua.HistoryReadResult]:
        """Answers a HistoryRead from the file alone, so no value that a client has seen is lost in a crash."""
        if not self._enabled:
            unsupported = status_code(ua.StatusCodes.BadHistoryOperationUnsupported)
            return [ua.HistoryReadResult(unsupported) for _ in params.NodesToRead]
        if self._waiting_bytes and not self.failing:
            await self.flush(_READERS_PATIENCE)
        try:
            return await self._historian.read(params, exists, is_subtype)
        except RunError as error:
            log.warning("a history read failed", cause=str(error))
            raise ua.uaerrors.BadDataUnavailable from error

    async def flush(self, timeout: float | None = None) -> None:
        """Waits for an attempt to write all that was recorded, for at most `timeout` seconds."""
        self._wake()
        await _wait(self._written, timeout)

    def _wake(self) -> None:
        self._write_now.set()
        self._has_work.set()

    def _has_room(self) -> bool:
        if self._waiting_bytes > MAX_WAITING and not self._overflowing:
            self._overflowing = True
            log.error("history is being lost, because the disk does not take it")
        return self._enabled and not self._overflowing

    def _count(self, size: int) -> None:
        self._batch.size += size
        self._waiting_bytes += size
        self._has_work.set()

    async def _keep_writing(self) -> None:
        due = 0.0
        while not self._stopping:
            if not self._unwritten:
                await self._has_work.wait()
            if (early := due - time.monotonic()) > 0:
                await _wait(self._write_now, early)
            due = time.monotonic() + _PERIOD
            self._write_now.clear()
            self._has_work.clear()
            written, self._written = self._written, asyncio.Event()
            await self._flush()
            written.set()

    async def _flush(self) -> None:
        if self._batch.size or not self._unwritten:  # Even an empty one makes the writer look at its files.
            self._batch.until = self._recorder.until
            self._unwritten.append(self._batch)
            self._batch = Batch()
        while self._unwritten:
            try:
                await self._in_thread(lambda: self._writer.write(self._unwritten[0]))
            except (*_DISK_ERRORS, InputError) as error:
                self._note_failure(error)
                return
            except Exception:
                log.exception("a batch of history is lost")  # trying it again would lose all that follow
            self._waiting_bytes -= self._unwritten.popleft().size
            if self.failing:
                log.info("history is being written again")
            if self._runs != self._writer.runs:  # The file is another one, in place of one that was lost.
                self._runs = self._writer.runs
                self._recorder.repeat()
                self._settings.repeat()
            self.failing = False
        self._overflowing = False

    def _note_failure(self, error: Exception) -> None:
        if not self.failing:
            log.error("history cannot be written, and waits in memory", cause=str(error))
        self.failing = True

    async def _in_thread(self, work: Callable[[], object]) -> None:
        await asyncio.wrap_future(self._thread.submit(work))


async def _wait(event: asyncio.Event, timeout: float | None) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout):
            await event.wait()
