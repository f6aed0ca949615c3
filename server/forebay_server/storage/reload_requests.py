"""How `forebay reload` reaches the server without a signal: by files in the state folder.

The command writes `reload.TOKEN.request`, which names its site file. The server removes that, and in the end
writes `reload.TOKEN.answer`, which holds the reason for a refusal and is otherwise empty.
So whoever may write to the state folder may ask for a reload, and nobody else.
"""

import fnmatch
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from forebay_core.errors import RunError, in_words

_TIME_TO_NOTICE, _TIME_TO_ANSWER = 30.0, 120.0  # seconds


class Request(NamedTuple):
    path: Path

    def answer(self, refusal: str) -> None:
        with suppress(OSError):  # The command then says that it got no answer.
            _write(self.path.with_suffix(".answer"), refusal)


def take(state_dir: Path, site_file: Path) -> list[Request]:
    """The requests that are waiting. One that is meant for another site file is refused at once."""
    requests = []
    with suppress(OSError):
        # This runs all the time, and Path.glob takes several times as long.
        for name in fnmatch.filter(os.listdir(state_dir), "reload.*.request"):  # noqa: PTH208
            path = state_dir / name
            meant = _read(path)
            path.unlink()
            if meant == os.path.realpath(site_file):
                requests.append(Request(path))
            else:
                Request(path).answer(f"The server on {state_dir} runs {site_file.absolute()}, not {meant}.")
    return requests


def ask(state_dir: Path, site_file: Path) -> str:
    """Waits for the server, and returns its refusal or else nothing. Raises RunError without an answer."""
    request = state_dir / f"reload.{secrets.token_hex(8)}.request"
    answer, began = request.with_suffix(".answer"), time.monotonic()
    try:
        _write(request, os.path.realpath(site_file))
        while not answer.exists():
            if time.monotonic() - began > (_TIME_TO_NOTICE if request.exists() else _TIME_TO_ANSWER):
                raise RunError("The server does not answer. Its log says which site file is in force.")
            time.sleep(0.05)
        return _read(answer)
    except OSError as error:
        raise RunError(f"Cannot ask for a reload in {state_dir}: {in_words(error)}.") from None
    finally:
        for path in (request, answer):
            with suppress(OSError):
                path.unlink()


def _write(path: Path, text: str) -> None:
    """The file appears whole. If root writes it, the server's own user can still read it."""
    draft = path.with_suffix(".new")
    try:
        draft.write_text(text, encoding="utf-8", errors="surrogateescape")
        draft.chmod(0o644)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="surrogateescape")
