"""Saves the server process's records in the background, so that nothing else waits for the disk."""

import asyncio
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from forebay_core.logs import log

_RETRY_PERIOD = 1.0


class Saver:
    """Calls `save` after a change, and retries until it succeeds. One call may cover many changes."""

    def __init__(self, what: str, save: Callable[[], Awaitable[None]]) -> None:
        self._what = what
        self._save = save
        self._wake = asyncio.Event()
        self._waiting: list[asyncio.Future[bool]] = []
        self._closing = False
        self.failing = False

    def changed(self) -> None:
        if not self.failing:  # while failing, retry on the timer and not at every change
            self._wake.set()

    async def flush(self) -> bool:
        """Saves now, and says whether every change so far is on the disk."""
        done: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._waiting.append(done)
        self._wake.set()
        return await done

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Saves in the background, and once more at the end."""
        task = asyncio.create_task(self._keep_saving())
        try:
            yield
        finally:
            self._closing = True
            self._wake.set()
            await task

    async def _keep_saving(self) -> None:
        last = False
        while not last:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), _RETRY_PERIOD if self.failing else None)
            self._wake.clear()
            last = self._closing
            waiting, self._waiting = self._waiting, []
            await self._attempt()
            for done in waiting:
                if not done.done():
                    done.set_result(not self.failing)

    async def _attempt(self) -> None:
        try:
            await self._save()
        except OSError as error:
            if not self.failing:
                log.error(f"{self._what} cannot be saved; control goes on", cause=str(error))
            self.failing = True
        else:
            if self.failing:
                log.info(f"{self._what} can be saved again")
            self.failing = False


def sync_folder(folder: Path) -> None:
    """Makes a new or renamed file's name survive a power cut."""
    if os.name == "posix":  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
