"""Raises, clears, acknowledges and shelves the alarms, and passes each change on.

A change goes to the alarm's variables, to the event subscribers and to the alarm file.
"""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from asyncua import ua
from numpy.typing import NDArray

from forebay_core.logs import log
from forebay_nodesets.alarms import LONGEST_SHELVING
from forebay_opcua.events import Event
from forebay_server.channel import LIVE, Fault, Link, Snapshot
from forebay_server.front.alarms.alarm_file import AlarmFile
from forebay_server.front.alarms.board import Board
from forebay_server.front.alarms.conditions import Conditions
from forebay_server.front.alarms.kinds import COLUMN, KINDS, LIMIT_ALARMS
from forebay_server.front.alarms.state import State, occurrence_of
from forebay_server.front.alarms.triggers import Cell, Triggers
from forebay_server.quality import Status
from forebay_sitefile.schema import Site

_PV = LIVE.index("PV")
_SHELF_TICK = 0.5  # seconds


class Annunciator:
    def __init__(
        self,
        site: Site,
        triggers: Triggers,
        conditions: Conditions,
        board: Board,
        file: AlarmFile,
        announce: Callable[[Event], None],
    ) -> None:
        self._units = [loop.level.unit for loop in site.loops.values()]
        self._triggers = triggers
        self._conditions = conditions
        self._states = conditions.states
        self._board = board
        self._owners = board.owners
        self._file = file
        self._announce = announce
        self._occurrences: dict[str, Cell] = {}
        self._shelved: set[Cell] = set()
        self._has_shelved = asyncio.Event()

    def restore(self, saved: dict[str, State]) -> None:
        """Takes over the alarms of the last run. An active one stays so until a scan shows otherwise."""
        latest = time.time() + LONGEST_SHELVING  # in case the clock was set back
        for key, state in saved.items():
            owner, _, name = key.rpartition(".")
            row = self._owners.rows.get(owner)
            if row is not None and COLUMN.get(name) in self._owners.groups[row].columns:
                cell = Cell(row, COLUMN[name])
                self._triggers.active[cell], self._triggers.suppressed[cell] = state.active, state.suppressed
                self._store(cell, replace(state, shelved_until=min(state.shelved_until, latest)))
            else:
                log.warning("a saved alarm is dropped, since its loop or device has left the site", alarm=key)
                self._file.put(key, State())

    # What the scan reports. A cause is announced before the alarms that it suppresses.

    def judge(self, snapshot: Snapshot, *, records_unsaved: bool) -> None:
        device, when = snapshot.diagnostics, snapshot.time
        if device.link is Link.CONNECTING:
            return
        disk_failed = records_unsaved or device.state_unsaved
        self._judge_owner(self._owners.site.first_row, "NotSaved", disk_failed, when)
        is_lost = device.link is Link.LOST or device.clock_stopped
        row = self._owners.device_row(device.device)
        self._judge_owner(row, "DeviceLost", is_lost, when, device.last_error)

        faults, status = snapshot.faults, snapshot.statuses[:, _PV]
        # The level that stands in for an ignored reading counts, or false echoes would restart each alarm's delay.
        stands_in = (status == Status.LAST_USABLE) & (faults & Fault.BAD_LEVEL.value == 0)
        level = np.where(
            (status == Status.GOOD) | (status == Status.FORCED) | stands_in, snapshot.values[:, _PV], np.nan
        )
        changed = self._triggers.step(snapshot.rows, snapshot.elapsed, level, faults, disk_failed=disk_failed)
        self._report(snapshot.rows, changed, when)

    def stall(self, device: str, loops: NDArray[np.intp]) -> None:
        """When the whole scan stalls, the first device's alarm speaks for the others until it is acknowledged."""
        row, now = self._owners.device_row(device), time.time()
        is_announced = any(
            state.active and state.waits
            for cell, state in self._states.items()
            if cell.column == COLUMN["ScanStalled"] and self._owners.groups[cell.row] is self._owners.devices
        )
        for rows, suppress in ((np.array([row]), is_announced), (loops, True)):
            self._report(rows, self._triggers.stall(rows, suppress=suppress), now)

    def follow_band(self, row: int) -> None:
        """Updates the alarm limits that follow the band, which are those that the site file does not set."""
        low, high = (self._board.loops.get(row, f"Tuning.{end}Limit").value for end in ("Low", "High"))
        self._triggers.set_band(row, low, high)
        self._board.loops.touch(row)

    # What clients ask for. An action returns its status.

    def retained(self) -> list[Event]:
        return [self._conditions.event(cell) for cell, state in self._states.items() if state.retained]

    def sender_of(self, event_id: bytes) -> Cell | None:
        """The alarm that sent an event, unless it has been raised again since."""
        cell = self._occurrences.get(occurrence_of(event_id))
        return cell if cell and self._states[cell].has_sent(event_id) else None

    def acknowledge(self, cell: Cell, user: str, comment: str | None = None) -> int:
        if self._states[cell].acknowledged:
            return ua.StatusCodes.BadConditionBranchAlreadyAcked
        self._change(cell, self._states[cell].acknowledged_by(time.time(), user, comment))
        return ua.StatusCodes.Good

    def comment(self, cell: Cell, user: str, comment: str | None) -> int:
        if comment is None:
            return ua.StatusCodes.BadInvalidArgument
        self._change(cell, self._states[cell].commented(time.time(), user, comment))
        return ua.StatusCodes.Good

    def acknowledge_all(self, row: int, user: str) -> None:
        for cell in self._waiting(row):
            self.acknowledge(cell, user)

    def shelve(self, cell: Cell, user: str, seconds: float) -> int:
        """The time replaces what is left of an earlier shelving."""
        if not 0 < seconds <= LONGEST_SHELVING:
            return ua.StatusCodes.BadShelvingTimeOutOfRange
        self._change(cell, self._state(cell).shelved_by(time.time(), user, seconds, one_shot=False))
        return ua.StatusCodes.Good

    def shelve_once(self, cell: Cell, user: str) -> int:
        """Until the alarm next clears."""
        if self._state(cell).one_shot:
            return ua.StatusCodes.BadConditionAlreadyShelved
        self._change(cell, self._state(cell).shelved_by(time.time(), user, LONGEST_SHELVING, one_shot=True))
        return ua.StatusCodes.Good

    def unshelve(self, cell: Cell, user: str | None = None) -> int:
        if cell not in self._shelved:
            return ua.StatusCodes.BadConditionNotShelved
        self._change(cell, self._states[cell].unshelved(time.time(), user))
        return ua.StatusCodes.Good

    async def watch_shelves(self) -> None:
        """Counts each shelving down, and ends it. Runs for ever."""
        while True:
            if not self._shelved:
                self._has_shelved.clear()
                await self._has_shelved.wait()
            now = time.time()
            for cell in list(self._shelved):
                if left := self._states[cell].time_left(now):
                    self._board.count_down(cell, left)
                else:
                    self.unshelve(cell)
            await asyncio.sleep(_SHELF_TICK)

    async def flush(self) -> bool:
        """Says whether every change so far is on the disk."""
        return await self._file.saver.flush()

    def _state(self, cell: Cell) -> State:
        return self._states.get(cell) or State()

    def _waiting(self, row: int) -> list[Cell]:
        return [cell for cell in self._owners.cells(row) if cell in self._states and self._states[cell].waits]

    def _judge_owner(self, row: int, alarm: str, is_active: bool, when: float, cause: str = "") -> None:
        changed = self._triggers.set_only(Cell(row, COLUMN[alarm]), is_active)
        self._report(np.array([row]), changed, when, cause)

    def _report(self, rows: NDArray[np.intp], changed: list[Cell], when: float, cause: str = "") -> None:
        self._board.show_twins(rows, self._triggers, when)
        for cell in changed:
            state, suppressed = self._state(cell), bool(self._triggers.suppressed[cell])
            if not self._triggers.active[cell]:
                if state.suppressed and self._is_unreported_loss(cell):
                    state = state.raised(state.raised_time, state.message, suppressed=False)
                    self._change(cell, state)
                self._change(cell, state.cleared(when))
            elif state.active and state.suppressed == suppressed:
                self._change(cell, state.repeated(when))
            else:
                self._change(cell, state.raised(when, self._message(cell, cause), suppressed=suppressed))

    def _is_unreported_loss(self, cell: Cell) -> bool:
        """A link that drops and returns between two of its device's scans is noticed only by other loops."""
        if cell.column != COLUMN["DeviceLost"]:
            return False
        causes = (self._state(Cell(row, cell.column)) for row in self._owners.devices_of(cell.row))
        since = self._states[cell].raised_time
        return not any(cause.active or cause.active_time >= since for cause in causes)

    def _message(self, cell: Cell, cause: str) -> str:
        description = self._owners.description(cell)
        if not KINDS[cell.column].of_process:
            return f"{description} ({cause})" if cause else description
        unit = self._units[cell.row]
        limit = f", limit {self._triggers.limits[cell]:g} {unit}" if cell.column in LIMIT_ALARMS else ""
        return f"{description} ({self._board.loops.get(cell.row, 'PV').value:.5g} {unit}{limit})"

    def _change(self, cell: Cell, state: State) -> None:
        self._store(cell, state)
        self._announce(self._conditions.event(cell))

    def _store(self, cell: Cell, state: State) -> None:
        if cell in self._states:
            del self._occurrences[self._states[cell].occurrence]
        self._states[cell] = state
        self._occurrences[state.occurrence] = cell
        if state.shelved:
            self._shelved.add(cell)
            self._has_shelved.set()
        else:
            self._shelved.discard(cell)
        self._file.put(f"{self._owners.names[cell.row]}.{KINDS[cell.column].name}", state)
        self._board.show_change(cell, len(self._waiting(cell.row)), state.time_left(time.time()))
