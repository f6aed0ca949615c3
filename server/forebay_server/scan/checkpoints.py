"""When the loops' state is saved, other than by a client's write."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from typing import Self

from forebay_server.scan.loop import RunningLoop
from forebay_server.storage.state_file import StateFile

_LOOPS = 200  # in a second, in turn: it bounds the cost


class Checkpoints:
    def __init__(self, loops: list[RunningLoop], state: StateFile) -> None:
        self._loops = loops
        self._state = state
        self._turns = cycle(loops)
        self._due: float | None = None

    @contextmanager
    def running(self) -> Iterator[Self]:
        """Saves these loops whole, and no others, at the start and at the end. In between, call `after_scan`."""
        self._state.start_anew()
        self._save(self._loops)
        try:
            yield self
        finally:
            self._state.expect_end()
            self._save(self._loops)

    def after_scan(self) -> None:
        """Acts once a second. Just after a scan, it delays no other, and the loops are in the processor's cache."""
        now = time.monotonic()
        if self._due is None:
            self._due = now + 0.5  # so that the jitter of a scan of 1 s never skips a turn
        if now >= self._due:
            seconds = int(now - self._due) + 1
            self._due += seconds
            for loop in islice(self._turns, min(len(self._loops), seconds * _LOOPS)):
                loop.checkpoint(self._state)

    def _save(self, loops: list[RunningLoop]) -> None:
        for loop in loops:
            loop.save(self._state)
