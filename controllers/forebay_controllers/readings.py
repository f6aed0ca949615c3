"""What a level transmitter has shown of its noise and its reports, and so which reading can come next.

A follower goes after the reading, no faster than the flows could move the level. A reading that gets further
ahead of it than `max_jump` and the noise allow is a jump. Levels are shares of the range, and times are seconds.
"""

from math import inf, isnan, nan

from forebay_controllers.geometry import UPRIGHT
from forebay_controllers.process import USUAL_JUMP, Process
from forebay_controllers.signals import clamp, ramped

_FASTEST = 6.0
"""The largest net flow, in ranges of the output: a storm of three, in a tank of half the stated size."""
_STORM, _FULL_OUTPUT = 3.0, 1.0
SLOWEST_REPORT = 66.0
"""Once a minute, and a little late. A slower transmitter must first show its rhythm."""
_RHYTHM = 0.15
"""How much two intervals between reports may differ."""

_NOISE_ROOM = 6.0
"""In mean deviations from the follower. For Gaussian noise that is 4.8 standard deviations."""
_USUAL_NOISE, _MOST_NOISE = 0.015, 0.05
_RIPPLE = 0.005
"""Any signal may have this much noise, shown or not."""
_NOISE_TIME, _NOISE_READINGS = 60.0, 30.0
"""The noise is a mean over at least this long, and this many new readings."""


class Readings:
    """Call `wait` on every scan, and `take` with each reading that differs from the last."""

    __slots__ = (
        "_age", "_blind", "_changes", "_fastest", "_interval", "_is_upright", "_max_jump", "_noise",
        "_process", "_step", "_time_is_lost", "excused", "follower", "last", "noise_room", "smooth",
        "tolerance",
    )  # fmt: skip

    def __init__(self, process: Process) -> None:
        self._process = process
        self._max_jump = process.level_checks.max_jump
        self.tolerance = USUAL_JUMP if self._max_jump == inf else self._max_jump
        """`max_jump`, for the checks that go on when that is off."""
        self.last = self.follower = nan
        self.noise_room = 0.0
        self.smooth = True
        """Whether the flows and the noise explain the last change, without `max_jump`."""
        self.excused = False
        """Whether the last jump may be a report of a slow transmitter, or lie across a gap in time."""
        self._noise, self._changes = _USUAL_NOISE, 2.0  # The usual noise counts as two readings.
        self._fastest = _FASTEST / process.holdup
        self._is_upright = process.geometry is UPRIGHT
        self._step = self._age = self._blind = 0.0
        self._interval = nan
        self._time_is_lost = False

    def wait(self, dt: float) -> None:
        self._age += dt

    def miss(self) -> None:
        """There is no reading, so the level may have moved unseen ever since the last one."""
        self._blind = self._age

    def lose_time(self) -> None:
        """More time may have passed than the loop was told of."""
        self._time_is_lost = True

    def repeat(self) -> None:
        """The reading is the same as the last."""
        self._blind, self._time_is_lost = 0.0, False

    def start_at(self, reading: float) -> None:
        self.last = self.follower = reading
        self._age = self._blind = 0.0
        self._time_is_lost = False

    def forget_rhythm(self) -> None:
        """The last change ended a lie or a bad spell, and shows nothing of the reports or of the level's pace."""
        self._interval = self._step = 0.0

    def take(self, dt: float, reading: float, trusted: bool) -> bool:
        """Returns whether the reading has jumped. The noise is learnt only from a `trusted` signal."""
        age, before = self._age, self.follower
        if isnan(self._interval) and age < 2 * dt:  # It changes from the start, so it may well be noisy.
            self.noise_room = _NOISE_ROOM * self._noise
        if age == dt and self._is_upright:  # The usual scan, for which the profile shows the two calls below.
            follower = ramped(before, reading, self._fastest * dt)
        else:
            follower = self._towards(before, reading, self._reach(dt))
        ahead = abs(reading - follower)
        jumped = ahead > self._max_jump + self.noise_room
        self.smooth = not jumped and ahead <= self.noise_room + _RIPPLE
        if jumped:
            self.excused = self._time_is_lost or self._may_be_slow_report(dt, reading)
            self.follower = reading
        elif not trusted:
            self.follower = follower
        else:
            self._changes += 1.0
            weight = age / _NOISE_TIME if age * _NOISE_READINGS < _NOISE_TIME else 1.0 / _NOISE_READINGS
            if weight * self._changes < 1.0:  # At first it is the plain mean.
                weight = 1.0 / self._changes
            deviation = abs(reading - before)
            self._noise += weight * ((deviation if deviation < _MOST_NOISE else _MOST_NOISE) - self._noise)
            self.noise_room = _NOISE_ROOM * self._noise
            self.follower = follower + weight * (reading - follower)  # to the middle of the noise
        self._step, self.last, self._interval = abs(reading - self.last), reading, age
        if self._blind:
            self.forget_rhythm()
        self._age = self._blind = 0.0
        self._time_is_lost = False
        return jumped

    @property
    def margin(self) -> float:
        """Two levels that differ by no more than this are taken to be the same."""
        return self.tolerance + self.noise_room

    @property
    def staleness(self) -> float:
        """How far the level may have moved since the last report, going by the one before."""
        return self._step if self.smooth and self._age <= (1 + _RHYTHM) * self._interval else 0.0

    def walks_to(self, dt: float, reading: float) -> bool:
        """Whether a reading goes on from the last at about the pace that the level had."""
        if isnan(self.last):
            return False
        reached = self._towards(self.last, reading, self._reach(dt))
        # A wide `max_jump` must not let 3.6 mA pass.
        room = min(self.tolerance, USUAL_JUMP) + self.noise_room
        return abs(reading - ramped(self.last, reached, 2 * self._step)) <= room

    def beyond_storm(self, start: float, end: float, time: float) -> float:
        """The part of a move that neither a storm nor the whole output could make in this time."""
        process = self._process
        is_storm = process.stored(end) > process.stored(start)
        flow = (_STORM if is_storm else _FULL_OUTPUT) + max(process.base_flow, 0) + (process.drain or 0)
        return abs(end - self._towards(start, end, flow * time / process.holdup))

    def _reach(self, dt: float) -> float:
        """The share of the volume that can have come or gone since the level was last seen."""
        is_due = abs(self._age - self._interval) <= _RHYTHM * self._interval + dt
        unseen = self._age if is_due else self._blind + dt
        return self._fastest * unseen

    def _may_be_slow_report(self, dt: float, reading: float) -> bool:
        is_first = isnan(self._interval)  # The reading at a start may be a minute old already.
        time = dt + (SLOWEST_REPORT if is_first else min(self._age, SLOWEST_REPORT))
        room = self.noise_room
        if is_first or self._age > self._process.level_checks.ride_through:
            room = max(room, _NOISE_ROOM * _USUAL_NOISE)
        return self.beyond_storm(self.last, reading, time) <= self._max_jump + room

    def _towards(self, start: float, end: float, volume: float) -> float:
        """The level that is nearest to `end`, and within this share of the volume from `start`."""
        if self._is_upright:
            return ramped(start, end, volume)
        geometry = self._process.geometry
        held, wanted = geometry.volume(start), geometry.volume(end)
        if abs(wanted - held) <= volume:
            return end
        return clamp(geometry.level(ramped(held, wanted, volume)), min(start, end), max(start, end))
