"""The driver against a scripted device, over TCP and over a serial line."""

import asyncio
from contextlib import asynccontextmanager
from math import inf, isnan, nan
from types import SimpleNamespace

import numpy as np
import pytest

from forebay_server.field.driver import LinkError
from forebay_server.field.drivers import make_driver
from forebay_server.field.signals import Signal, Use
from forebay_sitefile.schema.devices import Device
from tests.harness.modbus import Unit, serial_bus, tcp_gateway

WORDS = {f"holding:{number}:int16": -number for number in range(8)}
FAR_APART = {"holding:0:int16": 11, "holding:500:int16": 22}


@pytest.fixture(params=[tcp_gateway, serial_bus])
def line(request):
    return request.param


def driver(url, **keys):
    return make_driver(
        SimpleNamespace(devices={"plc": Device(endpoint=url, **({"timeout": "30 s"} | keys))}), "plc"
    )


def signals(nodes):
    return [Signal(node, Use.OUTPUT, "plc", node) for node in nodes]


@asynccontextmanager
async def connected(line, unit, reads=WORDS, writes=(), **keys):
    async with (
        line({1: unit}) as far,
        driver(far.url, **keys).connect(signals(reads), signals(writes)) as link,
    ):
        unit.requests.clear()
        yield link


async def read(link):
    readings = await link.read()
    assert set(readings.faults) == set(np.flatnonzero(np.isnan(readings.values)))
    return [readings.faults[at].words if isnan(each) else each for at, each in enumerate(readings.values)]


async def write(link, *values):
    return {at: quality.words for at, quality in (await link.write(np.array(values, float))).items()}


async def test_every_table_and_type_is_read_and_written_with_neighbours_in_one_request(line):
    kinds = {"0:int16": -2, "1:uint16": 65535, "2:int32": -70000, "4:uint32": 2**31, "6:float32": 1.5}
    written = {f"holding:{place}": value for place, value in (kinds | {"8:float64": 0.1}).items()}
    written |= {"coil:3": 1, "coil:4": 0, "coil:5": 1}
    inputs = {"input:0:float32": -2.5, "discrete:9": 1}
    unit = Unit(dict.fromkeys(written, 0) | inputs)
    async with connected(line, unit, written | inputs, written) as link:
        assert await write(link, *written.values()) == {}
        assert {node: unit.value(node) for node in written} == written
        assert await read(link) == list((written | inputs).values())
    assert sorted(unit.requests) == [(1, 3, 3), (2, 9, 1), (3, 0, 12), (4, 0, 2), (15, 3, 3), (16, 0, 12)]


async def test_the_low_word_may_come_first():
    unit, node = Unit({"holding:0:uint16": 0, "holding:1:uint16": 0x3FC0}), ["holding:0:float32"]
    async with connected(tcp_gateway, unit, node, node, word_order="low_first") as link:
        assert await read(link) == [1.5]
        await write(link, -2.0)
    assert list(unit.words.values()) == [0, 0xC000]


async def test_a_device_that_refuses_its_gaps_is_read_around_them(line):
    values = {"input:0:float32": 1, "input:2:int16": 2, "input:5:int16": 3, "input:9:float32": 4}
    async with connected(line, unit := Unit(values), values) as link:
        assert await read(link) == [1, 2, 3, 4]
    assert list(unit.requests) == [(4, 0, 3), (4, 5, 1), (4, 9, 2)]


async def test_a_device_that_takes_only_short_requests_gets_them():
    unit = Unit(WORDS)
    unit.longest = 3
    async with connected(tcp_gateway, unit, WORDS, WORDS) as link:
        assert await write(link, *range(8)) == {}
        unit.requests.clear()
        assert (await write(link, *range(8)), await read(link)) == ({}, list(range(8)))
    assert max(count for _, _, count in unit.requests) <= 3


async def test_an_exception_makes_only_its_value_bad_and_only_while_it_lasts(line):
    async with connected(line, unit := Unit(WORDS), WORDS, WORDS) as link:
        unit.unreadable["holding", 2] = unit.unwritable["holding", 5] = 4
        failure = "Modbus exception 4 (device failure)"
        for _ in range(2):
            assert await write(link, *range(8)) == {5: failure}
            assert await read(link) == [0, 1, failure, 3, 4, -5, 6, 7]
        unit.unreadable.clear(), unit.unwritable.clear()
        for _ in range(2):
            unit.requests.clear()
            assert (await write(link, *range(8)), await read(link)) == ({}, list(range(8)))
    assert list(unit.requests) == [(16, 0, 8), (3, 0, 8)]


async def test_a_busy_device_is_not_pressed_with_more_requests():
    async with connected(tcp_gateway, unit := Unit(WORDS), WORDS, WORDS) as link:
        unit.unreadable["holding", 0] = unit.unwritable["holding", 0] = 6
        assert await read(link) == ["Modbus exception 6 (device busy)"] * 8
        assert len(await write(link, *range(8))) == 8
    assert len(unit.requests) == 2


@pytest.mark.parametrize("functions", [{5, 6}, {15, 16}], ids=["single", "multiple"])
async def test_a_device_with_one_of_the_two_write_functions_works(line, functions):
    nodes = ["holding:0:int16", "holding:1:int16", "holding:5:int16", "coil:0", "coil:1", "coil:7"]
    unit = Unit(dict.fromkeys(nodes, 0))
    unit.functions = {1, 3} | functions
    async with connected(line, unit, nodes, nodes) as link:
        for values in ([1, 2, 3, 1, 0, 1], [4, 5, 6, 0, 1, 0]):
            unit.requests.clear()
            assert (await write(link, *values), await read(link)) == ({}, values)
    assert {function for function, _, _ in unit.requests} == unit.functions


async def test_a_value_of_two_registers_is_never_written_in_halves():
    unit, nodes = Unit(WORDS), ["holding:0:float32", "holding:2:int16"]
    unit.functions = {3, 6}
    async with connected(tcp_gateway, unit, nodes, nodes) as link:
        assert await write(link, 1.5, 7) == {0: "Modbus exception 1 (illegal function)"}
    assert list(unit.writes) == [(6, 2, 1)]


async def test_a_value_that_is_not_sent_or_does_not_fit_leaves_its_register_alone():
    async with connected(tcp_gateway, Unit(WORDS), WORDS, WORDS) as link:
        refused = await write(link, 10, nan, 12, 32768, 14, 15, -inf, -32768.4)
        assert refused == dict.fromkeys((3, 6), "a value that does not fit its type")
        assert await read(link) == [10, -1, 12, -3, 14, 15, -6, -32768]


async def test_a_late_answer_is_not_taken_for_a_later_requests(line):
    """The unit sends a late answer when it is next asked, and the rest in turn. All have the same shape."""
    unit, other, held, workers = Unit(FAR_APART), Unit(FAR_APART), [], []

    async def work_off():
        while held:
            await asyncio.sleep(0.02)
            held.pop(0)()
        workers.clear()

    def catch_up(send, frame):
        held.append(lambda: send(frame))
        if not workers:
            workers.append(asyncio.create_task(work_off()))

    def hold_the_second(send, frame):
        if unit.requests[-1][1] == 500:
            held.append(lambda: send(frame))
            unit.deliver = catch_up
        else:
            send(frame)

    async with line({1: unit, 2: other}) as far, driver(far.url, unit_id=2).connect(signals(FAR_APART), []):
        slow = driver(far.url, timeout="400 ms")
        async with slow.connect(signals(FAR_APART), []) as link:
            unit.deliver = hold_the_second
            with pytest.raises(LinkError, match="no answer in time"):
                await link.read()
        async with slow.connect(signals(FAR_APART), []) as link:
            assert await read(link) == [11, 22]


async def test_another_unit_is_served_while_a_silent_one_is_still_waited_for(line):
    silent = Unit(WORDS)
    async with (
        line({1: silent, 2: Unit(FAR_APART)}) as far,
        driver(far.url).connect(signals(WORDS), []) as first,
        driver(far.url, unit_id=2).connect(signals(FAR_APART), []) as second,
    ):
        silent.is_silent = True
        waiting = asyncio.create_task(first.read())
        for _ in range(3):
            assert await read(second) == [11, 22]
        assert not waiting.done()
        waiting.cancel()


async def test_a_gateway_that_cannot_reach_a_unit_loses_only_that_one():
    async with (
        tcp_gateway({1: Unit(FAR_APART)}) as far,
        driver(far.url).connect(signals(FAR_APART), []) as link,
    ):
        with pytest.raises(LinkError, match="the unit does not answer the gateway"):
            await driver(far.url, unit_id=9).connect(signals(WORDS), []).__aenter__()
        assert (await read(link), far.connections) == ([11, 22], 1)


async def test_a_connection_on_which_no_unit_answers_is_given_up():
    units = {1: Unit(WORDS), 2: Unit(WORDS)}
    async with tcp_gateway(units) as far:
        first, second = (driver(far.url, unit_id=number, timeout="400 ms") for number in units)
        async with first.connect(signals(WORDS), []) as one, second.connect(signals(WORDS), []) as two:
            units[1].is_silent = units[2].is_silent = True
            await asyncio.gather(one.read(), two.read(), return_exceptions=True)
            units[1].is_silent = False
            async with first.connect(signals(WORDS), []):
                assert far.connections == 2


async def test_an_answer_that_comes_byte_by_byte_is_put_together(line):
    async def trickle(send, frame):
        for byte in frame:
            send(bytes([byte]))
            await asyncio.sleep(0.001)

    async with connected(line, unit := Unit(WORDS)) as link:
        unit.deliver = lambda send, frame: asyncio.ensure_future(trickle(send, frame))
        assert await read(link) == list(WORDS.values())


@pytest.mark.parametrize("pdu", ["03020001", "0410" + "00" * 16, "8300", "8402", "0310", "63"])
async def test_an_answer_of_the_wrong_shape_gives_no_value(pdu):
    async with connected(tcp_gateway, unit := Unit(WORDS)) as link:
        unit.answer = lambda request: bytes.fromhex(pdu)
        with pytest.raises(LinkError, match="the answer"):
            await link.read()


async def test_an_answer_that_noise_has_damaged_is_asked_for_once_more():
    def damage(send, frame):
        send(frame[:4] + b"\x55" + frame[5:] if len(unit.requests) != 2 else frame)

    async with connected(serial_bus, unit := Unit(WORDS)) as link:
        unit.deliver = damage
        assert await read(link) == list(WORDS.values())
        with pytest.raises(LinkError, match="damaged"):
            await link.read()


async def test_a_serial_port_that_is_missing_is_named(tmp_path):
    with pytest.raises(LinkError, match=r"ttyUSB9 cannot be opened.*no such file"):
        await driver(f"modbus+rtu://{tmp_path}/ttyUSB9").connect([], []).__aenter__()


async def test_a_unit_that_is_back_links_though_its_attempt_follows_a_dead_units():
    async def attempt(unit):
        async with unit.connect(signals(FAR_APART), []) as link:
            return await read(link)

    async with tcp_gateway({}) as far:
        units = [driver(far.url, unit_id=number) for number in (1, 2)]
        await asyncio.gather(*map(attempt, units), return_exceptions=True)
        far.units[2] = Unit(FAR_APART)
        _, values = await asyncio.gather(*map(attempt, units), return_exceptions=True)
        assert values == [11, 22]
