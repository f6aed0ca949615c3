"""The last reading of each field signal.

A loop may use a reading from any device. It gets the last one, which turns bad when that device's link is lost.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from forebay_server.field.driver import Readings
from forebay_server.field.signals import Signal, Use
from forebay_server.quality import CONNECTING, FLAGGED, INVALID, LOST, NOT_FINITE, OUT_OF_RANGE, Quality

ABSENT = -1
"""The index of a signal that the site does not have. It reads NaN, and has no fault."""
_HUGE = np.finfo(float).max
_IMPLAUSIBLE = {Use.LEVEL: INVALID, Use.SECOND_LEVEL: INVALID, Use.LEVEL_FLAG: FLAGGED}


class Inputs:
    """A signal's index is its position in `signals`. A device's signals are scaled together, as arrays."""

    def __init__(self, signals: Iterable[Signal]) -> None:
        self.signals = list(signals)
        self._indexes = {(signal.owner, signal.use): index for index, signal in enumerate(self.signals)}
        self._zero, full = np.array([signal.ends for signal in self.signals], float).T
        self._span = full - self._zero
        self._lowest, self._highest = np.array([signal.plausible for signal in self.signals]).T
        self._is_output = np.array([signal.use in (Use.OUTPUT, Use.READBACK) for signal in self.signals])
        self._is_mode = np.array([bool(signal.when or signal.unless) for signal in self.signals])
        # The shares that need no second look. NaN, which nothing lies above, marks a signal that always does.
        self._plain_from = np.maximum(self._lowest, np.where(self._is_output, 0, -_HUGE))
        self._plain_to = np.minimum(self._highest, np.where(self._is_output, 1, _HUGE))
        self._plain_from[self._is_mode] = np.nan
        self.shares = np.full(len(self.signals) + 1, np.nan)
        """NaN for a signal that has a fault."""
        self.faults: dict[int, Quality] = dict.fromkeys(range(len(self.signals)), CONNECTING)
        self.forced: set[int] = set()
        """The signals without a fault whose value is overridden in the device."""

    def index(self, owner: str, use: Use) -> int:
        return self._indexes.get((owner, use), ABSENT)

    def on(self, device: str) -> NDArray[np.intp]:
        return np.flatnonzero([signal.device == device for signal in self.signals])

    def take(self, indexes: NDArray[np.intp], readings: Readings) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            shares = (readings.values - self._zero[indexes]) / self._span[indexes]
        # The usual case, at a third of the cost: plain numbers within their ranges, as last time.
        if not (self.faults or self.forced or readings.faults or readings.forced):
            is_plain = (self._plain_from[indexes] <= shares) & (shares <= self._plain_to[indexes])
            if np.count_nonzero(is_plain) == len(shares):
                self.shares[indexes] = shares
                return
        # A PLC's cold start leaves 0 in an output, even if its range begins at 4000 counts.
        # That is the end with the fewest counts, which is the top of a reversed range.
        shares = np.where(self._is_output[indexes] & (readings.values == 0), shares.clip(0, 1), shares)
        for position in np.flatnonzero(self._is_mode[indexes] & np.isfinite(shares)).tolist():
            shares[position] = self.signals[indexes[position]].is_true_at(readings.values[position])
        outside = (shares < self._lowest[indexes]) | (shares > self._highest[indexes])
        # The most telling cause comes last, and wins.
        faults = {
            position: _IMPLAUSIBLE.get(self.signals[indexes[position]].use, OUT_OF_RANGE)
            for position in np.flatnonzero(outside).tolist()
        }
        faults |= dict.fromkeys(np.flatnonzero(~np.isfinite(shares)).tolist(), NOT_FINITE)
        faults |= readings.faults
        shares[list(faults)] = np.nan
        self.shares[indexes] = shares
        if self.faults:
            for index in self.faults.keys() & indexes.tolist():
                del self.faults[index]
        self.faults |= {int(indexes[position]): quality for position, quality in faults.items()}
        if self.forced:
            self.forced.difference_update(indexes.tolist())
        self.forced.update(int(indexes[position]) for position in readings.forced if position not in faults)

    def take_over(self, indexes: NDArray[np.intp], old: "Inputs") -> None:
        """Until their next read, the signals that a reload has not changed keep their last one."""
        for index in indexes.tolist():
            signal = self.signals[index]
            before = old.index(signal.owner, signal.use)
            if before == ABSENT or old.signals[before] != signal:
                continue
            self.shares[index] = old.shares[before]
            if before in old.faults:
                self.faults[index] = old.faults[before]
            else:
                del self.faults[index]
            if before in old.forced:
                self.forced.add(index)

    def lose(self, indexes: NDArray[np.intp]) -> None:
        self.shares[indexes] = np.nan
        self.faults |= dict.fromkeys(indexes.tolist(), LOST)
        self.forced.difference_update(indexes.tolist())
