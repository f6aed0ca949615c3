"""The plant's record of each move of a valve, and which of them were right."""

import json
import math
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from benchmarks.soak.site import (
    COUNTS,
    HIGH_LIMITS,
    LOW_LIMIT,
    RIDE_THROUGH,
    SAFE,
    WATCHDOGS_OUTPUT,
    WITH_SAFE,
)

STEP = 0.02  # of the output's range; with these tanks and gains no ordinary move is that large
GUARD_WIDTH = 3 / 16  # of the band
LAG = 0.005  # how far the level can move while a reading is ignored
LONGEST_STALL = 4.0  # seconds: a brief SIGSTOP, and the `readback_delay` before it


class Move(NamedTuple):
    loop: str
    time: float
    output: float
    """As it was sent."""
    before: float
    after: float
    """What went to the valve."""
    level: float
    """The true one."""
    bad_for: float
    """For how long the first transmitter has had a fault, if it has one or has just had one."""


def recording_plant(site, record, levels):
    """`forebay plant`, which records a `Move` for each write to an output, and for the end of an interlock or clamp.

    A restarted PLC finds its tanks as they were, so `levels` is a JSON list of them.
    """
    from forebay_core import lifetime, logs
    from forebay_plant.faults import OF_TRANSMITTER, Fault
    from forebay_plant.output import Output
    from forebay_plant.simulator import Simulator
    from forebay_plant.station import Station
    from forebay_sitefile.schema import load_site

    def note(output, sent, before):
        name, station = stations[output]
        start, end = spells.get(station, (0, -math.inf))
        bad_for = min(end, plant.time) - start if plant.time <= end + 2 else 0
        print(*Move(name, time.time(), sent, before, output.applied, station.tank.level, bad_for), file=file)

    def write(output, sent, take=Output.write):
        before, taken = output.applied, take(output, sent)
        note(output, sent, before)
        return taken

    def switch(station, fault, on, take=Station.switch, **keys):
        before, was_faulty = station.output.applied, bool(station.first.faults)
        take(station, fault, on, **keys)
        if fault in OF_TRANSMITTER and was_faulty != bool(station.first.faults):
            spells[station] = (spells[station][0], plant.time) if was_faulty else (plant.time, math.inf)
        if fault in (Fault.INTERLOCK, Fault.CLAMP) and not on:
            note(station.output, station.output.demand, before)

    logs.configure()
    simulator = Simulator(load_site(site))
    Output.write, Station.switch, plant, spells = write, switch, simulator._plant, {}
    stations = {station.output: (name, station) for name, station in plant.stations.items()}
    for name, level in json.loads(levels):
        plant.stations[name].tank.fill_to(level)
    with Path(record).open("a", buffering=1) as file:
        lifetime.run(simulator.run())


def read_moves(record):
    for line in record.read_text().splitlines():
        loop, *numbers = line.split()
        yield Move(loop, *map(float, numbers))


def judge(moves, by_operator):
    """The number of moves for each cause, and the moves that had none. `by_operator` is used up."""
    causes, wrong, commanded = Counter(), [], {}
    for move in moves:
        cause = _cause(move, by_operator[move.loop])
        if cause == "operator":
            commanded[move.loop] = move
        elif cause is None and _repeats(move, commanded.pop(move.loop, None)):
            cause = "operator, after a stall"
        causes[cause] += 1
        if cause is None:
            wrong.append(move)
    return causes, wrong


def _repeats(move, commanded):
    """An operator's output from just before a stall stands, so it is applied again when the watchdog lets go."""
    if commanded is None or move.time - commanded.time > LONGEST_STALL:
        return False
    return move.before == WATCHDOGS_OUTPUT and move.output == commanded.output


def _cause(move, asked):
    if not math.isfinite(move.output):
        return None
    if abs(move.after - move.before) <= STEP:
        return "small"
    for value in asked:
        if abs(value - move.after) <= 1 / COUNTS:
            asked.remove(value)
            return "operator"
    if move.loop in WITH_SAFE and abs(move.after - SAFE) <= 1 / COUNTS and move.bad_for >= RIDE_THROUGH:
        return "safe output"
    # A guard takes the output, or lets it go since the operator has moved a limit.
    least, most = _corridor(move.level)
    if max(move.before, move.after) <= least + STEP or min(move.before, move.after) >= most - STEP:
        return "guard"
    return None


def _corridor(level):
    """The most that the high guard can ask for at this level, and the least that the low one can."""
    narrow, wide = (GUARD_WIDTH * (limit - LOW_LIMIT) for limit in HIGH_LIMITS)
    return 1 + (level + LAG - HIGH_LIMITS[0]) / narrow, (level - LAG - LOW_LIMIT) / wide
