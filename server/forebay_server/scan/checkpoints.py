"""When the loops' state is saved, other than by a client's write."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import cycle, islice
from typing import Self

from forebay_server.scan.loop import RunningLoop
from forebay_server.storage.state_file import StateFile

_PERIOD = 1.0
_LOOPS = 200  # at a time, in turn: it bounds the wear of the disk and the delay of a scan


class Checkpoints:
    def __init__(self, loops: list[RunningLoop], state: StateFile) -> None:
        self._loops = loops
        self._state = state

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        """Saves every loop whole at the start and at the end. In between, run `keep`."""
        async with self._state.saver.running():
            self._save(self._loops)
            try:
                yield self
            finally:
                self._state.expect_end()
                self._save(self._loops)

    async def keep(self) -> None:
        turns = cycle(self._loops)
        while True:
            await asyncio.sleep(_PERIOD)
            self._save(list(islice(turns, min(len(self._loops), _LOOPS))))

    def _save(self, loops: list[RunningLoop]) -> None:
        for loop in loops:
            loop.save(self._state)
