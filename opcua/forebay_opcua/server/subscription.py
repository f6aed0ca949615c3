"""A subscription's clock and messages (Part 4, 5.13.1), and the Publish requests that carry them."""

import asyncio
import math
import struct
import time
from collections import deque
from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

from asyncua import ua

from forebay_opcua.server.encoding import EMPTY, UINT32, array, extension_object, numbers, ticks
from forebay_opcua.server.feed import Feed
from forebay_opcua.server.items import DataItem, Item, Ready
from forebay_opcua.server.limits import Limits, revised
from forebay_opcua.server.request import Request
from forebay_opcua.server.sessions import Session
from forebay_opcua.server.stalls import SHORTEST_STALL
from forebay_opcua.server.table import Table

_Id, _Status = ua.ObjectIds, ua.StatusCodes
_SEQUENCE_AND_TIME = struct.Struct("<Iq")
_LARGEST_MESSAGE = 2**19  # bytes, so that encoding one takes milliseconds. The rest goes in the next.
_MOST_EVENTS = 100
_SMALLEST_VALUE = 10  # bytes
_SPARE = 4096  # bytes for the headers, and for the one notification that may overrun the room


class Publish(NamedTuple):
    request: Request
    acknowledged: list[int]
    """A status for each of the request's acknowledgements."""

    def answer(self, subscription: int, available: list[int], more: bool, message: bytes) -> None:
        head = UINT32.pack(subscription) + numbers(available) + bytes([more])
        body = head + message + numbers(self.acknowledged) + EMPTY
        self.request.answer(_Id.PublishResponse_Encoding_DefaultBinary, body)


class PublishQueue:
    """One session's subscriptions, and its Publish requests, which they share."""

    def __init__(self, session: Session, limits: Limits) -> None:
        self.session = session
        self.subscriptions: dict[int, Subscription] = {}
        self._limits = limits
        self._waiting: deque[Publish] = deque()
        self._status_changes: deque[tuple[int, bytes]] = deque(maxlen=limits.subscriptions_per_session)

    def accept(self, publish: Publish) -> None:
        self._waiting.append(publish)
        if len(self._waiting) > self._limits.publish_requests:
            self._waiting.popleft().request.refuse(_Status.BadTooManyPublishRequests)
        self.serve()

    def can_send(self, cycle: float = math.inf) -> bool:
        """Whether a message could be sent now.

        A request that was valid when a publishing `cycle` was due is still used if that cycle runs a little
        late. Some clients give a request exactly the time until its keep-alive.
        """
        now = time.monotonic()
        judged_at = min(max(cycle, now - SHORTEST_STALL), now)
        while self._waiting:
            request = self._waiting[0].request
            if request.connection is not self.session.connection or not request.connection.is_open:
                request.refuse(_Status.BadSecureChannelIdInvalid)
            elif judged_at > request.deadline:
                request.refuse(_Status.BadTimeout)
            else:
                return not request.connection.congested
            self._waiting.popleft()
        return False

    def serve(self, cycle: float = math.inf) -> None:
        """Sends all that is due, for as long as there are requests."""
        while self._status_changes and self.can_send(cycle):
            number, message = self._status_changes.popleft()
            self._waiting.popleft().answer(number, [], False, message)
        while (due := [each for each in self.subscriptions.values() if each.due]) and self.can_send(cycle):
            min(due, key=lambda each: (-each.priority, each.due)).publish(self._waiting.popleft())
            self._forget_unacknowledged()
        if not self.subscriptions:
            self.refuse_all(_Status.BadNoSubscription)

    def release(self, subscription: "Subscription", reason: int | None) -> None:
        """Removes a subscription. With a `reason`, the client gets a StatusChangeNotification."""
        del self.subscriptions[subscription.number]
        if reason is not None:
            change = extension_object(
                _Id.StatusChangeNotification_Encoding_DefaultBinary, UINT32.pack(reason) + b"\0"
            )
            self._status_changes.append((subscription.number, subscription.message([change])))
        self.serve()

    def refuse_all(self, status: int) -> None:
        while self._waiting:
            self._waiting.popleft().request.refuse(status)

    def _forget_unacknowledged(self) -> None:
        """While over a limit, drops the oldest message of the longest retransmission queue."""
        queues = [each.unacknowledged for each in self.subscriptions.values()]
        while True:
            count = sum(map(len, queues))
            size = sum(len(message) for queue in queues for message in queue.values())
            if count <= 2 * self._limits.publish_requests and size <= self._limits.message_size:
                return
            longest = max(queues, key=len)
            del longest[next(iter(longest))]


class _Taken:
    """The notifications of one kind that go into a message."""

    def __init__(self) -> None:
        self.count = self.size = 0
        self._parts: list[bytes] = []

    def add(self, count: int, encoded: bytes) -> None:
        self.count += count
        self.size += len(encoded)
        self._parts.append(encoded)

    def array(self) -> bytes:
        return b"".join([UINT32.pack(self.count), *self._parts])


class Subscription:
    def __init__(
        self,
        number: int,
        publish_queue: PublishQueue,
        table: Table,
        on_expiry: Callable[["Subscription"], None],
    ) -> None:
        """It runs once `set_timing` has been called."""
        self.number, self.publish_queue = number, publish_queue
        self.enabled = True
        self.closed = False
        self.items: dict[int, Item] = {}
        self.places = 0
        """The sum of its items' queue sizes."""
        self.ready: Ready = {}
        self.unacknowledged: dict[int, bytes] = {}
        self.due = 0.0
        """Since when it has waited for a Publish request, or 0."""
        self._feed = Feed(table)
        self._feed_goes_first = True
        self._on_expiry = on_expiry
        self._sequence = 1
        self._keep_alive_counter: float = math.inf  # so that the first cycle sends something
        self._lifetime_counter = 0
        self._timer: asyncio.TimerHandle | None = None
        publish_queue.subscriptions[number] = self

    def set_timing(
        self, wanted: ua.CreateSubscriptionParameters | ua.ModifySubscriptionParameters, limits: Limits
    ) -> bytes:
        """The revised interval, lifetime and keep-alive count, for the response."""
        self.interval = interval = revised(
            wanted.RequestedPublishingInterval / 1000, *limits.publishing_intervals
        )
        self._keep_alive = int(
            revised(wanted.RequestedMaxKeepAliveCount, 1, limits.longest_keep_alive / interval)
        )
        shortest = max(3 * self._keep_alive, math.ceil(limits.shortest_lifetime / interval))
        self._lifetime = int(
            revised(wanted.RequestedLifetimeCount, shortest, limits.longest_lifetime / interval)
        )
        self._max_notifications = wanted.MaxNotificationsPerPublish or 2**31
        self.priority = wanted.Priority
        self._schedule(time.monotonic())
        return struct.pack("<dII", interval * 1000, self._lifetime, self._keep_alive)

    def reset_lifetime(self) -> None:
        self._lifetime_counter = 0

    def move_to(self, publish_queue: PublishQueue) -> None:
        if publish_queue is not self.publish_queue:
            self.publish_queue.release(self, _Status.GoodSubscriptionTransferred)
            self.publish_queue = publish_queue
            publish_queue.subscriptions[self.number] = self

    def item_to_change(self, number: int) -> Item:
        if self.closed or number not in self.items:
            raise ua.uaerrors.BadMonitoredItemIdInvalid
        self._feed.release_all()
        return self.items[number]

    def resend(self) -> None:
        self._feed.release_all()
        for item in self.items.values():
            if isinstance(item, DataItem):
                item.resend()

    def close(self, reason: int | None = None) -> None:
        self.closed = True
        if self._timer:
            self._timer.cancel()
        self._feed.release_all()
        for item in self.items.values():
            item.set_mode(ua.MonitoringMode.Disabled)
        self.publish_queue.release(self, reason)

    def message(self, notifications: list[bytes]) -> bytes:
        return _SEQUENCE_AND_TIME.pack(self._sequence, ticks()) + array(notifications)

    def publish(self, publish: Publish) -> None:
        room = min(publish.request.max_response_size - _SPARE, _LARGEST_MESSAGE)
        notifications = self._collect(room) if self.enabled else []
        message = self.message(notifications)
        if notifications:
            self.unacknowledged[self._sequence] = message
            self._sequence = self._sequence % (2**32 - 1) + 1
        more = self._has_news
        self.due = time.monotonic() if more else 0.0
        self._keep_alive_counter = self._lifetime_counter = 0
        publish.answer(self.number, list(self.unacknowledged), more, message)
        if not more:
            self._feed.admit(self.items.values())

    @property
    def _has_news(self) -> bool:
        return self.enabled and bool(self.ready or self._feed.waiting)

    def _collect(self, room: int) -> list[bytes]:
        """A feed that fills a message leaves the next one to the other items, so that it starves none."""
        most, values, events = self._max_notifications, _Taken(), _Taken()
        if self._feed_goes_first or not self.ready:
            values.add(*self._feed.take(most, room))
        is_full = values.count > 0 and (self._feed.waiting > 0 or values.count == most or values.size >= room)
        self._feed_goes_first = not (is_full and self.ready)
        if not is_full and not self._take_all(values, most - values.count, room - values.size):
            self._take_in_turn(values, events, room - values.size)
        notifications = []
        if values.count:
            body = values.array() + EMPTY
            notifications.append(extension_object(_Id.DataChangeNotification_Encoding_DefaultBinary, body))
        if events.count:
            body = events.array()
            notifications.append(extension_object(_Id.EventNotificationList_Encoding_DefaultBinary, body))
        return notifications

    def _take_all(self, values: _Taken, most: int, room: int) -> bool:
        """The fast path for the usual case: there are only data changes, and all fit. Returns whether it is so."""
        queues = [queue for queue in self.ready.values() if queue]
        count = sum(map(len, queues))
        if len(queues) < len(self.ready) or count > min(most, room // _SMALLEST_VALUE):
            return False
        notifications = list(chain.from_iterable(queues))
        if sum(map(len, notifications)) > room:
            return False
        for queue in queues:
            queue.clear()
        self.ready.clear()
        values.add(count, b"".join(notifications))
        return True

    def _take_in_turn(self, values: _Taken, events: _Taken, room: int) -> None:
        for item in list(self.ready):
            most = self._max_notifications - values.count - events.count
            if isinstance(item, DataItem):
                count, data = item.take(most, room)
                values.add(count, data)
            else:
                count, data = item.take(min(most, _MOST_EVENTS - events.count), room)
                events.add(count, data)
            room -= len(data)
            queue = self.ready.pop(item)
            if not item.is_empty:
                self.ready[item] = queue  # to the back, so that it starves no other
            if count == most or events.count == _MOST_EVENTS or room <= 0:
                break

    def _schedule(self, last: float) -> int:
        """Sets the timer for the next cycle. Returns how many were missed since the last."""
        if self._timer:
            self._timer.cancel()
        now = time.monotonic()
        missed = int(max(now - last, 0) // self.interval)
        when = last + self.interval * (missed + 1)
        self._timer = asyncio.get_running_loop().call_later(when - now, self._cycle, when)
        return missed

    def _cycle(self, when: float) -> None:
        missed = self._schedule(when)
        self._lifetime_counter = 0 if self.publish_queue.can_send(when) else self._lifetime_counter + 1
        if self._lifetime_counter >= self._lifetime:
            self._on_expiry(self)
            return
        self._keep_alive_counter += 1 + missed
        if self._has_news or self._keep_alive_counter >= self._keep_alive:
            self.due = self.due or when
            self.publish_queue.serve(when)
