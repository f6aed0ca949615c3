"""One loop's controller, wired straight to its station."""

from array import array
from collections.abc import Iterator

import numpy as np

from forebay_controllers.laws import Algorithm
from forebay_controllers.modes import REMOTE, Mode
from forebay_core.day import DAY
from forebay_core.units import spell
from forebay_plant.plant import Plant, step_of
from forebay_sitefile.built.blocks import make_block
from forebay_sitefile.built.strategies import Supervision, make_supervision
from forebay_sitefile.schema import Site
from forebay_sitefile.schema.supervisor import LoopSupervisor
from forebay_studies.algorithms import MPCS
from forebay_studies.metrics import Series
from forebay_studies.simulate.field import Field
from forebay_studies.simulate.logbook import Logbook
from forebay_studies.simulate.run import Run


class Control:
    """Does for a loop what `serve` and `supervise` do, and keeps every scan's values.

    `choice` names a law or an MPC to run in place of what the site file says. Raises InputError.
    """

    def __init__(self, site: Site, name: str, choice: str | None = None) -> None:
        self._site, self._name = site, name
        self._loop = loop = site.loops[name]
        self._chosen = choice is not None
        law = Algorithm[choice.upper()] if choice and choice not in MPCS else None
        self.block = make_block(site, name, law, step_of(site))
        self.supervision = None if law is not None else _supervision(site, name, choice)
        self.block.set_mode(self.supervision.mode if self.supervision else Mode.AUTO)
        strategy = choice or (self.supervision and loop.supervisor and loop.supervisor.strategy)
        self.label = strategy or loop.algorithm.name.lower()
        self._real_step = site.server.scan
        self._samples = array("d")

    def connect(self, plant: Plant) -> None:
        """Call it before the first scan. The plant is built later, since it starts where the block rests."""
        self._field = Field(self._site, self._name, plant)
        self._logbook = Logbook(self._site, self._name, self.block, self._field)

    def scan(self, time: float, elapsed: float) -> None:
        block, field, station = self.block, self._field, self._field.station
        elapsed, level, second_level, flow, applied, evidence = field.read(elapsed)
        remote_fresh = self.supervision is not None and self.supervision.drive(block, time)
        output = block.step(
            elapsed,
            level,
            flow,
            applied,
            evidence,
            remote_fresh,
            self._real_step,
            second_level=second_level,
            time_of_day=time % DAY,
        )
        field.write(output)
        if self._logbook.planned:
            self._logbook.note_scan(time)
        self._samples.extend(
            (
                station.tank.level,
                block.setpoint,
                block.working_setpoint,
                station.inflow,
                station.outflow,
                station.output.applied,
                block.actual_mode,
                block.selected,
                station.valve.flow,
            )
        )

    def result(self, times: Series) -> Run:
        loop, station = self._loop, self._field.station
        table = np.frombuffer(self._samples).reshape(len(times), -1)
        level, setpoint, working, inflow, outflow, output, mode, selected, controlled = table.T
        for shares, signal in ((table[:, :3], loop.level), (output, loop.output)):
            shares *= signal.span
            shares += signal.range[0]
        return Run(
            self._name,
            self.label,
            times,
            level,
            setpoint,
            working,
            inflow,
            outflow,
            output,
            mode,
            selected,
            controlled,
            loop.level.limits,
            station.tank.spilled,
        )

    def notes(self, run: Run) -> Iterator[str]:
        """What the figures alone do not tell."""
        loop, supervision, subject = self._loop, self.supervision, f"{self._name} under {self.label}"
        if loop.mode < Mode.AUTO:
            yield f"{self._name} would start in {_spoken(loop.mode)}; it is simulated under automatic control."
        elif not (self._chosen or supervision) and loop.supervisor:
            yield f"{self._name} is in Auto, so its supervisor is not in control."
        elif not (self._chosen or supervision) and loop.mode in REMOTE:
            yield f"{self._name} has no supervisor, so it is simulated in Auto."
        if self.block.failure:
            yield f"{subject} went to Hold when its law failed: {self.block.failure}"
        elif run.figures.time_in_hold:
            yield f"{subject} was in Hold for {spell(run.figures.time_in_hold)}."
        if count := self.block.gauge.ignored_readings:
            yield f"{subject} ignored {count:,} level reading{'s' * (count > 1)} as impossible."
        yield from (f"{subject} {phrase}." for phrase in self._logbook.phrases(run.time[-1]))
        if supervision and supervision.failure:
            yield f"{subject} fell back to Auto {supervision.failure}"
        if run.figures.spilled > 1e-6:
            spilled = float(f"{run.figures.spilled:.3g}")  # Rounded first, so that 3870 is not 3.87e+03.
            yield f"{subject} overflowed by {spilled:g} % of the tank's volume."


def _supervision(site: Site, name: str, mpc: str | None) -> Supervision | None:
    loop = site.loops[name]
    if mpc is None:
        return make_supervision(site, name) if loop.supervisor and loop.mode is not Mode.AUTO else None
    own = loop.supervisor if loop.supervisor and loop.supervisor.strategy == mpc else None
    loop = loop.model_copy(update={"supervisor": own or LoopSupervisor(strategy=mpc)})
    return make_supervision(site.model_copy(update={"loops": {name: loop}}), name)


def _spoken(mode: Mode) -> str:
    return mode.name.title().replace("_", "")
