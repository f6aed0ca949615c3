"""The value, status and times of every variable, in flat arrays. A variable's place in them is its cell."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from asyncua import ua
from numpy.typing import ArrayLike, NDArray

from forebay_opcua.server.encoding import ticks

Reading = tuple[float, int, int, int]
"""Value, status, source time and server time."""

_NOW = 0
"""In place of a server time: the value is known to hold until it is set again (Part 4, 7.11.4)."""


class Watcher(Protocol):
    wants_every_update: bool
    """Whether it also wants updates that change only the timestamp."""

    def offer(self, value: float, status: int, source: int, server: int, now: float) -> None: ...


class Changes(NamedTuple):
    """Cells that were set together."""

    cells: NDArray[np.intp]
    values: NDArray[np.float64]
    statuses: NDArray[np.uint32]
    source: int
    server: int
    now: float


class BulkWatcher(Protocol):
    def offer(self, changes: Changes) -> None:
        """It is offered others' cells too. A `Watcher` that it adds here is offered these changes next."""

    def release(self, cell: int) -> None:
        """The cell is set by itself, and only a `Watcher` will be offered that."""


class Table:
    def __init__(self) -> None:
        self.texts: dict[int, str] = {}
        self._values = np.zeros(0, np.float64)
        self._statuses = np.zeros(0, np.uint32)
        self._sources = np.zeros(0, np.int64)
        self._servers = np.zeros(0, np.int64)
        self._watched = np.zeros(0, np.bool_)
        self._wants_every_update = np.zeros(0, np.bool_)
        self._watchers: dict[int, dict[Watcher, None]] = {}  # sets that keep their order
        self._bulk_watchers: Counter[BulkWatcher] = Counter()  # how many cells each one watches
        self._in_bulk = np.zeros(0, np.uint16)  # how many of those watch each cell

    def allocate(self, count: int, status: int = ua.StatusCodes.BadWaitingForInitialData) -> int:
        """The first of `count` new cells."""
        first, now = len(self._values), ticks()
        self._values = np.append(self._values, np.full(count, np.nan))
        self._statuses = np.append(self._statuses, np.full(count, status, np.uint32))
        self._sources = np.append(self._sources, np.full(count, now, np.int64))
        self._servers = np.append(self._servers, np.full(count, _NOW, np.int64))
        self._watched = np.append(self._watched, np.zeros(count, np.bool_))
        self._wants_every_update = np.append(self._wants_every_update, np.zeros(count, np.bool_))
        self._in_bulk = np.append(self._in_bulk, np.zeros(count, np.uint16))
        return first

    def get(self, cell: int) -> Reading:
        return (
            self._values.item(cell),
            self._statuses.item(cell),
            self._sources.item(cell),
            self._servers.item(cell) or ticks(),
        )

    def gather(self, cells: NDArray[np.intp]) -> Iterator[Reading]:
        """A snapshot of the cells."""
        servers = self._servers[cells]
        servers[servers == _NOW] = ticks()
        columns = (self._values[cells], self._statuses[cells], self._sources[cells], servers)
        return zip(*(column.tolist() for column in columns), strict=True)

    def set(self, cell: int, value: float, status: int = 0, when: float | None = None) -> None:
        server = ticks()
        source = server if when is None else ticks(when)
        self._values[cell], self._statuses[cell] = value, status
        self._sources[cell], self._servers[cell] = source, _NOW
        if self._bulk_watchers and self._in_bulk[cell]:
            for bulk_watcher in list(self._bulk_watchers):
                bulk_watcher.release(cell)
        for watcher in self._watchers.get(cell, ()):
            watcher.offer(value, status, source, server, time.monotonic())

    def put(
        self, cells: NDArray[np.intp], values: ArrayLike, statuses: ArrayLike, when: float | None
    ) -> None:
        """Sets many different cells at once. Python code runs only for a changed one that has a `Watcher`.

        Values with a time `when` are samples, whose server time grows old unless they are put again.
        """
        server = ticks()
        source = server if when is None else ticks(when)
        watched = cells[self._watched[cells] | (self._in_bulk[cells] > 0)]
        old_values, old_statuses = self._values[watched], self._statuses[watched]
        self._values[cells], self._statuses[cells] = values, statuses
        self._sources[cells], self._servers[cells] = source, _NOW if when is None else server
        if not watched.size:
            return
        new_values, new_statuses = self._values[watched], self._statuses[watched]
        differs = new_values.view(np.int64) != old_values.view(np.int64)  # as bits, so that NaN equals NaN
        changed = differs | (new_statuses != old_statuses) | self._wants_every_update[watched]
        self._offer(watched[changed], source, server)

    def _offer(self, cells: NDArray[np.intp], source: int, server: int) -> None:
        watchers, now = self._watchers, time.monotonic()
        if self._bulk_watchers and self._in_bulk[cells].any():
            changes = Changes(cells, self._values[cells], self._statuses[cells], source, server, now)
            for bulk_watcher in list(self._bulk_watchers):
                bulk_watcher.offer(changes)
        cells = cells[self._watched[cells]]
        for cell, value, status in zip(
            cells.tolist(), self._values[cells].tolist(), self._statuses[cells].tolist(), strict=True
        ):
            for watcher in watchers[cell]:
                watcher.offer(value, status, source, server, now)

    def watch(self, cell: int, watcher: Watcher) -> None:
        self._watchers.setdefault(cell, {})[watcher] = None
        self._watched[cell] = True
        self._wants_every_update[cell] |= watcher.wants_every_update

    def unwatch(self, cell: int, watcher: Watcher) -> None:
        del self._watchers[cell][watcher]
        if not self._watchers[cell]:
            del self._watchers[cell]
            self._watched[cell] = self._wants_every_update[cell] = False

    def watch_in_bulk(self, cells: NDArray[np.intp], watcher: BulkWatcher) -> None:
        self._in_bulk[cells] += 1
        self._bulk_watchers[watcher] += len(cells)

    def unwatch_in_bulk(self, cells: NDArray[np.intp], watcher: BulkWatcher) -> None:
        self._in_bulk[cells] -= 1
        self._bulk_watchers[watcher] -= len(cells)
        if not self._bulk_watchers[watcher]:
            del self._bulk_watchers[watcher]
