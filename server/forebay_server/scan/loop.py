"""One running loop: its block, and what clients have set, in engineering units."""

import math
import time
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress

from forebay_controllers.block import Block
from forebay_controllers.laws import Algorithm
from forebay_controllers.laws.law import Memory
from forebay_controllers.modes import Mode
from forebay_controllers.refusal import Refused
from forebay_controllers.signals import clamp
from forebay_core.logs import log
from forebay_core.sections import Section
from forebay_nodesets.variables import LOOP, TUNING, Kept, Quantity, Source
from forebay_server.field.signals import output_device
from forebay_server.storage.state_file import Override, Record, StateFile
from forebay_sitefile.built.blocks import make_block
from forebay_sitefile.built.variables import read_variable, write_tuning, write_variable
from forebay_sitefile.schema import Site

_SAVED = {path: each for path, each in LOOP.items() if each.write and each.kept is Kept.ON_DISK}
_SETTINGS = {path: each for path, each in LOOP.items() if each.read and each.source is Source.CHANGE}
_OF_ONE_LAW = ("Tuning.Gain", "Tuning.IntegralTime")  # a new algorithm brings its own
_OF_ANY_LAW = tuple(path for path in TUNING if path not in _OF_ONE_LAW)
_NOT_OF_THE_SIGNAL = ("limits", "safe", "curve", "readback_delay")
_GOLDEN_RATIO = 0.6180339887498949  # its multiples fall evenly between 0 and 1, however many are taken


class RunningLoop:
    def __init__(self, site: Site, name: str, row: int) -> None:
        self.name, self.row = name, row
        self.config = config = site.loops[name]
        self.block = block = make_block(site, name)
        self._take_turn()
        self.fresh_until = dict.fromkeys(Mode, -math.inf)
        """For each mode, the monotonic time up to which its supervisor counts as alive."""
        self.save_failed = False
        level, output = config.level, config.output
        self._scale = f"{level.range} {level.unit}, {output.range} {output.unit} {output.acts_on}"
        self._online: dict[str, float] = {}
        self._followed = math.nan  # the block's setpoint, when `_online` last took note of it
        self._set_aside: Memory = {}  # what forecast had learnt, while another law runs
        # None where the file leaves a value to its rule: a new tank volume is no edit of the gain.
        self._given: dict[str, float | None] = {
            path: None
            if path in TUNING and block.tuning[TUNING[path]] is None
            else read_variable(config, block, each)
            for path, each in _SAVED.items()
        }
        self._given["SP"] = config.setpoint

    def write(self, path: str, value: float) -> None:
        """Take a client's value, which has the right type. Raises Refused, and then nothing has changed."""
        variable, block = LOOP[path], self.block
        if variable.retunes:
            # Much follows from such a value. Whatever goes wrong in working that out goes wrong on a copy.
            trial = block.copy()
            write_variable(self.config, trial, variable, value)
            self._read_settings(trial)
        algorithm, law = block.algorithm, block.law
        write_variable(self.config, block, variable, value)
        self._take_turn()
        if variable.heartbeat_of:
            self.fresh_until[variable.heartbeat_of] = time.monotonic() + self.config.remote_timeout
        if variable.kept is not Kept.ON_DISK:
            return
        block.note_supervisor(time.monotonic() < self.fresh_until[block.mode])
        if block.algorithm is not algorithm:
            self._online = _without(self._online, _OF_ONE_LAW)
            if algorithm is Algorithm.FORECAST:
                self._set_aside = law.memory()
            elif block.algorithm is Algorithm.FORECAST:
                block.law.recall(self._set_aside)
        if path in _OF_ONE_LAW and self._online.keys() & _OF_ANY_LAW:
            # Setting one of the two fixes the other, at a value that the site file alone would not give again.
            self._online |= _only(self.settings(), _OF_ONE_LAW)
        self._online[path] = value

    def _take_turn(self) -> None:
        """Spreads the laws' slow work over the scans. Any new tuning makes a new law, which must be told again."""
        self.block.law.phase = self.row * _GOLDEN_RATIO % 1

    def settings(self) -> dict[str, float]:
        """The variables that move only with a write. What a client wrote comes back to the last digit."""
        values = self._read_settings(self.block)
        return values | {
            path: value for path, value in self._online.items() if _same(value, values.get(path))
        }

    def _read_settings(self, block: Block) -> dict[str, float]:
        return {path: read_variable(self.config, block, variable) for path, variable in _SETTINGS.items()}

    @property
    def typed_setpoint(self) -> float:
        """The last setpoint that a client or the site file gave."""
        return self._online.get("SP", self.config.initial_setpoint)

    def start_in_manual(self) -> None:
        """For when it is not known what the operators wanted. It lasts until one of them says."""
        if self.block.mode is not Mode.OUT_OF_SERVICE:
            self.write("Mode", float(Mode.MANUAL))

    # Saving.

    def save(self, state: StateFile) -> None:
        """Never raises. A fault is logged once, and shows in `save_failed` until a save succeeds."""
        try:
            try:
                state.put(self.name, self.record())
            except Exception:  # What the operators have set matters more than what a law remembers.
                state.put(self.name, self.record(with_memory=False))
                raise
        except Exception:
            if not self.save_failed:
                log.exception("the loop's state cannot be saved whole; control goes on", loop=self.name)
            self.save_failed = True
        else:
            self.save_failed = False

    def checkpoint(self, state: StateFile) -> None:
        """As `save`, between two writes. It costs much less."""
        with suppress(Exception):  # `save` meets the same fault, and logs it.
            if self.block.setpoint != self._followed:
                self._follow_setpoint()
            if not self.save_failed and state.refresh(self.name, self._online.get("SP"), self.block.memory()):
                return
        self.save(state)

    def _follow_setpoint(self) -> None:
        """It also moves without a write: with the supervisor's, and to stay within new limits."""
        if not _same(setpoint := self.config.level.value(self.block.setpoint), self.typed_setpoint):
            self._online["SP"] = setpoint
        self._followed = self.block.setpoint

    def record(self, *, with_memory: bool = True) -> Record:
        self._follow_setpoint()
        algorithm = self.block.algorithm
        settings = {
            path: Override(value, self._in_file(path, algorithm)) for path, value in self._online.items()
        }
        return Record(self._scale, int(algorithm), settings, self.block.memory() if with_memory else {})

    def _in_file(self, path: str, algorithm: int) -> float | None:
        return None if path in _OF_ONE_LAW and algorithm != self.config.algorithm else self._given.get(path)

    # Restoring.

    def restore(self, record: Record) -> None:
        """Go on from the last run. A value that has been changed in the site file since then wins."""
        rescaled = record.scale != self._scale
        kept, outcomes = {}, {}
        for path, (online, file) in record.settings.items():
            if path not in _SAVED:
                outcomes[path] = "the value set online is dropped, since there is no such setting"
            elif not _same(file, self._in_file(path, record.algorithm)):
                outcomes[path] = "the site file has changed, and its value wins"
            elif rescaled and isinstance(_SAVED[path].type, Quantity):
                outcomes[path] = "a unit or range has changed, so the site file's value wins"
            else:
                kept[path] = online

        self.block.set_mode(Mode.MANUAL)  # which allows every algorithm
        self._restore_tuning(kept, record.algorithm)
        for path, value in _without(kept, ("Algorithm", *TUNING, "SP", "Mode")).items():
            with self._if_it_fits():
                self.write(path, value)
        self._restore_setpoint(kept)
        self._restore_mode(kept)

        for path, (online, _) in record.settings.items():
            fate = "stays" if _same(online, self._online.get(path)) else "no longer fits, and is dropped"
            outcome = outcomes.get(path, f"the value set online {fate}")
            log.info(outcome, loop=self.name, variable=path, online=online, file=self._given.get(path))
        self._restore_memory(record, rescaled)
        self._take_turn()

    def take_over(self, old: "RunningLoop") -> None:
        """Go on from this loop as it ran before a reload. One that was not edited keeps its very block."""
        new, process = self.config, self.block.process
        self.fresh_until = old.fresh_until
        if process == old.block.process and new == old.config:
            self.block, self._online, self._set_aside = old.block, old._online, old._set_aside
            self._take_turn()
            return
        try:
            record = old.record()
        except Exception:  # `save` has logged it.
            record = old.record(with_memory=False)
        self.restore(record)
        if self._scale == old._scale:
            self._set_aside = old._set_aside
            self.block.keep_remote_values(old.block)
        is_same_level = _is_same_signal(new.level, old.config.level) and new.device == old.config.device
        if is_same_level and old.block.gauge.fits(process):
            self.block.gauge = old.block.gauge
        if _is_same_signal(new.output, old.config.output) and output_device(new) == output_device(old.config):
            self.block.valve = old.block.valve
            self.block.valve.following.delay = process.readback_delay

    def _restore_tuning(self, values: Mapping[str, float], algorithm: int) -> None:
        """`algorithm` is the one to which the saved gain and integral time belong."""
        self._restore_law(values, algorithm)
        # New limits may fit only both at once, or only with a new guard gain.
        self._restore_together(values, _OF_ANY_LAW)
        # The law may fit only under that tuning.
        self._restore_law(values, algorithm)
        self._restore_together(values, _OF_ANY_LAW)
        # If one value no longer fits, the others are still wanted.
        for path in _OF_ANY_LAW:
            self._restore_together(values, [path])

    def _restore_law(self, values: Mapping[str, float], algorithm: int) -> None:
        if "Algorithm" in values:
            with self._if_it_fits():
                self.write("Algorithm", values["Algorithm"])
        if self.block.algorithm == algorithm:
            self._restore_together(values, _OF_ONE_LAW)

    def _restore_together(self, values: Mapping[str, float], paths: Iterable[str]) -> None:
        if waiting := _without(_only(values, paths), self._online):
            with self._if_it_fits():
                write_tuning(self.config, self.block, waiting)
                self._online |= waiting

    def _restore_setpoint(self, values: Mapping[str, float]) -> None:
        """Not by a write, which a law without a setpoint refuses: the setpoint must be there for the next law."""
        block = self.block
        wanted = self.config.level.share(values.get("SP", self.config.initial_setpoint))
        block.setpoint = clamp(wanted, block.tuning.low_limit, block.tuning.high_limit)
        if _same(wanted, block.setpoint):
            self._online |= _only(values, ["SP"])

    def _restore_mode(self, values: Mapping[str, float]) -> None:
        try:
            self.block.set_mode(int(values.get("Mode", self.config.mode)))
        except Refused:
            log.warning("the mode does not fit the algorithm, so the loop starts in Manual", loop=self.name)
            self.start_in_manual()
        else:
            self._online |= _only(values, ["Mode"])

    def _restore_memory(self, record: Record, rescaled: bool) -> None:
        dropped = set(record.memory)
        if not rescaled:
            with self._if_it_fits():
                self.block.restore(record.memory)
                dropped -= self.block.memory().keys()
        if dropped:
            log.info("saved memory no longer fits, and is dropped", loop=self.name, names=sorted(dropped))

    @contextmanager
    def _if_it_fits(self) -> Iterator[None]:
        """Nothing that was saved may keep the site from starting."""
        try:
            yield
        except Refused:
            pass  # `restore` logs what became of each value
        except Exception:
            log.exception("a saved value could not be restored", loop=self.name)


def _same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-15)


def _is_same_signal(one: Section, other: Section) -> bool:
    """Whether two tables of a level, or of an output, read the same thing in the same way."""
    return all(value == getattr(other, key) for key, value in one if key not in _NOT_OF_THE_SIGNAL)


def _only(values: Mapping[str, float], paths: Iterable[str]) -> dict[str, float]:
    return {path: values[path] for path in paths if path in values}


def _without(values: Mapping[str, float], paths: Container[str]) -> dict[str, float]:
    return {path: value for path, value in values.items() if path not in paths}
