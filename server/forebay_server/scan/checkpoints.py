"""When the loops' state is saved, other than by a client's write."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from typing import NoReturn, Self

from forebay_server.scan.loop import RunningLoop
from forebay_server.storage.state_file import StateFile

_PERIOD = 1.0
_LOOPS = 200  # at a time, in turn: it bounds the delay of a scan


class Checkpoints:
    def __init__(self, loops: list[RunningLoop], state: StateFile) -> None:
        self._loops = loops
        self._state = state

    @contextmanager
    def running(self) -> Iterator[Self]:
        """Saves these loops whole, and no others, at the start and at the end. In between, run `keep`."""
        self._state.start_anew()
        self._save(self._loops)
        try:
            yield self
        finally:
            self._state.expect_end()
            self._save(self._loops)

    async def keep(self) -> NoReturn:
        turns = cycle(self._loops)
        while True:
            await asyncio.sleep(_PERIOD)
            for loop in islice(turns, min(len(self._loops), _LOOPS)):
                loop.checkpoint(self._state)

    def _save(self, loops: list[RunningLoop]) -> None:
        for loop in loops:
            loop.save(self._state)
