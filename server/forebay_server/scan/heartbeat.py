"""A counter that tells a device's watchdog that Forebay is in control, and tells Forebay of another writer.

On each connection Forebay first listens. A counter that stands is free. One that moves may still be showing
Forebay's own last run, through a slow gateway. If it moves after `readback_delay`, somebody else writes it.

Two controllers that start together would both find it free, and then write the same counts. So each skips some
counts once, at random. One of them soon reads a count that it never wrote, and listens again.
"""

import random
from enum import Enum, auto
from math import floor, isnan, nan

_SCANS_TO_LISTEN = 2
_LONGEST_SKIP = 250
_MOST_FALSE_ALARMS = 3
"""A counter that stops this often when Forebay does is changed by the device itself, in answer."""
_PATIENCE = 3
"""In readback delays: how long a writer counts as new, and how long an old one waits for a new one to yield."""


class State(Enum):
    LISTENING = auto()
    BEATING = auto()
    OTHER_WRITER = auto()


class Heartbeat:
    """Times are seconds on the machine's clock."""

    def __init__(self, readback_delay: float) -> None:
        self.wrap = 2**24
        """The count at which it starts again from 0."""
        self.delay = readback_delay
        self._shown = nan
        self._count = self._offered = self._beats = 0
        self._skip_at = self._skip = 0
        self._refused = False
        self._unchanged_for = self._contested_for = 0.0
        self.connect()

    def connect(self) -> None:
        self._shown, self._false_alarms = nan, 0
        self.listen()

    def listen(self, scans: int = _SCANS_TO_LISTEN) -> None:
        self.state = State.LISTENING
        self._scans_left, self._has_moved = scans, False
        self._age = 0.0

    def see(self, dt: float, shown: float, has_paused: bool = False) -> None:
        """One scan's reading. `has_paused` says that the last beats were far apart."""
        has_changed = shown != self._shown and not isnan(shown + self._shown)
        self._shown = shown
        self._unchanged_for = 0.0 if has_changed else self._unchanged_for + dt
        self._age += dt
        # A change to 0 is not a beat: many PLC programs clear the counter when they have seen it.
        is_beat = has_changed and shown != 0
        if self.state is State.LISTENING:
            self._listen_to(has_changed, is_beat)
        elif self.state is State.BEATING:
            self._watch(dt, is_beat and not self._is_ours(shown), has_paused)

    @property
    def is_cached(self) -> bool:
        """Whether the device has long shown an old count of ours. It may then not have had the later ones."""
        is_old = self._unchanged_for > self.delay and self._shown not in (0, self._count)
        return is_old and self._is_ours(self._shown)

    def offer(self, advance: bool) -> float:
        """What to write, and NaN for nothing. A refused count is written again, to learn when it is taken."""
        if self.state is not State.BEATING:
            return nan
        step = 1 + self._skip if self._beats == self._skip_at else 1
        self._offered = (self._count + step) % self.wrap if advance else self._count
        return self._offered if advance or self._refused else nan

    def note_answer(self, refused: bool) -> None:
        self._refused = refused
        if not refused and self._offered != self._count:
            self._beats += (self._offered - self._count) % self.wrap
            self._count = self._offered

    def _listen_to(self, has_changed: bool, is_beat: bool) -> None:
        self._has_moved |= has_changed
        if self._has_moved and self._age <= self.delay:
            self._scans_left = _SCANS_TO_LISTEN
        elif is_beat:
            self.state = State.OTHER_WRITER
        elif self._scans_left:
            self._scans_left -= 1
        else:
            self._start()

    def _start(self) -> None:
        self.state = State.BEATING
        self._count = self._offered = 0 if isnan(self._shown) else floor(self._shown) % self.wrap
        self._beats, self._refused = 0, False
        self._skip_at, self._skip = (
            random.randint(5, 12),
            random.randint(0, min(self.wrap // 4, _LONGEST_SKIP)),
        )
        self._age = self._contested_for = 0.0

    def _watch(self, dt: float, is_foreign: bool, has_paused: bool) -> None:
        patience = _PATIENCE * self.delay
        if has_paused:
            self._age = 0.0  # Another controller may rightly have taken over meanwhile.
        # It rises while foreign counts keep coming, and falls more slowly between them.
        self._contested_for = max(self._contested_for + (dt if is_foreign else -dt / 10), 0.0)
        if self._age > patience and not self._contested_for:
            self._false_alarms = 0
        yields = self._age < patience or self._contested_for > patience
        if is_foreign and yields and self._false_alarms < _MOST_FALSE_ALARMS:
            self._false_alarms += 1
            self.listen(random.randint(_SCANS_TO_LISTEN, 3 * _SCANS_TO_LISTEN))

    def _is_ours(self, shown: float) -> bool:
        if self.wrap == 2:
            return True
        behind = (self._count - shown) % self.wrap
        was_skipped = self._skip_at < self._beats - behind <= self._skip_at + self._skip
        return behind <= min(self._beats, self.wrap // 2) and not was_skipped
