"""Clients' writes: applied at once, and answered when they would survive a power cut.

A setting survives on the disk. A manual output survives in the device, from which a restart reads it back.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable

from forebay_controllers.refusal import Kind, Refused
from forebay_core.logs import log
from forebay_nodesets.variables import LOOP, Kept
from forebay_server.channel import STALE, Answer, Order, Verdict
from forebay_server.quality import Status
from forebay_server.scan.device import DeviceScan
from forebay_server.scan.loop import RunningLoop
from forebay_server.storage.state_file import StateFile

_GOOD = Verdict(Status.GOOD)
_REFUSALS = {Kind.OUT_OF_RANGE: Status.OUT_OF_RANGE, Kind.INVALID_STATE: Status.INVALID_STATE}
_SLICE = 0.002  # seconds of a large request's work, after which the scans get their turn


class WriteApplier:
    def __init__(self, scans: list[DeviceScan], state: StateFile) -> None:
        self._state = state
        self._places = {loop.row: (scan, place) for scan in scans for place, loop in enumerate(scan.loops)}

    async def apply(self, order: Order) -> Awaitable[Answer]:
        """Applies the items in order. The answer may take its time, and the next write need not wait for it."""
        is_stale = time.monotonic() > order.expiry
        verdicts, turn = [], time.monotonic()
        for item in order.items:
            verdicts.append(STALE if is_stale else self._take(*item))
            if time.monotonic() - turn > _SLICE:
                await asyncio.sleep(0)
                turn = time.monotonic()
        return self._answer(order, verdicts)

    def _take(self, row: int, path: str, value: float) -> Verdict:
        scan, place = self._places[row]
        loop = scan.loops[place]
        try:
            loop.write(path, value)
        except Refused as refusal:
            return Verdict(_REFUSALS[refusal.kind], str(refusal))
        except Exception:  # Whatever is wrong with one loop, the others must go on.
            log.exception("a write has failed, and is refused", loop=loop.name, variable=path, value=value)
            return Verdict(Status.INTERNAL_ERROR, "The write met a fault in Forebay; the log says which.")
        scan.report.note_write(place, path, value)
        if LOOP[path].kept is Kept.ON_DISK:
            loop.save(self._state)
        return _GOOD

    async def _answer(self, order: Order, verdicts: list[Verdict]) -> Answer:
        taken = {index: item for index, item in enumerate(order.items) if verdicts[index] is _GOOD}
        outputs: dict[DeviceScan, dict[int, int]] = defaultdict(dict)
        settings: dict[int, RunningLoop] = {}
        for index, (row, path, _) in taken.items():
            scan, place = self._places[row]
            if LOOP[path].kept is Kept.IN_DEVICE:
                outputs[scan][index] = place
            elif LOOP[path].kept is Kept.ON_DISK:
                settings[index] = scan.loops[place]
        for failures in await asyncio.gather(
            self._save(settings), *(_send(*each) for each in outputs.items())
        ):
            for index, reason in failures.items():
                verdicts[index] = Verdict(Status.TAKEN_BUT_FAILED, reason)
        changes = []
        for row, path in dict.fromkeys(item[:2] for item in taken.values()):
            scan, place = self._places[row]
            changes += scan.report.after_write(place, path)
        return Answer(order.number, verdicts, changes)

    async def _save(self, loops: dict[int, RunningLoop]) -> dict[int, str]:
        """The reason for each item that may not survive a restart."""
        is_on_disk = not loops or await self._state.saver.flush()
        return {
            index: "The value is in force, but could not be saved for a restart."
            for index, loop in loops.items()
            if loop.save_failed or not is_on_disk
        }


async def _send(scan: DeviceScan, places: dict[int, int]) -> dict[int, str]:
    """Send manual outputs without waiting for the next scan. The reason for each item that did not arrive."""
    blocks = {place: scan.loops[place].block for place in places.values()}
    shares = {place: block.valve.to_write for place, block in blocks.items()}
    if (refusals := await scan.outputs.write_now(shares)) is None:
        return dict.fromkeys(places, "The output was taken, but the link to the device is lost.")
    return {
        index: f"The output was taken, but the device refused it with {refusals[place].words}."
        for index, place in places.items()
        if place in refusals
    }
