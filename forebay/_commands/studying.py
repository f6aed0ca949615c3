"""What the study commands share: the progress bar, warnings, and the check of their output files."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from forebay_core.errors import InputError
from forebay_core.logs import log

_SECONDS_PER_LOG_LINE = 10


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the progress, from 0 to 1. Without a terminal, the progress is logged."""
    from rich.console import Console
    from rich.progress import Progress

    if (console := Console(stderr=True)).is_terminal:
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task(title, total=1)
            yield lambda share: bar.update(task, completed=share)
        return
    last_logged = time.monotonic()

    def show(share: float) -> None:
        nonlocal last_logged
        if time.monotonic() - last_logged >= _SECONDS_PER_LOG_LINE:
            last_logged = time.monotonic()
            log.info(title, percent=int(100 * share))

    yield show


def log_warnings(warnings: Iterable[str]) -> None:
    """Logs to standard error, so that standard output holds only the JSON."""
    for warning in warnings:
        log.warning(warning)


def check_targets(targets: dict[str, Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuses an output file in a missing folder, or one that would overwrite an input or another output."""
    taken = {path.resolve(): "an input of this study" for path in inputs if path}
    for option, path in targets.items():
        if path is None:
            continue
        if not path.parent.is_dir():
            raise InputError(f"{option}: there is no folder {path.parent}")
        if (owner := taken.setdefault(path.resolve(), option)) != option:
            raise InputError(f"{option}: {path} is already {owner}; choose another name")
