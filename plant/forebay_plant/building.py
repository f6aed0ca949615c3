"""Builds the plant from the site file. A ValueError's message starts with a key of `[loops.*.simulation]`."""

import math
import random
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import NamedTuple

from forebay_controllers.block import Block
from forebay_core import units
from forebay_core.errors import InputError, nearest
from forebay_core.logs import log
from forebay_plant.device import Device, identity
from forebay_plant.faults import DeviceFault, Episode, Fault, Timetable
from forebay_plant.flows import Disturbance, Flow, Sine, Steps, Upsets
from forebay_plant.output import Output
from forebay_plant.station import Station
from forebay_plant.tank import Drain, Tank
from forebay_plant.transmitter import Transmitter
from forebay_plant.valve import Valve
from forebay_sitefile.built.blocks import geometry, make_block
from forebay_sitefile.schema import Loop, Site
from forebay_sitefile.schema.signals import RangedSignal
from forebay_sitefile.schema.simulation import Planned, RecordedFlow

_MOST_UPSETS_PER_SCAN = 100  # Each takes a random draw, so many more would stall the simulator.


class Recording(NamedTuple):
    times: list[float]
    flows: list[float]
    length: float


Reader = Callable[[RecordedFlow], Recording]


def read_recording(source: RecordedFlow) -> Recording:
    from forebay_records import read_record  # It loads pandas.

    try:
        record = read_record(source.file, source.column, source)
    except InputError as error:
        raise ValueError(f"record: {error}") from None
    for warning in record.warnings:
        log.warning(warning, file=str(source.file))
    times = record.seconds.tolist()
    return Recording(times, record.values.tolist(), times[-1] + record.step)


def build_station(
    site: Site, name: str, upstream: Mapping[str, Station], block: Block | None, read: Reader
) -> Station:
    """The station starts at the block's steady state, unless the site file gives an initial level or output."""
    loop = site.loops[name]
    given = loop.simulation
    low, high = loop.flow_range
    # Separate random generators, so that the upsets depend neither on other loops nor on the number of steps.
    upsets, noise, second_noise = (
        random.Random(f"{site.simulation.seed} {name} {use}") for use in ("upsets", "noise", "second")
    )
    scan = _longest_scan(site)
    if given.upsets and given.upsets.every < scan / _MOST_UPSETS_PER_SCAN:
        raise ValueError(
            f"upsets.every: must be at least {units.spell(scan / _MOST_UPSETS_PER_SCAN)}, "
            f"since a scan covers {units.spell(scan)} of plant time"
        )
    drain = _drain(loop)
    disturbance = Disturbance(list(_flows(loop, upsets, read, drains=drain is not None)), least=min(low, 0.0))
    feeds = [(upstream[feed], _factor("fed_by", site.loops[feed].flow_unit, loop)) for feed in given.fed_by]

    # The load is the flow that the output must match. Upstream tanks raise it for an outlet, and lower it for an inlet.
    side = -1 if loop.is_inlet else 1
    load = disturbance.at(0.0) + side * sum(factor * feed.outflow for feed, factor in feeds)
    level = _share("initial_level", given.initial_level, loop.level)
    if level is None:
        block = block or make_block(site, name)
        level = _clipped(block.equilibrium(_clipped((load - low) / (high - low))))
    curve = loop.curve(given.curve or loop.output.curve)
    output = _share("initial_output", given.initial_output, loop.output)
    if output is None:
        load -= side * drain.flow(level) if drain else 0.0
        balance = (load - low) / (high - low)
        output = _clipped(curve.output(balance, near=0.0) if curve else balance)

    tank = Tank((given.holdup or loop.holdup) * (high - low), level, geometry(loop), drain)
    level_noise = given.level_noise / loop.level.span
    second = loop.level.second
    return Station(
        tank=tank,
        first=Transmitter(tank, level_noise, noise, loop.level.is_reversed),
        second=Transmitter(tank, level_noise, second_noise, second.is_reversed) if second else None,
        output=Output(
            output,
            safe=_share("safe_output", given.safe_output, loop.output),
            has_readback=loop.output.readback is not None
            and loop.output.readback.address != loop.output.address,
            lateness=given.readback_lateness,
        ),
        valve=Valve(
            output,
            lag=loop.tank.lag if given.lag is None else given.lag,
            dead_time=loop.tank.dead_time if given.dead_time is None else given.dead_time,
            stiction=given.stiction / loop.output.span,
            curve=curve,
        ),
        disturbance=disturbance,
        flow_range=(low, high),
        is_inlet=loop.is_inlet,
        feeds=feeds,
        timetable=Timetable(list(_episodes(loop, scan))),
        rng=noise,
        flow_noise=given.flow_noise,
    )


def build_devices(site: Site, stations: Mapping[str, Station]) -> dict[str, Device]:
    """A device for each name. Two names may share one. Raises InputError."""
    identities = {name: identity(device) for name, device in site.devices.items()}
    episodes: dict[Hashable, list[Episode[DeviceFault]]] = {each: [] for each in identities.values()}
    for index, fault in enumerate(site.simulation.faults):
        if fault.device and fault.device not in identities:
            raise InputError(
                f"{site.path}: simulation.faults[{index}].device: there is no device {fault.device!r}; "
                f"{nearest(fault.device, identities)}"
            )
        for each in [identities[fault.device]] if fault.device else episodes:
            episodes[each].append(Episode(fault.kind, fault.at, _end(fault, _longest_scan(site))))
    devices = {each: Device([], Timetable(planned)) for each, planned in episodes.items()}
    for name, loop in site.loops.items():
        devices[identities[loop.output.device or loop.device]].outputs.append(stations[name].output)
    for device in devices.values():
        device.follow_timetable(0.0)
    return {name: devices[each] for name, each in identities.items()}


def _longest_scan(site: Site) -> float:
    """In plant time."""
    return max(site.simulation.step or 0.0, site.server.scan * site.simulation.speed)


def _flows(loop: Loop, rng: random.Random, read: Reader, *, drains: bool) -> Iterator[Flow]:
    given = loop.simulation
    right, wrong = ("outflow_steps", "inflow_steps") if loop.is_inlet else ("inflow_steps", "outflow_steps")
    if getattr(given, wrong):
        raise ValueError(f"{wrong}: the output sets that flow; give `{right}`")
    if steps := getattr(given, right):
        yield Steps([time for time, _ in steps], [flow for _, flow in steps])
    if given.record:
        factor = _factor("record.unit", given.record.unit or loop.flow_unit, loop)
        times, flows, length = read(given.record)
        yield Steps(times, [factor * flow for flow in flows], period=length)
    has_other_load = drains if loop.is_inlet else bool(given.fed_by)
    if not (steps or given.record or has_other_load):
        yield Steps([0.0], [sum(loop.flow_range) / 2])
    yield from (Sine(wave.amplitude, wave.period) for wave in given.sinusoids)
    if given.upsets:
        yield Upsets(given.upsets.size, given.upsets.every, rng)


def _drain(loop: Loop) -> Drain | None:
    """A gravity drain. `a` √h is the level's fall per second, and the hold-up converts that to a flow."""
    if (a := loop.simulation.a or loop.tank.a) is None:
        return None
    (low, high), level = loop.flow_range, loop.level
    return Drain(a * loop.holdup * (high - low) / math.sqrt(level.span), depth=level.range[0] / level.span)


def _episodes(loop: Loop, scan: float) -> Iterator[Episode[Fault]]:
    for index, fault in enumerate(loop.simulation.faults):
        if fault.second and not loop.level.second:
            raise ValueError(f"faults[{index}].second: the loop has no `level.second`")
        output = _share(f"faults[{index}].output", fault.output, loop.output)
        yield Episode(fault.kind, fault.at, _end(fault, scan), output, fault.second)


def _end(fault: Planned, scan: float) -> float:
    """A fault shorter than a scan could pass unseen."""
    return fault.at + max(fault.lasting or math.inf, scan)


def _factor(key: str, unit: str, loop: Loop) -> float:
    try:
        return units.factor(unit, loop.flow_unit)
    except ValueError as error:
        raise ValueError(f"{key}: {error}, which is this loop's unit of flow") from None


def _share(key: str, value: float | None, signal: RangedSignal) -> float | None:
    if value is None:
        return None
    if not signal.range[0] <= value <= signal.range[1]:
        raise ValueError(f"{key}: must lie within the range, [{signal.range[0]:g}, {signal.range[1]:g}]")
    return signal.share(value)


def _clipped(share: float) -> float:
    return min(max(share, 0.0), 1.0)
