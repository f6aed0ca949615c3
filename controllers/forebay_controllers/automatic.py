"""A loop's automatic path: the disturbing flow, the working setpoint, the recovery and the selector.

This is where outputs become flows. The block gives and gets outputs, and all that is called from here works in flow.
"""

from math import isfinite, isnan, nan

from forebay_controllers.curve import Curve
from forebay_controllers.estimator import FlowEstimator
from forebay_controllers.gauge import Gauge
from forebay_controllers.laws.law import Law, Memory
from forebay_controllers.modes import Selected
from forebay_controllers.process import Process
from forebay_controllers.recovery import Recovery
from forebay_controllers.selector import Selector
from forebay_controllers.signals import clamp, ramped

_CROSSING = 0.01
"""The output crosses a flat part of the curve at its whole range in this many hold-ups."""
_URGENT = 0.01
"""A guard that lacks more flow than this does not wait for that."""


class Automatic:
    """On each scan the block calls `observe`, and then either `aim` and `step`, or `stand_by`."""

    __slots__ = ("_law", "_process", "_recovery", "_target", "estimator", "selector", "working_setpoint")

    def __init__(self, process: Process, law: Law, setpoint: float) -> None:
        self._law = law
        self._process = process
        self.selector = Selector(law)
        self.estimator = FlowEstimator(process, _estimator_time(law))
        self.working_setpoint = setpoint
        self._target = process.stored(setpoint)
        self._recovery = Recovery(process.holdup)

    def use(self, law: Law) -> None:
        self._law = law
        self.selector.use(law)
        self.estimator.time = _estimator_time(law)
        self.working_setpoint = self.within_limits(self.working_setpoint)

    def lose_track(self) -> None:
        """The output is no longer the one that was last given."""
        self.selector.idle()
        self.estimator.lose_track()

    def observe(
        self, dt: float, gauge: Gauge, x: float, flow: float, applied: float, sent: float, time_of_day: float
    ) -> None:
        """Follows the meter's `flow`, or else the mass balance, and lets the law watch.

        applied: the output as read from the device.
        sent: the output that the estimate assumes if that is not known; NaN unless the loop has the valve.
        """
        if curve := self._process.curve:
            applied, sent = curve.flow(applied), curve.flow(sent)
        delivered = sent if isnan(applied) else applied
        if isfinite(flow):
            self.estimator.follow(flow, x, delivered)
        elif gauge.coasting:
            self.estimator.coast(dt, delivered)
        else:
            if gauge.in_use.stepped:
                self.estimator.lose_track()
            self.estimator.update(dt, x, delivered)
        self._law.observe(dt, x, applied, time_of_day)

    def aim(self, dt: float, setpoint: float, is_remote: bool) -> None:
        """Moves the working setpoint: towards `setpoint`, or to where a law without one would rest."""
        law = self._law
        if law.has_setpoint or is_remote:
            rate = law.tuning.setpoint_rate
            self.working_setpoint = ramped(self.working_setpoint, setpoint, rate * dt) if rate else setpoint
            self._target = self._process.stored(self.working_setpoint)
        else:
            self._target = nan
            if not isnan(flow := self.estimator.flow):
                resting = self._process.level(law.aim(nan, flow))
                self.working_setpoint = clamp(resting, law.tuning.low_limit, law.tuning.high_limit)

    def step(
        self,
        dt: float,
        x: float,
        output: float,
        remote: float,
        reach: tuple[float, float] | None,
        is_metered: bool,
    ) -> float:
        """The output that follows `output`. `remote` and `reach` are as for `Selector.step`."""
        curve, recovery = self._process.curve, self._recovery
        flow, remote_flow, flow_reach = output, remote, reach
        if curve:
            flow, remote_flow = curve.flow(output), curve.flow(remote)
            flow_reach = reach and (curve.flow(reach[0]), curve.flow(reach[1]))
        if reach:
            recovery.note_absence(dt, flow)
            flow = self.selector.step(dt, x, self._target, flow, remote_flow, reach=flow_reach)
        else:
            shift = recovery.step(dt, flow, self.estimator.flow, is_metered, self._law.balance_time)
            flow = self.selector.step(dt, x, self._target, flow, remote_flow, shift)
            recovery.note_output(flow)
        return self._output_for(curve, flow, dt, output, remote, reach) if curve else flow

    def _output_for(
        self,
        curve: Curve,
        flow: float,
        dt: float,
        output: float,
        remote: float,
        reach: tuple[float, float] | None,
    ) -> float:
        """The output that gives `flow`. One that lies on a flat part ramps off it, unless a guard cannot wait."""
        process, present = self._process, curve.flow(output)
        low, high = process.output_limits
        wanted = process.output(flow, near=output if isnan(remote) else remote)
        wanted = clamp(wanted, min(low, output), max(high, output))  # Rounding must not pass a limit.
        if reach:
            return clamp(wanted, *reach) if self.selector.selected is Selected.NORMAL else wanted
        is_on_flat = abs(curve.output(present, near=wanted) - output) > 1e-9
        if is_on_flat and self.selector.shortfall(present) <= _URGENT:
            return ramped(output, wanted, dt / (_CROSSING * process.holdup))
        return wanted

    def stand_by(self, dt: float, output: float, is_wanted: bool) -> None:
        """A scan in which something else has the output. `is_wanted`: the wanted mode is an automatic one."""
        if is_wanted:
            self._recovery.note_absence(dt, self._process.flow(output))
        else:
            self._recovery.cancel()
        self.selector.idle()

    def within_limits(self, level: float) -> float:
        tuning = self._law.tuning
        return clamp(level, tuning.low_limit, tuning.high_limit)

    def memory(self, prefix: str) -> dict[str, tuple[float, ...]]:
        """The names that belong to the law start with `prefix`."""
        memory: dict[str, tuple[float, ...]] = {
            "working_setpoint": (self.working_setpoint,),
            "flow": (self.estimator.flow,),
            prefix + "normal": (self.selector.normal,),
        }
        for name, numbers in self._law.memory().items():
            memory[prefix + name] = tuple(numbers)
        return memory

    def restore(self, memory: Memory, prefix: str, output: float) -> None:
        """`output` is the last one before the restart, or NaN."""
        of_law = {name.removeprefix(prefix): memory[name] for name in memory if name.startswith(prefix)}
        if setpoint := memory.get("working_setpoint"):
            self.working_setpoint = self.within_limits(setpoint[0])
        if flow := memory.get("flow"):
            self.estimator.follow(flow[0], nan, nan)
        if normal := of_law.pop("normal", ()):
            self.selector.resume(normal[0])
        self._recovery.note_output(self._process.flow(output))
        self._law.recall(of_law)


def _estimator_time(law: Law) -> float:
    return law.tuning.estimator_time or 0.1 * law.process.holdup / law.band.slope
