"""What the loop block asks of a control law, and the two level guards that stand around it."""

from collections.abc import Mapping, Sequence
from math import isfinite, nan
from typing import Any, ClassVar, NamedTuple

from forebay_controllers.parameter import Parameter
from forebay_controllers.process import Process
from forebay_controllers.refusal import Refused
from forebay_controllers.signals import clamp
from forebay_controllers.tuning import COMMON, Band, Tuning

# The guards of Reyes-Lúa, Backi and Skogestad (2018), as a multiple of the band's own slope: each then works
# over 3/16 of the band.
_GUARD_STEEPNESS = 16 / 3

Memory = Mapping[str, Sequence[float]]
"""Numbers to keep across a restart: any number of them under each name."""


class Estimates(NamedTuple):
    """The tank model d(volume)/dt = b (output + base_flow) − a √(level + depth)."""

    a: float
    b: float


class Law:
    """One law under one tuning. Making it applies the tuning rule, or raises Refused.

    `x` and `setpoint` are as `Process.stored` gives them, so a rising x always calls for more output.
    """

    parameters: ClassVar[tuple[Parameter[Any], ...]] = ()
    """Its own, beside those of `Tuning`."""
    has_setpoint: ClassVar[bool] = False
    """Whether it follows the operator's setpoint."""
    takes_remote_setpoint: ClassVar[bool] = False
    moves_from_output: ClassVar[bool] = False
    """Whether each move starts from the selected output, and not from the law's own last one."""

    gain: float
    integral_time = 0.0
    integrates = False
    """Whether `start` can make it give any output. If not, it takes over with a bias that decays."""
    guaranteed_rate = nan
    estimates = Estimates(nan, nan)
    expected_flow = nan
    phase = 0.0
    """A law that works only every few scans is early by this share of its period, so that loops take turns."""

    def __init__(self, process: Process, tuning: Tuning) -> None:
        self.process = process
        self.tuning = tuning
        self.band = band = Band.of(process, tuning)
        self.guarded = tuning.guards
        steepest = max(process.highest_gain(), band.slope)
        self.guard_gain = tuning.guard_gain or min(_GUARD_STEEPNESS * band.slope, steepest)
        if self.guarded and self.guard_gain < band.slope * (1 - 1e-9):
            raise Refused(
                f"The guards would cross: for these limits `guard_gain` must be at least {band.slope:.4g}, "
                f"not {self.guard_gain:.4g}."
            )
        # A tenth of the guards' own time constant is too short to make them overshoot.
        short = min(tuning.level_filter, 0.1 * process.holdup / self.guard_gain)
        self.guard_filter = short if tuning.guard_filter is None else tuning.guard_filter
        self.balance_time = tuning.balance_time or max(process.holdup, 30 * process.scan)
        self.tune()
        for parameter in (*COMMON.values(), *self.parameters):
            if (value := self.in_force(parameter)) is not None and not isfinite(value):
                raise Refused(f"This tuning cannot work: it makes `{parameter.key}` {value}.")

    def tune(self) -> None:
        """Set `gain` and whatever else the law needs, from the tuning or by the law's own rule.

        Where a rule works out a parameter, keep the result in the attribute that is named by its key.
        """
        raise NotImplementedError

    def in_force(self, parameter: Parameter[Any]) -> float | None:
        """A parameter's value, with the rules worked out. None if it has none under this law."""
        given: float | None = self.tuning[parameter]
        if parameter.key in COMMON or parameter in self.parameters:
            return getattr(self, parameter.key, given)
        return given

    def fitted(self) -> list[Parameter[Any]]:
        """What `replay --tune` searches for. It leaves out a parameter that is switched off."""
        return [parameter for parameter in (*COMMON.values(), *self.parameters) if parameter.fitted]

    @classmethod
    def check_keys(cls, keys: Mapping[str, Any]) -> None:
        """Raise ValueError if keys of the site file's `tuning` contradict one another."""

    def observe(self, dt: float, x: float, applied: float, time_of_day: float) -> None:
        """Called on every scan, in every mode, before any `step`. A value that is not known is NaN."""

    def start(self, x: float, setpoint: float, output: float) -> None:
        """Take over at `output`."""

    def shift(self, move: float) -> None:
        """Its last output has been moved by this much. A law with an integrator goes on from there."""

    def step(self, dt: float, x: float, setpoint: float, output: float, low: float, high: float) -> float:
        """The next output, as a share of the output's range.

        dt        seconds since the last step; it may be 0
        x         the filtered level, as a share of the tank's volume
        setpoint  the x to aim for; NaN under a law without a setpoint, unless a supervisor gives one
        output    the output that was selected for the last `dt` seconds, which may have been a guard's
        low       the least output that can be given now, by the output's limits and the rate limit
        high      the most; the result is cut to these two, so nothing may wind up beyond them
        """
        raise NotImplementedError

    def aim(self, setpoint: float, flow: float) -> float:
        """The x at which the law alone comes to rest."""
        return setpoint

    def corridor(self, x: float) -> tuple[float, float]:
        """The least and the most output that the guards allow. At a level limit they reach the output's end."""
        band, gain = self.band, self.guard_gain
        return band.high + gain * (x - band.top), band.low + gain * (x - band.bottom)

    def guard(self, dt: float, x: float, output: float) -> tuple[float, float]:
        """The same while this law is the one in control."""
        return self.corridor(x)

    def equilibrium(self, setpoint: float, flow: float) -> float:
        """The x at which the law comes to rest between its guards."""
        bottom, top, low, high = self.band
        flow = clamp(flow, low, high)
        x = self.aim(setpoint, flow)
        if not self.guarded:
            return x
        return clamp(x, bottom + (flow - low) / self.guard_gain, top - (high - flow) / self.guard_gain)

    def memory(self) -> Memory:
        """What `start` could not work out again."""
        return {}

    def recall(self, memory: Memory) -> None:
        """Take up the memory of the same algorithm, perhaps under another tuning.

        Every number is finite. A name may be missing, or have another count of numbers than `memory` gives now.
        """

    def warnings(self) -> list[str]:
        """A sentence for each thing that is allowed but unwise."""
        return []
