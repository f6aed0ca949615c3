"""What `forebay check` says of a loop's tuning, and of the keys that a site lacks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from forebay_controllers.block import Block
from forebay_controllers.laws import PARAMETERS, laws_with
from forebay_controllers.laws.law import Law
from forebay_controllers.margins import needed_margin
from forebay_controllers.modes import Mode
from forebay_controllers.quantities import Quantity
from forebay_controllers.refusal import Refused
from forebay_controllers.signals import lagged
from forebay_core.units import spell
from forebay_sitefile.built.blocks import make_block, size_warning
from forebay_sitefile.built.scales import to_key
from forebay_sitefile.schema.loop import Loop
from forebay_sitefile.schema.model import Site

_CHATTER = 1.2
"""How far past the tightest sound gain a warning begins."""
_SMALL_UPSET = 0.05
"""A share of the output's span. A law should answer such a step of flow without its guards."""
_USUAL_NOISE, _LARGE_MOVE = 0.001, 0.01
"""Shares of the level's and the output's ranges. The first should not move the output by the second in a scan."""

_NAMES_SHOWN = 3
_WITHOUT = {
    "alive": "a stopped CPU or a gateway's cache looks like a steady plant",
    "heartbeat": "the device cannot tell that Forebay has stopped, and a second Forebay goes unnoticed",
    "output.readback": "an interlock or a clamp is seen only if the device writes it to the output node",
    "level.valid": "a failed transmitter's 3.6 or 21 mA may be believed",
    "level.hold_on_jump": "a level that jumps and stays is believed",
    "level.bad": "Forebay does not learn of a transmitter's fault bit",
}
"""What follows from leaving each key out."""


class Advice(NamedTuple):
    tuning: dict[str, str]
    """The tuning in force, by its keys in the site file."""
    warnings: list[str]
    needed_margin: float
    """The `guard_margin` that the scan and the stated lags need, in the level's unit."""


def advise(site: Site, name: str) -> Advice:
    loop, block = site.loops[name], make_block(site, name)
    margin, fits = _margin(loop, block.law)
    warnings = list(_slips(site, name))
    if not warnings:  # The others would follow from a slip, and name the wrong cures.
        warnings = [*_on_guards(loop, block, margin, fits), *_on_the_law(loop, block)]
    return Advice(dict(_in_force(loop, block)), warnings, margin)


def missing_keys(site: Site) -> list[str]:
    """A sentence for each key that would show a fault, and that some device or loop leaves out."""
    devices, loops = site.devices, site.loops
    unwatched = {_output_device(loop) for loop in loops.values() if not (loop.heartbeat or _is_shadow(loop))}
    levels = {name: loop.level.model_fields_set for name, loop in loops.items()}
    lacking = {
        "alive": [name for name, device in devices.items() if not device.alive],
        "heartbeat": [name for name, device in devices.items() if name in unwatched and not device.heartbeat],
        "output.readback": [name for name, loop in loops.items() if not loop.output.readback],
        "level.valid": [name for name, keys in levels.items() if "valid" not in keys],
        "level.hold_on_jump": [name for name, keys in levels.items() if "hold_on_jump" not in keys],
        "level.bad": [name for name, keys in levels.items() if "bad" not in keys],
    }
    return [
        f"Add `{key}` to {_some(names)}. Without it, {_WITHOUT[key]}."
        for key, names in lacking.items()
        if names
    ]


def slips(site: Site) -> list[str]:
    """A warning for each likely typing mistake with which a loop cannot control."""
    return [f"{name}: {slip}" for name in site.loops for slip in _slips(site, name)]


def _slips(site: Site, name: str) -> Iterator[str]:
    loop = site.loops[name]
    if slip := size_warning(site, name):
        yield slip
    flow = "outflow" if loop.is_inlet else "inflow"
    for table, signal in {"level": loop.level, "level.second": loop.level.second, flow: loop.flow}.items():
        is_same_device = signal and (signal.device or loop.device) == _output_device(loop)
        if signal and is_same_device and signal.address == loop.output.address:
            yield f"`output.node` is also `{table}.node`, so the output overwrites a measurement."


def simulation_warnings(site: Site) -> list[str]:
    """The ranges were changed to those of the user's tank, and the simulator's flows were forgotten."""
    warnings = []
    for name, loop in site.loops.items():
        key, plan = "outflow_steps" if loop.is_inlet else "inflow_steps", loop.simulation
        flows, (low, high) = [flow for _, flow in getattr(plan, key)], loop.flow_range
        has_other_flows = plan.record or plan.fed_by or loop.tank.a
        if flows and not has_other_flows and not low <= flows[0] <= high:
            warnings.append(
                f"{name}: The simulated flow starts at {flows[0]:g}, but the output can match only {low:g} to "
                f"{high:g} {loop.flow_unit}. Change `simulation.{key}` before you simulate or rehearse."
            )
    return warnings


def shadow_warnings(site: Site) -> list[str]:
    """A device's heartbeat goes on while its loops are out of service. A loop's own stops, so that one is safe."""
    shadows = [name for name, loop in site.loops.items() if _is_shadow(loop) and not loop.heartbeat]
    warnings = []
    for device, keys in site.devices.items():
        names = [name for name in shadows if _output_device(site.loops[name]) == device]
        if keys.heartbeat and names:
            warnings.append(
                f"devices.{device} has a `heartbeat`, but Forebay starts with {_some(names)} out of service. The "
                "device's watchdog may hand the valve to a controller that is not controlling. Remove the "
                "`heartbeat` while Forebay runs in the shadow, or give each loop its own."
            )
    return warnings


def _is_shadow(loop: Loop) -> bool:
    return loop.mode is Mode.OUT_OF_SERVICE


def _output_device(loop: Loop) -> str:
    return loop.output.device or loop.device


def _some(names: list[str]) -> str:
    shown = ", ".join(names[:_NAMES_SHOWN])
    return f"{shown} and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else shown


def _given_margin(loop: Loop) -> float:
    """In the level's unit, to the last digit as it was typed."""
    return float(dict(loop.tuning)["guard_margin"])


def _margin(loop: Loop, law: Law) -> tuple[float, bool]:
    """The margin to ask for, and whether the band has room for it. It steepens the guards, which may need more."""
    span, given = loop.level.span, _given_margin(loop)
    while (needed := _rounded_up(needed_margin(law) * span)) > given:
        given = needed
        try:
            law = type(law)(law.process, replace(law.tuning, guard_margin=given / span))
        except Refused:
            return given, False
    return (given if given > _given_margin(loop) else needed), True


def _in_force(loop: Loop, block: Block) -> Iterator[tuple[str, str]]:
    law, given = block.law, block.tuning
    yield "gain", f"{law.gain:.4g}"
    yield "integral_time", spell(law.integral_time) if law.integral_time else "none"
    for parameter in law.parameters:
        if value := law.in_force(parameter):
            unit = f" {loop.level.unit}" if parameter.kind is Quantity.LEVEL_DIFFERENCE else ""
            typed = to_key(loop, parameter, value)
            yield parameter.key, f"{typed:g}{unit}" if isinstance(typed, float) else str(typed).lower()
    if law.guaranteed_rate > 0:
        yield "guaranteed_rate", f"{law.guaranteed_rate * 6000:.4g} %/min"
    elif given.guards:
        yield "guard_gain", f"{law.guard_gain:.4g}"
    else:
        yield "guards", "off"
    yield "guard_margin", f"{_given_margin(loop):g} {loop.level.unit}"
    for key, time in (("level_filter", given.level_filter), ("guard_filter", law.guard_filter)):
        if time:
            yield key, spell(time)
    for key in ("rate_limit", "setpoint_rate"):
        if rate := dict(loop.tuning)[key]:
            yield key, rate
    yield "balance_time", spell(law.balance_time)
    if loop.flow is None:
        yield "estimator_time", spell(block.in_force(PARAMETERS["estimator_time"]))


def _on_guards(loop: Loop, block: Block, margin: float, fits: bool) -> Iterator[str]:
    law, process = block.law, block.process
    if law.guaranteed_rate > 0:  # It has constraints of its own in place of the guards.
        return
    if not law.guarded:
        yield "The guards are off, so nothing keeps the level within its limits."
        return
    if margin > _given_margin(loop):
        cure = (
            f"Set `guard_margin` to at least {margin:g}."
            if fits
            else "The band has no room for such a `guard_margin`: scan faster, or widen the limits."
        )
        yield f"The scan and the lags can carry the level {margin:g} {loop.level.unit} past a guard. {cure}"
    highest = process.highest_gain(law.guard_filter)
    if law.guard_gain > _CHATTER * highest:
        cure = (
            f"Lower `guard_gain` to {highest:.3g}"
            if highest > law.band.slope
            else "Scan faster, or widen the limits"
        )
        yield f"The guards will chatter: a gain of {law.guard_gain:.4g} is too high for the scan and the lags. {cure}."


def _on_the_law(loop: Loop, block: Block) -> Iterator[str]:
    law = block.law
    highest = block.process.highest_gain(law.tuning.level_filter)
    if law.gain > _CHATTER * highest:
        yield (
            f"The output will swing: a gain of {law.gain:.4g} is too high for the scan, the lags and the level "
            f"filter, which allow {highest:.3g}."
        )
    yield from law.warnings()
    yield from _on_the_gain(loop, law)
    for key, parameter in PARAMETERS.items():
        owners = laws_with(parameter) if key in loop.tuning.model_fields_set else []
        if owners and block.algorithm not in owners:
            yield f"`{key}` has no effect while the algorithm is {block.algorithm.name.lower()}."


def _on_the_gain(loop: Loop, law: Law) -> Iterator[str]:
    """What the gain alone shows. With the site's own flows and noise, a simulation shows more."""
    upset = law.gain / law.band.slope / 2  # what it adds to the output between the band's middle and its end
    if law.has_setpoint and law.guarded and upset < _SMALL_UPSET * (1 - 1e-9):
        least = _rounded_up(2 * _SMALL_UPSET * law.band.slope)
        yield (
            f"The loop will live on its guards: a step of about {100 * upset:.2g} % in the flow takes the level to "
            f"one. Set `gain` to at least {least:g}, widen the limits, or choose `envelope`."
        )
    scan, unfiltered = law.process.scan, _USUAL_NOISE * _gain_in_one_scan(law)
    move = lagged(0.0, unfiltered, scan, law.tuning.level_filter)
    if move > _LARGE_MOVE * (1 + 1e-6):
        yield (
            f"Noise will pass to the valve: {_USUAL_NOISE * loop.level.span:.2g} {loop.level.unit} of it moves the "
            f"output by {100 * move:.2g} % in one scan. Set `level_filter` to at least "
            f"{spell(_rounded_up(scan * unfiltered / _LARGE_MOVE))}, or lower `gain`."
        )


def _gain_in_one_scan(law: Law) -> float:
    """Tried on a new law, since some laws smooth the level themselves."""
    law = type(law)(law.process, law.tuning)
    bottom, top, low, high = law.band
    x, output, nudge = (bottom + top) / 2, (low + high) / 2, 1e-6
    setpoint = x if law.has_setpoint else math.nan
    law.start(x, setpoint, output)
    before = law.step(0.0, x, setpoint, output, low, high)
    return (law.step(law.process.scan, x + nudge, setpoint, output, low, high) - before) / nudge


def _rounded_up(value: float) -> float:
    """To two digits, so that the figure in a warning is enough to end it."""
    if value < 1e-9:
        return 0.0
    digits = 1 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**digits) / 10.0**digits, digits)
