"""Monitored items (Part 4, 5.12.1): what each one samples, filters and queues."""

import asyncio
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from math import isnan
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.ua.ua_binary import variant_to_binary

from forebay_opcua.event_filter import EventFilter
from forebay_opcua.events import Event
from forebay_opcua.ids import standard_id
from forebay_opcua.server.encoding import BAD, UINT32, array, overflowed
from forebay_opcua.server.nodes import SERVER, Node
from forebay_opcua.server.table import Table
from forebay_opcua.server.views import View

_Mode, _Trigger, _Id = ua.MonitoringMode, ua.DataChangeTrigger, ua.ObjectIds
_HANDLE_SIZE = UINT32.size
_UNSENT = -1  # in place of a status
JITTER = 0.25  # A change may come early by this share of the sampling interval and still be sampled.

EventSubscribers = dict[ua.NodeId, dict["EventItem", None]]
"""The event items of each notifier, as an ordered set."""
Ready = dict["Item", list[bytes] | None]
"""A subscription's items that have notifications to publish, each with its queue if that is already encoded."""


class Item(ABC):
    def __init__(self, node: Node, ready: Ready) -> None:
        self.node = node
        self.mode = _Mode.Disabled
        self.handle = 0
        self.capacity = 0
        self.links: set[Item] | None = None
        """The items that this one triggers."""
        self._ready = ready
        self._reporting = False
        self._discards_oldest = True
        self._queue: list[Any] = []
        self._encoded: list[bytes] | None = None

    def set_queue(self, handle: int, capacity: int, discards_oldest: bool) -> None:
        self.handle, self.capacity, self._discards_oldest = handle, capacity, discards_oldest
        if len(self._queue) > capacity:
            self._overflow()

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        before, self.mode = self.mode, mode
        self._reporting = mode == _Mode.Reporting
        self._ready.pop(self, None)
        if mode == _Mode.Disabled and before != mode:
            self._stop()
            self._queue.clear()
        elif before == _Mode.Disabled and mode != before:
            self._start()
        if self._reporting and self._queue:
            self._ready[self] = self._encoded

    @property
    def is_empty(self) -> bool:
        return not self._queue

    @abstractmethod
    def take(self, most: int, room: int) -> tuple[int, bytes]:
        """Removes 1 to `most` notifications, as many as fit in `room` bytes. Returns their count and bytes."""

    def _enqueue(self, entry: Any) -> None:
        self._queue.append(entry)
        if len(self._queue) > self.capacity:
            self._overflow()
        if self._reporting:
            self._ready[self] = self._encoded
        if self.links:
            self._ready.update((linked, linked._encoded) for linked in self.links if linked._queue)

    @abstractmethod
    def _overflow(self) -> None: ...

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _stop(self) -> None: ...


class Sampling(NamedTuple):
    """What a `Feed` must know of an item to sample in its place."""

    cell: int
    handle: int
    capacity: int
    interval: float
    deadband: float
    due: float
    value: float
    """This and the next two are those that were last queued."""
    status: int
    source: int


class DataItem(Item):
    """The table offers each change, so nothing is polled. One that comes too soon is sampled by a timer."""

    def __init__(self, node: Node, wanted: ua.ReadValueId, ready: Ready, table: Table) -> None:
        super().__init__(node, ready)
        self.wanted = wanted
        self.wants_every_update = False
        self.stamps = 0
        self._table = table
        self._encoded = self._queue
        self._head = b""  # The handle, with which every entry of the queue starts.
        self._value: Any = None
        self._status, self._source = _UNSENT, 0
        self._due = 0.0
        self._timer: asyncio.TimerHandle | None = None

    def set_queue(self, handle: int, capacity: int, discards_oldest: bool) -> None:
        self._head = UINT32.pack(handle)
        self._queue[:] = [self._head + entry[_HANDLE_SIZE:] for entry in self._queue]
        super().set_queue(handle, capacity, discards_oldest)

    def set_sampling(
        self, view: View, stamps: int, interval: float, trigger: ua.DataChangeTrigger, deadband: float
    ) -> None:
        self.stamps = stamps
        self.cell, self._convert, self._encode, is_number = view
        self._is_nan: Callable[[Any], bool] = isnan if is_number else _holds_nan
        self._interval, self._deadband = interval, deadband
        self._ignores_value = trigger == _Trigger.Status
        self.wants_every_update = trigger == _Trigger.StatusValueTimestamp and not deadband
        if self.mode != _Mode.Disabled:
            self._stop()
            self._watch()

    def offer(self, value: Any, status: int, source: int, server: int, now: float) -> None:
        if self._interval:
            if now < self._due:
                if self._timer is None:
                    self._timer = asyncio.get_running_loop().call_later(self._due - now, self._sample)
                return
            self._due = max(self._due, now - JITTER * self._interval) + self._interval
            if self._timer:
                self._timer.cancel()
                self._timer = None
        if self._convert:
            value, status = self._convert(value, status)
        if status == self._status and not (self.wants_every_update and source != self._source):
            # Compare with the last value sent. Against the last one seen, a slow ramp would never be reported.
            sent = self._value
            if status & BAD or self._ignores_value or value == sent:
                return
            if self._is_nan(value) and self._is_nan(sent):
                return
            if self._deadband and abs(value - sent) <= self._deadband:
                return
        self._value, self._status, self._source = value, status, source
        self._enqueue(self._head + self._encode(value, status, source, server))

    def hand_over(self) -> Sampling | None:
        """Stops sampling, if this is an ordinary Double with nothing waiting."""
        is_special = self._convert or self._ignores_value or self.wants_every_update or self.links
        if is_special or not self._reporting or self._queue or self._timer:
            return None
        self._stop()
        sent = self._value, self._status, self._source
        return Sampling(
            self.cell, self.handle, self.capacity, self._interval, self._deadband, self._due, *sent
        )

    def take_back(self, sampling: Sampling, queued: Iterable[bytes]) -> None:
        self._due = sampling.due
        self._value, self._status, self._source = sampling.value, sampling.status, sampling.source
        self._table.watch(self.cell, self)
        for notification in queued:
            self._enqueue(notification)

    def resend(self) -> None:
        """Reports the present value, unless one is waiting already."""
        if self._reporting and not self._queue:
            self._status, self._due = _UNSENT, 0.0
            self._sample()

    def take(self, most: int, room: int) -> tuple[int, bytes]:
        if len(self._queue) == 1:
            return 1, self._queue.pop()
        taken = _fitting(self._queue[:most], room)
        del self._queue[: len(taken)]
        return len(taken), b"".join(taken)

    def _sample(self) -> None:
        self.offer(*self._table.get(self.cell), max(time.monotonic(), self._due))

    def _overflow(self) -> None:
        queue = self._queue
        if self._discards_oldest:
            del queue[: -self.capacity]
        else:
            del queue[self.capacity - 1 : -1]
        if self.capacity > 1:
            beside_the_gap = 0 if self._discards_oldest else -1
            queue[beside_the_gap] = self._head + overflowed(queue[beside_the_gap][_HANDLE_SIZE:])

    def _start(self) -> None:
        self._status = _UNSENT
        self._watch()

    def _watch(self) -> None:
        self._table.watch(self.cell, self)
        self._due = 0.0
        self._sample()
        self._due = 0.0  # The initial value does not start a sampling interval.

    def _stop(self) -> None:
        self._table.unwatch(self.cell, self)
        if self._timer:
            self._timer.cancel()
            self._timer = None


class EventItem(Item):
    """All items queue the same Event objects. Each encodes its own fields when it publishes."""

    filter: EventFilter

    def __init__(self, node: Node, ready: Ready, subscribers: EventSubscribers) -> None:
        super().__init__(node, ready)
        self._subscribers = subscribers
        self._overflow_event: Event | None = None
        self._spare: set[int] = set()  # the ids of the queued events that give way to any other

    @property
    def is_refreshing(self) -> bool:
        return any(event.type == _REFRESH_END for event in self._queue)

    def offer(self, event: Event) -> None:
        if self.filter.accepts(event):
            self._enqueue(event)

    def offer_if_room(self, event: Event) -> None:
        """For an event that anyone can cause. It takes no other event's place."""
        if len(self._queue) < self.capacity / 4 and self.filter.accepts(event):
            self._spare.add(id(event))
            self._enqueue(event)

    def refresh(self, start: Event, retained: Sequence[Event], end: Event) -> None:
        """The two markers pass any filter (Part 9, 4.5)."""
        if self.mode == _Mode.Disabled:
            return
        self._enqueue(start)
        for event in retained:
            if self.node.node_id in (SERVER, *event.notifiers):
                self.offer(event)
        self._enqueue(end)

    def take(self, most: int, room: int) -> tuple[int, bytes]:
        handle, queue = UINT32.pack(self.handle), self._queue
        fields = (self.filter.select(event) for event in queue[:most])
        taken = _fitting((handle + array([*map(variant_to_binary, each)]) for each in fields), room)
        if any(event is self._overflow_event for event in queue[: len(taken)]):
            self._overflow_event = None
        for event in queue[: len(taken)]:
            self._spare.discard(id(event))
        del queue[: len(taken)]
        return len(taken), b"".join(taken)

    def _overflow(self) -> None:
        """One overflow event replaces the lost ones, and does not count to the capacity. Markers are kept."""
        queue, oldest = self._queue, self._discards_oldest
        while len(queue) > self.capacity + (self._overflow_event is not None):
            if self._spare:
                spare = next(at for at, event in enumerate(queue) if id(event) in self._spare)
                self._spare.remove(id(queue.pop(spare)))
                continue
            places = range(len(queue)) if oldest else reversed(range(len(queue)))
            lost = next(at for at in places if queue[at].type not in _MARKERS)
            if self._overflow_event is None:
                queue[lost] = self._overflow_event = marker(
                    _OVERFLOW, "The event queue overflowed, and events were lost"
                )
            else:
                del queue[lost]

    def _start(self) -> None:
        self._overflow_event = None
        self._subscribers.setdefault(self.node.node_id, {})[self] = None

    def _stop(self) -> None:
        self._spare.clear()
        del self._subscribers[self.node.node_id][self]


_OVERFLOW = standard_id(_Id.EventQueueOverflowEventType)
_REFRESH_START = standard_id(_Id.RefreshStartEventType)
_REFRESH_END = standard_id(_Id.RefreshEndEventType)
_MARKERS = (_OVERFLOW, _REFRESH_START, _REFRESH_END)


def refresh_markers() -> tuple[Event, Event]:
    return marker(_REFRESH_START, "The refresh starts"), marker(_REFRESH_END, "The refresh is complete")


def marker(kind: ua.NodeId, message: str) -> Event:
    """An event that marks a refresh or a queue overflow."""
    now = ua.Variant(datetime.now(UTC))
    fields = {
        "EventId": ua.Variant(secrets.token_bytes(16)),
        "SourceNode": ua.Variant(SERVER),
        "SourceName": ua.Variant("Server"),
        "Time": now,
        "ReceiveTime": now,
        "Message": ua.Variant(ua.LocalizedText(message, "en")),
        "Severity": ua.Variant(100, ua.VariantType.UInt16),
    }
    return Event(kind, fields)


def _holds_nan(variant: ua.Variant) -> bool:
    return isinstance(variant.Value, float) and isnan(variant.Value)


def _fitting(notifications: Iterable[bytes], room: int) -> list[bytes]:
    taken: list[bytes] = []
    for notification in notifications:
        room -= len(notification)
        if room < 0 and taken:
            break
        taken.append(notification)
    return taken
