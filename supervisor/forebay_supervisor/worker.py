"""A thread that runs one loop's strategy, so that the event loop and the other loops never wait for it."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Generic, TypeVar

_T = TypeVar("_T")


class Worker(Generic[_T]):
    """Like an executor, but with a daemon thread, so that a strategy that never returns cannot block the exit."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], _T], Future[_T]] | None] = SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def run(self, job: Callable[[], _T]) -> asyncio.Future[_T]:
        result: Future[_T] = Future()
        result.set_running_or_notify_cancel()
        self._jobs.put((job, result))
        return asyncio.wrap_future(result)

    def close(self) -> None:
        """The thread ends after the job that it has."""
        self._jobs.put(None)

    def _work(self) -> None:
        while order := self._jobs.get():
            job, result = order
            try:
                result.set_result(job())
            except Exception as error:
                result.set_exception(error)
