"""The disturbing flow of a loop that has no meter, or whose meter has failed."""

from math import isnan, nan

from forebay_controllers.process import Process
from forebay_controllers.signals import lagged


class FlowEstimator:
    """A Kalman filter on the mass balance, with the flow as a random walk.

    Only the ratio of the two noises matters, and `time` stands for it: the filter settles to poles of natural
    frequency 1/time and damping 0.707, at any scan period.
    """

    __slots__ = ("_delivered", "_holdup", "_qq", "_stored", "_valve_lag", "_xq", "_xx", "flow", "time")

    def __init__(self, process: Process, time: float) -> None:
        self.flow = nan
        self.time = time
        self._holdup = process.holdup
        self._valve_lag = process.lag + process.dead_time
        self._delivered = self._stored = nan
        # The covariance of x and of the flow's share of dx/dt, in units of the level's noise and of `time`.
        self._xx, self._xq, self._qq = 2**0.5, 1.0, 2**0.5

    def follow(self, flow: float, stored: float, output: float) -> None:
        """Takes a meter's reading. If the meter fails, the estimate goes on from there."""
        self.flow, self._stored, self._delivered = flow, stored, output

    def lose_track(self) -> None:
        """The level or the output is not known. The estimate stays, and goes on when they are back."""
        self._stored = nan

    def coast(self, dt: float, output: float) -> None:
        """A reading is ignored. The mass balance stands in for it, and the flow stays."""
        self._delivered = lagged(self._delivered, output, dt, self._valve_lag)
        self._stored += (self.flow - self._delivered) * dt / self._holdup

    def update(self, dt: float, stored: float, output: float) -> None:
        """`output` was applied for the last `dt` seconds, and left the tank at `stored`."""
        if isnan(stored) or isnan(output):
            self.lose_track()
            return
        if isnan(self._stored) or isnan(self._delivered):
            self.follow(output if isnan(self.flow) else self.flow, stored, output)
            return
        self._delivered = lagged(self._delivered, output, dt, self._valve_lag)
        predicted = self._stored + (self.flow - self._delivered) * dt / self._holdup
        h = dt / self.time
        xx = self._xx + h * (2 * self._xq + h * (self._qq + h / 3))
        xq = self._xq + h * (self._qq + h / 2)
        weight = h / (1 + h * xx)
        surprise = (stored - predicted) * weight
        self._stored = predicted + xx * surprise
        self.flow += xq * surprise * self._holdup / self.time
        kept = 1 / (1 + h * xx)
        self._xx, self._xq, self._qq = xx * kept, xq * kept, self._qq + h - xq * xq * weight
