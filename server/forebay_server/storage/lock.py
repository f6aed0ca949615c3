"""One `forebay serve` for each state folder. The system releases the lock however the process ends."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from io import FileIO
from pathlib import Path

from forebay_core.errors import InputError, RunError
from forebay_core.logs import log
from forebay_server.storage.watch import Sign, Watched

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


class Lock(Watched):
    """A lock file that is deleted keeps nobody out, so a watch on it takes the lock again."""

    def __init__(self, state_dir: Path) -> None:
        super().__init__(Sign.INODE, "The lock is taken again.")
        self._path = state_dir / "serve.lock"
        self._file: FileIO | None = None
        self._is_lost = self._has_rival = False

    def take(self) -> bool:
        """False if another process has it."""
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = FileIO(self._path, "a")
        if self._file and os.path.sameopenfile(file.fileno(), self._file.fileno()):  # It has been moved back.
            file.close()
        else:
            try:
                _take(file.fileno())
            except OSError:
                file.close()
                return False
            self.close()
            self._file = file
        self.expect(self._path)
        return True

    def look(self) -> bool:
        if self.take_losses() or self._is_lost:
            self._is_lost = True
            with suppress(OSError):  # Nothing can be saved there either, and that has its alarm.
                self._is_lost = not self.take()
                if self._is_lost and not self._has_rival:
                    log.error("another process has taken the state folder's lock", file=str(self._path))
                    self.news.append(f"Another process has taken {self._path}. Stop it, or stop this server.")
                self._has_rival = self._is_lost
        return False

    def close(self) -> None:
        if self._file:
            self._file.close()


@contextmanager
def locked(state_dir: Path) -> Iterator[Lock]:
    with closing(Lock(state_dir)) as lock:
        deadline = time.monotonic() + _TIMEOUT
        try:
            while not lock.take():
                if time.monotonic() > deadline:
                    raise RunError(
                        f"Another `forebay serve` is using {state_dir}. "
                        "Stop it, or give this site its own server.state_dir."
                    )
                time.sleep(0.05)
        except OSError as error:
            raise InputError(
                f"server.state_dir: cannot use {state_dir}: {error.strerror}. Name a folder that this user may write."
            ) from error
        yield lock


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
