from dataclasses import replace
from math import inf, nan

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from forebay_server.field.driver import Readings
from forebay_server.field.inputs import Inputs
from forebay_server.field.signals import Signal, Use
from forebay_server.quality import CONNECTING

SIGNALS = [
    Signal("A", Use.LEVEL, "plc", "level"),
    Signal("A", Use.FLOW, "plc", "flow", plausible=(0.1, 2.0)),
    Signal("A", Use.OUTPUT, "plc", "output", ends=(4.0, 20.0), plausible=(-0.5, 1.5)),
    Signal("A", Use.READBACK, "plc", "readback", ends=(20.0, 4.0), plausible=(-0.5, 1.5)),
    Signal("A", Use.LOCAL, "plc", "mode", unless=(5,)),
]


@given(
    st.sampled_from(SIGNALS), st.lists(st.sampled_from([0, 1, 1, 5, 5, 21, -1e308, 1e308, inf, -inf, nan]))
)
def test_a_reading_means_the_same_after_any_other_as_it_does_at_first(signal, values):
    running, index = Inputs([signal]), np.array([0])
    for value in values:
        fresh = Inputs([signal])
        for inputs in (running, fresh):
            inputs.take(index, Readings(np.array([value], float), {}))
        assert running.faults == fresh.faults
        assert np.array_equal(running.shares, fresh.shares, equal_nan=True)


def test_a_reload_keeps_the_last_reading_of_each_signal_that_it_has_not_changed():
    level, flow, output = SIGNALS[:3]
    old, indexes = Inputs([level, flow, output]), np.arange(3)
    old.take(indexes, Readings(np.array([0.4, 9.0, 12.0]), {}, forced=[0]))
    new = Inputs([replace(output, node="spare"), flow, level])
    new.take_over(indexes, old)
    assert np.array_equal(new.shares[:3], [nan, nan, 0.4], equal_nan=True)
    assert new.faults == {0: CONNECTING, 1: old.faults[1]}
    assert new.forced == {2}
