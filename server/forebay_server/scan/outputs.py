"""The outputs and heartbeats that go to one device, and what they tell of the way to each valve."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay_controllers.modes import Mode
from forebay_controllers.process import USUAL_READBACK_DELAY
from forebay_controllers.valve import Evidence
from forebay_core.logs import log
from forebay_server.field.driver import Faults
from forebay_server.field.inputs import Inputs
from forebay_server.field.link import DeviceLink
from forebay_server.field.signals import OF_DEVICE, Signal, Use
from forebay_server.scan.health import Problem
from forebay_server.scan.heartbeat import Heartbeat, State
from forebay_server.scan.loop import RunningLoop


class _Guard(NamedTuple):
    """A heartbeat, and the loops whose valves its watchdog guards."""

    heartbeat: Heartbeat
    signal: Signal
    input_index: int
    places: Sequence[int]
    stood: deque[bool]
    """For the last two writes, since a watchdog may trip just before the beat that ends a pause reaches it."""


class Outputs:
    """Arrays have an item for each loop. The link writes the loops' outputs first, and in the same order."""

    def __init__(self, link: DeviceLink, inputs: Inputs, loops: list[RunningLoop]) -> None:
        self._link = link
        self._inputs = inputs
        self._blocks = [loop.block for loop in loops]
        self._count = len(loops)
        self._places = {loop.name: place for place, loop in enumerate(loops)}
        self._zero, full = (
            np.array([each.ends for each in link.writes[: self._count]], float).reshape(-1, 2).T
        )
        self._span = full - self._zero
        self._guards = [self._guard(signal) for signal in link.writes[self._count :]]
        self._types: Sequence[np.dtype[Any]] = ()
        self._connections = 0
        self._sent_at = deque([-math.inf] * 2, maxlen=2)

    def take_over(self, old: "Outputs") -> None:
        """The heartbeats that Forebay was moving go on, with no need to listen first."""
        self._sent_at = old._sent_at
        guards = {guard.signal: guard for guard in old._guards}
        for position, guard in enumerate(self._guards):
            if before := guards.get(guard.signal):
                before.heartbeat.delay = guard.heartbeat.delay
                self._guards[position] = guard._replace(heartbeat=before.heartbeat, stood=before.stood)

    def add_evidence(self, evidence: list[Evidence], dt: float, longest_gap: float) -> None:
        """Call it after each read. `longest_gap` is the time between two writes that no watchdog minds."""
        if (connection := self._link.connection) is None:
            return
        if connection.written_types is not self._types:
            self._follow_types(connection.written_types)
        earlier, last = self._sent_at
        has_paused = max(time.monotonic() - last, last - earlier) > longest_gap
        if has_paused:
            _mark(evidence, range(self._count), heartbeat_paused=True)
        if self._connections != self._link.connections:
            self._connections = self._link.connections
            _mark(evidence, range(self._count), reconnected=True)
            for guard in self._guards:
                if guard.heartbeat.state is not State.OTHER_WRITER:  # Only an operator ends that.
                    guard.heartbeat.connect()
        for guard in self._guards:
            self._read_heartbeat(guard, evidence, dt, has_paused)

    async def write(self, shares: NDArray[np.float64]) -> list[Problem]:
        """One scan's write: the shares that are not NaN, and the heartbeats. Returns the refusals."""
        advancing = [
            guard.signal.use is Use.DEVICE_HEARTBEAT or self._blocks[guard.places[0]].in_control
            for guard in self._guards
        ]
        beats = [guard.heartbeat.offer(each) for guard, each in zip(self._guards, advancing, strict=True)]
        sent_at = time.monotonic()  # Not when the answer is seen, since a stall may lie between the two.
        faults = await self._link.write(np.concatenate([self._zero + shares * self._span, beats]))
        if faults is None:
            return []
        self._sent_at.append(sent_at)
        for position, (guard, advanced) in enumerate(zip(self._guards, advancing, strict=True), self._count):
            guard.heartbeat.note_answer(refused=position in faults)
            guard.stood.append(position in faults or not advanced)
        return [
            Problem(self._link.writes[position], each, on_write=True) for position, each in faults.items()
        ]

    async def write_now(self, shares: dict[int, float]) -> Faults | None:
        """Some outputs between two scans, without heartbeats. The refusals, or None if there is no link."""
        values = np.full(len(self._link.writes), np.nan)
        for place, share in shares.items():
            values[place] = self._zero[place] + share * self._span[place]
        return await self._link.write(values)

    def by_loop(self, problems: list[Problem]) -> dict[int, list[Problem]]:
        found = defaultdict(list)
        for problem in problems:
            for place in self._loops_of(problem.signal):
                found[place].append(problem)
        return found

    def _loops_of(self, signal: Signal) -> Sequence[int]:
        return range(self._count) if signal.use in OF_DEVICE else [self._places[signal.owner]]

    def _guard(self, signal: Signal) -> _Guard:
        places = self._loops_of(signal)
        delay = max(
            (self._blocks[place].process.readback_delay for place in places), default=USUAL_READBACK_DELAY
        )
        index = self._inputs.index(signal.owner, signal.use)
        return _Guard(Heartbeat(delay), signal, index, places, deque([False] * 2, maxlen=2))

    def _follow_types(self, types: Sequence[np.dtype[Any]]) -> None:
        self._types = types
        for block, span, number_type in zip(self._blocks, self._span.tolist(), types, strict=False):
            block.valve.following.resolution = 1 / abs(span) if number_type.kind in "iu" else 0.0
        for guard, number_type in zip(self._guards, types[self._count :], strict=True):
            guard.heartbeat.wrap = _wrap(number_type)

    def _read_heartbeat(self, guard: _Guard, evidence: list[Evidence], dt: float, has_paused: bool) -> None:
        heartbeat, before = guard.heartbeat, guard.heartbeat.state
        if before is State.OTHER_WRITER and any(map(self._wants_valve, guard.places)):
            heartbeat.connect()
            before = heartbeat.state
        heartbeat.see(dt, float(self._inputs.shares[guard.input_index]), has_paused or any(guard.stood))
        if heartbeat.state is State.OTHER_WRITER and before is not State.OTHER_WRITER:
            log.error("another controller moves the heartbeat; nothing is written", node=guard.signal.node)
            _mark(evidence, guard.places, other_writer=True)
        elif heartbeat.state is not State.BEATING:
            _mark(evidence, guard.places, listening=True)
        elif any(guard.stood) or heartbeat.is_cached:
            _mark(evidence, guard.places, heartbeat_paused=True)

    def _wants_valve(self, place: int) -> bool:
        block = self._blocks[place]
        return block.mode is not Mode.OUT_OF_SERVICE and not block.valve.has_other_writer


def _mark(evidence: list[Evidence], places: Sequence[int], **facts: bool) -> None:
    for place in places:
        evidence[place] = evidence[place]._replace(**facts)


def _wrap(number_type: np.dtype[Any]) -> int:
    """The count at which a heartbeat starts again from 0."""
    if number_type.kind == "b":
        return 2
    if number_type.kind in "iu":
        return min(int(np.iinfo(number_type).max) + 1, 2**31)
    return 2**24  # where a 32-bit float stops counting
