"""When a scan is due, and how much time it covers. Neither ever looks at the wall clock."""

import asyncio
import math
import time
from collections import deque
from statistics import median_low

from forebay_controllers.process import LONGEST_STEP


class Pace:
    """A fixed grid of due times. Those that are already past are counted and left out, never caught up."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._due: float | None = None
        self.lateness = 0.0
        self.overruns = 0

    async def wait(self) -> None:
        now = time.monotonic()
        self._due = now if self._due is None else self._due + self._period
        await asyncio.sleep(self._due - now)
        self.lateness = max(0.0, time.monotonic() - self._due)
        if missed := int(self.lateness / self._period):
            self.overruns += missed
            self._due += self.lateness  # a whole period to the next scan


class Stopwatch:
    """The time between two scans: by the device's clock if it has a good one, or else as measured.

    A step is capped, because a law that is told of a minute at once makes a minute's move at once. The cap
    follows the recent steps, since a device may be slower than the scan and its clock may run fast.
    """

    def __init__(self, period: float, clock_step: float) -> None:
        """`clock_step` is how far the device's clock is expected to move in a scan."""
        self._period = period
        self.usual_steps = period, clock_step
        self._measured = self._clock = math.nan
        self._gaps = deque([period], maxlen=9)
        self._ticks = deque([clock_step], maxlen=9)
        self.usual_gap = period
        """The real time that lies between two scans as a rule."""
        self.real_elapsed = 0.0
        """The last step by the machine's clock, capped."""
        self.clock_stood_for = 0.0
        self.time = 0.0
        """The device's clock, or the sum of the steps."""

    def step(self, now: float, clock: float = math.nan) -> float:
        """Seconds since the last call, given the monotonic time and the device's clock, or NaN without it."""
        gap, tick = now - self._measured, clock - self._clock
        self._measured, self._clock = now, clock
        elapsed = 0.0
        if gap > 0:
            elapsed = min(gap, LONGEST_STEP * self.usual_gap)
            self._gaps.append(gap)
            self.usual_gap = max(self._period, median_low(self._gaps))
        self.real_elapsed = elapsed
        self.clock_stood_for = self.clock_stood_for + elapsed if tick == 0 else 0.0
        if math.isnan(clock):
            self.time += elapsed
            return elapsed
        self.time = clock
        if not tick > 0:  # paused, restarted, or read for the first time
            return 0.0
        usual = median_low(self._ticks)
        self._ticks.append(tick)
        return min(tick, LONGEST_STEP * usual)
