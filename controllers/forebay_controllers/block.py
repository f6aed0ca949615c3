"""The loop block: one level loop, as the live scan and every study run it.

Levels, outputs and flows are shares of their ranges, and times are seconds. NaN stands for no value.
The block and its parts have `__slots__`, which save a tenth of a scan of 1,000 loops.
"""

from copy import deepcopy
from dataclasses import replace
from functools import cache
from math import inf, isfinite, isnan, nan
from typing import Any, Self

from forebay_controllers.automatic import Automatic
from forebay_controllers.gauge import Gauge
from forebay_controllers.laws import LAWS, PARAMETERS, Algorithm
from forebay_controllers.laws.law import Memory
from forebay_controllers.modes import REMOTE, WANTED, Mode, Selected, rule_for
from forebay_controllers.parameter import Parameter
from forebay_controllers.process import Process
from forebay_controllers.refusal import Kind, Refused
from forebay_controllers.signals import clamp
from forebay_controllers.tuning import Band, Tuning
from forebay_controllers.valve import ALL_CLEAR, Evidence, Holder, Valve

_AUTO, _REMOTE_SETPOINT, _REMOTE_OUTPUT = Mode.AUTO, Mode.REMOTE_SETPOINT, Mode.REMOTE_OUTPUT
_OFF, _MANUAL, _FOREBAY = Mode.OUT_OF_SERVICE, Mode.MANUAL, Holder.FOREBAY
ROUNDING = 1e-7
"""A client that holds numbers in single precision must still be able to write a limit itself."""
_STALL = 4.0
"""A step of more scans than this may have been cut short."""
_ALL_WELL = rule_for(_AUTO, _FOREBAY, bad_level=False, law_failed=False, remote_silent=False)
"""The usual scan's rule. To look it up would be a twentieth of a step."""


class Block:
    """Call `step` once a scan. The setters raise Refused, and have then changed nothing."""

    __slots__ = (
        "_automatic", "_first", "_remote_silent", "algorithm", "error", "estimator", "failure",
        "flow_estimated", "gauge", "law", "level", "mode", "process", "remote_output", "remote_setpoint",
        "rule", "selector", "setpoint", "valve",
    )  # fmt: skip

    def __init__(
        self,
        process: Process,
        tuning: Tuning,
        algorithm: Algorithm = Algorithm.PIPP,
        *,
        mode: Mode = Mode.AUTO,
        setpoint: float | None = None,
    ) -> None:
        self.process = process
        self.algorithm = algorithm
        self.mode = Mode.OUT_OF_SERVICE
        self.setpoint = (tuning.low_limit + tuning.high_limit) / 2 if setpoint is None else setpoint
        self.level = self.remote_setpoint = self.remote_output = nan
        self.flow_estimated = not process.metered
        self.failure: str | None = None
        """What the law raised. The loop holds until its mode, algorithm or tuning is written."""
        self.error: Exception | None = None
        """The last exception behind `failure`, for whoever logs its traceback."""
        self.gauge = Gauge(process)
        self.valve = Valve(process.readback_delay, echo=process.echo)
        self._first = algorithm, tuning
        self.law = LAWS[algorithm](process.in_flow(), tuning)
        self._automatic = Automatic(process, self.law, self.setpoint)
        self.selector, self.estimator = self._automatic.selector, self._automatic.estimator
        self._remote_silent = True
        self.set_mode(mode)

    def step(
        self,
        dt: float,
        level: float,
        flow: float,
        applied: float,
        evidence: Evidence = ALL_CLEAR,
        remote_fresh: bool = False,
        real_dt: float = nan,
        second_level: float = nan,
        time_of_day: float = nan,
    ) -> float:
        """One scan. Returns the output to write, or NaN to write nothing.

        dt: the loop's time since the last scan.
        level, flow: the readings. The flow is the one that the output does not set.
        applied: the output as read from the device.
        evidence: what is known about the way to the valve.
        remote_fresh: whether the supervisor has lately written what the wanted mode needs.
        real_dt: the machine's time since the last scan, if the loop runs on another clock.
        second_level: the reading of a second transmitter, if the process has one.
        time_of_day: seconds since midnight, for a law that learns the day's habits.
        """
        if not 0.0 < dt < inf:
            dt = 0.0
        if evidence.reconnected or dt > _STALL * self.process.scan:
            self.gauge.lose_time()
        self.level = level = self.gauge.step(dt, level, second_level, real_dt)
        if not 0.0 <= applied <= 1.0:
            applied = clamp(applied, 0.0, 1.0) if isfinite(applied) else nan
        valve, mode = self.valve, self.mode
        if valve.step(dt if isnan(real_dt) else real_dt, applied, evidence, mode is _OFF, mode is _MANUAL):
            self._automatic.lose_track()
        if mode is _AUTO and valve.holder is _FOREBAY and self.failure is None and not isnan(level):
            self.rule = _ALL_WELL
        else:
            self._remote_silent = self._is_silent(remote_fresh)
            self._decide(valve.holder)
        try:
            x = self.process.stored(level)
            self.flow_estimated = not isfinite(flow)
            sent = valve.output if valve.holder is _FOREBAY else nan
            self._automatic.observe(dt, self.gauge, x, flow, applied, sent, time_of_day)
            if self.rule is _ALL_WELL or _AUTO <= self.rule.actual <= _REMOTE_OUTPUT:
                valve.output = self._control(dt, x)
                return valve.output
        except Exception as error:  # Whatever goes wrong here, an operator can still move the valve.
            self.fail(error)
        had_control = bool(self.selected)
        self._automatic.stand_by(dt, valve.output, is_wanted=mode is not _OFF and mode is not _MANUAL)
        if self.rule.actual is Mode.HOLD and valve.holder is _FOREBAY:
            valve.output = self._held_output(had_control and self.failure is None)
        return valve.to_write

    def _held_output(self, had_control: bool) -> float:
        """The safe output, unless a bad level may yet come back, or was last seen overfilling or emptying."""
        gauge, output, safe = self.gauge, self.valve.output, self.process.safe_output
        if gauge.was_outside(self.tuning.low_limit, self.tuning.high_limit):
            has_just_left = had_control and not isnan(gauge.in_use.left_at)
            return clamp(output, *self.corridor(gauge.last_known)) if has_just_left else output
        if self.failure is None and gauge.bad_for <= self.process.level_checks.ride_through:
            return output
        return output if safe is None else safe

    def fail(self, error: Exception) -> None:
        """Holds the loop until its mode, algorithm or tuning is written."""
        if self.failure is None:
            self.failure, self.error = f"{type(error).__name__}: {error}", error
        self._decide(self.valve.holder)

    def _control(self, dt: float, x: float) -> float:
        actual, valve, automatic = self.rule.actual, self.valve, self._automatic
        if actual is _REMOTE_SETPOINT:
            self.setpoint = self.remote_setpoint
        automatic.aim(dt, self.setpoint, actual is _REMOTE_SETPOINT)
        remote = self.remote_output if actual is _REMOTE_OUTPUT else nan
        return automatic.step(dt, x, valve.output, remote, valve.following.reach, not self.flow_estimated)

    def _is_silent(self, remote_fresh: bool) -> bool:
        remote = self.remote_output if self.mode is _REMOTE_OUTPUT else self.remote_setpoint
        return not remote_fresh or isnan(remote)

    def _decide(self, holder: Holder) -> None:
        self.rule = rule_for(
            self.mode,
            holder,
            bad_level=isnan(self.level),
            law_failed=self.failure is not None,
            remote_silent=self._remote_silent,
        )

    def _decide_between_scans(self, remote_fresh: bool) -> None:
        self._remote_silent = self._is_silent(remote_fresh)
        self._decide(self.valve.holder_for(self.mode is _OFF, self.mode is _MANUAL))

    # What a client may set.

    def set_mode(self, mode: int, remote_fresh: bool = False) -> None:
        if mode not in WANTED:
            raise Refused("The mode must be OutOfService, Manual, Auto, RemoteSetpoint or RemoteOutput.")
        _require_remote_setpoint(Mode(mode), self.algorithm)
        self.mode = Mode(mode)
        self.gauge.overrule()
        self.failure = None
        self.valve.claim()
        self._decide_between_scans(remote_fresh)
        if not _AUTO <= self.rule.actual <= _REMOTE_OUTPUT:
            self.selector.idle()

    def note_supervisor(self, remote_fresh: bool) -> None:
        """Say between two steps whether the supervisor has lately written what the wanted mode needs."""
        self._decide_between_scans(remote_fresh)

    def set_algorithm(self, algorithm: int) -> None:
        """A gain and an integral time belong to one law. The new law gets those of its rule, or of the site file."""
        if algorithm not in LAWS:
            raise Refused(f"The algorithm must be a number from 0 to {max(LAWS):d}.")
        algorithm = Algorithm(algorithm)
        if algorithm is not self.algorithm:
            _require_remote_setpoint(self.mode, algorithm)
            given = self._first[1] if algorithm is self._first[0] else Tuning()
            self._use(algorithm, replace(self.tuning, gain=given.gain, integral_time=given.integral_time))

    def tune(self, **changes: Any) -> None:
        """Change any parameters, by their keys: all of them or none."""
        if changes.keys() & {"gain", "integral_time"}:  # Whoever sets one does not expect the other to move.
            changes = {"gain": self.law.gain, "integral_time": self.law.integral_time} | changes
        for key in changes.keys() & {"low_limit", "high_limit"}:
            if -ROUNDING <= changes[key] <= 1 + ROUNDING:
                changes[key] = clamp(changes[key], 0.0, 1.0)
        tuning = self.tuning.changed({PARAMETERS[key]: value for key, value in changes.items()})
        if tuning != self.tuning:
            self._use(self.algorithm, tuning)

    def set_setpoint(self, setpoint: float, /) -> None:
        if not self.law.has_setpoint:
            name = self.algorithm.name.lower()
            raise Refused(f"{name} has no local setpoint: the flow sets the level.", Kind.INVALID_STATE)
        if self.actual_mode is _REMOTE_SETPOINT:
            raise Refused("The supervisor has the setpoint: choose Auto first.", Kind.INVALID_STATE)
        self.setpoint = self._checked_setpoint(setpoint)

    def set_remote_setpoint(self, setpoint: float, /) -> None:
        self.remote_setpoint = self._checked_setpoint(setpoint)
        if self.actual_mode is _REMOTE_SETPOINT:
            self.setpoint = self.remote_setpoint

    def set_output(self, output: float, /) -> None:
        if self.actual_mode is not Mode.MANUAL:
            raise Refused("The output can be set only while the actual mode is Manual.", Kind.INVALID_STATE)
        self.valve.set_by_operator(_checked("output", output, *self.process.output_limits))
        self._decide(self.valve.holder)

    def set_remote_output(self, output: float, /) -> None:
        self.remote_output = _checked("output", output, *self.process.output_limits)

    def _checked_setpoint(self, setpoint: float) -> float:
        return _checked("setpoint", setpoint, self.tuning.low_limit, self.tuning.high_limit)

    def _use(self, algorithm: Algorithm, tuning: Tuning) -> None:
        law = LAWS[algorithm](self.law.process, tuning)
        if algorithm is self.algorithm:
            law.recall(_finite(self.law.memory()))
        self.algorithm, self.law = algorithm, law
        self._automatic.use(law)
        self.setpoint = self._automatic.within_limits(self.setpoint)
        self.remote_setpoint = self._automatic.within_limits(self.remote_setpoint)
        self.failure = None

    # What a client may read.

    @property
    def tuning(self) -> Tuning:
        """As it was given, with None wherever a rule applies."""
        return self.law.tuning

    def in_force(self, parameter: Parameter[Any]) -> float:
        """A parameter's value, with the rules worked out. NaN if it has none under this law."""
        if parameter.key == "estimator_time":
            return self.estimator.time
        value = self.law.in_force(parameter)
        return nan if value is None else value

    @property
    def band(self) -> Band:
        return self.law.band

    @property
    def output(self) -> float:
        return self.valve.output

    @property
    def in_control(self) -> bool:
        """Whether an operator, a law or a supervisor is moving the valve through this loop."""
        return self.valve.holder is _FOREBAY and self.rule.actual is not Mode.HOLD

    @property
    def actual_mode(self) -> Mode:
        return self.rule.actual

    @property
    def status(self) -> str:
        """What the loop is doing and why. The same state gives the very same object."""
        meter_failed = self.flow_estimated and self.process.metered and self.valve.holder is _FOREBAY
        not_following = self.valve.following.failed
        return _status(
            self.rule.sentence, self.selector.selected, self.saturated, meter_failed, not_following
        )

    @property
    def shed(self) -> bool:
        return self.rule.actual is _AUTO and self.mode in REMOTE

    @property
    def saturated(self) -> bool:
        """Whether the flow can go no further one way. On a flat end of a curve, that is short of the limit."""
        band, flow = self.law.band, self.process.flow(self.valve.output)
        return flow <= band.low or flow >= band.high

    @property
    def selected(self) -> Selected:
        return self.selector.selected

    @property
    def normal(self) -> float:
        return self.process.output(self.selector.normal, self.valve.output)

    @property
    def high_guard(self) -> float:
        return self.process.output(self.selector.guards()[0], self.valve.output)

    @property
    def low_guard(self) -> float:
        return self.process.output(self.selector.guards()[1], self.valve.output)

    @property
    def flow(self) -> float:
        return self.estimator.flow

    @property
    def working_setpoint(self) -> float:
        if self.selector.selected or (self.law.has_setpoint and self.tuning.setpoint_rate):
            return self._automatic.working_setpoint
        if self.law.has_setpoint or self.failure or isnan(self.flow):
            return self.setpoint
        return self._automatic.within_limits(self.equilibrium(self.flow))

    @property
    def guaranteed_rate(self) -> float:
        return self.law.guaranteed_rate

    def corridor(self, level: float) -> tuple[float, float]:
        """The least and the most remote output that the guards would let through at a level."""
        _, _, low, high = self.band
        least, most = self.law.corridor(self.process.stored(level)) if self.tuning.guards else (low, high)
        output = self.process.output
        return output(clamp(least, low, high), near=0.0), output(clamp(most, low, high), near=1.0)

    def equilibrium(self, flow: float) -> float:
        """The level at which the loop comes to rest in Auto."""
        return clamp(self.process.level(self.law.equilibrium(self.process.stored(self.setpoint), flow)), 0, 1)

    def copy(self) -> Self:
        """A block in the same state, on which a change can be tried."""
        shared = (self.process, self.law.process, self.tuning, self._first, self.error)
        return deepcopy(self, {id(each): each for each in shared})

    # Across a restart. The output itself is read back, and every law takes over from there.

    def memory(self) -> dict[str, tuple[float, ...]]:
        """What the settings and the device cannot give again. A name with a dot belongs to one law."""
        output = self.valve.output if self.valve.holder is _FOREBAY else self.valve.left_at
        automatic = self._automatic.memory(_prefix(self.algorithm))
        return {"output": (output,), "level": (self.gauge.last_known,), **automatic}

    def restore(self, memory: Memory) -> None:
        """Call it after the settings and before the first step. Another law's memory is left out."""
        memory = _finite(memory)
        if (output := memory.get("output")) and 0 <= output[0] <= 1:
            self.valve.left_at = output[0]
        if level := memory.get("level"):
            self.gauge.last_known = level[0]
        self._automatic.restore(memory, _prefix(self.algorithm), self.valve.left_at)

    def keep_remote_values(self, old: "Block") -> None:
        """From the block that this one replaces at a reload, so that the loop stays in its remote mode."""
        self.remote_setpoint = self._automatic.within_limits(old.remote_setpoint)
        self.remote_output = clamp(old.remote_output, *self.process.output_limits)


@cache
def _prefix(algorithm: Algorithm) -> str:
    return f"{algorithm.name.lower()}."


def _finite(memory: Memory) -> Memory:
    return {name: numbers for name, numbers in memory.items() if all(map(isfinite, numbers))}


def _checked(name: str, value: float, low: float, high: float) -> float:
    if not low - ROUNDING <= value <= high + ROUNDING:
        raise Refused(
            f"The {name} must lie within its limits, {100 * low:.4g} to {100 * high:.4g} % of the range."
        )
    return clamp(value, low, high)


def _require_remote_setpoint(mode: Mode, algorithm: Algorithm) -> None:
    if mode is _REMOTE_SETPOINT and not LAWS[algorithm].takes_remote_setpoint:
        name = algorithm.name.lower()
        raise Refused(f"{name} has no setpoint, so it cannot run in RemoteSetpoint.", Kind.INVALID_STATE)


@cache
def _status(
    sentence: str, selected: Selected, saturated: bool, meter_failed: bool, not_following: bool
) -> str:
    clauses = {
        sentence: True,
        "the high-level guard has taken over": selected is Selected.HIGH_LIMIT,
        "the low-level guard has taken over": selected is Selected.LOW_LIMIT,
        "the output is at its limit": saturated and selected is not Selected.NONE,
        "the flow meter is bad, so the flow is estimated": meter_failed,
        "the device does not follow the output, so look for an interlock or a clamp": not_following,
    }
    return "; ".join(clause for clause, holds in clauses.items() if holds) + "."
