"""The times in which this process did not run: it was stopped, swapped out or blocked.

A request that arrives meanwhile waits in its socket, and looks new when it is read. Its own timestamp is no help,
since the client's clock may be wrong. So it counts as having waited for the whole stall.
"""

import asyncio
import time
from collections import deque
from typing import NamedTuple

_TICK = 1 / 3  # seconds: safely below the shortest stall, and no shorter, since each tick wakes the process
SHORTEST_STALL = 0.5
_PASSES_TO_READ = 4  # of the event loop, until each connection has seen what waits in its socket
_TIME_TO_CATCH_UP = 10.0  # seconds after a stall, by which even a busy connection has read what waited


class _Stall(NamedTuple):
    end: float
    length: float


class Stalls:
    def __init__(self) -> None:
        self._awake_at = time.monotonic()
        self._recent: deque[_Stall] = deque()

    async def watch(self) -> None:
        while True:
            now = time.monotonic()
            if (length := now - self._awake_at) > SHORTEST_STALL:
                for _ in range(_PASSES_TO_READ):
                    await asyncio.sleep(0)
                self._recent.append(_Stall(time.monotonic(), length))
            while self._recent and self._recent[0].end < self._awake_at - _TIME_TO_CATCH_UP:
                self._recent.popleft()
            self._awake_at = now
            await asyncio.sleep(_TICK - time.monotonic() % _TICK)

    def longest_since(self, moment: float) -> float:
        """The length of the longest stall that was not over at a monotonic time, or 0."""
        lengths = [stall.length for stall in self._recent if stall.end >= moment]
        if (unnoted := time.monotonic() - self._awake_at) > SHORTEST_STALL:
            lengths.append(unnoted)
        return max(lengths, default=0.0)
