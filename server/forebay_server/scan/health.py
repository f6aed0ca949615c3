"""What is wrong with the signals of one device's loops, and what follows from it.

A healthy loop has no entry here, and costs a scan nothing. Words are made, and logged, only when a problem
comes or goes.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay_controllers.transmitter import Verdict
from forebay_controllers.valve import Evidence
from forebay_core.logs import log
from forebay_server.channel import Fault
from forebay_server.field.inputs import ABSENT, Inputs
from forebay_server.field.signals import LEVELS, OF_DEVICE, Signal, Use
from forebay_server.quality import (
    CONNECTING,
    DISAGREES,
    FORCED,
    FROZEN,
    IGNORED,
    INVALID,
    JUMPED,
    LOST,
    OUT_OF_RANGE,
    STOPPED,
    UNSETTLED,
    Quality,
)
from forebay_server.scan.loop import RunningLoop

_OF_LEVEL = (*LEVELS, Use.LEVEL_FLAG)
_READ = (*_OF_LEVEL, Use.FLOW, Use.READBACK, Use.OUTPUT, Use.LOCAL)
_ALARMS = dict.fromkeys(_OF_LEVEL, Fault.BAD_LEVEL) | {Use.FLOW: Fault.BAD_FLOW}
_QUALITY_ROWS = dict.fromkeys(_OF_LEVEL, 0) | {Use.FLOW: 1, Use.READBACK: 2, Use.OUTPUT: 2}
_VERDICTS = {
    Verdict.IGNORED: IGNORED,
    Verdict.JUMPED: JUMPED,
    Verdict.INVALID: INVALID,
    Verdict.FROZEN: FROZEN,
}
_LEVEL_WORDS = {
    IGNORED: "has moved faster than the flows could move it, and is ignored",
    UNSETTLED: "has come back further away than the flows could move it, and is ignored",
    JUMPED: "has jumped and stayed; check the transmitter, and write Mode if it is right",
    INVALID: "reads outside its valid range; check the transmitter and the tank",
    DISAGREES: "disagrees with the other transmitter, which is in use; check both",
}


class Problem(NamedTuple):
    signal: Signal
    quality: Quality
    on_write: bool = False
    covered: bool = False
    """The loop has a level in spite of it."""

    @property
    def is_the_links(self) -> bool:
        return self.quality in (CONNECTING, LOST)

    @property
    def shows(self) -> bool:
        """Whether clients see it in the status of a value."""
        return not (self.on_write or self.covered)

    @property
    def fault(self) -> Fault:
        """One cause gives one alarm: the signals of a lost device are not bad on top of that."""
        if self.quality in (LOST, STOPPED):
            return Fault.LOST_DEVICE
        if self.covered or self.quality in (CONNECTING, IGNORED, FORCED):
            return Fault(0)
        return _ALARMS.get(self.signal.use, Fault.BAD_OUTPUT)


class Health:
    """Arrays and lists have an item for each loop."""

    def __init__(self, loops: list[RunningLoop], inputs: Inputs) -> None:
        self._loops = loops
        self._inputs = inputs
        indexes = {use: np.array([inputs.index(loop.name, use) for loop in loops], np.intp) for use in _READ}
        self._places = {
            index: place
            for use in _READ
            for place, index in enumerate(indexes[use].tolist())
            if index != ABSENT
        }
        applied = np.where(indexes[Use.READBACK] == ABSENT, indexes[Use.OUTPUT], indexes[Use.READBACK])
        self._indexes = np.array(
            [indexes[Use.LEVEL], indexes[Use.SECOND_LEVEL], indexes[Use.FLOW], applied, indexes[Use.LOCAL]]
        )
        self.has_meter = indexes[Use.FLOW] != ABSENT
        self._gauges = [loop.block.gauge for loop in loops]
        self._on_read: dict[int, list[Problem]] = {}
        self._of_device: dict[int, list[Problem]] = {}
        self._told: dict[int, list[Problem]] = {}

        self.level, self.second_level, self.flow, self.applied, self._local = np.full((5, len(loops)), np.nan)
        """Shares of their ranges, and NaN while bad."""
        self.troubles = [""] * len(loops)
        """The problems in words, to follow the block's own sentence."""
        self.faults = np.zeros(len(loops), np.uint16)
        self.qualities: NDArray[np.uint32] = np.zeros((3, len(loops)), np.uint32)
        """Rows for the level, the flow meter and the readback: the status that clients are to see."""
        self.forced = np.zeros((3, len(loops)), bool)
        """The same rows: whether the value is overridden in the device. That is told, and changes nothing else."""

    def judge_readings(self) -> None:
        inputs = self._inputs
        self.level, self.second_level, self.flow, self.applied, self._local = inputs.shares[self._indexes]
        self._on_read = defaultdict(list)
        for index in sorted(inputs.faults.keys() & self._places.keys()):
            place, quality = self._places[index], inputs.faults[index]
            self._on_read[place].append(Problem(inputs.signals[index], quality))
            if inputs.signals[index].use is Use.LEVEL_FLAG:  # It is set, or cannot be read.
                self.level[place] = np.nan
            # Until every device has had its first chance, a missing level is no reason for the safe output.
            if quality is CONNECTING:
                self.applied[place] = np.nan

    def note_verdicts(self) -> None:
        """After the blocks' step: adds what they think of their levels."""
        for place in [place for place, gauge in enumerate(self._gauges) if not gauge.all_well]:
            gauge = self._gauges[place]
            problems = self._verdicts(place) + self._on_read.get(place, [])
            if gauge.in_use.verdict is Verdict.GOOD or gauge.coasting:
                shown = IGNORED if gauge.coasting else None
                problems = [
                    each._replace(covered=each.signal.use in _OF_LEVEL and each.quality is not shown)
                    for each in problems
                ]
            else:  # A reading that is ignored after a bad one leaves the level bad.
                problems = [
                    each._replace(quality=UNSETTLED) if each.quality is IGNORED else each for each in problems
                ]
            self._on_read[place] = problems

    def _verdicts(self, place: int) -> list[Problem]:
        gauge, problems = self._gauges[place], []
        differ = gauge.disagree and all(each.verdict is Verdict.GOOD for each in gauge.transmitters)
        for row, each in enumerate(gauge.transmitters):
            quality = DISAGREES if differ and each is not gauge.in_use else _VERDICTS.get(each.verdict)
            if quality:
                problems.append(Problem(self._inputs.signals[self._indexes[row, place]], quality))
        return problems

    def judge_device(self, problems: dict[int, list[Problem]]) -> None:
        """The writes that the device has refused, and a clock that has stopped."""
        self._of_device = problems

    def evidence(self) -> dict[int, Evidence]:
        """For each loop whose way to its valve may not be clear."""
        local = set(np.flatnonzero(np.nan_to_num(self._local)).tolist())
        problems = self._problems()
        return {
            place: _evidence(problems.get(place, []), place in local) for place in local | problems.keys()
        }

    def tell(self) -> None:
        """Brings `troubles`, `faults` and `qualities` up to date, and logs each problem that starts or ends."""
        told, self._told = self._told, self._problems()
        for index in sorted(self._inputs.forced & self._places.keys()):
            self._told.setdefault(self._places[index], []).append(self._forcing(index))
        for place in told.keys() | self._told.keys():
            before, now = told.get(place, []), self._told.get(place, [])
            if now != before:
                self._show(place, now)
                self._log(place, before, now)

    def _forcing(self, index: int) -> Problem:
        """It is `covered` if no value that clients see rests on this signal."""
        signal, gauge = self._inputs.signals[index], self._gauges[self._places[index]]
        in_use = LEVELS[gauge.transmitters.index(gauge.in_use)]
        return Problem(signal, FORCED, covered=signal.use in _OF_LEVEL and signal.use is not in_use)

    def _problems(self) -> dict[int, list[Problem]]:
        return {
            place: self._on_read.get(place, []) + self._of_device.get(place, [])
            for place in self._on_read.keys() | self._of_device.keys()
        }

    def _show(self, place: int, problems: list[Problem]) -> None:
        clauses = dict.fromkeys(self._in_words(place, problem) for problem in problems)
        self.troubles[place] = "".join(f" {clause}." for clause in clauses)
        self.faults[place] = self.qualities[:, place] = self.forced[:, place] = 0
        for problem in problems:
            self.faults[place] |= problem.fault.value
            if problem.shows and problem.signal.use in _QUALITY_ROWS:
                table = self.forced if problem.quality is FORCED else self.qualities
                table[_QUALITY_ROWS[problem.signal.use], place] = problem.quality.status

    def _log(self, place: int, before: list[Problem], now: list[Problem]) -> None:
        """The link logs its own faults, and the device's scan those of the device's own signals."""
        name = self._loops[place].name
        old, new = (
            {
                (each.signal, each.on_write, each.quality is FORCED): each
                for each in problems
                if each.signal.use not in OF_DEVICE and each.quality is not IGNORED
            }
            for problems in (before, now)
        )
        for key, problem in new.items():
            if not problem.is_the_links and (key not in old or old[key].is_the_links):
                event = "a signal is forced" if problem.quality is FORCED else "a signal has failed"
                log.warning(event, loop=name, cause=self._in_words(place, problem))
        for key, problem in old.items():
            if not problem.is_the_links and key not in new:
                log.info("a signal is good again", loop=name, was=self._in_words(place, problem))

    def _in_words(self, place: int, problem: Problem) -> str:
        signal, quality = problem.signal, problem.quality
        if problem.on_write:
            cure = f": {quality.cure}" if quality.cure and signal.element is not None else ""
            return f"The write to the {signal.use} {signal.name} is refused with {quality.words}{cure}"
        if quality is FORCED:
            return f"The {signal.use} {signal.name} is forced in the device"
        if quality is FROZEN:
            time = self._loops[place].config.level.frozen_after
            return f"The {signal.use} {signal.name} has not changed for {time:g} s"
        if quality in _LEVEL_WORDS:
            return f"The {signal.use} {signal.name} {_LEVEL_WORDS[quality]}"
        if quality is STOPPED:
            return f"The clock {signal.name} has stopped, so no time passes for the loop"
        if quality is OUT_OF_RANGE:
            return f"The {signal.use} {signal.name} reads {quality.words}: {quality.cure}"
        if quality is LOST:
            return f"There is no link to device {signal.device}"
        if quality is CONNECTING:
            return f"Connecting to device {signal.device}"
        return f"The {signal.use} {signal.name} reads {quality.words}"


def _evidence(problems: list[Problem], local: bool) -> Evidence:
    unread = {each.signal.use for each in problems if not each.on_write and each.quality is not CONNECTING}
    lost = {each.signal.use for each in problems if each.quality is LOST}
    refused = {each.signal.use for each in problems if each.on_write}
    # An output node that holds a wrong number still takes a write. It only fails as its own readback.
    is_off_scale = any(each.signal.use is Use.OUTPUT and each.quality is OUT_OF_RANGE for each in problems)
    return Evidence(
        local=local,
        unlinked=(Use.OUTPUT in unread and not is_off_scale) or Use.LOCAL in unread or Use.READBACK in lost,
        refused=Use.OUTPUT in refused or Use.HEARTBEAT in refused,
        readback_failed=Use.READBACK in unread or is_off_scale,
    )
