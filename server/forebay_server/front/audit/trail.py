"""The audit trail on disk: one JSON object per line, in numbered files. The oldest files are deleted."""

import asyncio
import json
import os
import shutil
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from io import FileIO
from pathlib import Path

from forebay_core.logs import log
from forebay_server.storage.saver import Saver, sync_folder
from forebay_server.storage.watch import Loss, Sign, Watched, keep_aside

VERSION = 2
FILE_BYTES = 10_000_000
MOST_FILES = 50
_MOST_UNSAVED = 20_000


class Trail:
    def __init__(self, folder: Path, file_bytes: int = FILE_BYTES, most_files: int = MOST_FILES) -> None:
        self._folder = folder
        self._file_bytes = file_bytes
        self._most_files = most_files
        self._unsaved: deque[str] = deque()
        self.saver = Saver("the audit trail", self._save)
        self._file: FileIO | None = None  # The newest stays open, so that a deleted one can be put back.
        self._is_lost = False
        self.watched = Watched(
            Sign.SIZE,
            "The audit trail goes on, and its newest file is put back if it can be.",
            self.saver.changed,
        )

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            with suppress(OSError):  # The first record meets it again.
                if files := self._files():
                    self.watched.expect(*files)
                    self._open(files[-1])
            async with self.saver.running():
                yield
        finally:
            self._close()

    def append(self, record: Mapping[str, object]) -> None:
        if len(self._unsaved) < _MOST_UNSAVED:
            self._unsaved.append(json.dumps({"version": VERSION, **record}, allow_nan=False) + "\n")
            self.saver.changed()
        else:
            log.error("the audit trail has no room for a record", record=record)

    async def _save(self) -> None:
        lines = list(self._unsaved)
        await asyncio.to_thread(self._write, "".join(lines).encode())
        for _ in lines:
            self._unsaved.popleft()

    def _write(self, records: bytes) -> None:
        self._mend()
        if not records:
            return
        file = self._newest()
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 1, 0))
        if file.read(1) not in (b"", b"\n"):  # a power cut left the last line unfinished
            records = b"\n" + records
        try:
            while records:
                records = records[file.write(records) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)  # or the next attempt would record some of them twice
            raise
        finally:
            self.watched.expect(Path(file.name))

    def _mend(self) -> None:
        losses = self.watched.take_losses()
        if self._file is None:
            return
        path = Path(self._file.name)
        self._is_lost = self._is_lost or losses.get(path) in (Loss.GONE, Loss.REPLACED)
        if self._is_lost:
            self._make_folder()
            draft = path.with_suffix(".new")
            with draft.open("wb") as copy:
                self._file.seek(0)
                shutil.copyfileobj(self._file, copy)
                copy.flush()
                os.fsync(copy.fileno())
            keep_aside(path)
            draft.replace(path)
            self._open(path)
            self._is_lost = False
            self._sync_folders()
        elif path in losses:
            self.watched.expect(path)

    def _newest(self) -> FileIO:
        if self._file and self._file.seek(0, os.SEEK_END) < self._file_bytes:
            return self._file
        self._make_folder()
        files = self._files()
        if not files or files[-1].stat().st_size >= self._file_bytes:
            number = int(files[-1].stem) + 1 if files else 1
            files.append(self._folder / f"{number:06}.jsonl")
        file = self._open(files[-1])
        for old in files[: -self._most_files]:
            self.watched.forget(old)
            old.unlink()
        self._sync_folders()
        return file

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]" * 6 + ".jsonl"))

    def _open(self, path: Path) -> FileIO:
        file = FileIO(path, "a+")
        self._close()
        self._file = file
        self.watched.expect(path)
        return file

    def _close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None

    def _make_folder(self) -> None:
        self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder.mkdir(exist_ok=True)

    def _sync_folders(self) -> None:
        sync_folder(self._folder)
        sync_folder(self._folder.parent)
