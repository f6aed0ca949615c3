"""Runs one loop's strategy in real time, and holds its latest answer: the advice.

The supervisor writes the advice on every cycle, which also tells the loop that the supervisor is alive.
The advice is withdrawn when the loop's values are bad, or when the next decision fails or is late.
Without writes, the loop falls back to Auto by itself.
"""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass

from forebay_controllers.strategies import Observation
from forebay_core.logs import Log
from forebay_sitefile.built.strategies import StrategyFailed, Supervision
from forebay_supervisor.worker import Worker


@dataclass
class _Decision:
    """A decision that the worker thread has not finished."""

    seen: Observation
    started_at: float
    wanted: bool = True


class Adviser:
    def __init__(self, supervision: Supervision, on_advice: Callable[[], None]) -> None:
        self._supervision, self._on_advice = supervision, on_advice
        self._log = Log(loop=supervision.name)
        self._worker = Worker[float | None](supervision.name) if supervision.sample_time else None
        self._pending: _Decision | None = None
        self._last_sample_time = 0.0
        self._fault: str | None = None
        self.advice: float | None = None
        """The value to write now, as a share of its range."""

    @property
    def is_deciding(self) -> bool:
        return self._pending is not None

    def observe(self, seen: Observation) -> None:
        if not self._supervision.can_decide(seen):
            self.withdraw("the loop's values are not good")
        elif self._pending:
            self._withdraw_if_late(self._pending, seen)
        elif self._supervision.take_turn(seen):
            self._start_decision(seen)

    def withdraw(self, reason: str | None = None) -> None:
        """Drops the advice, and the result of any pending decision. The next observation starts a new one."""
        self._supervision.start_afresh()
        if self._pending:
            self._pending.wanted = False
        self._set_advice(None, reason)

    def close(self) -> None:
        self.withdraw()
        if self._worker:
            self._worker.close()

    def _start_decision(self, seen: Observation) -> None:
        if self._worker is None:
            self._take_answer(lambda: self._supervision.decide(seen))
            return
        if not 0 <= seen.time - self._last_sample_time < 2 * self._supervision.sample_time:
            self.advice = None  # Samples were missed, so the old advice is too old to send while we wait.
        self._last_sample_time = seen.time
        decision = self._pending = _Decision(seen, time.monotonic())

        def answered(answer: asyncio.Future[float | None]) -> None:
            self._withdraw_if_late(decision, seen)
            self._pending = None
            if decision.wanted:
                self._take_answer(answer.result)
                self._on_advice()
            else:
                answer.exception()  # Otherwise asyncio logs that the exception was never retrieved.

        self._worker.run(lambda: self._supervision.decide(seen)).add_done_callback(answered)

    def _withdraw_if_late(self, decision: _Decision, seen: Observation) -> None:
        """Checks both the wall clock and the loop's clock, which runs faster with a simulated plant."""
        deadline = self._supervision.deadline
        stale = not 0 <= seen.time - decision.seen.time <= max(deadline, self._supervision.sample_time)
        if decision.wanted and (stale or time.monotonic() - decision.started_at > deadline):
            self.withdraw("the decision is late")

    def _take_answer(self, answer: Callable[[], float | None]) -> None:
        try:
            advice = answer()
        except StrategyFailed as failure:
            self._set_advice(None, "the strategy failed", error=str(failure))
        else:
            self._set_advice(advice, "the strategy returned None" if advice is None else None)

    def _set_advice(self, advice: float | None, fault: str | None, **details: str) -> None:
        """A lasting fault is logged when it starts, changes and ends."""
        self.advice = advice
        if fault and fault != self._fault:
            self._log.warning("nothing to send", reason=fault, **details)
        elif self._fault and advice is not None:
            self._log.info("sending again")
        if advice is not None:
            self._fault = None
        elif fault:
            self._fault = fault
