"""From a level to an output: the filters, the law, the limits, and last the guards.

Here, as in the laws, an output is a flow. `automatic.py` takes it through the valve's curve.
"""

from enum import Enum, auto
from math import copysign, inf, isfinite, isnan, nan

from forebay_controllers.laws.law import Law
from forebay_controllers.modes import Selected
from forebay_controllers.signals import clamp, lagged, ramped

_NONE, _NORMAL, _HIGH_LIMIT, _LOW_LIMIT = Selected
_RESUME_SLACK = 0.01
"""How far a guard may have let go during a restart, and still be taken to have the output."""


class _Source(Enum):
    """Where the output that the guards see comes from."""

    NONE = auto()
    LAW = auto()
    REMOTE = auto()


_NO_SOURCE, _LAW, _REMOTE = _Source


class Selector:
    """Takes over at whatever the output is, whenever it was idle or its source has changed."""

    __slots__ = (
        "_bias", "_bias_rate", "_guard_x", "_least", "_most", "_reach", "_resumed", "_source", "_x", "law",
        "normal", "selected",
    )  # fmt: skip

    def __init__(self, law: Law) -> None:
        self.law = law
        self._resumed = nan
        self._reach: tuple[float, float] | None = None
        self._bias = self._bias_rate = 0.0
        self.idle()

    def use(self, law: Law) -> None:
        if law.tuning.level_filter != self.law.tuning.level_filter:
            self._x = nan  # A shorter filter would catch up at once, and kick the output.
        self.law = law
        self._source = _NO_SOURCE

    def idle(self) -> None:
        """Something else has the output."""
        self.selected = _NONE
        self.normal = self._least = self._most = self._x = self._guard_x = nan
        self._source = _NO_SOURCE

    def resume(self, normal: float) -> None:
        """Go on from the law's output before a restart, if a guard still overrides that."""
        self._resumed = normal

    def guards(self) -> tuple[float, float]:
        """What the guards on the high and on the low level ask for."""
        band = self.law.band
        least, most = clamp(self._least, band.low, band.high), clamp(self._most, band.low, band.high)
        return (most, least) if self.law.process.inlet else (least, most)

    def shortfall(self, output: float) -> float:
        """How far this output is from what the guards allowed at the last step."""
        band = self.law.band
        return abs(clamp(output, min(self._least, band.high), max(self._most, band.low)) - output)

    def step(
        self,
        dt: float,
        x: float,
        setpoint: float,
        output: float,
        remote: float = nan,
        shift: float = 0.0,
        reach: tuple[float, float] | None = None,
    ) -> float:
        """The output that follows `output`.

        remote  a supervisor's output, which takes the law's place unless it is NaN
        shift   a move to add to that of a law with an integrator
        reach   the least and the most output that anything but a guard may give
        """
        law = self.law
        tuning = law.tuning
        source = _LAW if isnan(remote) else _REMOTE
        if source is not self._source or reach != self._reach:
            self._source, self._reach = source, reach
            output = clamp(output, *reach) if reach else output
            self._enter(x, setpoint, output, remote)
        elif self._bias:
            self._bias = ramped(self._bias, 0.0, self._bias_rate * dt)
        self._x = lagged(self._x, x, dt, tuning.level_filter) if tuning.level_filter else x
        self._guard_x = lagged(self._guard_x, x, dt, law.guard_filter) if law.guard_filter else x

        low, high = law.band.low, law.band.high
        last = output if law.moves_from_output and source is _LAW else self.normal
        if low <= last <= high:
            floor, ceiling = low, high
            if rate := tuning.rate_limit:
                floor, ceiling = max(low, last - rate * dt), min(high, last + rate * dt)
            if reach:
                floor, ceiling = clamp(floor, *reach), clamp(ceiling, *reach)
            wanted = law.step(dt, self._x, setpoint, output, floor, ceiling) if source is _LAW else remote
            normal = wanted + self._bias
            if not floor <= normal <= ceiling:
                if not isfinite(wanted):
                    raise ArithmeticError(f"the law gave {wanted}")
                normal = clamp(normal, floor, ceiling)
            if shift and source is _LAW and law.integrates:
                normal = self._shifted(dt, normal, shift, output, floor, ceiling)
        else:
            normal = self._creep(dt, output)
            normal = clamp(normal, *reach) if reach else normal
        self.normal = normal

        self.selected = _NORMAL
        if (
            reach and law.guarded
        ):  # A law's own guard may plan far ahead, and counts on a device that follows.
            least, most = Law.corridor(law, self._guard_x)
        elif source is _LAW and law.guarded:
            least, most = law.guard(dt, self._guard_x, output)
        elif tuning.guards:
            least, most = law.corridor(self._guard_x)
        else:
            return normal
        self._least, self._most = least, most
        if least > normal and least > low and normal < high:
            self.selected = _LOW_LIMIT if law.process.inlet else _HIGH_LIMIT
            return min(least, high)
        if most < normal and most < high and normal > low:
            self.selected = _HIGH_LIMIT if law.process.inlet else _LOW_LIMIT
            return max(most, low)
        return normal

    def _enter(self, x: float, setpoint: float, output: float, remote: float) -> None:
        """If a law was in control at the last scan the filters run on, so that this scan's move is not lost."""
        law = self.law
        _, _, low, high = law.band
        resumed, self._resumed = self._resumed, nan
        self.normal = output
        if law.guarded and not law.moves_from_output and low <= resumed <= high:
            least, most = law.corridor(x)
            if resumed < output <= least + _RESUME_SLACK or resumed > output >= most - _RESUME_SLACK:
                self.normal = resumed
        if isnan(self._x):
            self._x = self._guard_x = x
        law.start(self._x, setpoint, self.normal)
        if self._source is _REMOTE:
            self._bias = self.normal - remote
        elif law.integrates:
            self._bias = 0.0
        else:
            self._bias = self.normal - law.step(0.0, self._x, setpoint, output, low, high)
        self._bias_rate = abs(self._bias) / law.balance_time

    def _shifted(
        self, dt: float, normal: float, shift: float, output: float, low: float, high: float
    ) -> float:
        """The law's output with the shift, within the limits and any promised rate.

        If a guard had the output, the law goes on from there, which takes the level off the guard.
        """
        law = self.law
        guards_lead = output - self.normal if self.selected in (_HIGH_LIMIT, _LOW_LIMIT) else 0.0
        if isnan(law.guaranteed_rate):
            shifted = normal + shift + guards_lead
        else:  # Such a guard keeps the promised rate, and only that full rate gets ahead of it.
            wanted = copysign(inf, guards_lead) if guards_lead else normal + shift
            shifted = ramped(output, wanted, law.guaranteed_rate * dt)
        shifted = clamp(shifted, low, high)
        law.shift(shifted - normal)
        return shifted

    def _creep(self, dt: float, output: float) -> float:
        """An output that was taken over outside its limits is brought to them. There the law takes over."""
        law = self.law
        rate = min(1 / law.balance_time, law.tuning.rate_limit or inf)
        if law.guaranteed_rate < rate:
            rate = law.guaranteed_rate
        limit = clamp(output, law.band.low, law.band.high)
        if abs(limit - output) <= rate * dt:
            self._source = _NO_SOURCE
        return ramped(output, limit, rate * dt)
