"""A loop's tuning, and the band that follows from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Final, Self, TypeVar, cast

from forebay_controllers.parameter import GAINS, RATES, TIMES, Parameter
from forebay_controllers.process import Process
from forebay_controllers.quantities import Plain, Quantity
from forebay_controllers.refusal import Refused

_Value = TypeVar("_Value", bound=float | None)


def _field(parameter: Parameter[_Value]) -> _Value:
    return field(default=parameter.default, metadata={"parameter": parameter})


@dataclass(frozen=True, slots=True)
class Tuning:
    """The values as they were given, in shares of a range and seconds. Making one checks them, or raises Refused.

    A parameter that every law has is a field: `tuning.gain`. One that a law declares in its own file is looked
    up by that declaration: `tuning[GAP]`.
    """

    low_limit: float = _field(
        Parameter(
            "low_limit",
            Quantity.LEVEL,
            default=0.0,
            node="The lower end of the band that the level must stay in",
        )
    )
    high_limit: float = _field(
        Parameter(
            "high_limit",
            Quantity.LEVEL,
            default=1.0,
            node="The upper end of the band that the level must stay in",
        )
    )
    gain: float | None = _field(
        Parameter(
            "gain",
            Quantity.RATIO,
            default=None,
            range=GAINS,
            fitted=True,
            description="Share of the output's range per share of the level's, always positive. It belongs to the "
            "loop's `algorithm`: any other runs on its own rule. Left out: by that algorithm's rule.",
            node="Share of the output's range per share of the level's",
        )
    )
    integral_time: float | None = _field(
        Parameter(
            "integral_time",
            Quantity.TIME,
            default=None,
            range=TIMES,
            or_zero=True,
            fitted=True,
            description='The integral time of the loop\'s `algorithm`. `"0 s"` means no integral action. Left out: '
            "by that algorithm's rule.",
            node="Integral time; 0 means no integral action",
        )
    )
    guards: bool = _field(
        Parameter(
            "guards",
            Plain.BOOLEAN,
            default=True,
            description="Whether the two level guards may take the output.",
        )
    )
    guard_gain: float | None = _field(
        Parameter(
            "guard_gain",
            Quantity.RATIO,
            default=None,
            range=GAINS,
            fitted=True,
            description="The guards' gain. Left out: each guard works over 3/16 of the band, or over more if the "
            "scan and the lags would make it chatter.",
            node="Gain of the two level guards",
        )
    )
    guard_margin: float = _field(
        Parameter(
            "guard_margin",
            Quantity.LEVEL_DIFFERENCE,
            default=0.0,
            range=(0, 0.5),
            description="How far inside each limit, in the level's unit, its guard reaches the end of the output's "
            "range. It covers lags and noise; `forebay check` works out what the lags need.",
            node="How far inside each limit its guard reaches the end of the output",
        )
    )
    guard_filter: float | None = _field(
        Parameter(
            "guard_filter",
            Quantity.TIME,
            default=None,
            range=TIMES,
            or_zero=True,
            description="The time constant of the guards' own level filter. Left out: `level_filter`, cut to a "
            "tenth of the guards' response time.",
        )
    )
    level_filter: float = _field(
        Parameter(
            "level_filter",
            Quantity.TIME,
            default=0.0,
            range=TIMES,
            or_zero=True,
            description="The time constant of the algorithm's level filter.",
            node="Time constant of the algorithm's level filter; 0 means none",
        )
    )
    rate_limit: float = _field(
        Parameter(
            "rate_limit",
            Quantity.OUTPUT_RATE,
            default=0.0,
            range=RATES,
            description='The fastest move of the algorithm or of `RemoteOUT`: `"5 %/min"` of the output\'s range, '
            'or `"2 m3/h/min"`. A guard may move faster.',
            node="The algorithm's fastest move of the output; 0 means no limit",
        )
    )
    setpoint_rate: float = _field(
        Parameter(
            "setpoint_rate",
            Quantity.LEVEL_RATE,
            default=0.0,
            range=RATES,
            description='How fast the working setpoint goes to a new one: `"1 %/min"` or `"0.2 m/h"`.',
        )
    )
    balance_time: float | None = _field(
        Parameter(
            "balance_time",
            Quantity.TIME,
            default=None,
            range=TIMES,
            description="The time over which a law without an integrator, or `RemoteOUT`, takes over from the "
            "output that it finds. Left out: the hold-up, and at least 30 scans.",
            node="Time over which the bias of a bumpless change decays",
        )
    )
    estimator_time: float | None = _field(
        Parameter(
            "estimator_time",
            Quantity.TIME,
            default=None,
            range=TIMES,
            description="The time constant of the flow estimate. Longer is quieter. Left out: a tenth of the time "
            "that full flow takes to fill the band.",
        )
    )
    of_laws: Mapping[Parameter[Any], float | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Every test is written so that NaN fails it.
        if not 0 <= self.low_limit < self.high_limit <= 1:
            raise Refused("The limits must lie within the level's range, the low one below the high one.")
        if not 0 <= 2 * self.guard_margin < self.high_limit - self.low_limit:
            raise Refused("`guard_margin` must be from zero to less than half the band between the limits.")
        for parameter in (*COMMON.values(), *self.of_laws):
            parameter.check(self[parameter])

    def __getitem__(self, parameter: Parameter[_Value]) -> _Value:
        if parameter.key in COMMON:
            return cast(_Value, getattr(self, parameter.key))
        return cast(_Value, self.of_laws.get(parameter, parameter.default))

    def changed(self, values: Mapping[Parameter[Any], Any]) -> Self:
        """A copy with these values, of either sort of parameter."""
        common, of_laws = {}, dict(self.of_laws)
        for parameter, value in values.items():
            if parameter.key in COMMON:
                common[parameter.key] = value
            elif value != self[parameter]:
                of_laws[parameter] = value
        return replace(self, **common, of_laws=of_laws)


COMMON: dict[str, Parameter[Any]] = {
    each.name: each.metadata["parameter"] for each in fields(Tuning) if each.metadata
}
"""The parameters that every law has, by key."""


class Band:
    """The rectangle that a loop works in: x from `bottom` to `top`, the output from `low` to `high`."""

    __slots__ = ("bottom", "high", "low", "middle", "middle_output", "slope", "top")

    def __init__(self, bottom: float, top: float, low: float, high: float) -> None:
        self.bottom: Final = bottom
        self.top: Final = top
        self.low: Final = low
        self.high: Final = high
        self.slope: Final = (high - low) / (top - bottom)
        """The gain of the diagonal: the slowest P control that keeps the band. kv is this over the hold-up."""
        self.middle: Final = (bottom + top) / 2
        self.middle_output: Final = (low + high) / 2

    def __iter__(self) -> Iterator[float]:
        """Code that runs on every scan names the sides instead, which costs a tenth as much."""
        return iter((self.bottom, self.top, self.low, self.high))

    @classmethod
    def of(cls, process: Process, tuning: Tuning) -> Self:
        """Between the level's limits, less the guard margin."""
        ends = tuning.low_limit + tuning.guard_margin, tuning.high_limit - tuning.guard_margin
        bottom, top = sorted(map(process.stored, ends))
        if top - bottom < 1e-3:
            raise Refused("The limits, less `guard_margin`, must hold at least 0.1 % of the tank's volume.")
        return cls(bottom, top, *process.output_limits)

    def output_at(self, x: float, gain: float) -> float:
        """P control through the middle of the rectangle."""
        return self.middle_output + gain * (x - self.middle)

    def stored_at(self, output: float, gain: float) -> float:
        """The inverse of `output_at`."""
        return self.middle + (output - self.middle_output) / gain
