"""Predict the inflow, and ramp as gently as keeps the predicted level between `envelope`'s constraint curves.

The curves and the rate limit come last and use nothing that was learnt, so the promise is `envelope`'s.
Once in each tick the law measures the inflow, learns from it and plans a slope. docs/forecast.md has the method.
"""

from collections.abc import Iterable
from math import floor, inf, isnan, nan
from typing import Any

from forebay_controllers.laws.envelope import Envelope
from forebay_controllers.laws.law import Memory
from forebay_controllers.parameter import Parameter
from forebay_controllers.process import Process
from forebay_controllers.signals import clamp, lagged

# Times are in units of F, the time that full flow takes to fill the band.
_TICK = 0.02
_HORIZONS = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
_SHOWN = _HORIZONS.index(1.0)
_FUNNEL = 14.0
"""How far ahead the room between the curves has narrowed to the diagonal, x = u."""


class Forecast(Envelope):
    """Until the inflow has been measured, `envelope`'s slow controller stands in for the plan."""

    # Python slows down every attribute of an object that has thirty outside its slots.
    __slots__ = ("_balance", "_clock", "_fill_time", "_inflows", "_model", "_slope", "_tick")

    def tune(self) -> None:
        from forebay_controllers.laws.forecast_model import InflowModel  # It loads numpy.

        super().tune()
        scan = self.process.scan
        self._fill_time = self.process.holdup / self._inner.slope
        self._tick = scan * max(round(_TICK * self._fill_time / scan), 1)
        self._clock = scan / 2  # so that no tick ends on a scan, where rounding would decide
        self._balance = MassBalance(self.process)
        self._model = InflowModel(_HORIZONS)
        self._inflows: list[float] = []
        self._slope = nan

    def fitted(self) -> list[Parameter[Any]]:
        return []

    def observe(self, dt: float, x: float, applied: float, time_of_day: float) -> None:
        self._balance.add(dt, x, applied)
        before, phase = self._clock, self.phase
        self._clock += dt
        if floor(self._clock / self._tick + phase) == floor(before / self._tick + phase):
            return
        inflow, seconds = self._balance.close_tick()
        if isnan(inflow):
            self._inflows = []
        else:
            self._inflows = self._model.update(seconds / self._fill_time, inflow, applied, time_of_day)
        self.expected_flow = self._inflows[_SHOWN] if self._inflows else nan
        self._slope = nan

    def start(self, x: float, setpoint: float, output: float) -> None:
        super().start(x, setpoint, output)
        self._slope = nan

    def step(self, dt: float, x: float, setpoint: float, output: float, low: float, high: float) -> float:
        if not self._inflows:
            return super().step(dt, x, setpoint, output, low, high)
        self._smooth = x  # The slow controller must be ready to take over without a kick.
        if isnan(self._slope):
            self._slope = clamp(self._plan(x, output), -self.guaranteed_rate, self.guaranteed_rate)
        return output + self._slope * dt

    def _plan(self, x: float, output: float) -> float:
        """The output's move per second."""
        bottom, top, low, high = self._inner
        span = high - low
        inflows = (clamp((inflow - low) / span, 0.0, 1.0) for inflow in self._inflows)
        slope = gentlest_slope((x - bottom) / (top - bottom), (output - low) / span, inflows)
        return slope * span / self._fill_time

    def memory(self) -> Memory:
        return {"model": self._model.numbers()}

    def recall(self, memory: Memory) -> None:
        self._model.restore(memory.get("model", ()))


def gentlest_slope(x: float, u: float, inflows: Iterable[float]) -> float:
    """The du/dt nearest to zero that suits every horizon. Where they conflict, the nearer ones decide.

    x        the level, as a share of the band
    u        the output, as a share of the range between its limits
    inflows  the mean inflow over each horizon, on the scale of u
    """
    top, bottom = 1 - (1 - u) ** 2, u**2  # the constraint curves
    least, most = -inf, inf
    for horizon, inflow in zip(_HORIZONS, inflows, strict=True):
        level = x + horizon * (inflow - u)  # if the output stays
        closed = min(1.5 * horizon / (horizon + _FUNNEL / 2), 1.0)
        highest, lowest = top - closed * (top - u), bottom + closed * (u - bottom)
        # A slope s lowers the level by s T²/2, and raises each curve by s T times its gradient, 2 (1 − u) or 2 u.
        # Only 0.8 of that is counted on, so the ramp starts a little early.
        at_least = (level - highest) / (0.8 * horizon * (horizon / 2 + 2 * (1 - u)))
        at_most = (level - lowest) / (0.8 * horizon * (horizon / 2 + 2 * u))
        if at_least > most:
            return most
        if at_most < least:
            return least
        least, most = max(least, at_least), min(most, at_most)
    return min(max(0.0, least), most)


class MassBalance:
    """The inflow from the level and the output: the slope of V = x + ∫u dt/holdup, all that has flowed in.

    V is averaged over each tick, which takes out most of the level's noise.
    """

    __slots__ = (
        "_delivered", "_drained", "_has_tick_before", "_holdup", "_sum_of_times", "_sum_of_volumes", "_time",
        "_valve_lag", "_weight",
    )  # fmt: skip

    def __init__(self, process: Process) -> None:
        self._holdup = process.holdup
        self._valve_lag = process.lag + process.dead_time
        self._lose_track()

    def _lose_track(self) -> None:
        self._delivered = nan
        # Both count from the means of the tick before.
        self._time = self._drained = 0.0
        self._has_tick_before = False
        self._weight = self._sum_of_times = self._sum_of_volumes = 0.0

    def add(self, dt: float, x: float, applied: float) -> None:
        """`applied` was the output for the last `dt` seconds, and left the level at `x`. Either may be NaN."""
        if isnan(applied):
            self._lose_track()
            return
        before = applied if isnan(self._delivered) else self._delivered
        self._delivered = lagged(before, applied, dt, self._valve_lag)
        self._drained += (applied * dt - (self._delivered - before) * self._valve_lag) / self._holdup
        self._time += dt
        if not isnan(x):
            self._weight += dt
            self._sum_of_times += self._time * dt
            self._sum_of_volumes += (x + self._drained) * dt

    def close_tick(self) -> tuple[float, float]:
        """The mean inflow from the middle of the tick before to that of this one, or NaN, and the seconds between."""
        if not self._weight:
            self._lose_track()
            return nan, nan
        seconds, volume = self._sum_of_times / self._weight, self._sum_of_volumes / self._weight
        inflow = volume * self._holdup / seconds if self._has_tick_before and seconds > 0 else nan
        self._time -= seconds
        self._drained -= volume
        self._has_tick_before = True
        self._weight = self._sum_of_times = self._sum_of_volumes = 0.0
        # Noise may carry it past the range. Far past it, the level has jumped: that was no flow.
        return clamp(inflow, -1.0, 2.0), seconds
