"""One level loop."""

from contextlib import suppress
from typing import Annotated, Self

from pydantic import Field, model_validator

from forebay_controllers.curve import Curve
from forebay_controllers.laws import Algorithm
from forebay_controllers.modes import Mode
from forebay_core import units
from forebay_core.sections import Number, Period, Section
from forebay_sitefile.schema.alarms import Alarms
from forebay_sitefile.schema.curve import Rows, require_cover
from forebay_sitefile.schema.fields import Name, NodeId, by_name
from forebay_sitefile.schema.signals import Flow, Level, Output, require_within
from forebay_sitefile.schema.simulation import LoopSimulation
from forebay_sitefile.schema.supervisor import LoopSupervisor
from forebay_sitefile.schema.tank import Tank
from forebay_sitefile.schema.tuning import LoopTuning

_WANTED_MODES = [mode for mode in Mode if mode < Mode.INITIALIZING]


class Loop(Section):
    description: str = Field("", max_length=200, description="What operators call the loop.")
    device: Name = Field(description="The device that has its signals.")
    algorithm: Annotated[Algorithm, by_name(Algorithm)] = Field(
        Algorithm.PIPP, description="The control law."
    )
    mode: Annotated[Mode, by_name(Mode, *_WANTED_MODES)] = Field(
        Mode.MANUAL,
        description="The first mode: `out_of_service`, `manual`, `auto`, `remote_setpoint` or `remote_output`.",
    )
    setpoint: Number | None = Field(
        None, description="The level to hold. Left out: the middle of the limits."
    )
    remote_timeout: Period = Field(
        10.0,
        description="Wall-clock time without a supervisor's write after which a remote mode falls back to Auto.",
    )
    heartbeat: NodeId | None = Field(
        None, description="A counter on the output's device that advances only while this loop is in control."
    )
    level: Level
    output: Output
    inflow: Flow | None = Field(
        None, description="The meter of an outlet loop. Left out: the flow is estimated."
    )
    outflow: Flow | None = Field(
        None, description="The meter of an inlet loop. Left out: the flow is estimated."
    )
    tank: Tank
    tuning: LoopTuning = Field(default_factory=LoopTuning)
    alarms: Alarms = Field(default_factory=Alarms)
    supervisor: LoopSupervisor | None = None
    simulation: LoopSimulation = Field(default_factory=LoopSimulation)

    @property
    def is_inlet(self) -> bool:
        return self.output.acts_on == "inlet"

    @property
    def flow(self) -> Flow | None:
        """The meter on the flow that the output does not set."""
        return self.outflow if self.is_inlet else self.inflow

    @property
    def flow_unit(self) -> str:
        """The unit of the disturbing flow, measured or estimated."""
        if self.flow:
            return self.flow.unit or self.output.unit
        if self.output.curve and not _is_flow(self.output.unit):
            return self._curve_unit(self.output.curve) or self.output.unit
        return self.output.unit

    @property
    def flow_range(self) -> tuple[float, float]:
        """The flows, in `flow_unit`, at the lowest and the highest output of the range."""
        if self.output.curve is None:
            return self._linear_range()
        low, high = map(Curve(self._in_flow_unit(self.output.curve)).flow, self.output.range)
        return low, high

    def curve(self, rows: Rows | None) -> Curve | None:
        """`output.curve` or `simulation.curve`, in shares of the output's range and of `flow_range`."""
        if rows is None:
            return None
        low, high = self.flow_range
        return Curve(
            (self.output.share(output), (flow - low) / (high - low))
            for output, flow in self._in_flow_unit(rows)
        )

    def _curve_unit(self, rows: Rows) -> str | None:
        """None stands for `flow_unit`. Where there are two curves, `output.curve` decides for both."""
        ends_at_100 = (self.output.curve or rows)[-1][1] == 100
        return self.output.curve_unit or ("%" if ends_at_100 else None)

    def _in_flow_unit(self, rows: Rows) -> Rows:
        unit = self._curve_unit(rows) or self.flow_unit
        try:
            if unit == "%" and self.flow_unit != "%":
                factor = self._linear_range()[1] / 100
            else:
                factor = units.factor(unit, self.flow_unit)
        except ValueError as error:
            if self.output.curve_unit:
                raise ValueError(f"`output.curve_unit`: {error}") from None
            factor = 1.0  # Nothing says what 100 % would be, so the 100 is in the meter's unit.
        if factor <= 0:
            raise ValueError("a curve in percent needs a range of flows that ends above zero")
        return tuple((output, factor * flow) for output, flow in rows)

    def _linear_range(self) -> tuple[float, float]:
        try:
            factor = units.factor(self.output.unit, self.flow_unit)
        except ValueError:
            if self.flow and self.flow.range:
                return self.flow.range
            raise ValueError(
                f"a flow in {self.flow_unit} cannot be compared with an output in {self.output.unit}; give the "
                "meter a `range`: the flows at the two ends of the output's range"
            ) from None
        return self.output.range[0] * factor, self.output.range[1] * factor

    @property
    def holdup(self) -> float:
        """Seconds that the output's whole range takes to move the level through its whole range."""
        if self.tank.holdup is not None:
            return self.tank.holdup
        if self.tank.b is not None:
            return self.level.span / (self.tank.b * self.output.span)
        low, high = self.flow_range
        try:
            return units.time_to_fill(self.tank.volume or "", high - low, self.flow_unit)
        except ValueError as error:
            cure = 'check both units, or give `tank.holdup` in place of `tank.volume`, like "3 h"'
            if self.output.curve:
                cure += ', or the curve\'s flows in a unit such as `output.curve_unit = "m3/h"`'
            raise ValueError(f"{error}; {cure}") from None

    @property
    def initial_setpoint(self) -> float:
        return sum(self.level.limits) / 2 if self.setpoint is None else self.setpoint

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_within("setpoint", (self.initial_setpoint,), "`level.limits`", self.level.limits)
        self.alarms.check(self.level)
        if self.supervisor:
            self.supervisor.check(self.level, self.mode, self.algorithm)
        wrong, right = ("inflow", "outflow") if self.is_inlet else ("outflow", "inflow")
        if getattr(self, wrong):
            raise ValueError(
                f"the output acts on the {self.output.acts_on}, so name the `{right}`, not the `{wrong}`"
            )
        if self.output.curve and self.flow and self.flow.raw and not self.flow.range:
            raise ValueError(f"with `output.curve`, `{right}.raw` needs the meter's own `range`")
        if true_curve := self.simulation.curve:
            require_cover("simulation.curve", true_curve, self.output.range, self.output.range)
        _ = (
            self.flow_range,
            self.holdup,
            self.curve(true_curve),
        )  # Each raises ValueError if units do not fit.
        return self


def _is_flow(unit: str) -> bool:
    for flow in ("m3/h", "kg/h"):
        with suppress(ValueError):
            return units.factor(unit, flow) > 0
    return False
