"""The way back after Hold, Tracking or a device that did not follow.

The output may by then be far from the flow, and an averaging law would take many hold-ups to close that gap.
The level would sit on a guard meanwhile. So the output is ramped to the flow, on top of what the law does.
"""

from math import expm1, isnan, nan

_FAR = 0.02
"""A smaller gap between the output and the flow, as a share of their range, is left to the law."""
_LONG = 0.1
"""An absence of fewer hold-ups than this has done no harm."""
_TAIL = 1 / 6
"""The ramp ends as a lag of this share of its time, so that it does not end on one noisy reading of the flow."""


class Recovery:
    __slots__ = ("_away", "_elapsed", "_long", "_output")

    def __init__(self, holdup: float) -> None:
        self._long = _LONG * holdup
        self._output = nan
        self._away = 0.0
        self._elapsed = nan

    def cancel(self) -> None:
        """An operator has taken the loop, and will give it back at an output of their choice."""
        self._output = self._elapsed = nan
        self._away = 0.0

    def note_absence(self, dt: float, output: float) -> None:
        """A scan in which the loop wanted automatic control, and did not have it."""
        if isnan(self._output):
            self._output = output
        else:
            self._away += dt

    def note_output(self, output: float) -> None:
        """What automatic control gave."""
        self._output = output

    def step(self, dt: float, output: float, flow: float, is_metered: bool, ramp_time: float) -> float:
        """A scan of automatic control that starts from `output`. Returns the move to add to the law's."""
        if output == self._output and self._away == 0.0 and isnan(self._elapsed):
            return 0.0  # The usual scan: control has gone on without a break.
        gap, gap_before = abs(output - flow), abs(self._output - flow)
        if self._away > self._long or gap > gap_before + _FAR:
            # An estimate may be as old as the absence, so only a meter can tell that there is no gap.
            self._elapsed = nan if is_metered and gap <= _FAR else 0.0
        self._away = 0.0
        if isnan(self._elapsed) or isnan(flow):
            return 0.0
        time_left = max(ramp_time - self._elapsed, _TAIL * ramp_time)
        self._elapsed += dt
        if self._elapsed > (1 + 3 * _TAIL) * ramp_time:
            self._elapsed = nan
        return (output - flow) * expm1(-dt / time_left)
