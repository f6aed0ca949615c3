"""forecast in the live scan: its variable, its turn, its day and its memory."""

from datetime import datetime
from itertools import pairwise

import pytest
from pytest import approx  # noqa: PT013

from forebay_server.field.inputs import Inputs
from forebay_server.field.link import DeviceLink
from forebay_server.field.signals import scanned_signals
from forebay_server.scan import device
from forebay_server.scan.loop import RunningLoop
from forebay_server.storage.state_file import StateFile
from forebay_sitefile.schema import load_site
from tests.harness import Rig
from tests.server.scan.bench import Bench


async def test_the_expected_inflow_is_shown_and_what_is_learnt_is_saved_at_the_end(tmp_path):
    with Bench(tmp_path, {"Learning": {"algorithm": "forecast"}, "Other": {}}) as bench:
        async with bench.running_plc() as plc:
            plc.set("Learning.Inflow", 0.6)
            bench.flowing.add("Learning")
            serve = bench.start("serve")
            async with bench.scada() as client:
                await client.until("Learning.ExpectedInflow", lambda flow: flow == approx(0.6, abs=0.01))
                assert await client.quality("Other.ExpectedInflow") == await client.quality(
                    "Other.Estimates.A"
                )
            serve.stop()
    saved = StateFile(load_site(bench.path).server.state_dir).load()
    assert saved["Learning"].memory["forecast.model"][1] == approx(0.6, abs=0.02)


def test_the_loops_of_a_site_take_turns_under_any_tuning(tmp_path):
    site = load_site(Rig(tmp_path, {"A": {"algorithm": "forecast"}}).path)
    loops = [RunningLoop(site, "A", row) for row in range(10)]
    loops[3].write("Tuning.HighLimit", 0.8)
    phases = sorted(loop.block.law.phase for loop in loops)
    assert max(after - before for before, after in pairwise([*phases, 1])) < 0.15


@pytest.mark.parametrize(
    ("sections", "moment", "hours"),
    [
        ({"server": {"time_zone": "Europe/Oslo"}}, "2025-03-30T00:30Z", 1.5),
        ({"server": {"time_zone": "Europe/Oslo"}}, "2025-03-30T01:30Z", 3.5),
        ({"supervisor": {"time_zone": "Asia/Tokyo"}}, "2025-03-30T20:00Z", 5),
        (
            {"server": {"time_zone": "UTC"}, "supervisor": {"time_zone": "Asia/Tokyo"}},
            "2025-03-30T20:00Z",
            20,
        ),
        ({"simulation": {"speed": 60}}, "2025-03-30T20:00Z", 0),
    ],
)
async def test_the_law_is_told_the_time_of_day_of_the_sites_zone(
    tmp_path, monkeypatch, sections, moment, hours
):
    class Frozen(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromisoformat(moment).astimezone(tz)

    monkeypatch.setattr(device, "datetime", Frozen)
    site = load_site(
        Rig(tmp_path, {"A": {"algorithm": "forecast"}}, **{"simulation": {"speed": 1}} | sections).path
    )
    loop, told = RunningLoop(site, "A", 0), []
    loop.block.law.observe = lambda *arguments: told.append(arguments[-1])
    inputs = Inputs(scanned_signals(site))
    device.DeviceScan(site, "plant", [loop], inputs, DeviceLink(site, "plant", inputs))._step(0.0)
    assert told == [3600 * hours]
