"""The attributes of a block that are shown after every scan, in one call.

This is a fast path. Through their properties they cost nearly as much as the block's step. A test holds the two
ways together. A new attribute works without being listed here.
"""

from operator import attrgetter

from forebay_controllers.block import Block
from forebay_controllers.modes import Mode
from forebay_controllers.valve import Holder

ATTRIBUTES = (
    "level",
    "flow",
    "setpoint",
    "working_setpoint",
    "output",
    "normal",
    "high_guard",
    "low_guard",
    "remote_setpoint",
    "remote_output",
    "law.expected_flow",
    "law.estimates.a",
    "law.estimates.b",
    "mode",
    "actual_mode",
    "selected",
    "gauge.ignored_readings",
    "shed",
    "saturated",
    "gauge.disagree",
    "valve.following.failed",
    "valve.has_other_writer",
)
one_by_one = attrgetter(*ATTRIBUTES)
_AUTO, _OTHER_WRITER = Mode.AUTO, Holder.OTHER_WRITER


def glance(block: Block) -> tuple[float, ...]:
    """The values of `ATTRIBUTES`."""
    if block.process.curve:
        return tuple(one_by_one(block))
    law, gauge, valve, selector = block.law, block.gauge, block.valve, block.selector
    output, band, estimates, actual = valve.output, law.band, law.estimates, block.rule.actual
    high_guard, low_guard = selector.guards()
    return (
        block.level,
        block.estimator.flow,
        block.setpoint,
        block.working_setpoint,
        output,
        selector.normal,
        high_guard,
        low_guard,
        block.remote_setpoint,
        block.remote_output,
        law.expected_flow,
        estimates.a,
        estimates.b,
        block.mode,
        actual,
        selector.selected,
        gauge.ignored_readings,
        actual is _AUTO and block.mode is not _AUTO,
        output <= band.low or output >= band.high,
        gauge.disagree,
        valve.following.failed,
        valve.holder is _OTHER_WRITER,
    )
