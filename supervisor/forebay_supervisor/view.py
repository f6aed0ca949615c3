"""The nodes that the supervisor reads and writes for one loop. Converts between their units and shares of range."""

from collections.abc import Sequence
from math import isfinite, nan

from forebay_controllers.laws import Algorithm
from forebay_controllers.modes import Mode
from forebay_controllers.room import Room, room_under
from forebay_controllers.strategies import Observation
from forebay_core.errors import InputError
from forebay_core.logs import log
from forebay_nodesets.variables import INFLOW, OUTFLOW, loop_node
from forebay_sitefile.built.blocks import make_block
from forebay_sitefile.built.strategies import Supervision
from forebay_sitefile.built.variables import write_tuning
from forebay_sitefile.schema import Site

_LIMITS = ("Tuning.LowLimit", "Tuning.HighLimit")
_GUARDS = ("Tuning.GuardGain", "Tuning.GuardMargin")


class LoopView:
    def __init__(self, site: Site, supervision: Supervision) -> None:
        self._site, self._name, self._mode = site, supervision.name, supervision.mode
        self._loop = loop = site.loops[self._name]
        flow = (OUTFLOW if loop.is_inlet else INFLOW).path
        paths = ["Clock", "PV", flow, "OUT", "SP", "ActualMode", *_LIMITS]
        if supervision.plans_inside_guards:
            paths += [*_GUARDS, "Algorithm"]
        self.reads = [loop_node(self._name, path) for path in paths]
        self.target = loop_node(self._name, "RemoteSP" if self._mode is Mode.REMOTE_SETPOINT else "RemoteOUT")
        self._flow_range, self._limits = loop.flow_range, loop.level.limits
        self._room: Room | None = supervision.room
        self._tuning: Sequence[float] = ()

    def observation(self, values: Sequence[float], time_of_day: float) -> Observation | None:
        """From the values of `reads`, which are NaN where bad. None if the loop's tuning is unknown."""
        time, level, flow, output, setpoint, mode, *tuning = values
        if not isfinite(sum(tuning)):
            return None
        self._limits = tuning[0], tuning[1]
        if tuning != self._tuning and len(tuning) > len(_LIMITS):
            self._tuning, self._room = tuning, self._room_under(tuning)
        if self._room is None:
            return None
        share = self._loop.level.share
        least, most = self._flow_range
        return Observation(
            time=time,
            time_of_day=time_of_day,
            level=share(level),
            flow=(flow - least) / (most - least),
            output=self._loop.output.share(output),
            setpoint=share(setpoint),
            limits=(share(tuning[0]), share(tuning[1])),
            room=self._room,
            in_control=mode == self._mode,
        )

    def value(self, share: float | None) -> float:
        """What to write to `target`, or NaN. It is clamped, since the server refuses even a rounding error."""
        if share is None:
            return nan
        if self._mode is Mode.REMOTE_SETPOINT:
            value = self._loop.level.value(share)
            low, high = self._limits
        else:
            value = self._loop.output.value(share)
            low, high = self._loop.output.limits or self._loop.output.range
        return min(max(value, low), high)

    def _room_under(self, tuning: Sequence[float]) -> Room | None:
        """The room inside the guards, from a local block with the server's present tuning."""
        *settings, algorithm = tuning
        try:
            twin = make_block(self._site, self._name, Algorithm(int(algorithm)))
            write_tuning(self._loop, twin, dict(zip((*_LIMITS, *_GUARDS), settings, strict=True)))
        except (InputError, ValueError) as error:
            log.error("the server's tuning does not fit this site file", loop=self._name, reason=str(error))
            return None
        return room_under(twin.law)
