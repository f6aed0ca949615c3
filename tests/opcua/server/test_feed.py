"""A large subscription's feed gives each item the very bytes that the item would have queued for itself."""

import math
import random
import struct
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest
from asyncua import ua

from forebay_opcua.server import encoding, feed, items, table
from forebay_opcua.server.limits import Limits
from forebay_opcua.server.subscription import Subscription
from forebay_opcua.server.views import View
from tests.harness.services import item
from tests.opcua.server.conftest import node

CELLS = 120
BAD, UNCERTAIN = ua.StatusCodes.BadSensorFailure, ua.StatusCodes.UncertainLastUsableValue
MASKS = [encoding.stamps(each) for each in list(ua.TimestampsToReturn)[:4]]


class Clock:
    """It stands in for `time` and for the event loop's timers."""

    def __init__(self):
        self.now, self._timers = 1000.0, {}

    def monotonic(self):
        return self.now

    time = monotonic

    def call_later(self, delay, callback):
        key = object()
        self._timers[key] = self.now + delay, callback
        return SimpleNamespace(cancel=lambda: self._timers.pop(key, None))

    def advance(self, seconds):
        self.now += seconds
        for key, (when, callback) in list(self._timers.items()):
            if when <= self.now and self._timers.pop(key, None):
                callback()


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in (items, table, encoding):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(items, "asyncio", SimpleNamespace(get_running_loop=lambda: clock))
    monkeypatch.setattr(feed, "monotonic", clock.monotonic)
    monkeypatch.setattr(feed, "_BARRED_FOR", 4.0)
    return clock


class Subscriber:
    """The same seed gives the same items."""

    def __init__(self, values, seed, *, has_feed, most=0):
        self.subscription = Subscription(1, SimpleNamespace(subscriptions={}), values, print)
        self.subscription._schedule = lambda _: 0
        self.subscription.set_timing(ua.CreateSubscriptionParameters(1000, 30, 10, most), Limits())
        if not has_feed:
            self.subscription._feed.admit = lambda _: None
        self.received = defaultdict(list)
        self._chance, self._usual_mask = random.Random(seed), MASKS[seed % 4]
        for number, cell in enumerate([*range(CELLS), 3, 4]):
            self.subscription.items[number] = items.DataItem(None, None, self.subscription.ready, values)
            self.configure(number, cell)
            self.subscription.items[number].set_mode(ua.MonitoringMode.Reporting)

    def configure(self, number, cell):
        choose, each = self._chance.choice, self.subscription.item_to_change(number)
        mask = choose([self._usual_mask] * 30 + MASKS)
        view = View(cell, None, encoding.number_encoder(ua.VariantType.Double, mask), True)
        trigger = choose([ua.DataChangeTrigger.StatusValue] * 15 + list(ua.DataChangeTrigger))
        each.set_sampling(view, mask, choose([0, 0, 0.5, 1, 2.5]), trigger, choose([0, 0, 0.3]))
        each.set_queue(number, choose([1, 2, 10]), choose([True, False]))

    def publish(self, room=2**16):
        """One message. Returns whether more is waiting."""
        request = SimpleNamespace(max_response_size=room + 4096)
        self.subscription.publish(SimpleNamespace(request=request, answer=self._take))
        return bool(self.subscription.due)

    def _take(self, _number, _available, _more, message):
        at = 29
        for _ in range(struct.unpack_from("<I", message, 25)[0] if len(message) > 16 else 0):
            handle, mask, kind = struct.unpack_from("<IBB", message, at)
            size = 10 + 8 * bool(kind) + 8 * (mask & 0x0C).bit_count()
            self.received[handle].append(message[at : at + size])
            at += size


@pytest.mark.parametrize("seed", range(8))
def test_a_feed_delivers_what_the_items_would(clock, seed):
    chance, values = random.Random(seed), table.Table()
    values.allocate(CELLS + 10)
    both = [Subscriber(values, seed, has_feed=each, most=[0, 7][seed // 4]) for each in (True, False)]
    usual, from_feed = [0.0, -0.0, 0.2, 0.4, 1.0, 1.7e308, -1.7e308], 0
    for _ in range(150):
        clock.advance(chance.choice([1.0] * 10 + [0.1, 0.9, 3.0]))
        cells = np.array(chance.sample(range(CELLS + 10), chance.choice([1, 50, CELLS])))
        numbers = chance.choices([*usual * 20, math.nan, math.inf], k=len(cells))
        values.put(
            cells, numbers, chance.choices([0] * 60 + [UNCERTAIN] * 5 + [BAD], k=len(cells)), clock.now
        )
        values.set(chance.randrange(CELLS), chance.choice(usual))
        from_feed += both[0].subscription._feed.waiting
        number, mode = chance.randrange(CELLS), chance.choice(list(ua.MonitoringMode))
        action, room = chance.randrange(40), chance.choice([300, 2**16])
        for each in both:
            if action == 0:
                each.configure(number, number)
            elif action == 1:
                each.subscription.item_to_change(number).set_mode(mode)
            elif action == 2:
                each.subscription.resend()
            while action % 5 and each.publish(room):
                pass
    for each in both:
        while each.publish():
            pass
    assert both[0].received == both[1].received
    assert from_feed > 1000


def test_a_feed_that_fills_every_message_starves_no_other_item(clock):
    values = table.Table()
    values.allocate(CELLS)
    subscriber = Subscriber(values, 0, has_feed=True, most=5)
    while subscriber.publish():
        pass
    subscriber.received.clear()
    clock.advance(5)
    values.put(np.arange(CELLS), 1.0, 0, None)
    others = {each.handle for each in subscriber.subscription.ready}
    for _ in range(2):
        subscriber.publish()
    assert subscriber.subscription._feed.waiting
    assert len(others & subscriber.received.keys()) == len(subscriber.received.keys() - others) == 5


async def test_a_large_subscription_gets_every_change_until_its_items_are_deleted(tanks):
    client = await tanks.serve(CELLS)
    subscription = await client.subscribe()
    created = await client.monitor(
        subscription, *(item(node(f"T{row}.Level"), handle=row) for row in range(CELLS))
    )
    await client.drain()
    for value in (1.0, 2.0):
        tanks.family.put(range(CELLS), tanks.family.columns(["Level"]), value)
    await client.ask("DeleteMonitoredItems", subscription, [created[0].MonitoredItemId])
    tanks.family.put(range(CELLS), tanks.family.columns(["Level"]), 3.0)
    received = defaultdict(list)
    for each in await client.drain():
        received[each.ClientHandle].append(each.Value.Value.Value)
    assert received == {row: [1.0, 2.0, 3.0] for row in range(1, CELLS)}
