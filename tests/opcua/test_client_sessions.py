"""A PLC allows few sessions, and keeps each until it is closed. So every one is closed, whatever has failed."""

import asyncio
from contextlib import suppress

import pytest
import pytest_asyncio
from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.uaprocessor import UaProcessor

from forebay_opcua.client.connection import connect
from forebay_opcua.client.wire import EncodedRead, Item
from tests.harness import free_port, until
from tests.server.scan.bench import Bench, logged
from tests.server.scan.plc import running_plc

pytestmark = pytest.mark.asyncio(loop_scope="module")


class Gateway:
    """Counts the sessions of stock asyncua's server, and holds up or refuses one of its services."""

    def __init__(self):
        self.url = f"opc.tcp://127.0.0.1:{free_port()}"
        self.slow = self.refused = None
        self.released = asyncio.Event()
        self.opened = self.closed = 0

    async def take(self, service):
        self.opened += service == "CreateSession"
        if service == self.slow:
            await self.released.wait()
        if service == self.refused:
            raise ServiceError(ua.StatusCodes.BadResourceUnavailable)
        self.closed += service == "CloseSession"


@pytest_asyncio.fixture(loop_scope="module")
async def gateway(monkeypatch):
    gateway, stock = Gateway(), UaProcessor._process_message

    async def process(self, type_id, *rest):
        await gateway.take(ua.ObjectIdNames[type_id.Identifier].partition("Request")[0])
        return await stock(self, type_id, *rest)

    monkeypatch.setattr(UaProcessor, "_process_message", process)
    return gateway


async def read_once(url, timeout):
    async with connect(url, timeout=timeout) as client:
        await client.get_namespace_array()


@pytest.mark.parametrize("service", ["ActivateSession", "Read"])
async def test_a_session_is_closed_after_a_refusal(gateway, service):
    gateway.refused = service
    async with running_plc(gateway.url):
        with pytest.raises(ua.uaerrors.BadResourceUnavailable):
            await read_once(gateway.url, timeout=30)
        await until(lambda: gateway.opened == gateway.closed == 1)


@pytest.mark.parametrize("service", ["CreateSession", "ActivateSession", "Read"])
async def test_a_slow_server_is_asked_for_two_sessions_at_most_and_both_are_closed(gateway, service):
    gateway.slow = service
    async with running_plc(gateway.url):
        while gateway.opened < 2:
            with suppress(TimeoutError):
                await read_once(gateway.url, timeout=0.2)
        with pytest.raises(TimeoutError):
            await read_once(gateway.url, timeout=0.2)
        assert (gateway.opened, gateway.closed) == (2, 0)
        gateway.released.set()
        await read_once(gateway.url, timeout=30)
        await until(lambda: gateway.opened == gateway.closed == 3)


async def test_a_server_that_withholds_its_state_passes_the_probe_of_an_idle_link(gateway):
    async with running_plc(gateway.url) as plc:
        plc.state = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadNodeIdUnknown))
        async with connect(gateway.url, timeout=1) as client:
            await until(lambda: len(plc.requests) >= 2, "two probes")
            assert await client.get_namespace_array()


async def test_a_link_is_probed_only_once_its_reads_stop(gateway):
    async with running_plc(gateway.url) as plc, connect(gateway.url, timeout=2) as client:
        read, before = EncodedRead([Item(ua.NodeId(ua.ObjectIds.Server_ServiceLevel))]), len(plc.requests)
        for _ in range(25):
            await read.send(client)
            await asyncio.sleep(0.1)
        assert len(plc.requests) == before + 25
        await until(lambda: len(plc.requests) > before + 25, "a probe")


async def test_serve_backs_off_from_connections_that_fail_after_their_first_read(gateway, tmp_path):
    with Bench(tmp_path, {"A": {}}) as bench:
        async with bench.running_plc() as plc:
            attempts = []

            def fail_until_the_next_session():
                attempts.append(asyncio.get_running_loop().time())
                gateway.refused = "Read"

            plc.on_heartbeat = fail_until_the_next_session
            serve = bench.start("serve")
            for sessions in range(1, 5):
                await until(lambda: gateway.closed == sessions, "the session's end")  # noqa: B023
                gateway.refused = None
            plc.on_heartbeat = lambda: None
            await plc.scans()
            assert attempts[3] - attempts[0] >= 0.4 + 0.8
            assert gateway.opened == gateway.closed + 1
            assert logged(serve, "the device is lost", cause="BadResourceUnavailable")
