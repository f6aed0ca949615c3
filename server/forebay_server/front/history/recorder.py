"""Which of a snapshot's values are worth keeping. Loops are numbered by their rows."""

import numpy as np
from asyncua import ua
from numpy.typing import NDArray

from forebay_server.channel import LIVE, Snapshot
from forebay_server.front.history.layout import COLUMNS, ENTRY, SETTINGS, SLOT, Entries, gaps
from forebay_server.front.history.settings import Setting
from forebay_sitefile.schema import Site
from forebay_sitefile.schema.loop import Loop

_FROM_SNAPSHOT = np.array([LIVE.index(path) for path in COLUMNS])
_PLACES = {path: place for place, path in enumerate(SETTINGS)}
_LIVE_SETTINGS = [(place, LIVE.index(path)) for path, place in _PLACES.items() if path in LIVE]
_UNREPORTED = 0xFFFF_FFFF  # in place of a status
_NEVER = -(2**62)
_SLACK = 10.0  # seconds by which a scan may be late before the time without one counts as a gap


class Recorder:
    def __init__(self, site: Site) -> None:
        shape = len(site.loops), len(COLUMNS)
        self._deadbands = site.history.deadband * np.array([_spans(loop) for loop in site.loops.values()])
        self._gap_threshold = round(1e6 * (2 * site.server.scan + _SLACK))
        self._values = np.zeros(shape)  # as last kept, so that a slow ramp crosses the deadband
        self._statuses = np.zeros(shape, np.uint32)
        self._seen = np.full(len(site.loops), _NEVER)
        self._skipped = np.zeros(len(site.loops), bool)

    @property
    def until(self) -> int:
        """The time of the latest scan, or 0 before the first."""
        return max(0, int(self._seen.max()))

    def time_of(self, snapshot: Snapshot) -> int:
        """The time under which `pick` has just stored the snapshot's values."""
        return int(self._seen[snapshot.rows].max(initial=round(1e6 * snapshot.time)))

    def pick(self, snapshot: Snapshot) -> Entries:
        """The entries to store: what has changed, and everything at the start of a slot or after a gap."""
        rows, time = snapshot.rows, round(1e6 * snapshot.time)
        seen = self._seen[rows]
        latest = int(seen.max(initial=_NEVER))
        if 0 <= latest - time < self._gap_threshold:  # a coarse or corrected clock must not upset the order
            time = latest + 1
        after_gap = (self._skipped[rows] | (time - seen > self._gap_threshold)) & (seen != _NEVER)
        keep_all = after_gap | (seen // SLOT != time // SLOT) | (time < seen)

        values, statuses = snapshot.values[:, _FROM_SNAPSHOT], snapshot.statuses[:, _FROM_SNAPSHOT]
        old_values = self._values[rows]
        # This is false for NaN, but then the status changes.
        keep = np.abs(values - old_values) > self._deadbands[rows]
        keep |= (statuses != self._statuses[rows]) | keep_all[:, None]
        self._values[rows], self._statuses[rows] = np.where(keep, values, old_values), statuses

        entries = np.empty(np.count_nonzero(keep), ENTRY)
        entries["series"] = (rows[:, None] * len(COLUMNS) + np.arange(len(COLUMNS)))[keep]
        entries["time"], entries["value"], entries["status"] = time, values[keep], statuses[keep]
        if after_gap.any():
            entries = np.concatenate([self._gaps(rows[after_gap]), entries])
        self._seen[rows], self._skipped[rows] = time, False
        return entries

    def skip(self, snapshot: Snapshot) -> None:
        """Drops a snapshot for which there is no room. The history will say that data was lost."""
        self._skipped[snapshot.rows] = True

    def repeat(self) -> None:
        """Makes the next `pick` of each loop give every variable."""
        self._statuses[:] = _UNREPORTED

    def _gaps(self, rows: NDArray[np.intp]) -> Entries:
        entries = gaps(rows, self._seen[rows] + 1, ua.StatusCodes.BadNoCommunication)
        entries["status"][self._skipped[rows].repeat(len(COLUMNS))] = ua.StatusCodes.BadDataLost
        return entries


class SettingsRecorder:
    """Follows the settings, which a snapshot carries among its values or only when they may have changed."""

    def __init__(self, site: Site) -> None:
        shape = len(site.loops), len(SETTINGS)
        self._values = np.zeros(shape)
        self._statuses = np.full(shape, _UNREPORTED, np.uint32)
        self._unstored = np.zeros(shape, bool)
        self._lost: dict[tuple[int, int], int] = {}  # when a setting first changed in a skipped snapshot

    def pick(self, snapshot: Snapshot, time: int) -> list[Setting]:
        """The settings to store, as of `time`."""
        self._follow(snapshot)
        picked = [
            Setting(row, SETTINGS[place], since, np.nan, ua.StatusCodes.BadDataLost)
            for (row, place), since in self._lost.items()
        ]
        self._lost.clear()
        if self._unstored.any():
            for row, place in np.argwhere(self._unstored).tolist():
                value, status = float(self._values[row, place]), int(self._statuses[row, place])
                picked.append(Setting(row, SETTINGS[place], time, value, status))
            self._unstored[:] = False
        return picked

    def skip(self, snapshot: Snapshot) -> None:
        """There is no room now. A changed setting is marked as lost, until the next `pick` gives its value."""
        self._follow(snapshot)
        for row, place in np.argwhere(self._unstored).tolist():
            self._lost.setdefault((row, place), round(1e6 * snapshot.time))

    def repeat(self) -> None:
        """Makes the next `pick` give every setting."""
        self._unstored = self._statuses != _UNREPORTED

    def _follow(self, snapshot: Snapshot) -> None:
        rows = snapshot.rows
        for place, column in _LIVE_SETTINGS:
            values, statuses = snapshot.values[:, column], snapshot.statuses[:, column]
            changed = (statuses != self._statuses[rows, place]) | (
                np.abs(values - self._values[rows, place]) > 0
            )
            for index in np.flatnonzero(changed):
                self._set(rows[index], place, values[index], statuses[index])
        for row, path, value, status in snapshot.changes:
            if path in _PLACES:
                self._set(row, _PLACES[path], float(value), status)

    def _set(self, row: int, place: int, value: float, status: int) -> None:
        # The difference is NaN if there is no value, and then only the status can change.
        if status != self._statuses[row, place] or abs(value - self._values[row, place]) > 0:
            self._values[row, place], self._statuses[row, place] = value, status
            self._unstored[row, place] = True


def _spans(loop: Loop) -> list[float]:
    """Each column's span, of which the deadband is a share. 0 keeps every change of a setpoint or a mode."""
    low, high = loop.flow_range
    spans = {
        "PV": loop.level.span,
        "OUT": loop.output.span,
        "Inflow": high - low,
        "ExpectedInflow": high - low,
    }
    return [spans.get(path, 0.0) for path in COLUMNS]
