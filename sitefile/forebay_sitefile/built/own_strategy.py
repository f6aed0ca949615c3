"""Loads a user's own strategy class, and converts between its engineering units and shares of range."""

import importlib
import importlib.util
import sys
import traceback
from functools import cache
from math import isfinite
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from forebay_controllers.modes import Mode
from forebay_controllers.strategies import Observation, SupervisoryLaw
from forebay_core.errors import nearest
from forebay_core.strategy import Reading, Strategy
from forebay_sitefile.schema.loop import Loop

_MODES = {"setpoint": Mode.REMOTE_SETPOINT, "output": Mode.REMOTE_OUTPUT}


class OwnStrategy(SupervisoryLaw):
    def __init__(self, strategy: Strategy, name: str, loop: Loop, sample_time: float) -> None:
        self._strategy, self._name, self._loop = strategy, name, loop
        self.mode, self.sample_time = _MODES[strategy.writes], sample_time

    def decide(self, seen: Observation) -> float | None:
        level, output = self._loop.level, self._loop.output
        least, most = self._loop.flow_range
        reading = Reading(
            loop=self._name,
            time=seen.time,
            time_of_day=seen.time_of_day,
            level=level.value(seen.level),
            flow=least + seen.flow * (most - least),
            output=output.value(seen.output),
            setpoint=level.value(seen.setpoint),
            limits=(level.value(seen.limits[0]), level.value(seen.limits[1])),
            in_control=seen.in_control,
        )
        try:
            answer: object = self._strategy.step(reading)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # Such as SystemExit, or the CancelledError of its own event loop.
            raise ValueError(_describe(error)) from error
        if answer is None:
            return None
        if isinstance(answer, bool) or not isinstance(answer, Real) or not isfinite(answer):
            raise ValueError(f"step returned {answer!r:.80}, which is neither a finite number nor None")
        signal = level if self.mode is Mode.REMOTE_SETPOINT else output
        share = signal.share(float(answer))
        if not -0.5 <= share <= 1.5:  # This far out it is probably in the wrong unit, so do not clamp it.
            low, high = signal.range
            raise ValueError(
                f"step returned {float(answer):g}, far outside {low:g} to {high:g} {signal.unit}"
            )
        return share


def load_strategy(source: str, parameters: dict[str, Any], folder: Path) -> Strategy:
    """Makes an instance of `file.py:Class` or `package.module:Class`. Raises ValueError with the cause."""
    place, _, name = source.rpartition(":")
    file = (folder / Path(place).expanduser()).resolve() if place.lower().endswith(".py") else None
    if file and not file.is_file():
        raise ValueError(f"there is no file {file}")
    try:
        module = _import_file(file, file.read_bytes()) if file else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot import {place}: {_describe(error)}") from None
    known = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Strategy) and value is not Strategy
    }
    if name not in known:
        cure = nearest(name, known) if known else "derive it from forebay.Strategy"
        raise ValueError(f"{place} has no strategy {name!r}; {cure}")
    try:
        strategy = known[name](**parameters)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot make {name} from its `parameters`: {_describe(error)}") from None
    if strategy.writes not in tuple(_MODES):
        raise ValueError(f'{name}.writes must be "setpoint" or "output", not {strategy.writes!r}')
    return strategy


@cache
def _import_file(file: Path, code: bytes) -> ModuleType:
    """Once for each content of the file, so that a reload takes an edit."""
    spec = importlib.util.spec_from_file_location(f"forebay_strategy_{abs(hash(file))}", file)
    if spec is None:
        raise ImportError("its name must end in .py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)  # Dataclasses look it up.
    sys.path.append(str(file.parent))  # So that it can import the files beside it.
    # Not by the loader, whose cached bytecode misses an edit of the same size within the same second.
    exec(compile(code, file, "exec", dont_inherit=True), vars(module))
    return module


def _describe(error: BaseException) -> str:
    """The error, with the line of the user's code that raised it."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    place = f" ({Path(frames[0].filename).name}, line {frames[0].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
