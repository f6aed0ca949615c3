"""A folder in which keys are written before they are moved to their place."""

import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """It is private, except on Windows, where it has its parent's permissions.

    There a file keeps the permissions of the folder in which it was made. So a service could not read what an
    administrator had made in a private one, such as `tempfile` gives.
    """
    folder = parent / f".new-{secrets.token_hex(4)}"
    folder.mkdir(mode=0o777 if sys.platform == "win32" else 0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
