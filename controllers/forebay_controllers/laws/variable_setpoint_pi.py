"""PI control whose setpoint follows the flow. Rosander, Isaksson, Löfberg and Forsman (2012).

The paper's setpoint is the level at which the band's diagonal P(x) equals the flow q. The mass balance gives
q = u + holdup dx/dt. Putting that into the PI leaves the same controller with no flow in it:

    du = K (1 − F/Ti) dx + (P(x) − u) dt/T,    T = Ti S/K

K is the gain, Ti the integral time, S the diagonal's slope, and F the time to fill the band. So the law needs no
meter, and a meter that is slow or wrong cannot upset it. With a supervisor's setpoint it is the plain PI.
"""

from math import isnan, nan

from forebay_controllers.laws.pipp import Pipp
from forebay_controllers.signals import clamp, lagged


class VariableSetpointPi(Pipp):
    """A high flow can only fall, so it is met with a full tank, and a low flow with an empty one."""

    parameters = ()
    has_setpoint = False

    def tune(self) -> None:
        super().tune()
        self._setpoint = nan
        self._fill_time = self.process.holdup / self.band.slope
        self._lag = self.integral_time * self.band.slope / self.gain
        # With Ti < F this gain would be negative, and the output's first move would go the wrong way.
        self._direct_gain = self.gain * (1 - self._fill_time / max(self.integral_time, self._fill_time))

    def rule(self) -> tuple[float, float]:
        """Equation 28: the least ∫(du/dt)² among the tunings that never overshoot."""
        given = self.tuning.integral_time
        best = 1.2 * self.process.holdup / self.band.slope
        return self.tuning.gain or 4 * self.process.holdup / (given or best), best if given is None else given

    def proportional(self, x: float, setpoint: float) -> float:
        return (self._direct_gain if isnan(setpoint) else self.gain) * x

    def start(self, x: float, setpoint: float, output: float) -> None:
        self._setpoint = setpoint
        super().start(x, setpoint if self.integrates else self._or_middle(setpoint), output)

    def step(self, dt: float, x: float, setpoint: float, output: float, low: float, high: float) -> float:
        if not self.integrates:
            return super().step(dt, x, self._or_middle(setpoint), output, low, high)
        follows_flow = isnan(setpoint)
        if follows_flow is not isnan(self._setpoint):  # A supervisor has come or gone: no bump.
            self.start(x, setpoint, self.integral + self.proportional(x, self._setpoint))
        if not follows_flow:
            return super().step(dt, x, setpoint, output, low, high)
        wanted = self.integral + self._direct_gain * x
        diagonal = self.band.output_at(x, self.band.slope)
        return self.integrate(wanted, lagged(wanted, diagonal, dt, self._lag) - wanted, low, high)

    def aim(self, setpoint: float, flow: float) -> float:
        band = self.band
        return clamp(
            band.stored_at(flow, band.slope if self.integrates else self.gain), band.bottom, band.top
        )

    def _or_middle(self, setpoint: float) -> float:
        """Without an integral and without a supervisor, this is P control through the middle of the band."""
        return self.band.middle if isnan(setpoint) else setpoint

    def warnings(self) -> list[str]:
        """Equation 19, with the gain and the integral time scaled to the band."""
        gain, time = self.gain / self.band.slope, self.integral_time / self._fill_time
        if time == 0:
            least = 1.0
        elif time <= 1:  # Here the law is P control behind a lag.
            least = 4 * time
        elif time <= 2:
            least = 4 / time
        else:
            least = time / (time - 1)
        if gain * (1 + 1e-3) >= least:
            return []
        return [
            "This tuning's response is not monotone, so the guards will have to keep the band. "
            "Leave out `gain` and `integral_time`, or raise `gain`."
        ]
