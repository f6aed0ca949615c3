"""A slow controller inside level constraints, which promises both the band and a rate of change.

An output that moves by at most d a scan needs room to catch up with the flow. Each level limit therefore has a
constraint curve: the least output that could still catch up if the flow went to the end of its range now.
An output that is short of a curve moves towards it at the full rate, so the level cannot pass its limit.
Lags add to the room that is needed, and the band is narrowed by that much.
"""

import math
from dataclasses import dataclass
from typing import Any

from forebay_controllers.laws.law import Law
from forebay_controllers.parameter import TIMES, Parameter
from forebay_controllers.quantities import Quantity
from forebay_controllers.refusal import Kind, Refused
from forebay_controllers.signals import clamp, lagged
from forebay_controllers.tuning import Band

HOLDUP_TOLERANCE = Parameter(
    "holdup_tolerance",
    Quantity.PERCENTAGE,
    default=0.2,
    range=(0, 0.5),
    description="how much smaller than stated the tank may be.",
)
LONGEST_SCAN = Parameter[float | None](
    "longest_scan",
    Quantity.TIME,
    default=None,
    range=TIMES,
    description="the longest time from one scan to the next. Left out: two scans.",
)

# The slow controller is du/dt = kv (0.4 (q − u) + 0.05 (x − u)) on the band.
# Its first term is 0.4 dx/dt, so it needs no flow meter. It does need smoothing: the rate limit would clip the
# noise, and lose the signal with it.
_GAIN, _RESET, _SMOOTHING = 0.4, 0.05, 0.02
_GRACE = 0.05
"""How much further a level that starts outside its limits may go before the rate is given up, in bands."""
_WIDENING = 2.0
"""Just outside, it may go only this many times as far as it is outside."""


@dataclass
class _Backstop:
    """After a takeover beyond a curve, the guaranteed rate may not keep the band. The band comes first.

    The backstop is the curve, stretched to pass through the present state. It gives way for as long as a ramp at
    the guaranteed rate would stop the level in time.
    """

    side: int
    """1 at the top of the band, and −1 at the bottom."""
    limit: float
    x: float
    speed: float = 0.0
    """Of x towards the limit, smoothed."""
    stretch: float = 1.0


def largest_move(fill: float) -> float:
    """The least bound on the move per scan that can keep the band. One scan fills at most `fill` of it."""
    best = (1 + math.sqrt(1 - fill)) / fill - 1
    return 1.0001 * max(2 * (1 - 1 / (fill * (m + 1))) / m for m in (max(int(best), 1), int(best) + 1))


def absorbable(headroom: float, fill: float, move: float) -> float:
    """The imbalance that `headroom` can take up while the output closes it by `move` a scan."""
    if headroom <= 0.0:
        return 0.0
    scans = math.floor((math.sqrt(1.0 + 8.0 * headroom / (fill * move)) - 1.0) / 2.0)
    return headroom / (fill * (scans + 1)) + move * scans / 2.0


class Envelope(Law):
    parameters = (HOLDUP_TOLERANCE, LONGEST_SCAN)
    moves_from_output = True

    def tune(self) -> None:
        process, tuning, band = self.process, self.tuning, self.band
        self.guarded = self.integrates = True
        self._least_holdup = process.holdup * (1 - tuning[HOLDUP_TOLERANCE])
        self._span = band.high - band.low
        fastest = self._span / self._least_holdup
        self.longest_scan = max(tuning[LONGEST_SCAN] or 2 * process.scan, process.scan)
        margin = fastest * (process.lag + process.dead_time + self.guard_filter)
        bottom, top = band.bottom + margin, band.top - margin
        self._width = top - bottom
        if self._width <= fastest * self.longest_scan:
            raise Refused(
                f"{type(self).__name__.lower()} cannot keep its promise here: "
                "the band would fill within the lags and the longest scan. "
                "Check the tank's size, its lags and the filters.",
                Kind.INVALID_STATE,
            )
        self._inner = Band(bottom, top, band.low, band.high)
        self._fill = fastest * self.longest_scan / self._width
        self._move = largest_move(self._fill)
        self.guaranteed_rate = self._move * self._span / self.longest_scan
        kv = band.slope / process.holdup
        self.gain = tuning.gain or _GAIN * band.slope
        self.integral_time = 1 / (_RESET * kv) if tuning.integral_time is None else tuning.integral_time
        self._smoothing = _SMOOTHING / kv
        self._smooth = 0.0
        self._entering = True
        self._backstop: _Backstop | None = None

    def fitted(self) -> list[Parameter[Any]]:
        return [parameter for parameter in super().fitted() if parameter.key != "guard_gain"]

    def start(self, x: float, setpoint: float, output: float) -> None:
        self._smooth = x
        self._entering = True

    def step(self, dt: float, x: float, setpoint: float, output: float, low: float, high: float) -> float:
        before, self._smooth = self._smooth, lagged(self._smooth, x, dt, self._smoothing)
        move = self.gain * (self._smooth - before)
        if self.integral_time:
            diagonal = self._inner.output_at(x, self._inner.slope)
            move += lagged(output, diagonal, dt, self.integral_time) - output
        return output + clamp(move, -self.guaranteed_rate * dt, self.guaranteed_rate * dt)

    def aim(self, setpoint: float, flow: float) -> float:
        inner = self._inner
        return clamp(inner.stored_at(flow, inner.slope), inner.bottom, inner.top)

    def equilibrium(self, setpoint: float, flow: float) -> float:
        return self.aim(setpoint, flow)

    def corridor(self, x: float) -> tuple[float, float]:
        inner = self._inner
        return inner.high - self._absorbable(inner.top - x), inner.low + self._absorbable(x - inner.bottom)

    def guard(self, dt: float, x: float, output: float) -> tuple[float, float]:
        least, most = self.corridor(x)
        move = self.guaranteed_rate * dt
        if least <= output + move and most >= output - move:
            self._backstop, self._entering = None, False
            return least, most
        if self._entering:
            side = 1 if least > output else -1
            self._backstop = _Backstop(side, x + side * self._room(side, x, output), x)
        self._entering = False
        least, most = min(least, output + move), max(most, output - move)
        if backstop := self._backstop:
            spare = self._spare(backstop, dt, x, output)
            if backstop.side > 0:
                least = max(least, self.band.high - spare)
            else:
                most = min(most, self.band.low + spare)
        return least, most

    @property
    def _scan_fill(self) -> float:
        """How far x may move in one ordinary scan, per unit of imbalance."""
        return self.process.scan / self._least_holdup

    def _absorbable(self, headroom: float) -> float:
        return self._span * absorbable(headroom / self._width, self._fill, self._move)

    def _imbalance(self, side: int, output: float) -> float:
        """The most by which the flow can drive the level towards this side."""
        return self.band.high - output if side > 0 else output - self.band.low

    def _room(self, side: int, x: float, output: float) -> float:
        """How much further the level may go after a takeover at `x`. It has no step anywhere in `x`.

        Near the limit the guard margin is given up. At the limit one scan's flow is left, since with less the
        output would have to jump before the level had moved. Outside the limit the room widens again.
        """
        band = self.band
        limits = sorted(map(self.process.stored, (self.tuning.low_limit, self.tuning.high_limit)))
        to_band, to_limit = (band.top - x, limits[1] - x) if side > 0 else (x - band.bottom, x - limits[0])
        if to_limit >= 0:
            room = clamp(to_limit - to_band, to_band, to_limit)
        else:
            room = min(-_WIDENING * to_limit, _GRACE * (band.top - band.bottom))
        return max(room, self._imbalance(side, output) * self._scan_fill)

    def _spare(self, backstop: _Backstop, dt: float, x: float, output: float) -> float:
        """How far the backstop lets the output stay from the end of its range."""
        process, side = self.process, backstop.side
        if dt:
            backstop.speed = lagged(backstop.speed, side * (x - backstop.x) / dt, dt, self._smoothing)
            backstop.x = x
        headroom, speed = max(side * (backstop.limit - x), 0.0), max(backstop.speed, 0.0)
        ramp_time = speed * process.holdup / self.guaranteed_rate
        ramp_will_do = speed * (ramp_time / 2 + process.lag + process.dead_time) <= headroom
        curve = self._absorbable(headroom)
        if ramp_will_do and curve:
            backstop.stretch = max(backstop.stretch, self._imbalance(side, output) / curve)
        return min(backstop.stretch * curve, headroom / self._scan_fill)
