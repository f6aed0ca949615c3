import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forebay_nodesets.variables import LOOP
from forebay_server.channel import Fault
from forebay_server.front.alarms.kinds import COLUMN, KINDS
from forebay_server.front.alarms.triggers import Triggers
from forebay_sitefile.schema import Loop
from tests.harness import tank_loop

AT_ONCE = {"delay": "0 s"}


def triggers_of(*alarms):
    return Triggers([Loop.model_validate(tank_loop("LIC101", alarms=each)) for each in alarms])


def active_after(triggers, level, faults=0, elapsed=1.0, row=0):
    triggers.step(np.array([row]), elapsed, np.array([level]), np.array([faults], np.uint16))
    return {kind.name for kind, active in zip(KINDS, triggers.active[row], strict=True) if active}


def test_every_boolean_twin_has_its_alarm():
    assert {kind.path for kind in KINDS} == {path for path in LOOP if path.startswith("Alarms.")}


@pytest.mark.parametrize(
    ("level", "names"),
    [
        (0.05, {"Low", "LowLow"}),
        (0.051, {"Low"}),
        (0.1, {"Low"}),
        (0.101, set()),
        (0.899, set()),
        (0.9, {"High"}),
        (0.949, {"High"}),
        (0.95, {"High", "HighHigh"}),
    ],
)
def test_the_default_limits_are_the_band_and_halfway_beyond_it(level, names):
    assert active_after(triggers_of(AT_ONCE), level) == names


def test_default_limits_follow_the_band_and_given_ones_stay():
    triggers = triggers_of({"low": 0.2, **AT_ONCE})
    triggers.set_band(0, 0.4, 0.6)
    assert active_after(triggers, 0.8) == {"High", "HighHigh"}
    assert active_after(triggers, 0.3) == set()


def test_an_alarm_that_is_off_is_never_raised():
    assert active_after(triggers_of({"high": "off", **AT_ONCE}), 1.0) == {"HighHigh"}


@pytest.mark.parametrize(("name", "levels"), [("High", (0.91, 0.871, 0.869)), ("Low", (0.09, 0.129, 0.131))])
def test_an_alarm_clears_only_once_the_level_is_back_by_the_hysteresis(name, levels):
    triggers = triggers_of({"hysteresis": 0.03, **AT_ONCE})
    beyond, nearly_back, back = levels
    seen = [active_after(triggers, level) for level in (nearly_back, beyond, nearly_back, back, nearly_back)]
    assert seen == [set(), {name}, {name}, set(), set()]


def test_the_delay_counts_from_the_first_sample_past_the_limit_and_starts_again_after_a_dip():
    triggers = triggers_of({"delay": "10 s"})
    seen = [active_after(triggers, level, elapsed=5) for level in (0.91, 0.91, 0.899, 0.91, 0.91, 0.91)]
    assert seen == [set()] * 5 + [{"High"}]


def test_a_bad_level_neither_clears_nor_raises_a_level_alarm():
    triggers = triggers_of(AT_ONCE)
    active_after(triggers, 0.91, Fault.SATURATED)
    assert active_after(triggers, math.nan, Fault.BAD_LEVEL) == {"High", "OutputSaturated", "BadLevel"}
    assert active_after(triggers, 0.5) == set()


def test_a_lost_device_does_not_clear_the_faults_of_its_signals():
    triggers = triggers_of({})
    faults = active_after(triggers, math.nan, Fault.BAD_LEVEL | Fault.BAD_FLOW | Fault.BAD_OUTPUT)
    assert active_after(triggers, math.nan, Fault.LOST_DEVICE) == {"DeviceLost", *faults}
    assert active_after(triggers, 0.5) == set()


def test_saturation_is_an_alarm_only_outside_the_band():
    triggers = triggers_of({"high": "off", "low": "off", **AT_ONCE})
    assert active_after(triggers, 0.89, Fault.SATURATED) == set()
    assert active_after(triggers, 0.91) == set()
    assert active_after(triggers, 0.91, Fault.SATURATED) == {"OutputSaturated"}
    assert active_after(triggers, 0.91) == set()
    assert active_after(triggers, 0.09, Fault.SATURATED) == {"OutputSaturated"}


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        (Fault.BAD_LEVEL, "BadLevel"),
        (Fault.BAD_FLOW, "FlowMeterFailed"),
        (Fault.LOST_DEVICE, "DeviceLost"),
        (Fault.BAD_OUTPUT, "OutputFault"),
        (Fault.SHED, "SupervisorShed"),
        (Fault.LAW_FAILED, "LawFailed"),
        (Fault.NOT_SAVED, "NotSaved"),
    ],
)
def test_a_fault_raises_and_clears_its_alarm_without_delay(fault, name):
    triggers = triggers_of({})
    assert active_after(triggers, 0.5, fault, elapsed=0) == {name}
    assert active_after(triggers, 0.5, elapsed=0) == set()


def test_a_full_disk_suppresses_not_saved_unless_the_loop_has_a_fault_of_its_own():
    triggers, column = triggers_of({}, {}), COLUMN["NotSaved"]

    def suppressed_after(*faults):
        triggers.step(np.arange(2), 1.0, np.full(2, 0.5), np.array(faults, np.uint16), disk_failed=True)
        assert triggers.active[:, column].all()
        return triggers.suppressed[:, column].tolist()

    assert suppressed_after(0, 0) == [True, True]
    assert suppressed_after(0, Fault.NOT_SAVED) == [True, False]
    assert suppressed_after(0, 0) == [True, False]  # The operator has it, so it stays in sight.


def test_a_stall_is_reported_again_when_it_is_no_longer_suppressed():
    triggers, cell = triggers_of({}), (0, COLUMN["ScanStalled"])
    reports = [triggers.stall(np.array([0]), suppress=suppress) for suppress in (True, True, False, True)]
    assert reports == [[cell], [], [cell], []]
    assert not triggers.suppressed[cell]


@given(st.lists(st.lists(st.floats(0, 1) | st.just(math.nan), min_size=2, max_size=2), max_size=20))
def test_loops_stepped_together_alarm_as_each_would_alone(steps):
    settings = ({"high": 0.6, "delay": "1 s"}, {}, {"low": 0.5, "hysteresis": 0.2, **AT_ONCE})
    together, alone = triggers_of(*settings), triggers_of(*settings)
    for levels in steps:
        was_active, was_unsure = together.active.copy(), together.unsure.copy()
        changed = together.step(np.array([2, 0]), 1.0, np.array(levels), np.zeros(2, np.uint16))
        for row, level in zip((2, 0), levels, strict=True):
            active_after(alone, level, row=row)
        assert (together.active == alone.active).all()
        news = (was_active != together.active) | (was_active & (was_unsure != together.unsure))
        assert sorted(changed) == [tuple(cell) for cell in np.argwhere(news)]


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0.5, 0.5, 0.5, 0.04, 0.1, 0.105, 0.895, 0.9, 0.96, math.nan]),
            st.sampled_from([0, 0, 0, 0, Fault.SATURATED, Fault.LOST_DEVICE]),
            st.sampled_from(["", "", "", "", "stall", "disk"]),
        ),
        max_size=30,
    ),
    st.sampled_from([{"delay": "2 s"}, AT_ONCE, {"low": "off", "high": "off"}]),
)
def test_the_short_way_for_quiet_loops_changes_nothing(scans, alarms):
    quick, full, rows = triggers_of(alarms), triggers_of(alarms), np.array([0])
    for level, fault, upset in scans:
        if upset == "stall":
            assert quick.stall(rows, suppress=True) == full.stall(rows, suppress=True)
        full._is_quiet[:] = False
        scan = rows, 1.0, np.array([level]), np.array([fault], np.uint16)
        assert quick.step(*scan, disk_failed=upset == "disk") == full.step(*scan, disk_failed=upset == "disk")
        assert np.array_equal([quick.active, quick.unsure], [full.active, full.unsure])
