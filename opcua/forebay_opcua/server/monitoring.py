"""The MonitoredItem services (Part 4, 5.12)."""

import itertools
import struct
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any, TypeVar

from asyncua import ua
from asyncua.ua.ua_binary import extensionobject_to_binary

from forebay_opcua.event_filter import EventFilter, FilterRefused
from forebay_opcua.server import encoding
from forebay_opcua.server.encoding import EMPTY, UINT32, array, numbers
from forebay_opcua.server.filters import trigger_and_deadband
from forebay_opcua.server.items import DataItem, EventItem, EventSubscribers, Item
from forebay_opcua.server.limits import Limits, revised
from forebay_opcua.server.nodes import SUBSCRIBABLE
from forebay_opcua.server.pacing import Pacer
from forebay_opcua.server.publishing import Publishing
from forebay_opcua.server.request import Request
from forebay_opcua.server.sessions import Session
from forebay_opcua.server.space import Space
from forebay_opcua.server.subscription import Subscription
from forebay_opcua.server.views import view

_T = TypeVar("_T")
_Status = ua.StatusCodes
_REVISED = struct.Struct("<dI")
_NO_FILTER_RESULT = bytes(3)
_SHORTEST_EVENT_QUEUE = 10
_INSTANCE_EVENT_QUEUE = 200
_LINKS_PER_ITEM = 100


class Monitoring:
    def __init__(
        self,
        space: Space,
        limits: Limits,
        pacer: Pacer,
        publishing: Publishing,
        subscribers: EventSubscribers,
    ) -> None:
        self._space, self._limits, self._pacer = space, limits, pacer
        self._publishing, self._subscribers = publishing, subscribers
        self._numbers = itertools.count(1)

    async def create(self, request: Request, session: Session) -> bytes:
        wanted, subscription = await self._parameters(ua.CreateMonitoredItemsParameters, request, session)
        stamps = encoding.stamps(wanted.TimestampsToReturn)
        results = []
        async for each, quota in self._with_quota(wanted.ItemsToCreate, subscription):
            try:
                if quota.items <= 0:
                    raise ua.uaerrors.BadTooManyMonitoredItems
                _check_mode(each.MonitoringMode)
                item = self._item(each.ItemToMonitor, subscription)
                revision = self._configure(item, each.RequestedParameters, stamps, subscription, quota)
            except ua.UaStatusCodeError as error:
                results.append(UINT32.pack(error.code) + UINT32.pack(0) + _no_revision(error))
                continue
            number = next(self._numbers) % (2**32 - 1) + 1
            subscription.items[number] = item
            quota.items -= 1
            item.set_mode(each.MonitoringMode)
            results.append(UINT32.pack(_Status.Good) + UINT32.pack(number) + revision)
        return array(results) + EMPTY

    async def modify(self, request: Request, session: Session) -> bytes:
        wanted, subscription = await self._parameters(ua.ModifyMonitoredItemsParameters, request, session)
        stamps = encoding.stamps(wanted.TimestampsToReturn)
        results = []
        async for each, quota in self._with_quota(wanted.ItemsToModify, subscription):
            try:
                item = subscription.item_to_change(each.MonitoredItemId)
                revision = self._configure(item, each.RequestedParameters, stamps, subscription, quota)
                results.append(UINT32.pack(_Status.Good) + revision)
            except ua.UaStatusCodeError as error:
                results.append(UINT32.pack(error.code) + _no_revision(error))
        return array(results) + EMPTY

    async def set_mode(self, request: Request, session: Session) -> bytes:
        wanted, subscription = await self._parameters(ua.SetMonitoringModeParameters, request, session)
        _check_mode(wanted.MonitoringMode)
        return await self._each(
            subscription, wanted.MonitoredItemIds, lambda _, item: item.set_mode(wanted.MonitoringMode)
        )

    async def delete(self, request: Request, session: Session) -> bytes:
        wanted, subscription = await self._parameters(ua.DeleteMonitoredItemsParameters, request, session)

        def delete(number: int, item: Item) -> None:
            item.set_mode(ua.MonitoringMode.Disabled)
            item.links = None
            subscription.places -= item.capacity
            del subscription.items[number]

        return await self._each(subscription, wanted.MonitoredItemIds, delete)

    async def set_triggering(self, request: Request, session: Session) -> bytes:
        wanted = request.body.decode(ua.SetTriggeringParameters)
        subscription = self._publishing.owned(wanted.SubscriptionId, session.node_id)
        trigger = subscription.item_to_change(wanted.TriggeringItemId)
        if not wanted.LinksToAdd and not wanted.LinksToRemove:
            raise ua.uaerrors.BadNothingToDo
        links = trigger.links = trigger.links or set()

        def unlink(_: int, item: Item) -> None:
            if item not in links:
                raise ua.uaerrors.BadMonitoredItemIdInvalid
            links.remove(item)

        def link(_: int, item: Item) -> None:
            if len(links) >= _LINKS_PER_ITEM:
                raise ua.uaerrors.BadTooManyMonitoredItems
            links.add(item)

        removed = await self._each(subscription, wanted.LinksToRemove, unlink)
        return await self._each(subscription, wanted.LinksToAdd, link) + removed

    async def _parameters(
        self, kind: type[Any], request: Request, session: Session
    ) -> tuple[Any, Subscription]:
        wanted = await request.body.parameters(kind, self._limits.nodes_per_request, self._pacer)
        return wanted, self._publishing.owned(wanted.SubscriptionId, session.node_id)

    async def _each(
        self, subscription: Subscription, item_numbers: Sequence[int], action: Callable[[int, Item], None]
    ) -> bytes:
        statuses = []
        async for number in self._pacer.each(item_numbers):
            try:
                action(number, subscription.item_to_change(number))
                statuses.append(_Status.Good)
            except ua.UaStatusCodeError as error:
                statuses.append(error.code)
        return numbers(statuses) + EMPTY

    async def _with_quota(
        self, requests: Sequence[_T], subscription: Subscription
    ) -> AsyncIterator[tuple[_T, "_Quota"]]:
        """Each request with the quota that is left. That is recounted per batch, since other requests use it too."""
        batches = (requests[start : start + 50] for start in range(0, len(requests), 50))
        async for batch in self._pacer.each(batches):
            if subscription.closed:
                raise ua.uaerrors.BadSubscriptionIdInvalid
            quota = _Quota(
                self._limits, list(self._publishing), list(subscription.publish_queue.subscriptions.values())
            )
            for each in batch:
                yield each, quota

    def _item(self, wanted: ua.ReadValueId, subscription: Subscription) -> Item:
        if (node := self._space.find(wanted.NodeId)) is None:
            raise ua.uaerrors.BadNodeIdUnknown
        if wanted.AttributeId != ua.AttributeIds.EventNotifier:
            return DataItem(node, wanted, subscription.ready, self._space.table)
        if not hasattr(node.attributes, "EventNotifier"):
            raise ua.uaerrors.BadAttributeIdInvalid
        if not node.attributes.EventNotifier & SUBSCRIBABLE:
            raise ua.uaerrors.BadNotReadable
        return EventItem(node, subscription.ready, self._subscribers)

    def _configure(
        self,
        item: Item,
        wanted: ua.MonitoringParameters,
        stamps: int,
        subscription: Subscription,
        quota: "_Quota",
    ) -> bytes:
        """Returns the revised parameters, encoded. If it raises a status, it has changed nothing."""
        limits, filter_result = self._limits, _NO_FILTER_RESULT
        available = quota.places + item.capacity
        if isinstance(item, DataItem):
            item_view = view(
                self._space, item.node, item.wanted, stamps, lambda: subscription.publish_queue.session.role()
            )
            rule = trigger_and_deadband(self._space, item.node, item.wanted.AttributeId, wanted.Filter)
            asked = subscription.interval if wanted.SamplingInterval < 0 else wanted.SamplingInterval / 1000
            interval = revised(asked, 0, limits.publishing_intervals[1])
            capacity = revised(wanted.QueueSize, 1, min(limits.value_queue, available))
            item.set_sampling(item_view, stamps, interval, *rule)
        else:
            assert isinstance(item, EventItem)
            if not isinstance(wanted.Filter, ua.EventFilter):
                raise ua.uaerrors.BadMonitoredItemFilterInvalid
            item.filter = EventFilter(wanted.Filter, self._space.is_subtype)
            filter_result = extensionobject_to_binary(item.filter.result)
            # Part 4 lets a client ask for the default with 0, and for the least that is safe with 1.
            default = _INSTANCE_EVENT_QUEUE if item.node.place else limits.event_queue
            asked = wanted.QueueSize if wanted.QueueSize > 1 else default
            interval = 0
            capacity = revised(asked, _SHORTEST_EVENT_QUEUE, min(limits.event_queue, available))
        quota.places -= int(capacity) - item.capacity
        subscription.places += int(capacity) - item.capacity
        item.set_queue(wanted.ClientHandle, int(capacity), wanted.DiscardOldest)
        return _REVISED.pack(interval * 1000, item.capacity) + filter_result


class _Quota:
    """How many more items and queue places a session may have. With no places left, queues get the minimum."""

    def __init__(self, limits: Limits, of_server: list[Subscription], of_session: list[Subscription]) -> None:
        self.items = min(
            limits.monitored_items - sum(len(each.items) for each in of_server),
            limits.monitored_items_per_session - sum(len(each.items) for each in of_session),
        )
        self.places = min(
            limits.queue_places - sum(each.places for each in of_server),
            limits.queue_places_per_session - sum(each.places for each in of_session),
        )


def _check_mode(mode: object) -> None:
    if not isinstance(mode, ua.MonitoringMode):
        raise ua.uaerrors.BadMonitoringModeInvalid


def _no_revision(error: ua.UaStatusCodeError) -> bytes:
    result = error.result if isinstance(error, FilterRefused) else None
    return _REVISED.pack(0, 0) + extensionobject_to_binary(result)
