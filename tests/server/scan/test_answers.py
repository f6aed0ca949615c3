"""What a client's write does and is answered, with a device that the test holds. Each test has its own loop."""

import asyncio
import json
from unittest.mock import patch

import pytest
import pytest_asyncio
from asyncua import ua

from forebay_controllers.modes import Mode
from forebay_core.roles import Role
from forebay_server.front.access.accounts import Accounts
from tests.harness import until
from tests.server.front.tree.site import PASSWORD
from tests.server.scan.bench import Bench

pytestmark = pytest.mark.asyncio(loop_scope="module")

LOOPS = {
    "Remote": {"algorithm": "pi", "mode": "remote_setpoint", "remote_timeout": "1 h"},
    "Refused": {"mode": "manual"},
    "Lost": {"mode": "manual"},
    "Audited": {},
    "Overtaken": {},
}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def bench(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("answers"), LOOPS) as bench:
        Accounts(bench.folder / "state").add("second", Role.ENGINEER, PASSWORD)
        async with bench.running_plc():
            bench.start("serve")
            async with bench.scada() as bench.client:
                await bench.client.until("Refused.ActualMode", Mode.MANUAL)
                yield bench


def refusing(plc, tag, value, hangs_up=False):
    """Only this value is refused, so that the scans' own writes do not take the loop out of Manual first."""
    take = plc._take

    def take_the_others(item):
        if (item.NodeId.Identifier, item.Value.Value.Value) != (tag, value):
            return take(item)
        if hangs_up:
            for transport in list(plc.server.iserver.asyncio_transports):
                transport.abort()
        return ua.StatusCodes.BadNotWritable

    return patch.object(plc, "_take", take_the_others)


async def test_the_remote_setpoint_is_held_to_the_band_and_to_a_narrower_one(bench):
    client = bench.client
    assert await client.write("Remote.RemoteSP", 0.85) == "Good"
    await client.until("Remote.WorkingSP", 0.85)
    for outside in (0.09, 0.91):
        assert await client.write("Remote.RemoteSP", outside) == "BadOutOfRange"
    assert await client.write("Remote.Tuning.HighLimit", 0.7) == "Good"
    await client.until("Remote.WorkingSP", 0.7)
    assert await client.write("Remote.RemoteSP", 0.85) == "BadOutOfRange"
    await bench.plc.scans()
    assert await client.read("Remote.ActualMode") == Mode.REMOTE_SETPOINT
    assert [await client.read(f"Remote.{name}") for name in ("RemoteSP", "SP", "WorkingSP")] == [0.7] * 3


async def test_a_write_between_a_step_and_its_snapshot_is_not_shown_undone(bench):
    shown = await bench.client.watch("Overtaken.SP")
    before, is_waiting, may_answer = shown[0].Value.Value, asyncio.Event(), asyncio.Event()
    service = bench.plc.server.iserver.attribute_service
    write = service.write

    async def slow_write(*arguments, **options):
        is_waiting.set()
        await may_answer.wait()
        return await write(*arguments, **options)

    with patch.object(service, "write", slow_write):
        await is_waiting.wait()
        assert await bench.client.write("Overtaken.SP", 0.61) == "Good"
        may_answer.set()
    await bench.plc.scans()
    assert await bench.client.write("Overtaken.SP", 0.62) == "Good"
    await until(lambda: shown[-1].Value.Value == 0.62)
    assert [each.Value.Value for each in shown] == [before, 0.61, 0.62]


async def test_an_output_that_the_device_refuses_is_not_answered_good(bench):
    with refusing(bench.plc, "Refused.Output", 0.7):
        assert await bench.client.write("Refused.OUT", 0.7) == "GoodPostActionFailed"


async def test_a_write_that_cannot_be_audited_is_in_force_and_says_so(bench):
    client, trail = bench.client, bench.folder / "state/audit"
    assert await client.write("Audited.SP", 0.4) == "Good"
    aside = trail.rename(trail.with_name("aside"))
    trail.touch()  # a file where the folder belongs
    try:
        assert await client.write("Audited.SP", 0.6) == "GoodPostActionFailed"
    finally:
        trail.unlink()
        aside.rename(trail)
    assert await client.read("Audited.SP") == 0.6


async def test_a_remote_value_that_another_user_repeats_is_audited(bench):
    assert await bench.client.write("Audited.RemoteOUT", 0.3) == "Good"
    async with bench.scada(user="second", password=PASSWORD) as second:
        assert await second.write("Audited.RemoteOUT", 0.3) == "Good"
    [file] = (bench.folder / "state/audit").glob("*.jsonl")
    records = [json.loads(line) for line in file.read_text().splitlines()]
    users = [record["user"] for record in records if record.get("node") == "ns=2;s=Audited.RemoteOUT"]
    assert users == ["anonymous", "second"]


async def test_an_output_whose_link_is_lost_on_the_way_is_not_answered_good(bench):
    with refusing(bench.plc, "Lost.Output", 0.7, hangs_up=True):
        assert await bench.client.write("Lost.OUT", 0.7) == "GoodPostActionFailed"
    await bench.plc.scans()
