"""What a loop knows of its tank and its valve."""

from dataclasses import dataclass, replace
from math import inf

from forebay_controllers.curve import Curve
from forebay_controllers.geometry import UPRIGHT, Geometry
from forebay_controllers.signals import clamp

USUAL_JUMP = 0.05
NEAR_RANGE = (-0.1, 1.1)
"""The shares that a signal can truly have. An analog card's overflow and broken-wire codes lie beyond them."""
USUAL_READBACK_DELAY = 5.0
LONGEST_STEP = 5
"""A loop is told of at most this many usual steps at once, however long it has waited for its scan."""


def usually_valid(is_reversed: bool) -> tuple[float, float]:
    """The shares that a sound transmitter gives. A reversed one gives 20 mA at the bottom of the range.

    NAMUR NE 43's failure signals, 3.6 and 21 mA, lie outside. Its measuring range, 3.8 to 20.5 mA, lies inside.
    """
    return (-0.05, 1.02) if is_reversed else (-0.02, 1.05)


@dataclass(frozen=True, slots=True)
class LevelChecks:
    """How the level's readings are judged: the site file's keys, in shares and seconds. Infinity turns one off."""

    valid: tuple[float, float] | None = None
    max_jump: float = USUAL_JUMP
    ride_through: float = 10.0
    hold_on_jump: bool = False
    frozen_after: float = inf
    has_second: bool = False
    first_is_reversed: bool = False
    second_is_reversed: bool = False


@dataclass(frozen=True, slots=True)
class Process:
    """Times are seconds, and the rest are shares of the level's and the output's ranges.

    Every law sees one model, dx/dt = (q − u)/holdup. On an outlet loop x is the stored volume and q the
    inflow. On an inlet loop x is the empty volume and q the outflow.
    """

    holdup: float
    scan: float
    inlet: bool = False
    geometry: Geometry = UPRIGHT
    output_limits: tuple[float, float] = (0.0, 1.0)
    safe_output: float | None = None
    readback_delay: float = USUAL_READBACK_DELAY
    """How late the device may show an output, on the machine's clock."""
    echo: bool = False
    """Whether the readback is written to the output while the device has the valve."""
    level_checks: LevelChecks = LevelChecks()
    metered: bool = False
    """Whether the disturbing flow has a meter."""
    lag: float = 0.0
    dead_time: float = 0.0
    drain: float | None = None
    """A gravity-drained tank loses `drain` √(level + `depth`), in spans of the output."""
    depth: float = 0.0
    base_flow: float = 0.0
    """The flow at the bottom of the output's range, in spans of the output."""
    curve: Curve | None = None
    """The flow that each output gives. Without one the two shares are the same."""

    def flow(self, output: float) -> float:
        return self.curve.flow(output) if self.curve else output

    def output(self, flow: float, near: float) -> float:
        """The output that gives `flow`. Of several, the one within the limits that is nearest to `near`."""
        return self.curve.output(flow, clamp(near, *self.output_limits)) if self.curve else flow

    def in_flow(self) -> "Process":
        """As the laws see it: with a linear valve, whose output is the flow."""
        if self.curve is None:
            return self
        low, high = map(self.curve.flow, self.output_limits)
        return replace(self, curve=None, output_limits=(low, high), safe_output=None)

    def stored(self, level: float) -> float:
        """The laws' x at a level."""
        volume = level if self.geometry is UPRIGHT else self.geometry.volume(level)
        return 1 - volume if self.inlet else volume

    def level(self, stored: float) -> float:
        volume = 1 - stored if self.inlet else stored
        return volume if self.geometry is UPRIGHT else self.geometry.level(volume)

    def highest_gain(self, smoothing: float = 0.0) -> float:
        """Above this a P control overshoots and then chatters: SIMC's tightest, behind a level filter."""
        return self.holdup / (self.scan + 2 * self.dead_time + self.lag + smoothing)
