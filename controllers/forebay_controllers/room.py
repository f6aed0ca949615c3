"""The limits that a loop's level guards put on a remote output, as linear constraints for an MPC."""

from itertools import pairwise
from typing import NamedTuple

from forebay_controllers.laws.law import Law

# A guard's curve is replaced by its chords between these levels, which are shares of the band. The chords
# of a straight or concave curve are on its safe side. The spacing suits the square root of `envelope`.
_KNOTS = (0, 1 / 9, 4 / 9, 1)


class Corridor(NamedTuple):
    """A level guard and its mirror image: u <= offset + slope x, and 1 - u <= offset + slope (1 - x)."""

    slope: float
    offset: float = 0.0


class Room(NamedTuple):
    """The levels and flows that an MPC may use. `band` scales its x, and `outputs` scales its u."""

    band: tuple[float, float]
    """The stored volumes at which the guards reach the ends of the output, as shares of the tank."""
    outputs: tuple[float, float] = (0.0, 1.0)
    guards: tuple[Corridor, ...] = ()

    @property
    def width(self) -> float:
        return self.band[1] - self.band[0]

    @property
    def span(self) -> float:
        return self.outputs[1] - self.outputs[0]


def room_under(law: Law) -> Room:
    """What this law's guards allow."""
    bottom, top, low, high = law.band
    if not law.tuning.guards:
        return Room((bottom, top), (low, high))
    margin = _where_the_output_may_rise(law) - bottom
    bottom, top = bottom + margin, top - margin
    points = [(x, (law.corridor(bottom + x * (top - bottom))[1] - low) / (high - low)) for x in _KNOTS]
    chords = []
    for (x, most), (next_x, next_most) in pairwise(points):
        slope = (next_most - most) / (next_x - x)
        chord = Corridor(round(slope, 6), round(most - slope * x, 6))
        if most < 1 and chord not in chords:
            chords.append(chord)
    return Room((bottom, top), (low, high), tuple(chords))


def _where_the_output_may_rise(law: Law) -> float:
    """By bisection, the stored volume above which the low guard lets the output leave its low limit.

    That is the bottom of the band, or higher if the law keeps a margin of its own.
    """
    below, above = law.band.bottom, law.band.middle
    for _ in range(50):
        middle = (below + above) / 2
        if law.corridor(middle)[1] > law.band.low:
            above = middle
        else:
            below = middle
    return below
