"""Whether a device's program runs. A stopped CPU, or a gateway's cache, gives Good values for ever."""

from collections.abc import Sequence
from math import isfinite, nan

from forebay_core.units import spell
from forebay_server.field.driver import Readings
from forebay_server.field.signals import Signal, Use
from forebay_server.quality import NOT_FINITE

_FEWEST_READS = 4  # that find `alive` unchanged before it counts as standing, unless the scan is slower


class Liveness:
    """Judges the reads of one connection. At first the device is neither alive nor at fault."""

    def __init__(self, reads: Sequence[Signal], timeout: float, period: float) -> None:
        """`timeout` is the device's `alive_timeout`, and `period` the time between two reads, in seconds."""
        self._reads = reads
        self.position = next((place for place, each in enumerate(reads) if each.use is Use.ALIVE), None)
        """Of the alive signal among the reads, if there is one."""
        self._timeout = timeout
        # A longer gap between two reads is our own stall, in which a bit may have toggled and toggled back.
        self._longest_gap = max(period, timeout / _FEWEST_READS)
        self._value = self._read_at = nan
        self._stood_for = 0.0
        self.is_alive = False
        self.fault = ""
        """Why the device counts as lost, in a few words."""

    def take_over(self, old: "Liveness") -> None:
        """From the connection to a live device that a reload has just closed."""
        self._value, self._read_at, self._stood_for = old._value, old._read_at, old._stood_for
        self.is_alive = old.is_alive

    def judge(self, readings: Readings, now: float) -> None:
        """`now` is the machine's monotonic time."""
        if readings.halted:
            self._forget(readings.halted)
        elif self.position is None:
            self.is_alive, self.fault = True, ""
        else:
            node, value = self._reads[self.position].node, float(readings.values[self.position])
            if self.position in readings.faults or not isfinite(value):
                quality = readings.faults.get(self.position, NOT_FINITE)
                self._forget(f"the alive signal {node} gives {quality.words}")
            else:
                self._follow(node, value, now)

    def _forget(self, fault: str) -> None:
        """The next value is no sign of life by itself: a CPU that restarts into STOP clears its counter."""
        self.is_alive, self.fault = False, fault
        self._value, self._stood_for = nan, 0.0

    def _follow(self, node: str, value: float, now: float) -> None:
        if value == self._value:
            self._stood_for += min(now - self._read_at, self._longest_gap)
            if self._stood_for >= self._timeout:
                self.is_alive = False
                self.fault = f"the alive signal {node} has not changed for {spell(self._timeout)}"
        elif isfinite(self._value):
            self.is_alive, self.fault, self._stood_for = True, "", 0.0
        self._value, self._read_at = value, now
