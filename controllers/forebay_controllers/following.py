"""Whether the device follows the output.

When the output and the readback differ, the device has `readback_delay` to move towards the output. So a late
readback is no fault, and neither is a device that ramps. An interlock, a clamp and a dropped write are.

An automatic loop then keeps its output next to the readback, so that nothing winds up and nothing steps when
the device lets go. Outputs are shares of their range, and times are seconds on the machine's clock.
"""

from math import copysign, isnan, nan

_TOLERANCE = 0.02
"""The output and the readback may differ by this much for ever."""
_LEAD = 0.005
"""How far the output may lead a device that does not follow. The loop must offer a move to see it followed."""
_LEAST_MOVE = 0.002
"""The smallest move that shows that the device follows again."""
_STILL = 1e-4
"""A readback that moves by less than this stands still."""
_RETREATS = 2


class Following:
    __slots__ = (
        "_applied", "_from", "_retreats", "_side", "_stuck_at", "_stuck_gap", "_waited", "delay", "failed",
        "reach", "resolution",
    )  # fmt: skip

    def __init__(self, readback_delay: float) -> None:
        self.resolution = 0.0
        """One count, if the device holds the output as a whole number."""
        self.delay = readback_delay
        self.reset()

    def reset(self) -> None:
        self.failed = False
        self.reach: tuple[float, float] | None = None
        """The least and the most output that a law may give, while the device does not follow."""
        self._applied = self._waited = nan
        self._from = self._side = 0.0
        self._stuck_at = self._stuck_gap = 0.0
        self._retreats = 0

    def step(self, dt: float, applied: float, output: float) -> None:
        """`output` has been sent, and the device shows `applied`."""
        before, self._applied, gap = self._applied, applied, output - applied
        if not abs(gap) > _TOLERANCE + self.resolution:
            self._waited = nan
            if self.failed and self._has_followed(applied - self._stuck_at, gap):
                self.reset()
        elif isnan(self._waited) or gap * self._side < 0:
            self._waited, self._from, self._side = 0.0, applied, copysign(1, gap)
        elif (applied - self._from) * self._side > _STILL:
            self._waited, self._from = 0.0, applied
            if self.reach and abs(applied - self._stuck_at) > _TOLERANCE:  # It is on its way from there.
                self.reach = self._around(applied)
        elif self._waited + dt <= self.delay or (applied - before) * self._side > _STILL:
            self._waited += dt  # A late readback of a ramp that turns round must first win back its ground.
        else:
            self._waited = nan
            self._fail(applied, gap, is_still=abs(applied - before) <= _STILL)

    def _has_followed(self, moved: float, gap: float) -> bool:
        """Whether the device has gone at least halfway from where it stuck to the output."""
        offered = moved + gap
        return moved * offered > 0 and abs(moved) >= max(_LEAST_MOVE, abs(offered) / 2)

    def _fail(self, applied: float, gap: float, is_still: bool) -> None:
        moved = applied - self._stuck_at
        if self.failed and (abs(moved) < _LEAD or self.reach is None):
            return
        # A readback on the wrong scale retreats whenever the output goes to meet it. To go on would shut the valve.
        retreated = self.failed and is_still and 0 < -moved / self._stuck_gap < 2
        self._retreats = self._retreats + 1 if retreated else 0
        self.failed, self._stuck_at, self._stuck_gap = True, applied, gap
        self.reach = self._around(applied) if self._retreats < _RETREATS else None

    def _around(self, applied: float) -> tuple[float, float]:
        lead = _LEAD + self.resolution
        return applied - lead, applied + lead
