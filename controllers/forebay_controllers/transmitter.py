"""Whether one level transmitter is believed. docs/level-checks.md gives the rules in words."""

from dataclasses import dataclass
from enum import Enum, auto
from math import isfinite, isnan, nan

from forebay_controllers.process import NEAR_RANGE, Process, usually_valid
from forebay_controllers.readings import SLOWEST_REPORT, Readings

END = 0.05
"""A level this near to an end of its range counts as there."""


class Verdict(Enum):
    GOOD = auto()
    IGNORED = auto()  # It has jumped, less than `ride_through` ago.
    JUMPED = auto()  # It has jumped and stayed.
    INVALID = auto()
    FROZEN = auto()
    MISSING = auto()


_GOOD = Verdict.GOOD


@dataclass(slots=True)
class _Doubt:
    """From a jump until the transmitter is believed again."""

    origin: float
    """The level before the jump."""
    landing: float
    """The reading after the last move that no level makes."""
    excused: bool
    time: float = 0.0
    landed_at: float = 0.0
    overruled: bool = False


class Transmitter:
    __slots__ = (
        "_checks", "_doubt", "_highest", "_lowest", "_reports_slowly", "_unchanged_for", "left_at", "level",
        "readings", "stepped", "verdict",
    )  # fmt: skip

    def __init__(self, process: Process, is_reversed: bool) -> None:
        self._checks = checks = process.level_checks
        self._lowest, self._highest = checks.valid or usually_valid(is_reversed)
        self.readings = Readings(process)
        self.verdict = Verdict.MISSING
        self.level = nan
        """This scan's reading if it is believed, and otherwise NaN."""
        self.stepped = False
        """Whether this scan has come to believe a jump that no flow made."""
        self.left_at = nan
        """The invalid reading that the level has walked to, if that is how it was lost."""
        self._unchanged_for = 0.0
        self._doubt: _Doubt | None = None
        self._reports_slowly = False
        """Whether it has moved in steps. Noise between its reports hides that from `readings`."""

    def step(self, dt: float, reading: float, witness: float = nan) -> None:
        """`witness` is what this one should read, going by another transmitter that is believed."""
        self.stepped = False
        self.readings.wait(dt)
        if self._doubt:
            self._doubt.time += dt
        self.verdict = verdict = self._judge(dt, reading, witness)
        if verdict is _GOOD:
            self.level, self.left_at = reading, nan
        else:
            self.level = nan

    def overrule(self) -> None:
        """An operator vouches for a reading that has jumped and stayed."""
        if self._doubt and self.verdict is Verdict.JUMPED:
            self._doubt.overruled = True

    def _judge(self, dt: float, reading: float, witness: float) -> Verdict:
        readings = self.readings
        last = readings.last
        if not self._lowest <= reading <= self._highest and not self._may_leave(dt, reading):
            readings.miss()
            return Verdict.INVALID if isfinite(reading) else Verdict.MISSING
        if reading == last:
            self._unchanged_for += dt
            if self._unchanged_for >= self._checks.frozen_after:
                readings.miss()
                return Verdict.FROZEN
            readings.repeat()
        elif isnan(last):
            readings.start_at(reading)
        else:
            self._unchanged_for = 0.0
            follower = readings.follower
            jumped = readings.take(dt, reading, self._doubt is None)
            if self._doubt:
                self._follow(self._doubt, last, jumped)
            elif jumped:
                is_report = self._reports_slowly and self._is_within(SLOWEST_REPORT, last)
                self._doubt = _Doubt(follower, reading, readings.excused or is_report, time=dt)
        return self._weigh(self._doubt, reading, witness) if self._doubt else _GOOD

    def _may_leave(self, dt: float, reading: float) -> bool:
        """Whether a reading outside the valid range is believed. Notes where a level has walked out."""
        if self._doubt or not isfinite(reading) or not self.readings.walks_to(dt, reading):
            return False
        if self._checks.valid is None and NEAR_RANGE[0] <= reading <= NEAR_RANGE[1]:
            return True
        if self.verdict is _GOOD:
            self.left_at = reading
        return False

    def _follow(self, doubt: _Doubt, last: float, jumped: bool) -> None:
        """Ends the doubt if the new reading has come back, or has moved on as a level would."""
        readings = self.readings
        reading = readings.last
        is_back = abs(reading - doubt.origin) <= readings.margin
        if jumped and (reading - last) * (doubt.origin - last) > 0:  # The level may have moved meanwhile.
            is_back = readings.beyond_storm(doubt.origin, reading, doubt.time) <= readings.margin
        if is_back:
            self._doubt = None
            if jumped:
                readings.forget_rhythm()
        elif not readings.smooth and self._is_next_report(doubt, last):
            self._reports_slowly = True
        elif not readings.smooth:
            doubt.landing, doubt.landed_at = reading, doubt.time
            doubt.excused &= not jumped or readings.excused

    def _is_next_report(self, doubt: _Doubt, last: float) -> bool:
        """Whether a reading that had rested since its jump has gone a step further, as a slow transmitter's would."""
        reading, rested = self.readings.last, doubt.time - doubt.landed_at
        goes_on = (reading - last) * (last - doubt.origin) > 0 and END < reading < 1 - END
        is_slow = self._checks.ride_through < rested <= SLOWEST_REPORT
        return goes_on and is_slow and self._is_within(rested, last)

    def _is_within(self, time: float, last: float) -> bool:
        """Whether a storm of this length, and the noise, explain the move from `last`."""
        return self.readings.beyond_storm(last, self.readings.last, time) <= self.readings.noise_room

    def _weigh(self, doubt: _Doubt, reading: float, witness: float) -> Verdict:
        checks = self._checks
        is_over = doubt.time > checks.ride_through
        if isnan(witness):
            believed = self._has_moved_on(doubt) or (is_over and (doubt.excused or not checks.hold_on_jump))
        else:
            believed = abs(reading - witness) <= self.readings.margin
        if believed or doubt.overruled:
            self._doubt, self.stepped = None, not doubt.excused
            return _GOOD
        return Verdict.JUMPED if is_over else Verdict.IGNORED

    def _has_moved_on(self, doubt: _Doubt) -> bool:
        """A failed signal often settles at an end of the range, so a move there proves nothing."""
        readings = self.readings
        is_inside = END < readings.last < 1 - END
        return is_inside and abs(readings.last - doubt.landing) > readings.tolerance / 2 + readings.noise_room
