"""The supervisor, and each loop's strategy."""

import re
from datetime import time
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from forebay_controllers.laws import LAWS, Algorithm
from forebay_controllers.modes import Mode
from forebay_core.errors import nearest
from forebay_core.sections import Count, Duration, Number, Period, Positive, Section
from forebay_sitefile.schema.devices import Connection
from forebay_sitefile.schema.fields import Endpoint, TimeZone
from forebay_sitefile.schema.signals import Level, require_within

_KEYS = {
    "schedule": {"steps", "repeat", "daily"},
    "inflow_map": {"points", "filter_time"},
    "tracking_mpc": {"sample_time", "deadline", "horizon", "move_weight"},
    "averaging_mpc": {"sample_time", "deadline", "horizon", "smallest_upset"},
    "robust_mpc": {"sample_time", "deadline", "horizon"},
    "python": {"sample_time", "deadline", "source", "parameters"},
}


def _strategy(name: str) -> str:
    if name not in _KEYS:
        raise ValueError(f"{name!r} is not a strategy; {nearest(name, _KEYS)}")
    return name


def _since_midnight(value: object) -> float:
    if isinstance(value, time):
        return value.hour * 3600 + value.minute * 60 + value.second
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(value).strip(), re.ASCII)
    if not match:
        raise ValueError(f'{value!r} is not a time of day; write it from "00:00" to "23:59"')
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def _in_order(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not rows:
        raise ValueError("give at least one pair")
    for number, (before, row) in enumerate(pairwise(rows), start=2):
        if row[0] <= before[0]:
            raise ValueError(
                f"the pairs must be in rising order of their first value, and number {number} is not"
            )
    return rows


def _class_path(text: str) -> str:
    place, _, name = text.rpartition(":")
    if not place or not name.isidentifier():
        raise ValueError('write it like "my_strategy.py:MyStrategy" or "my_package.module:MyStrategy"')
    return text


TimeOfDay = Annotated[float, BeforeValidator(_since_midnight)]


class Supervisor(Connection):
    endpoint: Endpoint | None = Field(
        None, description="Where it finds the server. Left out: `server.endpoint`."
    )
    period: Period | None = Field(
        None,
        ge=0.01,
        description="How often it reads and writes, in wall-clock time. Left out: `server.scan`, and at most "
        "a quarter of the shortest `remote_timeout`.",
    )
    time_zone: TimeZone | None = Field(
        None,
        description='The zone of times of day, such as `"Europe/Oslo"`. '
        "Left out: `server.time_zone`, or else the machine's.",
    )


class LoopSupervisor(Section):
    strategy: Annotated[str, AfterValidator(_strategy)] = Field(
        description="`schedule`, `inflow_map`, `tracking_mpc`, `averaging_mpc`, `robust_mpc` or `python`."
    )
    steps: Annotated[tuple[tuple[Duration, Number], ...], AfterValidator(_in_order)] | None = Field(
        None, description='`schedule`: setpoints by loop time, `[["0 min", 0.5], ["40 min", 0.3]]`.'
    )
    repeat: Period | None = Field(None, description="`schedule`: the time after which `steps` start again.")
    daily: Annotated[tuple[tuple[TimeOfDay, Number], ...], AfterValidator(_in_order)] | None = Field(
        None,
        description='`schedule`: in place of `steps`, setpoints by time of day, `[["05:30", 0.3], ["09:00", 0.5]]`.',
    )
    points: Annotated[tuple[tuple[Number, Number], ...], AfterValidator(_in_order)] | None = Field(
        None,
        description="`inflow_map`: `[[flow, setpoint], ...]`, joined by straight lines. Left out: the range of "
        "flows is spread over the level's limits.",
    )
    filter_time: Duration = Field(0.0, description="`inflow_map`: the time constant of a filter on the flow.")
    sample_time: Period | None = Field(
        None,
        description="MPCs and `python`: the loop time between decisions. Left out: the strategy's own rule.",
    )
    deadline: Period | None = Field(
        None,
        description="MPCs and `python`: the wall-clock time that a decision may take. Left out: `sample_time`, "
        "at least 2 s and at most `remote_timeout`.",
    )
    horizon: Count | None = Field(
        None,
        ge=2,
        description="MPCs: the number of samples that are planned. Left out: the strategy's own rule.",
    )
    move_weight: Positive | None = Field(
        None,
        description="`tracking_mpc`: the cost of a squared move against that of a squared level error, both as "
        "shares of range. Left out: 1.3 (hold-up / `sample_time`)².",
    )
    smallest_upset: Positive | None = Field(
        None,
        description="`averaging_mpc`: in place of `horizon`, the smallest step of flow, in the flow's unit, to "
        "meet with the least possible move. Left out: a fifth of the output's range.",
    )
    source: Annotated[str, AfterValidator(_class_path)] | None = Field(
        None, description='`python`: the class, as `"file.py:Class"` or `"package.module:Class"`.'
    )
    parameters: dict[str, Any] = Field(
        default_factory=dict, description="`python`: the class's keyword arguments."
    )

    def check(self, level: Level, mode: Mode, algorithm: Algorithm) -> None:
        """Raises ValueError if the strategy does not fit its loop."""
        for key in ("steps", "daily", "points"):
            setpoints = tuple(setpoint for _, setpoint in getattr(self, key) or ())
            require_within(f"supervisor.{key}", setpoints, "`level.limits`", level.limits)
        if self.strategy != "python":
            followed_in = Mode.REMOTE_OUTPUT if self.strategy.endswith("_mpc") else Mode.REMOTE_SETPOINT
            self.check_mode(followed_in, mode, algorithm)

    def check_mode(self, followed_in: Mode, mode: Mode, algorithm: Algorithm) -> None:
        """Raises ValueError if a loop with this first mode and algorithm cannot follow the strategy."""
        if mode in (Mode.REMOTE_SETPOINT, Mode.REMOTE_OUTPUT) and mode is not followed_in:
            raise ValueError(
                f'this {self.strategy} strategy is followed in mode = "{followed_in.name.lower()}"'
            )
        if followed_in is Mode.REMOTE_SETPOINT and not LAWS[algorithm].takes_remote_setpoint:
            raise ValueError(
                f"this {self.strategy} strategy sets a setpoint, and {algorithm.name.lower()} has none; "
                'use algorithm = "pipp" or "pi"'
            )

    @model_validator(mode="after")
    def _fits_its_strategy(self) -> Self:
        keys = _KEYS[self.strategy]
        if foreign := sorted(self.model_fields_set - keys - {"strategy"}):
            raise ValueError(f"{self.strategy} has no `{foreign[0]}`; its keys are {', '.join(sorted(keys))}")
        if self.strategy == "python" and self.source is None:
            raise ValueError('name the class: source = "my_strategy.py:MyStrategy"')
        if self.horizon and self.smallest_upset:
            raise ValueError("give one of `horizon` and `smallest_upset`")
        if self.strategy == "schedule" and (self.steps is None) == (self.daily is None):
            raise ValueError("give exactly one of `steps` and `daily`")
        if self.repeat and (self.steps is None or self.steps[-1][0] >= self.repeat):
            raise ValueError("`repeat` goes with `steps`, and must be longer than the time of the last")
        if self.steps and not self.repeat and self.steps[0][0] > 0:
            raise ValueError('without `repeat`, the first of `steps` must be at "0 s"')
        return self
