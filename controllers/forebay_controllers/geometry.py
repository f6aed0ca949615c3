"""How a tank's volume follows its level. Both are 0 at the bottom of the level's range and 1 at its top."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise


class Geometry:
    """A tank with upright walls, and the base of the other shapes.

    Past the ends of the range every shape continues with upright walls, so a reading there has a volume too.
    """

    def volume(self, level: float) -> float:
        return self._volume(level) if 0 < level < 1 else level

    def level(self, volume: float) -> float:
        return self._level(volume) if 0 < volume < 1 else volume

    def _volume(self, level: float) -> float:
        return level

    def _level(self, volume: float) -> float:
        return volume


class HorizontalCylinder(Geometry):
    """Flat ends. The wetted segment spans an angle θ at the axis, and holds (θ − sin θ)/2π."""

    def _volume(self, level: float) -> float:
        angle = 4 * math.asin(math.sqrt(level))
        return (angle - math.sin(angle)) / math.tau

    def _level(self, volume: float) -> float:
        if volume > 0.5:
            return 1 - self._level(1 - volume)
        area = math.tau * volume
        angle = math.cbrt(6 * area)  # Exact for a shallow segment, where Newton's steps would lose digits.
        if angle > 1e-3:
            for _ in range(5):
                angle -= (angle - math.sin(angle) - area) / (1 - math.cos(angle))
        return math.sin(angle / 4) ** 2


class Sphere(Geometry):
    def _volume(self, level: float) -> float:
        return level * level * (3 - 2 * level)

    def _level(self, volume: float) -> float:
        return 0.5 - math.sin(math.asin(1 - 2 * volume) / 3)


class StrappingTable(Geometry):
    """Straight lines between measured rows: the level as a share of its range, and a volume in any unit."""

    def __init__(self, rows: Iterable[tuple[float, float]]) -> None:
        """Raises ValueError for a table that no tank could have."""
        table = sorted(set(rows))
        if len(table) < 2 or table[0][0] > 1e-9 or table[-1][0] < 1 - 1e-9:
            raise ValueError("its levels must cover the level's whole `range`, in the level's unit")
        for (level, volume), (next_level, next_volume) in pairwise(table):
            if next_level == level or next_volume < volume:
                raise ValueError(f"the volume must rise with the level; see {volume:g} and {next_volume:g}")
        levels, volumes = zip(*table, strict=True)
        empty, full = interpolate(0, levels, volumes), interpolate(1, levels, volumes)
        if full <= empty:
            raise ValueError("the volume must rise with the level, but it never changes")
        inside = [(level, (volume - empty) / (full - empty)) for level, volume in table if 0 < level < 1]
        self._levels, self._volumes = zip((0.0, 0.0), *inside, (1.0, 1.0), strict=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StrappingTable) and vars(self) == vars(other)

    def _volume(self, level: float) -> float:
        return interpolate(level, self._levels, self._volumes)

    def _level(self, volume: float) -> float:
        return interpolate(volume, self._volumes, self._levels)


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Straight lines through the points. `xs` must not fall."""
    row = bisect_right(xs, x, 1, len(xs) - 1)
    return ys[row - 1] + (ys[row] - ys[row - 1]) * (x - xs[row - 1]) / (xs[row] - xs[row - 1])


UPRIGHT = Geometry()
