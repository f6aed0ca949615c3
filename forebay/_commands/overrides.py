"""For `forebay check`: the settings that were changed online, and that the next start would keep."""

import json
import logging
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from forebay_controllers.laws import PARAMETERS
from forebay_controllers.parameter import Parameter
from forebay_controllers.quantities import Quantity
from forebay_controllers.signals import clamp
from forebay_core import units
from forebay_core.errors import InputError
from forebay_core.text import one_line
from forebay_nodesets.variables import TUNING
from forebay_server.scan.loop import RunningLoop
from forebay_server.storage.state_file import read_records
from forebay_sitefile.built.scales import from_key, scale
from forebay_sitefile.schema import Loop, Site
from forebay_sitefile.schema.reading import read_toml, validate
from forebay_sitefile.schema.tuning import KEYS

_Value = str | float | list[float] | None
"""As it is typed in the site file. None: the key is left out."""


class Change(NamedTuple):
    table: str
    """Under the loop's own table, or empty for that one."""
    key: str
    online: _Value
    in_file: _Value

    def __str__(self) -> str:
        online, in_file = (json.dumps(each, ensure_ascii=False) for each in (self.online, self.in_file))
        setting = f"no {self.key}" if self.online is None else f"{self.key} = {online}"
        return one_line(f"{setting}  (the file gives {'none' if self.in_file is None else in_file})")


def overrides(site: Site) -> tuple[dict[str, list[Change]], str | None]:
    """The changes by loop, and a warning if the saved state cannot be read."""
    try:
        records = read_records(site.server.state_dir)
    except InputError as error:
        return {}, one_line(f"What was set online cannot be shown. {error}")
    found = {}
    for name in site.loops:
        if name in records and records[name].settings:
            restored = RunningLoop(site, name, 0)
            logging.disable()  # Nothing is really restored, so the log must not say so.
            try:
                restored.restore(records[name])
            finally:
                logging.disable(logging.NOTSET)
            if changes := list(_changes(RunningLoop(site, name, 0), restored)):
                found[name] = changes
    return found, None


def _changes(in_file: RunningLoop, online: RunningLoop) -> Iterator[Change]:
    loop, old, new = online.config, in_file.block, online.block
    for key in ("algorithm", "mode"):
        if getattr(new, key) is not getattr(old, key):
            yield Change("", key, getattr(new, key).name.lower(), getattr(old, key).name.lower())

    limits, limits_in_file = _limits(online), _limits(in_file)
    setpoint = clamp(_number(loop.level.value(new.setpoint)), *limits)
    # A setpoint that the file leaves out would follow the new limits.
    if not math.isclose(new.setpoint, old.setpoint) or (loop.setpoint is None and limits != limits_in_file):
        yield Change("", "setpoint", setpoint, _number(loop.initial_setpoint))
    if limits != limits_in_file:
        yield Change("level", "limits", limits, limits_in_file)

    for parameter in TUNING.values():
        given, given_in_file = new.tuning[parameter], old.tuning[parameter]
        if parameter.key in KEYS and _typed(loop, parameter, given) != _typed(loop, parameter, given_in_file):
            # In force, and not as given: the file's gain must not pass to an algorithm that was chosen online.
            values = (_typed(loop, parameter, block.in_force(parameter)) for block in (new, old))
            yield Change("tuning", parameter.key, *values)
    if new.tuning.gain or new.tuning.integral_time:
        for key, parameter in PARAMETERS.items():
            if parameter.replaces_gain and (value := old.tuning[parameter]):
                yield Change("tuning", key, None, _typed(loop, parameter, value))


def _limits(running: RunningLoop) -> list[float]:
    settings, ends = running.settings(), running.config.level.range
    return [clamp(_number(settings[f"Tuning.{end}Limit"]), *ends) for end in ("Low", "High")]


def _typed(loop: Loop, parameter: Parameter[Any], value: float | None) -> _Value:
    """Unlike `to_key`, it keeps every digit, and the unit of a rate that the file has."""
    if value is None:
        return None
    if parameter.kind is Quantity.TIME:
        spelt = units.spell(value)
        return spelt if math.isclose(units.seconds(spelt), value) else f"{_number(value)} s"
    if parameter.kind in (Quantity.OUTPUT_RATE, Quantity.LEVEL_RATE):
        _, unit = units.split(dict(loop.tuning)[parameter.key] or "1 %/min")
        return f"{_number(value / from_key(loop, parameter, f'1 {unit}'))} {unit}" if value else None
    number = _number(scale(loop, parameter.kind).value(value))
    return f"{number} %" if parameter.kind is Quantity.PERCENTAGE else number


def _number(value: float) -> float:
    """Without the last digits, which hold only the errors of a change of unit."""
    rounded = float(f"{value:.12g}")
    return int(rounded) if rounded.is_integer() else rounded


def as_toml(site: Site, changed: dict[str, list[Change]]) -> str:
    if not changed:
        return "# No setting that was changed online overrides the site file."
    lines = ["# Put each key into its table of the site file, in place of the key of the same name."]
    tables = read_toml(site.path)["loops"]
    for name, changes in changed.items():
        table = None
        for change in changes:
            if change.table != table:
                table = change.table
                lines += ["", f"[loops.{name}.{table}]" if table else f"[loops.{name}]"]
            if change.online is None:
                lines.append(f"# Delete `{change.key}`.")
            else:
                lines.append(f"{change.key} = {json.dumps(change.online)}")
        if conflict := _conflict(site, tables[name], changes):
            lines.append(f"# Another key of {name} must change too: {one_line(conflict)}")
    return "\n".join(lines)


def _conflict(site: Site, loop: dict[str, Any], changes: list[Change]) -> str | None:
    """A site file is checked more strictly than a write: a schedule must lie within the limits, for example."""
    for change in changes:
        table = loop.setdefault(change.table, {}) if change.table else loop
        table.pop(change.key, None)
        if change.online is not None:
            table[change.key] = change.online
    try:
        validate(Loop, loop, site.path)
    except InputError as error:
        return str(error).replace(f"{site.path}: ", "")
    return None
