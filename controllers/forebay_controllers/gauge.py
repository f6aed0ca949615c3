"""The level that a loop believes, from its one or two transmitters.

The first transmitter is used while it is believed. The second stands in with an offset, so that a change-over
does not move the level. An offset within `max_jump` stays for as long as the second is in use. Any more fades.
"""

from math import isnan, nan
from operator import attrgetter

from forebay_controllers.process import Process
from forebay_controllers.signals import clamp, lagged, ramped
from forebay_controllers.transmitter import END, Transmitter, Verdict

_GOOD, _IGNORED = Verdict.GOOD, Verdict.IGNORED
_FADE = 0.1
"""How fast an offset fades, in ranges of the level to a hold-up."""
_COUNT_WRAPS = 2**32
_basis = attrgetter("level_checks", "holdup", "geometry", "inlet", "base_flow", "drain")
"""All that a gauge and its transmitters take from the process."""


class Gauge:
    __slots__ = (
        "_apart_for", "_difference", "_offset", "_paused_for", "_process", "_unpaired_for", "all_well",
        "bad_for", "coasting", "disagree", "first", "ignored_readings", "in_use", "last_known", "level",
        "second", "transmitters",
    )  # fmt: skip

    def __init__(self, process: Process) -> None:
        self._process = process
        checks = process.level_checks
        self.first = Transmitter(process, checks.first_is_reversed)
        self.second = Transmitter(process, checks.second_is_reversed) if checks.has_second else None
        self.transmitters = (self.first, self.second) if self.second else (self.first,)
        self.in_use = self.first
        self.level = nan
        """The level to control on. NaN while it is bad."""
        self.last_known = nan
        """The level when it was last seen, even if it was then leaving the valid range."""
        self.coasting = False
        """Whether `level` is an earlier one, which stands in for an ignored reading."""
        self.bad_for = 0.0
        self.ignored_readings = 0
        self.disagree = False
        """Whether the two transmitters have differed, or only one has been believed, for `ride_through`."""
        self.all_well = False
        self._offset = self._apart_for = self._unpaired_for = self._paused_for = 0.0
        self._difference = nan
        """The first less the second, smoothed."""

    def step(self, dt: float, first: float, second: float, real_dt: float = nan) -> float:
        """Takes one scan's readings, and returns `level`. The times are as for `Block.step`."""
        if dt > 0.0:
            self._paused_for = 0.0
        else:
            self._paused_for += real_dt
            if self._paused_for > self._process.level_checks.ride_through and self._has_moved(first, second):
                dt = real_dt  # The loop's clock has stopped, and the tank has not.
        if self.second:
            self._step_pair(dt, first, second, self.second)
        else:
            self.first.step(dt, first)
            if self.first.verdict is _GOOD:  # The usual scan, kept short since every loop runs it.
                self.level = self.last_known = first
                self.all_well, self.coasting, self.bad_for = True, False, 0.0
                return first
        verdicts = [each.verdict for each in self.transmitters]
        self.ignored_readings = (self.ignored_readings + verdicts.count(_IGNORED)) % _COUNT_WRAPS
        self.all_well = verdicts == [_GOOD, _GOOD] and not self.disagree
        self.coasting = _GOOD not in verdicts and _IGNORED in verdicts and not isnan(self.level)
        if _GOOD in verdicts:
            self.level = self.last_known = self.in_use.level + self._offset
        elif not self.coasting:
            self.level = nan
            if not isnan(self.in_use.left_at):
                self.last_known = self.in_use.left_at
        self.bad_for = self.bad_for + dt if isnan(self.level) else 0.0
        return self.level

    def fits(self, process: Process) -> bool:
        """Whether a gauge of that process would judge every reading as this one does."""
        return _basis(process) == _basis(self._process)

    def was_outside(self, low: float, high: float) -> bool:
        """Whether the level was last seen past these limits, at an end of its range, or leaving the valid range."""
        is_past = self.last_known < max(low, END) or self.last_known > min(high, 1 - END)
        return is_past or not isnan(self.in_use.left_at)

    def lose_time(self) -> None:
        """Before a step: more time may have passed than it will be told of."""
        for each in self.transmitters:
            each.readings.lose_time()

    def overrule(self) -> None:
        """An operator vouches for the readings that have jumped and stayed."""
        for each in self.transmitters:
            each.overrule()

    def _has_moved(self, *readings: float) -> bool:
        pairs = zip(readings, self.transmitters, strict=False)
        return any(abs(reading - each.readings.last) > 0 for reading, each in pairs)

    def _step_pair(self, dt: float, reading: float, second_reading: float, second: Transmitter) -> None:
        first = self.first
        usual = 0.0 if isnan(self._difference) else self._difference
        first.step(dt, reading, second.level + usual)
        second.step(dt, second_reading, first.level - usual)
        difference = first.level - second.level
        allowed = max(first.readings.margin, second.readings.margin)
        allowed += max(first.readings.staleness, second.readings.staleness)

        if first.verdict is not _GOOD:
            wanted = second if second.verdict is _GOOD else self.in_use
        elif second.verdict is not _GOOD or min(abs(difference), abs(difference - usual)) <= allowed:
            wanted = first
        else:
            wanted = self.in_use  # A first transmitter that comes back wrong does not take over.
        self._compare(dt, difference, allowed, settled=wanted is first)
        self._use(dt, wanted)

    def _compare(self, dt: float, difference: float, allowed: float, settled: bool) -> None:
        """`difference` is NaN unless both are believed. It is learnt only while the first is in use."""
        patience = self._process.level_checks.ride_through
        if isnan(difference) or not settled:
            self._unpaired_for += dt
        else:
            is_stale = isnan(self._difference) or self._unpaired_for > patience
            self._difference = difference if is_stale else lagged(self._difference, difference, dt, patience)
            self._unpaired_for = 0.0
        if _GOOD not in (each.verdict for each in self.transmitters):
            return  # A bad level has an alarm of its own.
        agree = abs(difference) <= allowed
        self._apart_for = clamp(self._apart_for + (-dt if agree else dt), 0.0, patience)
        self.disagree = self._apart_for > 0 if self.disagree else self._apart_for >= patience

    def _use(self, dt: float, wanted: Transmitter) -> None:
        difference = 0.0 if isnan(self._difference) else self._difference
        tolerance = wanted.readings.tolerance
        lasting = 0.0 if wanted is self.first else clamp(difference, -tolerance, tolerance)
        if isnan(self.level):  # The loop was not in control, so there is nothing to bump.
            self._offset = lasting
        elif wanted is self.in_use:
            self._offset = ramped(self._offset, lasting, _FADE * dt / self._process.holdup)
        elif isnan(self.in_use.level) and (isnan(self._difference) or self._was_alone(dt)):
            self._offset = self.level - wanted.level
        else:
            self._offset += -difference if wanted is self.first else difference
        self.in_use = wanted

    def _was_alone(self, dt: float) -> bool:
        """Whether the difference between the two is too old to go by."""
        return self._unpaired_for - dt > self._process.level_checks.ride_through
