"""How the flow follows the output of a valve or pump that is not linear."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from math import isnan

from forebay_controllers.geometry import interpolate
from forebay_controllers.signals import clamp

_ROUNDING = 1e-12
"""Two flows this close are the same."""


class Curve:
    """Straight lines between rows of (output, flow). The outputs rise, and the flows never fall.

    Where the flow stays the same from row to row, the curve is flat: a pump below its lowest useful speed.
    """

    def __init__(self, rows: Iterable[tuple[float, float]]) -> None:
        self._outputs, self._flows = zip(*rows, strict=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and vars(self) == vars(other)

    def flow(self, output: float) -> float:
        outputs = self._outputs
        return interpolate(clamp(output, outputs[0], outputs[-1]), outputs, self._flows)

    def output(self, flow: float, near: float) -> float:
        """Of the outputs that give `flow`, the nearest to `near`. A flow beyond the curve counts as its end."""
        outputs, flows = self._outputs, self._flows
        if isnan(flow):
            return flow
        flow = clamp(flow, flows[0], flows[-1])
        if abs(self.flow(near) - flow) <= _ROUNDING:
            return near
        rows = outputs[bisect_left(flows, flow - _ROUNDING) : bisect_right(flows, flow + _ROUNDING)]
        return clamp(near, rows[0], rows[-1]) if rows else interpolate(flow, flows, outputs)
