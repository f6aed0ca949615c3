"""What a restart makes of the state file and the site file together."""

import json
import math
import shutil
import sqlite3
import struct
from contextlib import closing, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from forebay_controllers.laws import Algorithm
from forebay_controllers.modes import Mode
from forebay_controllers.refusal import Refused
from forebay_core.errors import InputError
from forebay_server.scan.loop import RunningLoop
from forebay_server.storage import state_file
from forebay_server.storage.state_file import Override, Record, StateFile, read_records
from forebay_sitefile.schema import load_site
from tests.controllers import rig
from tests.harness import tank_loop
from tests.harness.logs import capture_logs

SAMPLE = Path(__file__).parents[1] / "stored/format-1/loops.db"


@pytest.fixture(scope="module")
def loop_of(tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "site.toml"

    def make(**changes):
        site = {"devices": {"plant": {"endpoint": "opc.tcp://127.0.0.1:1"}}}
        path.write_text(tomli_w.dumps(site | {"loops": {"LIC101": tank_loop("LIC101", **changes)}}))
        return RunningLoop(load_site(path), "LIC101", 0)

    return make


def shown(loop):
    block = loop.block
    setpoint = loop.config.level.value(block.setpoint)
    return {"Mode": block.mode, "SP": setpoint, **loop.settings()}


def restarted(before, after):
    after.restore(Record.decode(before.record().encode()))
    return after


WRITES = {
    "Mode": range(5),
    "Algorithm": range(8),
    "SP": (0.05, 0.3, 0.95),
    "Tuning.Gain": (0.5, 3.0),
    "Tuning.IntegralTime": (0.0, 500.0),
    "Tuning.GuardGain": (1.1, 4.0, 30.0),
    "Tuning.LowLimit": (0.0, 0.4, 0.92),
    "Tuning.HighLimit": (0.08, 0.6, 1.0),
    "Tuning.GuardMargin": (0.0, 0.02, 0.45),
    "Tuning.Gap": (0.0, 0.1),
    "Tuning.LevelFilter": (0.0, 5.0),
    "Tuning.RateLimit": (0.0, 0.01),
    "Tuning.BalanceTime": (10.0,),
}
WRITE = st.sampled_from(list(WRITES)).flatmap(
    lambda path: st.tuples(st.just(path), st.sampled_from(WRITES[path]))
)


@settings(max_examples=200)
@given(
    st.sampled_from([{}, {"algorithm": "pi", "mode": "remote_setpoint"}, {"tuning": {"gain": 2.0}}]),
    st.lists(WRITE, min_size=4, max_size=20),
)
def test_whatever_clients_have_set_is_back_after_two_restarts(loop_of, file, writes):
    loop = loop_of(**file)
    for path, value in writes:
        with suppress(Refused):
            loop.write(path, float(value))
    again = restarted(restarted(loop, loop_of(**file)), loop_of(**file))
    assert shown(again) == approx(shown(loop), nan_ok=True)


@pytest.mark.parametrize(
    ("online", "edit", "expected"),
    [
        ({"Mode": 1}, {"mode": "out_of_service"}, {"Mode": Mode.OUT_OF_SERVICE}),
        ({"Tuning.Gain": 3}, {"tuning": {"gain": 2.0}}, {"Tuning.Gain": 2}),
        ({"Tuning.Gain": 3}, {"tuning": {"integral_time": "5 min"}}, {"Tuning.Gain": 3}),
        ({"Tuning.GuardGain": 9}, {"level": {"limits": [0.2, 0.8]}}, {"Tuning.GuardGain": 9}),
        ({"Tuning.Gain": 3}, {"algorithm": "p"}, {"Tuning.Gain": 1.25}),
        ({"Algorithm": 2, "Tuning.Gain": 3}, {"tuning": {"gain": 2.0}}, {"Algorithm": 2, "Tuning.Gain": 3}),
        ({"SP": 0.85}, {"level": {"limits": [0.1, 0.7]}}, {"SP": 0.7}),
        ({"SP": 0.3, "Mode": 1}, {"level": {"unit": "ft"}}, {"SP": 0.5, "Mode": Mode.MANUAL}),
        ({"Tuning.GuardGain": 1.3}, {"level": {"limits": [0.3, 0.7]}}, {"Tuning.GuardGain": 40 / 3}),
        ({"Mode": 3}, {"algorithm": "p"}, {"Algorithm": Algorithm.P, "Mode": Mode.MANUAL}),
    ],
    ids=[
        "the mode was edited",
        "the gain was edited",
        "only the gain's rule changed",
        "only the guard gain's rule changed",
        "the gain was another law's",
        "the edited gain is another law's",
        "the setpoint is outside the new limits",
        "the unit changed",
        "the guards would now cross",
        "the new law has no such mode",
    ],
)
def test_an_edit_of_the_site_file_replaces_only_what_it_touches(loop_of, online, edit, expected):
    loop = loop_of()
    for path, value in online.items():
        loop.write(path, float(value))
    values = shown(restarted(loop, loop_of(**edit)))
    assert {path: values[path] for path in expected} == approx(expected)


def test_undoing_an_edit_does_not_bring_the_old_online_value_back(loop_of):
    loop = loop_of()
    loop.write("SP", 0.3)
    assert shown(restarted(restarted(loop, loop_of(setpoint=0.6)), loop_of()))["SP"] == 0.5


def test_the_state_of_format_1_is_still_read(tmp_path, loop_of):
    shutil.copy(SAMPLE, tmp_path)
    loop = loop_of()
    loop.restore(StateFile(tmp_path).load()["LIC101"])
    expected = {"Mode": Mode.MANUAL, "Algorithm": Algorithm.PI, "SP": 0.35, "Tuning.Gain": 1.5}
    assert expected.items() <= shown(loop).items()
    assert loop.block.flow == 0.7


@pytest.mark.parametrize(
    ("algorithm", "numbers", "named"),
    [
        (
            5,
            (2, 0.6, math.nan, math.nan),
            {"lagged_p.normal": (0.1,), "lagged_p.gain": (2,), "lagged_p.flows": (0.6,)},
        ),
        (
            6,
            (1, 2, 3, 4),
            {"nonlinear_pi.normal": (0.1,), "nonlinear_pi.stated": (1, 2), "nonlinear_pi.estimates": (3, 4)},
        ),
    ],
)
def test_a_laws_memory_of_format_1_gets_its_names(algorithm, numbers, named):
    heading = json.dumps({"scale": "", "algorithm": algorithm, "settings": {}}).encode()
    body = heading + b"\n" + struct.pack("<8d", algorithm, 0.1, 0.2, 0.3, *numbers)
    assert Record.decode(body, version=1).memory == {"working_setpoint": (0.2,), "flow": (0.3,), **named}


def test_the_state_of_format_2_is_read(tmp_path, loop_of):
    shutil.copy(SAMPLE.parents[1] / "format-2/loops.db", tmp_path)
    loop = loop_of()
    loop.restore(StateFile(tmp_path).load()["LIC101"])
    assert {"Algorithm": Algorithm.LAGGED_P, "SP": 0.35, "Tuning.Gain": 2}.items() <= shown(loop).items()
    assert (loop.block.flow, *loop.block.law.memory()["flows"]) == approx((0.75, 0.75))


def taught(loop, seconds=20):
    rig.Rig(loop.block).run(seconds, 0.6, time_of_day=0.0)
    return loop


def learnt(loop):
    return loop.block.memory()["forecast.model"]


def test_what_forecast_has_learnt_is_read_from_format_2(tmp_path, loop_of):
    shutil.copy(SAMPLE.parents[1] / "format-2-forecast/loops.db", tmp_path)
    loop = loop_of(algorithm="forecast")
    loop.restore(StateFile(tmp_path).load()["LIC101"])
    assert learnt(loop)[:2] == approx((0.396, 0.600), abs=1e-3)


async def test_what_is_learnt_is_saved_seldom_and_at_the_end(tmp_path, loop_of, monkeypatch):
    async def saved_after_a_lesson():
        taught(loop, 2).save(state)
        assert await state.saver.flush()
        return StateFile(tmp_path).load()["LIC101"].memory["forecast.model"] == learnt(loop)

    loop, state, now = loop_of(algorithm="forecast"), StateFile(tmp_path), [0.0]
    monkeypatch.setattr(state_file, "time", SimpleNamespace(monotonic=lambda: now[0]))
    async with state.saver.running():
        assert [await saved_after_a_lesson() for _ in range(2)] == [True, False]
        now[0] += 600
        assert [await saved_after_a_lesson() for _ in range(2)] == [True, False]
        state.expect_end()
        assert await saved_after_a_lesson()


def test_what_is_learnt_outlasts_a_spell_under_another_law(loop_of):
    loop = taught(loop_of(algorithm="forecast"))
    before = learnt(loop)
    for algorithm in (Algorithm.PI, Algorithm.P, Algorithm.FORECAST):
        loop.write("Algorithm", float(algorithm))
    assert learnt(loop) == before


def test_a_memory_of_any_size_is_kept_whole():
    record = Record("", 0, {}, {"none": (), "many": tuple(map(float, range(1000))), "one": (0.5,)})
    assert Record.decode(record.encode()) == record


def test_what_no_longer_fits_is_dropped_with_a_log_line_and_the_rest_stays(loop_of):
    loop = loop_of()
    settings = {
        "Algorithm": Override(99, 0),
        "Tuning.GuardGain": Override(1e9, None),
        "Tuning.Gone": Override(1, None),
        "Tuning.LevelFilter": Override(3, 0),
    }
    with capture_logs() as lines:
        loop.restore(loop.record()._replace(settings=settings, memory={"gone.state": (1.0,)}))
    dropped = [line.get("variable") or line["names"] for line in lines if "dropped" in line["event"]]
    assert dropped == ["Algorithm", "Tuning.GuardGain", "Tuning.Gone", ["gone.state"]]
    assert shown(loop) == approx(shown(loop_of()) | {"Tuning.LevelFilter": 3}, nan_ok=True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data.replace(b"0.35", b"0.85"),
        lambda data: data.replace(b"LIC101", b"LIC102"),
    ],
    ids=["empty", "cut short", "zeroed", "another digit", "another name"],
)
def test_damage_is_noticed_and_the_file_is_kept(tmp_path, damage):
    (tmp_path / "loops.db").write_bytes(damaged := damage(SAMPLE.read_bytes()))
    assert StateFile(tmp_path).load() is None
    assert [path.read_bytes() for path in tmp_path.glob("loops.db.damaged-*")] == [damaged]


def test_the_state_of_a_newer_forebay_is_refused_and_left_alone(tmp_path):
    path = Path(shutil.copy(SAMPLE, tmp_path))
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 3")
    before = path.read_bytes()
    with pytest.raises(InputError, match="a newer Forebay wrote this state"):
        StateFile(tmp_path).load()
    assert path.read_bytes() == before


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_another_process_reads_a_save_that_was_cut_short_as_undone_and_changes_nothing(tmp_path):
    crashed = tmp_path / "crashed"
    with closing(sqlite3.connect(shutil.copyfile(SAMPLE, tmp_path / "loops.db"))) as database:
        database.execute("PRAGMA cache_size = 1")
        database.execute("UPDATE loops SET body = zeroblob(1e6)")
        shutil.copytree(tmp_path, crashed)
    before = contents(crashed)
    assert read_records(crashed)["LIC101"].settings["SP"].online == 0.35
    assert contents(crashed) == before


def test_another_process_is_told_of_damage_and_changes_nothing(tmp_path):
    assert read_records(tmp_path) == {}
    (tmp_path / "loops.db").write_bytes(SAMPLE.read_bytes().replace(b"0.35", b"0.85"))
    before = contents(tmp_path)
    with pytest.raises(InputError, match="damaged"):
        read_records(tmp_path)
    assert contents(tmp_path) == before
