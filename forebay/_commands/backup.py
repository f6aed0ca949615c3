"""`forebay backup` and `forebay restore`"""

import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import forebay
from forebay._commands.arguments import SiteFile
from forebay_core.errors import InputError

if TYPE_CHECKING:
    from forebay_sitefile.schema import Site

BackupFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="The backup, a ZIP file.", show_default=False)
]


def backup(site_file: SiteFile, file: BackupFile) -> None:
    """Copy the site's state folder to one file. The server may be running."""
    from forebay_server.storage.backup import back_up

    site = _site(site_file)
    _clean_up_when_stopped()
    manifest, left_out = back_up(site, file, forebay.__version__)
    for path in left_out:
        print(f"Left out {str(path)!r}: it is no plain file, or has an unusual name.", file=sys.stderr)
    status = file.stat()
    print(
        f"Backed up {site.server.state_dir} and the site file to {file}: "
        f"{len(manifest.members)} files in a ZIP file of {status.st_size / 1e6:,.2f} MB."
    )
    if os.name == "posix" and not status.st_mode & 0o077:
        print("It holds keys, so only you may read it.")
    else:
        print("It holds keys: check that others cannot read it.")


def restore(site_file: SiteFile, file: BackupFile) -> None:
    """Put a backup's state in place of a stopped site's. What it replaces is kept."""
    import hashlib

    from forebay_server.front.access import accounts
    from forebay_server.front.alarms import alarm_file
    from forebay_server.front.history import layout
    from forebay_server.storage import archive, state_file
    from forebay_server.storage.ownership import owner_of
    from forebay_server.storage.restore import restore

    if not os.path.lexists(site_file) and _is_backup(file):
        raise InputError(
            f"{site_file} is not there. On a new machine, first take {archive.SITE_FILE} out of {file}, which is "
            "a ZIP file, and put it where the site is to run."
        )
    site = _site(site_file)
    newest = {
        "accounts.db": accounts.FORMAT_VERSION,
        "alarms.json": alarm_file.VERSION,
        "history.db": layout.FORMAT_VERSION,
        "loops.db": state_file.VERSION,
    }
    _clean_up_when_stopped()
    manifest, kept = restore(site, file, newest)
    for_owner = f", for the user {owner}" if (owner := owner_of(site.server.state_dir)) else ""
    print(f"Restored {site.server.state_dir} to its state of {manifest.made:%Y-%m-%d %H:%M %Z}{for_owner}.")
    if kept:
        print(f"What it replaced is in {kept}. Delete that when you no longer need it.")
    then = manifest.members.get(archive.SITE_FILE)
    if then and then.sha256 != hashlib.sha256(site_file.read_bytes()).hexdigest():
        print(f"{site_file} is left as it is. It differs from the {archive.SITE_FILE} in the backup.")
    print("At the next start, the loops take the modes and the settings of that time.")


def _site(site_file: Path) -> "Site":
    from forebay_sitefile.schema import load_site

    if _is_backup(site_file):
        raise InputError(f"{site_file} is a backup. Name the site file first, and then the backup.")
    return load_site(site_file)


def _is_backup(path: Path) -> bool:
    from forebay_server.storage.archive import is_backup

    return os.path.isfile(path) and is_backup(path)  # noqa: PTH113 (unlike Path.is_file, it never raises)


def _clean_up_when_stopped() -> None:
    """SIGTERM would leave a draft behind that may be as large as the history."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
