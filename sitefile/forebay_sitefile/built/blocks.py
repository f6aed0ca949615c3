"""From a site's loop, in engineering units, to the loop block, in shares."""

import math
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from forebay_controllers.block import Block
from forebay_controllers.geometry import UPRIGHT, Geometry, HorizontalCylinder, Sphere, StrappingTable
from forebay_controllers.laws import LAWS, Algorithm
from forebay_controllers.modes import Mode
from forebay_controllers.process import USUAL_READBACK_DELAY, LevelChecks, Process
from forebay_controllers.tuning import Tuning
from forebay_core.errors import InputError
from forebay_sitefile.built.scales import from_key
from forebay_sitefile.built.slips import fills_too_fast
from forebay_sitefile.schema.loop import Loop
from forebay_sitefile.schema.tuning import KEYS

if TYPE_CHECKING:
    from forebay_sitefile.schema.model import Site

_SHAPES = {"vertical": UPRIGHT, "horizontal_cylinder": HorizontalCylinder(), "sphere": Sphere()}


def make_block(
    site: "Site", name: str, algorithm: Algorithm | None = None, scan: float | None = None
) -> Block:
    """The loop's block, perhaps under another algorithm or at another step. Raises InputError."""
    loop = site.loops[name]
    algorithm = loop.algorithm if algorithm is None else algorithm
    mode = loop.mode
    try:
        if algorithm is not loop.algorithm and mode is Mode.REMOTE_SETPOINT:
            mode = mode if LAWS[algorithm].takes_remote_setpoint else Mode.AUTO
        setpoint = loop.level.share(loop.initial_setpoint)
        return Block(
            process(site, name, scan), _tuning(loop, algorithm), algorithm, mode=mode, setpoint=setpoint
        )
    except ValueError as error:
        slip = size_warning(site, name)  # A law may refuse such a tank in words that hide the cause.
        raise InputError(f"{site.path}: loops.{name}: {error} {slip or ''}".rstrip()) from None


def size_warning(site: "Site", name: str) -> str | None:
    return fills_too_fast(site.loops[name], loop_scan(site, name), site.server.scan)


def process(site: "Site", name: str, scan: float | None = None) -> Process:
    loop = site.loops[name]
    level, output, tank = loop.level, loop.output, loop.tank
    low, high = output.limits or output.range
    least, most = loop.flow_range if output.curve else output.range
    scan = scan or loop_scan(site, name)
    return Process(
        holdup=loop.holdup,
        scan=scan,
        inlet=loop.is_inlet,
        geometry=geometry(loop),
        output_limits=(output.share(low), output.share(high)),
        safe_output=None if output.safe is None else output.share(output.safe),
        readback_delay=readback_delay(site, loop),
        echo=output.echo,
        level_checks=LevelChecks(
            valid=level.valid_shares,
            max_jump=level.jump_share,
            ride_through=level.ride_through or max(10.0, 3 * scan),
            hold_on_jump=level.hold_on_jump,
            frozen_after=level.frozen_after or math.inf,
            has_second=level.second is not None,
            first_is_reversed=level.is_reversed,
            second_is_reversed=level.second is not None and level.second.is_reversed,
        ),
        metered=loop.flow is not None,
        lag=tank.lag,
        dead_time=tank.dead_time,
        drain=None if tank.a is None else tank.a * loop.holdup / math.sqrt(level.span),
        depth=level.range[0] / level.span,
        base_flow=least / (most - least),
        curve=loop.curve(output.curve),
    )


def loop_scan(site: "Site", name: str) -> float:
    """The loop's own seconds from scan to scan: a simulator that lends its clock may run fast."""
    loop = site.loops[name]
    if site.devices[loop.output.device or loop.device].clock is None:
        return site.server.scan
    return clock_step(site)


def clock_step(site: "Site") -> float:
    """How far a device's clock is expected to move in a scan."""
    return site.simulation.step or site.server.scan * site.simulation.speed


def readback_delay(site: "Site", loop: Loop) -> float:
    return loop.output.readback_delay or max(USUAL_READBACK_DELAY, 3 * site.server.scan)


def geometry(loop: Loop) -> Geometry:
    """Raises ValueError for a strapping table that does not fit the level."""
    table = loop.tank.table
    if table is None:
        return _SHAPES[loop.tank.shape]
    try:
        rows = (
            _read_table(table, table.stat().st_mtime_ns if table.is_file() else 0)
            if isinstance(table, Path)
            else table
        )
        return StrappingTable((loop.level.share(level), volume) for level, volume in rows)
    except (ValueError, InputError) as error:
        raise ValueError(f"`tank.table`: {error}") from None


@lru_cache(maxsize=64)
def _read_table(path: Path, _modified: int) -> tuple[tuple[float, float], ...]:
    from forebay_records import read_table  # It loads pandas.

    return read_table(path)


def _tuning(loop: Loop, algorithm: Algorithm) -> Tuning:
    keys = dict(loop.tuning)
    if algorithm is not loop.algorithm:
        keys |= {"gain": None, "integral_time": None}
    low, high = map(loop.level.share, loop.level.limits)
    return Tuning(low, high).changed({each: from_key(loop, each, keys[key]) for key, each in KEYS.items()})
