"""How long a decision may be sent. The test holds the solver and both clocks."""

from math import nan
from queue import SimpleQueue
from types import SimpleNamespace

import pytest

from forebay_controllers.modes import Mode
from forebay_controllers.mpc.problem import NoPlan
from forebay_controllers.process import Process
from forebay_controllers.room import Room
from forebay_controllers.strategies import Observation, SupervisoryLaw
from forebay_sitefile.built.strategies import Supervision
from forebay_supervisor import adviser
from tests.harness import until
from tests.harness.logs import capture_logs

ROOM = Room((0.1, 0.9))
DEADLINE = 2.0


class Solver(SupervisoryLaw):
    mode, sample_time = Mode.REMOTE_OUTPUT, 10.0

    def __init__(self):
        self.results, self.asked = SimpleQueue(), []
        self.wall_time = 0.0
        self.adviser = adviser.Adviser(
            Supervision("LIC101", self, Process(holdup=100, scan=1), ROOM, DEADLINE, ""), lambda: None
        )

    def decide(self, seen):
        self.asked.append(seen.time)
        if isinstance(result := self.results.get(), Exception):
            raise result
        return result

    def show(self, time, level=0.5):
        """One reading of the loop. Returns what would be sent."""
        self.adviser.observe(Observation(time, 0.0, level, 0.5, 0.5, 0.5, ROOM.band, ROOM, True))
        return self.adviser.advice

    async def finish(self, result):
        self.results.put(result)
        await until(lambda: not self.adviser.is_deciding, "the answer")
        return self.adviser.advice


@pytest.fixture
async def solver(monkeypatch):
    """It has answered 0.6 for the sample that starts at 0."""
    solver = Solver()
    monkeypatch.setattr(adviser, "time", SimpleNamespace(monotonic=lambda: solver.wall_time))
    assert solver.show(0) is None
    assert await solver.finish(0.6) == 0.6
    return solver


async def test_an_answer_is_sent_through_its_sample_and_until_the_next_arrives(solver):
    assert [solver.show(time) for time in (5, 9.9, 10, 11)] == [0.6] * 4
    assert await solver.finish(0.7) == 0.7
    assert solver.asked == [0, 10]


@pytest.mark.parametrize("result", [NoPlan("Infeasible"), MemoryError(), nan, float("inf"), None])
async def test_a_failed_solve_withdraws_the_last_answer_until_the_next_sample(solver, result):
    solver.show(10)
    assert await solver.finish(result) is None
    assert solver.show(15) is solver.show(20) is None
    assert await solver.finish(0.7) == 0.7


@pytest.mark.parametrize(("wall_time", "time"), [(DEADLINE + 0.1, 11), (0, 20.1), (0, 3)])
async def test_a_late_answer_is_never_sent_and_the_question_is_put_anew(solver, wall_time, time):
    """By the wall clock, by a simulator's faster one, or because the loop's clock has started again."""
    solver.show(10)
    solver.wall_time = wall_time
    assert solver.show(time) is None
    assert await solver.finish(0.7) is None
    solver.show(time)
    assert await solver.finish(0.8) == 0.8
    assert solver.asked == [0, 10, time]


async def test_an_answer_that_turns_late_between_two_readings_is_not_sent(solver):
    solver.show(10)
    solver.wall_time = DEADLINE + 0.1
    assert await solver.finish(0.7) is None


async def test_an_answer_from_before_a_pause_does_not_bridge_the_wait(solver):
    assert solver.show(500) is None
    assert await solver.finish(0.7) == 0.7


async def test_a_bad_level_withdraws_the_answer_and_the_one_on_its_way(solver):
    solver.show(10)
    assert solver.show(11, level=nan) is None
    assert await solver.finish(0.7) is None


async def test_a_lasting_failure_is_logged_once_even_after_another_trouble(solver):
    with capture_logs() as logs:
        solver.show(5, level=nan)
        for time in (10, 20, 30):
            solver.show(time)
            await solver.finish(NoPlan(f"Infeasible at {time}"))
        solver.show(40)
        await solver.finish(0.7)
    assert [entry.get("error") or entry.get("reason") or entry["event"] for entry in logs] == [
        "the loop's values are not good",
        "the solver found no plan: Infeasible at 10",
        "sending again",
    ]
