"""What root writes in a service's state folder must belong to the service, or that could not start."""

import os
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":  # A new file takes its folder's permissions.

    def owner_of(folder: Path) -> str | None:
        return None

    def give_to(folder: Path, user: str) -> None:
        pass

    def hand_over(state_dir: Path, *names: str) -> None:
        pass
else:
    import pwd

    def owner_of(folder: Path) -> str | None:
        try:
            return folder.owner()
        except KeyError:
            return None

    def give_to(folder: Path, user: str) -> None:
        """Does nothing unless we are root, and this machine has the user."""
        if os.geteuid() == 0:
            with suppress(KeyError, ValueError):
                account = pwd.getpwnam(user)
                os.chown(folder, account.pw_uid, account.pw_gid)

    def hand_over(state_dir: Path, *names: str) -> None:
        """If we are root, gives these entries and all below them to the folder's owner. Follows no link."""
        if os.geteuid() != 0 or not state_dir.exists() or (owner := state_dir.stat()).st_uid == 0:
            return
        ids = owner.st_uid, owner.st_gid
        for path in filter(os.path.lexists, (state_dir / name for name in names)):
            os.chown(path, *ids, follow_symlinks=False)
            for _, folders, files, descriptor in os.fwalk(path) if path.is_dir() else ():
                for name in (*folders, *files):
                    with suppress(FileNotFoundError):
                        os.chown(name, *ids, dir_fd=descriptor, follow_symlinks=False)
