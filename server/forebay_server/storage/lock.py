"""One `forebay serve` for each state directory. The system releases the lock however the process ends."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from forebay_core.errors import InputError, RunError

# Seconds. After a crash, the server process of the last run needs a moment to notice and exit.
_TIMEOUT = 3.0

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _take(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    try:
        state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = (state_dir / "serve.lock").open("ab")
    except OSError as error:
        raise InputError(
            f"server.state_dir: cannot use {state_dir}: {error.strerror}. Name a folder that this user may write."
        ) from error
    with file:
        deadline = time.monotonic() + _TIMEOUT
        while True:
            try:
                _take(file.fileno())
                break
            except OSError:
                if time.monotonic() > deadline:
                    raise RunError(
                        f"Another `forebay serve` is using {state_dir}. "
                        "Stop it, or give this site its own server.state_dir."
                    ) from None
                time.sleep(0.05)
        yield


def is_in_use(state_dir: Path) -> bool:
    """Whether a `forebay serve` is running on the folder. Raises InputError if this user may not look."""
    try:
        file = (state_dir / "serve.lock").open("rb")
    except FileNotFoundError:
        return False
    except OSError as error:
        raise InputError(
            f"cannot use {state_dir}: {error.strerror}. Run this as the server's user."
        ) from error
    with file:
        try:
            _take(file.fileno())
        except OSError:
            return True
    return False
