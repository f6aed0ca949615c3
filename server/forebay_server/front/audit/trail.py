"""The audit trail on disk: one JSON object per line, in numbered files. The oldest files are deleted."""

import asyncio
import json
import os
from collections import deque
from collections.abc import Mapping
from pathlib import Path

from forebay_core.logs import log
from forebay_server.storage.saver import Saver, sync_folder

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

    def append(self, record: Mapping[str, object]) -> None:
        if len(self._unsaved) < _MOST_UNSAVED:
            self._unsaved.append(json.dumps({"version": VERSION, **record}, allow_nan=False) + "\n")
            self.saver.changed()
        else:
            log.error("the audit trail has no room for a record", record=record)

    async def _save(self) -> None:
        if lines := list(self._unsaved):
            await asyncio.to_thread(self._write, "".join(lines).encode())
            for _ in lines:
                self._unsaved.popleft()

    def _write(self, records: bytes) -> None:
        with self._newest().open("ab+", buffering=0) as file:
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

    def _newest(self) -> Path:
        files = sorted(self._folder.glob("[0-9]" * 6 + ".jsonl"))
        if files and files[-1].stat().st_size < self._file_bytes:
            return files[-1]
        self._folder.mkdir(exist_ok=True)
        number = int(files[-1].stem) + 1 if files else 1
        files.append(self._folder / f"{number:06}.jsonl")
        files[-1].touch()
        for old in files[: -self._most_files]:
            old.unlink()
        sync_folder(self._folder)
        sync_folder(self._folder.parent)
        return files[-1]
