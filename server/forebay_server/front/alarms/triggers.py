"""When each alarm is active: limits with hysteresis and delay, and the scan's faults, for all loops at once.

An alarm that cannot be judged, such as High while the level is bad, keeps its state and counts as unsure.
An alarm whose cause has an alarm of its own, such as a lost device, is raised as suppressed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay_server.channel import Fault
from forebay_server.front.alarms.kinds import COLUMN, KINDS
from forebay_sitefile.schema import Loop

_FAULTS = {
    "BadLevel": Fault.BAD_LEVEL,
    "FlowMeterFailed": Fault.BAD_FLOW,
    "DeviceLost": Fault.LOST_DEVICE,
    "OutputFault": Fault.BAD_OUTPUT,
    "SupervisorShed": Fault.SHED,
    "LawFailed": Fault.LAW_FAILED,
    "NotSaved": Fault.NOT_SAVED,
    "ScanStalled": Fault.NOT_REPORTED,
    "NotFollowing": Fault.NOT_FOLLOWING,
    "OtherWriter": Fault.OTHER_WRITER,
    "LevelsDisagree": Fault.LEVELS_DISAGREE,
}
_BITS = np.array([_FAULTS.get(kind.name, 0) for kind in KINDS], np.uint16)
_SATURATED = COLUMN["OutputSaturated"]
_DELAYED = slice(
    _SATURATED + 1
)  # the columns with hysteresis and delay: the level alarms and OutputSaturated
_NEEDS_LEVEL = np.array([kind.of_process or kind.name == "BadLevel" for kind in KINDS])
_NEEDS_LINK = np.array([kind.name in ("FlowMeterFailed", "OutputFault") for kind in KINDS])
_LOST, _NOT_SAVED, _STALLED = COLUMN["DeviceLost"], COLUMN["NotSaved"], COLUMN["ScanStalled"]
# For each column of `limits`: -1 if a lower level is worse, and 1 if a higher one is.
_DIRECTION = np.array([-1, -1, 1, 1, -1, 1])
_LOWS, _HIGHS = slice(0, 2), slice(2, 4)


class Cell(NamedTuple):
    """One alarm of one owner."""

    row: int
    column: int


class Triggers:
    def __init__(self, loops: Sequence[Loop], others: int = 0) -> None:
        """The `others` are the devices and the site. Their rows follow those of the loops."""
        self._loops = loops
        self._hysteresis = np.array([[loop.alarms.hysteresis_on(loop.level)] for loop in loops])
        self._delay = np.array([[loop.alarms.delay] for loop in loops])
        self._waited = np.full((len(loops) + others, _DELAYED.stop), np.nan)
        self.active = np.zeros((len(loops) + others, len(KINDS)), bool)
        self.unsure = np.zeros_like(self.active)
        self.suppressed = np.zeros_like(self.active)
        self.limits = np.empty((len(loops), len(_DIRECTION)))
        """A row for each loop: the four level alarms' limits (NaN if off), then the band's low and high end."""
        self._lowest_quiet, self._highest_quiet = np.empty((2, len(loops)))
        self._is_quiet = np.zeros(len(self.active), bool)  # no alarm is active, unsure or waiting
        for row, loop in enumerate(loops):
            self.set_band(row, *loop.level.limits)

    def set_band(self, row: int, low: float, high: float) -> None:
        loop = self._loops[row]
        self.limits[row] = [*loop.alarms.levels(loop.level, (low, high)).values(), low, high]
        self._lowest_quiet[row] = np.fmax.reduce(self.limits[row, _LOWS], initial=-np.inf)
        self._highest_quiet[row] = np.fmin.reduce(self.limits[row, _HIGHS], initial=np.inf)

    def are_quiet(self, rows: NDArray[np.intp]) -> bool:
        return bool(np.count_nonzero(self._is_quiet[rows]) == len(rows))

    def step(
        self,
        rows: NDArray[np.intp],
        elapsed: float,
        level: NDArray[np.float64],
        faults: NDArray[np.uint16],
        *,
        disk_failed: bool = False,
    ) -> list[Cell]:
        """Returns the alarms that have something to report. A level that is not Good is NaN."""
        # The usual case, at a fifth of the cost: all was quiet, and still is.
        if not disk_failed and not np.count_nonzero(faults):
            inside = (self._lowest_quiet[rows] < level) & (level < self._highest_quiet[rows])
            if np.count_nonzero(inside & self._is_quiet[rows]) == len(rows):
                return []
        was_active = self.active[rows]
        active = (faults[:, None] & _BITS) != 0
        no_level = np.isnan(level)[:, None]
        no_link = active[:, _LOST, None]
        unsure = ~active & ((no_level & _NEEDS_LEVEL) | (no_link & _NEEDS_LINK))

        # How far the level is past each limit. OutputSaturated uses the band, and only while saturated.
        excess = _DIRECTION * (level[:, None] - self.limits[rows])
        outside_band = np.maximum(excess[:, -2], excess[:, -1])
        excess[:, _SATURATED] = np.where(faults & Fault.SATURATED.value, outside_band, np.nan)
        threshold = np.where(was_active[:, _DELAYED], -self._hysteresis[rows], 0.0)
        beyond = excess[:, _DELAYED] >= threshold
        # NaN marks a level that was not beyond its limit last time, so its wait starts from zero.
        waited = np.where(beyond, np.fmax(self._waited[rows] + elapsed, 0), np.nan)
        self._waited[rows] = waited
        active[:, _DELAYED] = (beyond & was_active[:, _DELAYED]) | (waited >= self._delay[rows])

        active |= was_active & unsure
        suppress = np.zeros_like(active)
        suppress[:, _LOST] = True
        suppress[:, _NOT_SAVED] = ~active[:, _NOT_SAVED]  # unless the loop has a fault of its own
        active[:, _NOT_SAVED] |= disk_failed
        return self._update(rows, active, unsure, suppress)

    def set_only(self, cell: Cell, is_active: bool) -> list[Cell]:
        """For a device or the site: sets one alarm, and clears the others."""
        if not is_active and self._is_quiet[cell.row]:
            return []
        active, nothing = np.zeros((2, 1, len(KINDS)), bool)
        active[0, cell.column] = is_active
        return self._update(np.array([cell.row]), active, nothing, nothing)

    def stall(self, rows: NDArray[np.intp], *, suppress: bool) -> list[Cell]:
        """The scan has stopped reporting these rows. Their next `step` or `set_only` ends that."""
        self._waited[rows] = np.nan
        active, suppressed = self.active[rows], self.suppressed[rows]
        unsure = np.ones_like(active)
        active[:, _STALLED], unsure[:, _STALLED], suppressed[:, _STALLED] = True, False, suppress
        return self._update(rows, active, unsure, suppressed)

    def _update(
        self,
        rows: NDArray[np.intp],
        active: NDArray[np.bool],
        unsure: NDArray[np.bool],
        suppress: NDArray[np.bool],
    ) -> list[Cell]:
        was_active, was_suppressed = self.active[rows], self.suppressed[rows]
        # An alarm that the operator has been given stays in sight until it clears.
        suppressed = active & suppress & (was_suppressed | ~was_active)
        to_report = (active != was_active) | (suppressed != was_suppressed)
        to_report |= active & (unsure != self.unsure[rows])
        self.active[rows], self.unsure[rows], self.suppressed[rows] = active, unsure, suppressed
        self._is_quiet[rows] = ~(active | unsure).any(axis=1) & np.isnan(self._waited[rows]).all(axis=1)
        if not to_report.any():
            return []
        return [Cell(int(rows[index]), column) for index, column in np.argwhere(to_report).tolist()]
