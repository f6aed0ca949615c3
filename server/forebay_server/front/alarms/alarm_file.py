"""The alarms that are active, unacknowledged or shelved, kept in one JSON file that is replaced whole."""

import asyncio
import json
import os
import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from pydantic import TypeAdapter

from forebay_core.errors import InputError, in_words
from forebay_core.logs import log
from forebay_server.front.alarms.state import State
from forebay_server.storage.saver import Saver, sync_folder
from forebay_server.storage.watch import Loss, Sign, Watched, keep_aside

VERSION = 2


class AlarmFile:
    """Holds each alarm's state under a key such as `LIC101.High` or `Devices.plc.DeviceLost`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines: dict[str, str] = {}
        self._unsaved = False
        self.saver = Saver("the alarms", self._save)
        self.watched = Watched(Sign.CONTENT, "The alarms are saved again.", self._change)

    def load(self) -> dict[str, State]:
        """The states that the last run saved. A damaged file is renamed. A newer format raises InputError."""
        try:
            states = self._parse(self._path.read_bytes())
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise InputError(f"{self._path}: cannot be read: {in_words(error)}") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            log.error(
                "the saved alarms are damaged: only active alarms come back", kept_as=str(self._keep_aside())
            )
            return {}
        self.watched.expect(self._path)
        return states

    def put(self, key: str, state: State) -> None:
        if state.retained:
            self._lines[key] = f"{json.dumps(key)}: {json.dumps(vars(state))}"
        else:
            self._lines.pop(key, None)
        self._change()

    def _change(self) -> None:
        self._unsaved = True
        self.saver.changed()

    def _parse(self, data: bytes) -> dict[str, State]:
        content = json.loads(data)
        if (version := content["version"]) > VERSION:
            raise InputError(
                f"{self._path}: a newer Forebay wrote these alarms (format {version}; this one reads {VERSION}). "
                "Upgrade, or choose another server.state_dir."
            )
        states = TypeAdapter(dict[str, State]).validate_python(content["alarms"])
        if not all(map(_is_valid, states.values())):
            raise ValueError("a state is out of range")
        return {key: _from_format_1(state) for key, state in states.items()} if version == 1 else states

    def _keep_aside(self) -> Path:
        aside = Path(f"{self._path}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}")
        try:
            return self._path.rename(aside)
        except OSError:
            return self._path

    async def _save(self) -> None:
        # The last save must look for itself: the watch may not have come round since the loss.
        if self._unsaved or self.saver.failing or await asyncio.to_thread(self.watched.look):
            self._unsaved = False
            await asyncio.to_thread(self._write, list(self._lines.values()))

    def _write(self, lines: list[str]) -> None:
        if self.watched.take_losses().get(self._path) is Loss.REPLACED:
            keep_aside(self._path)
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        alarms = ",\n".join(lines)
        draft = self._path.with_suffix(".new")
        with draft.open("w", encoding="ascii") as file:
            file.write(f'{{"version": {VERSION}, "alarms": {{\n{alarms}\n}}}}\n')
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        self.watched.expect(self._path)
        sync_folder(self._path.parent)


def _from_format_1(state: State) -> State:
    """It had no `raised_time`. But it kept a cleared alarm only while `acknowledged_time` was still that time."""
    return replace(state, raised_time=state.active_time if state.active else state.acknowledged_time)


def _is_valid(state: State) -> bool:
    times = (
        state.time,
        state.active_time,
        state.acknowledged_time,
        state.comment_time,
        state.raised_time,
        state.shelved_until,
    )
    return (
        re.fullmatch("[0-9a-f]{24}", state.occurrence) is not None
        and (state.shelved or not state.one_shot)
        and 0 <= state.changes < 2**31
        and all(0 <= time < 2**37 for time in times)
    )
