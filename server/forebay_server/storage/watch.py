"""Notices stored files that are deleted, renamed or replaced under a running server.

The owner of a file says `expect` after it has written, and `take_losses` before it writes again. So only the owner's
thread decides that a file is lost. `keep_watch` wakes an owner that has nothing to write.
"""

import asyncio
import os
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple, NoReturn

from forebay_core.logs import log

_PERIOD = 10.0  # At 3 s, looking took a twelfth of the CPU of a site with one loop.
_MOST_NAMED = 3


class Sign(Enum):
    """What tells that a file is still the same."""

    CONTENT = auto()  # Its size and time, for a file that is closed between our writes.
    SIZE = auto()  # Its inode and size, for one that we hold open. Its time may be updated late.
    INODE = auto()  # For one that others may write too.


class Loss(Enum):
    GONE = "deleted or renamed"
    REPLACED = "replaced"
    CHANGED = "changed by another program"


class _Mark(NamedTuple):
    inode: int = 0
    size: int = 0
    time: int = 0


class Watched:
    """Some files, as they were last known. `outcome` is a sentence that says what follows from a loss."""

    def __init__(self, sign: Sign, outcome: str, wake: Callable[[], None] = lambda: None) -> None:
        self.wake = wake
        self.news: deque[str] = deque(maxlen=100)
        self._sign, self._outcome = sign, outcome
        self._known: dict[Path, _Mark] = {}

    def expect(self, *paths: Path) -> None:
        """Takes the files as they are now. A loss in the middle of the owner's write is not hidden by that."""
        for path in paths:
            now, known = self._mark(path), self._known.get(path)
            if known is None or (now and now.inode == known.inode):
                self._known[path] = now or _Mark(-1)

    def forget(self, *paths: Path) -> None:
        for path in paths:
            self._known.pop(path, None)

    def look(self) -> bool:
        """Whether the owner should be woken. It runs in the thread of `keep_watch`."""
        return bool(self._losses())

    def take_losses(self) -> dict[Path, Loss]:
        """Tells of each lost file once."""
        losses = self._losses()
        self.forget(*losses)
        for loss in dict.fromkeys(losses.values()):
            files = [str(path) for path in losses if losses[path] is loss]
            log.warning(f"a stored file was {loss.value}", files=files, outcome=self._outcome)
            names = ", ".join(files[:_MOST_NAMED]) + (" and more" if files[_MOST_NAMED:] else "")
            self.news.append(f"{names} {'were' if files[1:] else 'was'} {loss.value}. {self._outcome}")
        return losses

    def _losses(self) -> dict[Path, Loss]:
        losses = {}
        for path, known in self._known.copy().items():
            if (now := self._mark(path)) is None:
                losses[path] = Loss.GONE
            elif now != known:
                losses[path] = Loss.CHANGED if now.inode == known.inode != 0 else Loss.REPLACED
        return losses

    def _mark(self, path: Path) -> _Mark | None:
        try:
            status = os.stat(path)  # noqa: PTH116
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError:  # That says nothing about the file. If it lasts, the next write fails.
            return self._known.get(path)
        if self._sign is Sign.CONTENT:
            return _Mark(0, status.st_size, status.st_mtime_ns)
        return _Mark(status.st_ino, status.st_size if self._sign is Sign.SIZE else 0)


class WatchedByName(Watched):
    """Files that the server only reads, and that commands add to. A loss is told, and nothing is put back."""

    def __init__(self, outcome: str, files: Iterable[Path] = (), folders: Iterable[Path] = ()) -> None:
        super().__init__(Sign.INODE, outcome)
        self._files, self._folders = list(files), list(folders)
        self.look()

    def look(self) -> bool:
        self.take_losses()
        found = [path for path in self._files if self._mark(path)]
        for folder in self._folders:
            with suppress(OSError):
                found += [path for path in folder.iterdir() if not path.name.startswith(".")]  # no drafts
        self.expect(*(path for path in found if path not in self._known))
        return False


async def keep_watch(watched: list[Watched], announce: Callable[[str], None]) -> NoReturn:
    """`announce` gets a few sentences about each loss."""
    while True:
        await asyncio.sleep(_PERIOD)
        woken = await asyncio.to_thread(lambda: [each for each in watched if each.look()])
        for each in woken:
            each.wake()
        if woken:
            await asyncio.sleep(0.2)  # The owner's news then need not wait for the next look.
        for each in watched:
            while each.news:
                announce(each.news.popleft())


def keep_aside(path: Path) -> None:
    """For whatever stands where one of our files belongs."""
    with suppress(FileNotFoundError):
        aside = path.rename(f"{path}.replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%f}")
        log.warning("a file that Forebay did not write is kept aside", kept_as=str(aside))
