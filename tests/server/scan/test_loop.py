"""A running loop does not act on what is out of date."""

import time

import pytest

from forebay_controllers.modes import Mode
from forebay_server.scan.loop import RunningLoop
from forebay_sitefile.schema import load_site
from tests.controllers import rig
from tests.harness import Rig
from tests.server.storage.test_state_file import restarted, shown


@pytest.fixture
def loop_of(tmp_path):
    return lambda **changes: RunningLoop(load_site(Rig(tmp_path, {"A": changes}).path), "A", 0)


def test_a_ramp_in_the_old_range_is_not_taken_up_in_a_new_one(loop_of):
    ramping = {"algorithm": "pi", "tuning": {"setpoint_rate": "1 %/min"}}
    loop = restarted(loop_of(**ramping), loop_of(**ramping, level={"range": [0, 2]}))
    assert loop.config.level.value(loop.block.working_setpoint) == 0.5


def test_damaged_state_does_not_put_a_loop_into_service(loop_of):
    loop = loop_of(mode="out_of_service")
    loop.start_in_manual()
    assert shown(loop)["Mode"] is Mode.OUT_OF_SERVICE


def test_a_remote_mode_does_not_take_up_a_setpoint_that_has_grown_old(loop_of, monkeypatch):
    loop = loop_of(algorithm="pi", remote_timeout="10 s")
    rig.Rig(loop.block).scan()
    loop.write("RemoteSP", 0.8)
    later = time.monotonic() + 11
    monkeypatch.setattr(time, "monotonic", lambda: later)
    loop.write("Mode", float(Mode.REMOTE_SETPOINT))
    assert loop.block.actual_mode is Mode.AUTO


def test_a_slower_scan_gives_the_readback_more_time_after_a_reload(tmp_path):
    with Rig(tmp_path, {"A": {"mode": "manual"}}) as site:
        old = RunningLoop(load_site(site.path), "A", 0)
        site.edit(server={"scan": "10 s"})
        loop = RunningLoop(load_site(site.path), "A", 0)
    old.block.step(0.05, 0.5, 0.5, applied=0.5)
    loop.take_over(old)
    loop.block.step(10, 0.5, 0.5, applied=0.5)
    loop.write("OUT", 0.7)
    for _ in range(3):
        loop.block.step(10, 0.5, 0.5, applied=0.5)
    assert not loop.block.valve.following.failed
