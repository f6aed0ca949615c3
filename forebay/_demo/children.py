"""The demo's processes. Each stops when its standard input closes, so none can outlive us."""

import asyncio
import os
import re
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from forebay_core.errors import InputError, RunError
from forebay_core.lifetime import TIED_TO_PARENT

_TIME_TO_STOP = 15.0
_LAST_LINES = 12


@dataclass(frozen=True)
class Child:
    command: str
    process: asyncio.subprocess.Process
    log: Path

    async def watch(self) -> NoReturn:
        status = await self.process.wait()
        log = self.log.read_text("utf-8", errors="replace")
        if status == 2 and (refusal := re.search(r"^forebay: (.+)", log, re.MULTILINE | re.DOTALL)):
            raise InputError(refusal[1].strip())
        last_lines = log.splitlines()[-_LAST_LINES:]
        raise RunError("\n".join([f"`forebay {self.command}` ended with status {status}", *last_lines]))


@asynccontextmanager
async def child(folder: Path, command: str, *arguments: object) -> AsyncIterator[Child]:
    """Runs `forebay COMMAND ...`, with its log in the folder."""
    log = folder / f"{command}.log"
    # It stays in our folder, for a user's strategy that opens files. -P keeps it from importing what lies there.
    command_line = [sys.executable, "-P", "-m", "forebay", command, *map(str, arguments)]
    with log.open("wb") as file:
        process = await asyncio.create_subprocess_exec(
            *command_line,
            stdin=subprocess.PIPE,
            stdout=file,
            stderr=file,
            env=os.environ | {TIED_TO_PARENT: "1"},
            # Ctrl-C must reach only the demo, which then stops its children in order.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    try:
        yield Child(command, process, log)
    finally:
        assert process.stdin is not None
        process.stdin.close()
        try:
            await asyncio.wait_for(process.wait(), _TIME_TO_STOP)
        except TimeoutError:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
