"""The field signals of a site: where each is, what it is for, and how it is scaled."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from forebay_controllers.process import NEAR_RANGE, usually_valid
from forebay_sitefile.schema import Loop, Site
from forebay_sitefile.schema.signals import Place

_ANYTHING = (-math.inf, math.inf)
_ANY_REAL_FLOW = (-1.0, 10.0)  # an upset may well exceed what the output can match


class Use(StrEnum):
    LEVEL = "level"
    SECOND_LEVEL = "second level"
    LEVEL_FLAG = "level's fault flag"
    FLOW = "flow"
    OUTPUT = "output"
    READBACK = "readback"
    LOCAL = "local flag"
    HEARTBEAT = "heartbeat"
    CLOCK = "clock"
    ALIVE = "alive signal"
    DEVICE_HEARTBEAT = "device heartbeat"


OF_DEVICE = (Use.CLOCK, Use.ALIVE, Use.DEVICE_HEARTBEAT)
"""These belong to a device, and bear on all of its loops."""
WRITTEN = (Use.OUTPUT, Use.HEARTBEAT, Use.DEVICE_HEARTBEAT)
LEVELS = (Use.LEVEL, Use.SECOND_LEVEL)
_MAY_BE_BOOLEAN = (Use.LEVEL_FLAG, Use.LOCAL, Use.ALIVE, Use.HEARTBEAT, Use.DEVICE_HEARTBEAT)


@dataclass(frozen=True, slots=True)
class Signal:
    owner: str  # a loop or a device
    use: Use
    device: str
    node: str
    ends: tuple[float, float] = (0.0, 1.0)  # what the node holds at the shares 0 and 1
    plausible: tuple[float, float] = _ANYTHING  # in shares
    element: int | None = None  # of a node that is an array
    when: tuple[int, ...] | None = None  # the values that count as true, if the node holds a mode
    unless: tuple[int, ...] | None = None  # or the only ones that count as false

    @property
    def name(self) -> str:
        """For messages."""
        return self.node if self.element is None else f"{self.node} at index {self.element}"

    @property
    def may_be_boolean(self) -> bool:
        return self.use in _MAY_BE_BOOLEAN

    @property
    def has_scale(self) -> bool:
        return self.use in (*LEVELS, Use.FLOW, Use.OUTPUT, Use.READBACK)

    def is_true_at(self, mode: float) -> bool:
        return mode in self.when if self.when else mode not in (self.unless or (0,))


def output_device(loop: Loop) -> str:
    return loop.output.device or loop.device


def site_signals(site: Site) -> Iterator[Signal]:
    """All of a site's nodes, whether they are read or written."""
    for name, loop in site.loops.items():
        yield from _loop_signals(name, loop)
    for name, device in site.devices.items():
        if device.clock:
            yield Signal(name, Use.CLOCK, name, device.clock)
        if device.alive:
            yield Signal(name, Use.ALIVE, name, device.alive)
        if device.heartbeat:
            yield Signal(name, Use.DEVICE_HEARTBEAT, name, device.heartbeat)


def scanned_signals(site: Site) -> Iterator[Signal]:
    """Those that a scan reads. An output is read only if it has no readback."""
    for signal in site_signals(site):
        if signal.use in LEVELS:  # The loop's block judges these, since it knows how they got there.
            yield replace(signal, plausible=_ANYTHING)
        elif signal.use is not Use.OUTPUT or not site.loops[signal.owner].output.readback:
            yield signal


def written_signals(site: Site, device: str) -> list[Signal]:
    """In the order of writing, so that a device which acts on a heartbeat has the outputs by then."""
    signals = [each for each in site_signals(site) if each.device == device and each.use in WRITTEN]
    return sorted(signals, key=lambda signal: WRITTEN.index(signal.use))


def _loop_signals(name: str, loop: Loop) -> Iterator[Signal]:
    level, output, flow, home = loop.level, loop.output, loop.flow, output_device(loop)

    def signal(use: Use, device: str | None, place: Place, **details: Any) -> Signal:
        return Signal(name, use, device or loop.device, place.node, element=place.index, **details)

    for use, each in zip(LEVELS, (level, level.second), strict=True):
        if each:
            valid = level.valid_shares or usually_valid(each.is_reversed)
            yield signal(use, each.device, each, ends=each.raw or level.range, plausible=valid)
    if level.bad:
        yield signal(Use.LEVEL_FLAG, level.device, level.bad, plausible=(0.0, 0.0))
    if flow:
        ends, plausible = loop.flow_range, _ANY_REAL_FLOW
        if flow.raw:
            scale = flow.range or ends
            ends = _rescaled(ends, scale, flow.raw)
            plausible = _rescaled(_rescaled(NEAR_RANGE, (0, 1), scale), loop.flow_range, (0, 1))
        yield signal(Use.FLOW, flow.device, flow, ends=ends, plausible=plausible)
    for use, place in ((Use.OUTPUT, output), (Use.READBACK, output.readback)):
        if place:
            yield signal(use, home, place, ends=output.raw or output.range, plausible=NEAR_RANGE)
    if local := output.local:
        yield signal(Use.LOCAL, home, local, when=local.when, unless=local.unless)
    if loop.heartbeat:
        yield Signal(name, Use.HEARTBEAT, home, loop.heartbeat)


def _rescaled(
    pair: tuple[float, float], source: tuple[float, float], target: tuple[float, float]
) -> tuple[float, float]:
    gain = (target[1] - target[0]) / (source[1] - source[0])
    return target[0] + (pair[0] - source[0]) * gain, target[0] + (pair[1] - source[0]) * gain
