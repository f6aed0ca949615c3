"""One device's loops as clients see them: engineering values, each with its true status."""

import math
import struct
from operator import add, attrgetter
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from forebay_controllers.glance import ATTRIBUTES, glance
from forebay_core.logs import log
from forebay_nodesets.variables import CLOCK, INFLOW, LOOP, PV, STATUS, Kept, Variable
from forebay_server.channel import LIVE, Change, Diagnostics, Fault, Notice, Snapshot
from forebay_server.quality import Status
from forebay_server.scan.health import Health
from forebay_server.scan.loop import RunningLoop
from forebay_sitefile.built.scales import scale

_COLUMN = {path: column for column, path in enumerate(LIVE)}
_PV, _FLOW, _OUT, _CLOCK = (_COLUMN[path] for path in (PV.path, INFLOW.path, "OUT", CLOCK.path))
_BLOCK_COLUMNS = np.array([column for column, path in enumerate(LIVE) if LOOP[path].read])
_FLAGS = {
    "shed": Fault.SHED,
    "saturated": Fault.SATURATED,
    "gauge.disagree": Fault.LEVELS_DISAGREE,
    "valve.following.failed": Fault.NOT_FOLLOWING,
    "valve.has_other_writer": Fault.OTHER_WRITER,
}
_FLAG_BITS = np.array(list(_FLAGS.values()), np.uint16)
_VALUES = [str(LOOP[path].read) for path in LIVE if LOOP[path].read]
_UNLISTED = [name for name in _VALUES if name not in ATTRIBUTES]
_READ = [*ATTRIBUTES, *_UNLISTED]
_OF_VALUES, _OF_FLAGS = (np.array([_READ.index(name) for name in names]) for names in (_VALUES, _FLAGS))
_OF_LEVEL = _READ.index("level")
_pack = struct.Struct(f"{len(ATTRIBUTES)}d").pack  # twice as fast as numpy takes the numbers

# A write can move any of these: a new limit moves the setpoint, and a new mode the output.
_SETTABLE = [
    LOOP["ActualMode"],
    *(LOOP[path] for path in LIVE if LOOP[path].write and LOOP[path].kept is not Kept.NOWHERE),
]
_NOT_ALWAYS_IN_USE = ("Selector.", "Estimates.", "ExpectedInflow")
_WHEN_MISSING = np.array(
    [Status.NOT_IN_USE if path.startswith(_NOT_ALWAYS_IN_USE) else Status.WAITING for path in LIVE], np.uint32
)
_NOT_REPORTED = "What the loop is doing cannot be reported; the log says why."


class Report:
    def __init__(self, loops: list[RunningLoop], health: Health) -> None:
        self._loops = loops
        self._blocks = [loop.block for loop in loops]
        self._health = health
        self._rows = np.array([loop.row for loop in loops], np.intp)
        scales = [scale(loop.config, LOOP[path].type) for loop in loops for path in LIVE]
        ends = np.array([(each.low, each.high) for each in scales], float).reshape(len(loops), len(LIVE), 2)
        self._zero, self._span = ends[..., 0].copy(), ends[..., 1] - ends[..., 0]
        self._shares, self._written = np.full((2, len(loops), len(LIVE)), np.nan)
        self._written[:, _COLUMN["SP"]] = [loop.typed_setpoint for loop in loops]
        self._glances, self._statuses = [b""] * len(loops), [""] * len(loops)
        self._with_news: set[int] = set()
        self._sentences = [""] * len(loops)
        self._failures: list[str | None] = [None] * len(loops)
        self._retuned = set(range(len(loops)))
        self._unreported: set[int] = set()  # the loops with a value that this snapshot could not read
        self._were_unreported: set[int] = set()
        self._output_quality = np.zeros(len(loops), np.uint32)
        # After a start a supervisor has its usual time to write, or every start would raise an alarm.
        self._awaited_until = monotonic() + np.array([loop.config.remote_timeout for loop in loops])

    def look(self, place: int) -> None:
        """Takes a loop's values for the next snapshot. Call it whenever the loop has changed.

        Just after its step a block is still in the processor's cache, and this costs half of what it would later.
        """
        loop = self._loops[place]
        block = loop.block
        try:
            self._glances[place], self._statuses[place] = _pack(*glance(block)), block.status
        except Exception:  # Go through them again one by one, to lose only the value that is at fault.
            self._glances[place] = _pack(*(self._read(place, name) for name in ATTRIBUTES))
            self._statuses[place] = self._status(place)
        if block.failure or self._failures[place] or block.valve.found_moved or loop.save_failed:
            self._with_news.add(place)

    def snapshot(self, time: float, elapsed: float, clock: float, diagnostics: Diagnostics) -> Snapshot:
        health, shares = self._health, self._shares
        read = self._looked_at()
        shares[:, _BLOCK_COLUMNS] = read[:, _OF_VALUES]
        np.copyto(shares[:, _PV], read[:, _OF_LEVEL], where=np.isfinite(read[:, _OF_LEVEL]))
        shares[:, _CLOCK] = clock
        faults = health.faults | ((read[:, _OF_FLAGS] == 1) @ _FLAG_BITS)
        faults[monotonic() < self._awaited_until] &= ~np.uint16(Fault.SHED)

        retuned, self._retuned = self._retuned, set()
        changes = [change for place in retuned for change in self._settings(place)]
        changes += self._new_sentences()
        notices = []
        with_news, self._with_news = self._with_news, set()
        for place in sorted(with_news):
            loop = self._loops[place]
            if loop.block.failure != self._failures[place]:
                self._log_failure(place)
            if loop.block.failure:
                faults[place] |= Fault.LAW_FAILED.value
            if loop.block.valve.found_moved:
                notices.append(_tell_of_move(loop))
            if loop.save_failed:
                faults[place] |= Fault.NOT_SAVED.value

        values = self._zero + shares * self._span
        np.copyto(values, self._written, where=(self._written - self._zero) / self._span == shares)
        statuses = np.where(np.isfinite(values), np.uint32(Status.GOOD), _WHEN_MISSING)
        for place in self._unreported:
            faults[place] |= Fault.NOT_REPORTED.value
            statuses[place, statuses[place] != Status.GOOD] = Status.INTERNAL_ERROR
        self._were_unreported, self._unreported = self._unreported, set()
        self._mark_measurements(statuses)
        return Snapshot(time, elapsed, self._rows, values, statuses, faults, changes, diagnostics, notices)

    def _looked_at(self) -> NDArray[np.float64]:
        """A row for each loop, with a column for each of `_READ`."""
        listed = np.frombuffer(b"".join(self._glances)).reshape(-1, len(ATTRIBUTES))
        unlisted = [[self._read(place, name) for place in range(len(listed))] for name in _UNLISTED]
        return np.column_stack([listed, *unlisted]) if unlisted else listed

    def _new_sentences(self) -> list[Change]:
        before, self._sentences = self._sentences, list(map(add, self._statuses, self._health.troubles))
        if self._sentences == before:
            return []
        return [
            Change(loop.row, STATUS.path, new)
            for loop, old, new in zip(self._loops, before, self._sentences, strict=True)
            if new != old
        ]

    def _mark_measurements(self, statuses: NDArray[np.uint32]) -> None:
        """Give the level, the flow and the output the quality of the signals behind them."""
        health = self._health
        level, meter, self._output_quality = health.qualities
        estimate = np.where(level != 0, level, self._output_quality)  # it is made of these two
        estimate[(estimate == 0) & health.has_meter] = Status.SUBSTITUTE
        flow = np.where(health.has_meter & (meter == 0), meter, estimate)
        for column, quality in ((_PV, level), (_FLOW, flow), (_OUT, self._output_quality)):
            # Without a value the status must be Bad, so Uncertain does not replace that.
            replaces = (quality >= Status.BAD) | ((quality != 0) & (statuses[:, column] == 0))
            statuses[replaces, column] = quality[replaces]
        for column, forced in zip((_PV, _FLOW, _OUT), health.forced, strict=True):
            statuses[forced & (statuses[:, column] == Status.GOOD), column] = Status.FORCED

    def note_write(self, place: int, path: str, value: float) -> None:
        """So that a read returns the very number that was written, and not its trip through a share."""
        if path in _COLUMN:
            self._written[place, _COLUMN[path]] = value
        if LOOP[path].retunes:
            self._retuned.add(place)
        self.look(place)  # The write may have come between a step and its snapshot.

    def after_write(self, place: int, path: str) -> list[Change]:
        """All that a write can have changed, as it is now."""
        variable = LOOP[path]
        changes = self._settings(place) if variable.retunes else []
        if variable.kept is Kept.NOWHERE and path in _COLUMN:
            return [*changes, self._live(place, variable)]
        changes += [self._live(place, each) for each in _SETTABLE]
        sentence = self._status(place) + self._health.troubles[place]
        changes.append(Change(self._loops[place].row, STATUS.path, sentence))
        self._sentences[place] = ""  # the next snapshot must not leave this one standing
        return changes

    def _live(self, place: int, variable: Variable) -> Change:
        column, share = _COLUMN[variable.path], self._read(place, str(variable.read))
        zero, span, written = (
            float(table[place, column]) for table in (self._zero, self._span, self._written)
        )
        value = written if (written - zero) / span == share else zero + share * span
        status = int(self._output_quality[place]) if column == _OUT else Status.GOOD
        if column == _OUT and status == Status.GOOD and self._health.forced[-1, place]:
            status = Status.FORCED
        if math.isnan(value) and status < Status.BAD:
            status = int(_WHEN_MISSING[column])
        return Change(self._loops[place].row, variable.path, value, status)

    # These three run a law's own code. If it raises, that loop gets an alarm and nothing else happens.

    def _read(self, place: int, attribute: str) -> float:
        try:
            return float(attrgetter(attribute)(self._blocks[place]))
        except Exception:
            self._note_unreported(place)
            return math.nan

    def _status(self, place: int) -> str:
        try:
            return self._blocks[place].status
        except Exception:
            self._note_unreported(place)
            return _NOT_REPORTED

    def _settings(self, place: int) -> list[Change]:
        loop = self._loops[place]
        try:
            values = loop.settings()
        except Exception:
            self._note_unreported(place)
            self._retuned.add(place)
            return []
        return [
            Change(loop.row, path, value, Status.GOOD if math.isfinite(value) else Status.NOT_IN_USE)
            for path, value in values.items()
        ]

    def _note_unreported(self, place: int) -> None:
        """Call it while the exception is being handled. A lasting fault is logged once."""
        if place not in self._unreported and place not in self._were_unreported:
            log.exception("a value cannot be reported; control goes on", loop=self._loops[place].name)
        self._unreported.add(place)

    def _log_failure(self, place: int) -> None:
        name, block = self._loops[place].name, self._blocks[place]
        self._failures[place] = block.failure
        if block.failure:
            log.error(
                "the control law has failed; the loop holds",
                loop=name,
                cause=block.failure,
                exc_info=block.error,
            )
        else:
            log.info("the control law is tried again", loop=name)


def _tell_of_move(loop: RunningLoop) -> Notice:
    valve, output = loop.block.valve, loop.config.output
    before, now = map(output.value, valve.found_moved or ())
    valve.found_moved = None
    log.warning("the output was moved while Forebay was away", loop=loop.name, before=before, now=now)
    return Notice(
        loop.row, f"The output was moved from {before:.5g} to {now:.5g} {output.unit} while Forebay was away"
    )
