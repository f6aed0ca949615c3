"""The fast path for a large subscription: its ordinary Doubles are sampled, filtered and encoded as arrays.

An item that samples for itself costs about ten times as much. The feed knows only the usual change. It releases
an item, with all that it has waiting, before anything else happens to it:

- its value is Bad, is not finite, or is set by itself,
- its change comes before the sampling interval is over,
- its queue is full,
- or its client changes an item of the subscription.

`DataItem` then deals with that, and the item is admitted again later.
"""

from collections import defaultdict
from collections.abc import Collection
from statistics import mode
from time import monotonic
from typing import get_type_hints

import numpy as np
from numpy.typing import NDArray

from forebay_opcua.server.encoding import BAD, double_notifications
from forebay_opcua.server.items import JITTER, DataItem, Item, Sampling
from forebay_opcua.server.table import Changes, Table

_FEWEST_ITEMS = 100  # For fewer, the fixed cost of arrays is more than they save.
_ADMISSION_PERIOD = 5.0  # seconds
_MOST_ADMITTED = 5_000  # at a time, so that it takes milliseconds
_BARRED_FOR = 60.0  # seconds after an unusual change, since the next may well be unusual too
_SAMPLING = np.dtype(list(get_type_hints(Sampling).items()))


class Feed:
    """An item's place is its position in the arrays, which are in the order of the cells.

    A released item leaves its place empty until the next admission.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._stamps = 0
        self._next_admission = 0.0
        self._items: dict[int, DataItem] = {}  # by cell
        self._barred_until: dict[int, float] = {}  # by cell
        self._arrange(np.zeros(0, _SAMPLING))
        self._waiting: NDArray[np.void] = np.zeros(0, "V1")  # encoded notifications, the oldest first
        self._waiting_places: NDArray[np.intp] = np.zeros(0, np.intp)

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def admit(self, items: Collection[Item]) -> None:
        """Now and then, takes over those of a subscription's items that it can."""
        now = monotonic()
        if len(items) < _FEWEST_ITEMS or self.waiting or now < self._next_admission:
            return
        self._barred_until = {cell: until for cell, until in self._barred_until.items() if until > now}
        others = [each for each in items if isinstance(each, DataItem) and each.cell not in self._items]
        if others and not self._items:  # Notifications of one length need the same timestamps.
            self._stamps = mode(each.stamps for each in others)
        admitted: list[Sampling] = []
        for item in others:
            if self._has_place_for(item) and (sampling := item.hand_over()):
                self._items[item.cell] = item
                admitted.append(sampling)
                if len(admitted) == _MOST_ADMITTED:
                    break
        else:
            self._next_admission = now + _ADMISSION_PERIOD
        if admitted:
            new = np.array(admitted, _SAMPLING)
            self._table.watch_in_bulk(new["cell"], self)
            self._arrange(np.concatenate([self._samplings[self._is_filled], new]))

    def offer(self, changes: Changes) -> None:
        """What `DataItem.offer` does."""
        cells, values, statuses, source, server, now = changes
        places = np.minimum(self._cells.searchsorted(cells), len(self._cells) - 1)
        is_ours = (self._cells[places] == cells) & self._is_filled[places]
        if not is_ours.any():
            return
        places, values, statuses = places[is_ours], values[is_ours], statuses[is_ours]
        items = self._samplings
        interval, due = items["interval"][places], items["due"][places]
        has_room = self._queued[places] < items["capacity"][places]
        is_usual = np.isfinite(values) & (statuses < BAD) & (now >= due) & has_room
        items["due"][places[is_usual]] = (np.maximum(due, now - JITTER * interval) + interval)[is_usual]
        with np.errstate(over="ignore", invalid="ignore"):
            is_near = abs(values - items["value"][places]) <= items["deadband"][places]
        is_news = is_usual & ~(is_near & (statuses == items["status"][places]))
        self._enqueue(places[is_news], values[is_news], statuses[is_news], source, server)
        if not is_usual.all():
            self._bar(places[~is_usual])

    def take(self, most: int, room: int) -> tuple[int, bytes]:
        """What `DataItem.take` does, except that there may be nothing to take."""
        if not self.waiting:
            return 0, b""
        count = min(self.waiting, most, max(room // self._waiting.itemsize, 1))
        taken, places = self._waiting[:count], self._waiting_places[:count]
        self._waiting, self._waiting_places = self._waiting[count:], self._waiting_places[count:]
        self._queued -= np.bincount(places, minlength=len(self._queued))
        return count, taken.tobytes()

    def release(self, cell: int) -> None:
        if cell in self._items:
            self._bar(self._cells.searchsorted([cell]))

    def release_all(self) -> None:
        if self._items:
            self._release(np.flatnonzero(self._is_filled))

    def _has_place_for(self, item: DataItem) -> bool:
        is_free = item.cell not in self._items and item.cell not in self._barred_until
        return is_free and item.stamps == self._stamps

    def _arrange(self, samplings: NDArray[np.void]) -> None:
        self._samplings = samplings[np.argsort(samplings["cell"])]
        self._cells = self._samplings["cell"].astype(np.intp)
        self._is_filled = np.ones(len(samplings), np.bool_)
        self._queued = np.zeros(len(samplings), np.intp)

    def _enqueue(
        self,
        places: NDArray[np.intp],
        values: NDArray[np.float64],
        statuses: NDArray[np.uint32],
        source: int,
        server: int,
    ) -> None:
        items = self._samplings
        items["value"][places], items["status"][places], items["source"][places] = values, statuses, source
        self._queued[places] += 1
        new = double_notifications(self._stamps, items["handle"][places], values, statuses, source, server)
        self._waiting = np.concatenate([self._waiting, new]) if self.waiting else new
        self._waiting_places = np.concatenate([self._waiting_places, places])

    def _bar(self, places: NDArray[np.intp]) -> None:
        self._barred_until |= dict.fromkeys(self._cells[places].tolist(), monotonic() + _BARRED_FOR)
        self._release(places)

    def _release(self, places: NDArray[np.intp]) -> None:
        self._is_filled[places] = False
        self._table.unwatch_in_bulk(self._cells[places], self)
        queues = defaultdict(list)
        if self._queued[places].any():
            stays = self._is_filled[self._waiting_places]
            leaving = self._waiting_places[~stays].tolist(), self._waiting[~stays].tolist()
            for place, notification in zip(*leaving, strict=True):
                queues[place].append(notification)
            self._waiting, self._waiting_places = self._waiting[stays], self._waiting_places[stays]
        for place, fields in zip(places.tolist(), self._samplings[places].tolist(), strict=True):
            sampling = Sampling._make(fields)
            self._items.pop(sampling.cell).take_back(sampling, queues.get(place, ()))
