"""How a long-running process starts and stops."""

import asyncio
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

_T = TypeVar("_T")

TIED_TO_PARENT = "FOREBAY_TIED_TO_PARENT"
"""Set by a parent that holds our standard input open. We stop when that input closes, even if the parent is killed."""

STOP_KEYS = [signal.SIGINT]
"""Ctrl-C, and on Windows Ctrl-Break, which some service wrappers send. Every process of the console gets them."""
if sys.platform == "win32":
    STOP_KEYS.append(signal.SIGBREAK)


def run(main: Coroutine[Any, Any, object]) -> None:
    """Runs `main` until it returns, or until SIGINT or SIGTERM cancels it and its clean-up is done."""
    asyncio.run(_until_stopped(main))


def defer_hangup() -> None:
    """From now on SIGHUP waits for `on_hangup`, in this process and its children, and ends nothing."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])


def on_hangup(callback: Callable[[], None]) -> None:
    """Calls it in the running event loop at each SIGHUP."""
    if sys.platform != "win32":
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, callback)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])


def settle() -> None:
    """Call it when start-up is over. It keeps the garbage collector off all objects made so far.

    Walking those objects could take as long as a scan.
    """
    gc.freeze()
    gc.enable()


def unsettle() -> None:
    """Frees what a reload has replaced. Call `settle` again afterwards."""
    gc.unfreeze()
    gc.collect()


async def first_of(*jobs: Coroutine[Any, Any, _T]) -> _T:
    """Runs the jobs until one ends, and cancels the others. Returns that job's result, or raises its exception."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        return min(done, key=tasks.index).result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def _until_stopped(main: Coroutine[Any, Any, object]) -> None:
    loop = asyncio.get_running_loop()
    task = asyncio.create_task(main)
    stopping = False

    def cancel() -> None:
        nonlocal stopping
        if not stopping:  # A second signal must not cut the clean-up short.
            stopping = True
            task.cancel()

    def stop(*_: object) -> None:
        with suppress(RuntimeError):  # The event loop has closed: we have stopped already.
            loop.call_soon_threadsafe(cancel)

    for number in (*STOP_KEYS, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, cancel)
        except NotImplementedError:  # Windows
            signal.signal(number, stop)
    if os.environ.pop(TIED_TO_PARENT, None):
        # On Windows, importing NumPy or SciPy hangs while a thread reads standard input. So move the pipe away.
        pipe = os.dup(0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        threading.Thread(target=_at_end_of_input, args=(pipe, stop), daemon=True).start()
    try:
        await task
    except asyncio.CancelledError:
        if not stopping:
            raise


def _at_end_of_input(pipe: int, stop: Callable[[], None]) -> None:
    while os.read(pipe, 1024):
        pass
    stop()
