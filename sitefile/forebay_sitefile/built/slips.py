"""A tank that fills within a few scans was most likely typed in a wrong unit. This works out which one."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

from forebay_core import units
from forebay_core.text import toml_string
from forebay_core.units import spell
from forebay_sitefile.schema.loop import Loop

_FEWEST_SCANS = 8
_SHORTEST_HOLDUP = 2.0
"""Seconds. No tank fills faster, however fast it is scanned."""
_USUAL_HOLDUPS = (60.0, 7 * 86400.0)
_LARGER_UNITS = {"ml": ("l", "ML"), "l": ("m3",), "gal": ("bbl", "Mgal"), "kg": ("t",)}
_LONGER_TIMES = {"s": ("h", "min"), "min": ("h",), "h": ("d",)}
_FULL_COUNTS = (4095, 16383, 27648, 32000, 32767, 65535)
_MOST_GUESSES = 2

_Guesses = Iterator[tuple[str, float]]
"""What may have been meant, the likeliest first, each with the hold-up that it would give."""


def fills_too_fast(loop: Loop, step: float, scan: float) -> str | None:
    """The warning, if one is due. `step` is the loop's own seconds in a scan, and `scan` the machine's."""
    holdup = loop.holdup
    if holdup >= max(_FEWEST_SCANS * step * (1 - 1e-9), _SHORTEST_HOLDUP):
        return None
    fact = f"The tank fills in {spell(holdup)} at full flow, and a scan takes {spell(step)}."
    shortest, longest = _USUAL_HOLDUPS
    if step > scan and holdup >= max(_FEWEST_SCANS * scan, _SHORTEST_HOLDUP):
        return f"{fact} Lower `simulation.speed` or `simulation.step`."
    if holdup >= shortest:
        return f"{fact} Check the unit of `server.scan`, or scan faster."
    if loop.tank.volume and loop.output.range[1] in _FULL_COUNTS and not loop.output.raw:
        return f"{fact} Is `output.range` in counts? Give those as `output.raw`, and the flows as the range."
    guesses = [
        words if loop.tank.holdup else f"{words} (it would fill in {spell(time)})"
        for words, time in _guesses(loop)
        if shortest <= time <= longest
    ]
    if not guesses:
        return f"{fact} Check the tank's size and the range of its flow, or scan faster."
    return f"{fact} Did you mean {', or '.join(guesses[:_MOST_GUESSES])}?"


def _guesses(loop: Loop) -> _Guesses:
    if loop.tank.volume:
        yield from _of_the_volume(loop.tank.volume, loop.holdup)
        yield from _of_the_flow(loop, units.split(loop.tank.volume)[1])
    elif b := loop.tank.b:
        for name, seconds in (("minute", 60), ("hour", 3600)):
            yield f"a `tank.b` per {name}, which is {b / seconds:.4g} per second", loop.holdup * seconds
    else:
        number = loop.holdup if loop.holdup >= 0.1 else 1000 * loop.holdup  # as in "0.5 s" and "10 ms"
        for typed in (f"{number:g} min", f"{number:g} h"):
            yield f'`holdup = "{typed}"`', units.seconds(typed)


def _of_the_volume(volume: str, holdup: float) -> _Guesses:
    number, unit = units.split(volume)
    if re.match(r"\s*[1-9]\d{0,2}\.\d{3}(?!\d)", volume):  # The point was meant to separate thousands.
        yield f"`volume = {toml_string(f'{1000 * number:g} {unit}')}`", 1000 * holdup
    for small, larger in _LARGER_UNITS.items():
        if _is(unit, small):
            for each in larger:
                yield f'`volume = "{number:g} {each}"`', holdup * units.factor(each, unit)


def _of_the_flow(loop: Loop, volume_unit: str) -> _Guesses:
    unit, holdup = loop.flow_unit, loop.holdup
    for amount in ("m3", "l", "gal", "ft3", "bbl", "kg", "t", "lb"):
        for time, longer in _LONGER_TIMES.items():
            if _is(unit, f"{amount}/{time}"):
                meant = [f"{amount}/{each}" for each in longer]
                if amount == "m3" and _is(volume_unit, "l"):
                    meant.insert(0, f"l/{time}")
                for each in meant:
                    yield f"flows in {each}, not {unit}", holdup * units.factor(unit, each)


def _is(unit: str, other: str) -> bool:
    """However the two are spelt."""
    with suppress(ValueError):
        return math.isclose(units.factor(unit, other), 1)
    return False
