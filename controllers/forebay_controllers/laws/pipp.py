"""PIPP: a slow PI between two high-gain P guards. Reyes-Lúa, Backi and Skogestad (2018)."""

from typing import Any, ClassVar

from forebay_controllers.laws.law import Law
from forebay_controllers.parameter import TIMES, Parameter
from forebay_controllers.quantities import Quantity
from forebay_controllers.signals import clamp, lagged

CLOSED_LOOP_TIME = Parameter[float | None](
    "closed_loop_time",
    Quantity.TIME,
    default=None,
    range=TIMES,
    description="the SIMC rule's time constant, in place of `gain` and `integral_time`. Longer is smoother. "
    "Left out: three hold-ups, or for `pi` the time to fill the band.",
    replaces_gain=True,
)


class Pipp(Law):
    """u = integral + gain x, where the integral moves by gain (x − setpoint)/integral_time.

    The proportional action is on the level alone, so that a new setpoint never kicks the valve. The answer to
    a disturbance is the textbook PI's. The integral runs on while a guard has the output, as the paper asks.
    The other PI laws are variations of this one.
    """

    parameters: ClassVar[tuple[Parameter[Any], ...]] = (CLOSED_LOOP_TIME,)
    has_setpoint = takes_remote_setpoint = True

    def tune(self) -> None:
        self.gain, self.integral_time = self.rule()
        self.integrates = self.integral_time > 0
        self.integral = self._centre = 0.0

    def rule(self) -> tuple[float, float]:
        """SIMC for an integrating process. If only one of the two is given, the other keeps the damping."""
        tuning, process = self.tuning, self.process
        if tuning.integral_time:
            time = tuning.integral_time / 4
        else:
            time = (
                (tuning[CLOSED_LOOP_TIME] or self.default_closed_loop_time())
                + process.lag
                + process.dead_time
            )
        gain = tuning.gain or process.holdup / time
        return gain, 4 * process.holdup / gain if tuning.integral_time is None else tuning.integral_time

    def default_closed_loop_time(self) -> float:
        return 3 * self.process.holdup

    def proportional(self, x: float, setpoint: float) -> float:
        return self.gain * x

    def error(self, x: float, setpoint: float) -> float:
        return x - setpoint

    def start(self, x: float, setpoint: float, output: float) -> None:
        self.integral = output - self.proportional(x, setpoint)
        self._centre = setpoint

    def shift(self, move: float) -> None:
        self.integral += move

    def step(self, dt: float, x: float, setpoint: float, output: float, low: float, high: float) -> float:
        if not self.integrates:
            # Without an integral this is P control, with the middle of the range at the setpoint.
            self._centre = lagged(self._centre, setpoint, dt, self.balance_time)
            return self.band.middle_output + self.gain * self.error(x, self._centre)
        wanted = self.integral + self.proportional(x, setpoint)
        move = self.gain * self.error(x, setpoint) * dt / self.integral_time
        return self.integrate(wanted, move, low, high)

    def integrate(self, wanted: float, move: float, low: float, high: float) -> float:
        """Add `move` to the integral, up to a limit and no further. Returns what `wanted` becomes."""
        if not low <= wanted + move <= high:
            move = clamp(move, min(low - wanted, 0.0), max(high - wanted, 0.0))
        self.integral += move
        return wanted + move

    def equilibrium(self, setpoint: float, flow: float) -> float:
        if not self.integrates:
            setpoint += (flow - self.band.middle_output) / self.gain
        return super().equilibrium(setpoint, flow)

    def warnings(self) -> list[str]:
        damped = 4 * self.process.holdup / self.gain
        if 0 < self.integral_time < damped / 2:
            return [
                f"The level will swing slowly: at this gain, `integral_time` should be near {damped:.4g} s."
            ]
        return []
