"""`forebay check` shows what was changed online, and prints it to paste."""

import asyncio
import re
import shutil
import tomllib

import pytest

from forebay_controllers.laws import Algorithm
from forebay_server.scan.loop import RunningLoop
from forebay_server.storage.state_file import StateFile, read_records
from forebay_sitefile.schema import load_site
from tests.harness import ROOT, Rig
from tests.studies.command import run

STORED = ROOT / "tests/server/stored"
IN_METRES = {"level": {"range": [-1, 3], "limits": [0.1, 0.9]}}


def set_online(rig, writes):
    """Leaves the state folder as a server would that took these writes."""

    async def save():
        state = StateFile(site.server.state_dir)
        async with state.saver.running():
            loop.save(state)
            await state.saver.flush()

    site = load_site(rig.path)
    site.server.state_dir.mkdir()
    loop = RunningLoop(site, "LIC101", 0)
    for path, value in writes.items():
        loop.write(path, float(value))
    asyncio.run(save())
    return loop


def settings(loop):
    return loop.settings() | {"Mode": loop.block.mode, "SP": loop.config.level.value(loop.block.setpoint)}


def shown(rig):
    done = run("check", rig.path)
    assert done.status == 0, done.err
    return re.findall(r"^(?:  set online| {12}) +(.+?)  \(the file gives (.+)\)$", done.out, re.MULTILINE)


def contents(folder):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()
    }


@pytest.mark.parametrize(
    ("in_file", "writes", "line"),
    [
        ({}, {"Mode": 1, "SP": 0.35}, 'mode = "manual"\nsetpoint = 0.35\n'),
        ({}, {"Tuning.Gain": 1.23456789}, "gain = 1.23456789"),
        ({}, {"Tuning.IntegralTime": 754.3, "Tuning.LevelFilter": 120}, 'level_filter = "2 min"'),
        ({}, {"Algorithm": Algorithm.PI, "Tuning.Gap": 0.1}, "gap = 0.1"),
        (IN_METRES, {"Tuning.GuardMargin": 0.02, "Tuning.GuardGain": 9}, "guard_margin = 0.02"),
        (IN_METRES | {"setpoint": None}, {"Tuning.HighLimit": 3}, "limits = [0.1, 3]"),
        ({}, {"Tuning.LowLimit": 0.6}, "setpoint = 0.6"),
        ({}, {"Tuning.RateLimit": 0.001}, 'rate_limit = "6 %/min"'),
        ({"tuning": {"rate_limit": "2 m3/h/min"}}, {"Tuning.RateLimit": 0.001}, '"3.6 m3/h/min"'),
        ({"tuning": {"rate_limit": "2 %/min"}}, {"Tuning.RateLimit": 0}, "# Delete `rate_limit`."),
        ({"tuning": {"closed_loop_time": "3 min"}}, {"Tuning.Gain": 2}, "# Delete `closed_loop_time`."),
        ({"tuning": {"gain": 4, "integral_time": "1 h"}}, {"Algorithm": Algorithm.P}, "gain = 1.25"),
        ({"tuning": {"gain": 4}}, {"Algorithm": Algorithm.PI, "Tuning.Gain": 4}, "integral_time"),
        ({"tuning": {"gain": 4}}, {"Algorithm": Algorithm.FORECAST}, 'algorithm = "forecast"'),
        ({}, {"Algorithm": Algorithm.ENVELOPE, "Tuning.BalanceTime": 90}, 'balance_time = "90 s"'),
    ],
)
def test_pasting_the_toml_gives_a_site_with_the_same_settings_and_nothing_left_to_show(
    tmp_path, in_file, writes, line
):
    rig = Rig(tmp_path, {"LIC101": in_file})
    online = set_online(rig, writes)
    assert shown(rig)
    status, toml, errors = run("check", rig.path, "--toml")
    assert (status, errors) == (0, "")
    assert line in toml
    assert "must change too" not in toml

    rig.edit(**tomllib.loads(toml))
    rig.edit(loops={"LIC101": {"tuning": dict.fromkeys(re.findall(r"# Delete `(\w+)`", toml))}})
    pasted = RunningLoop(load_site(rig.path), "LIC101", 0)
    assert settings(pasted) == pytest.approx(settings(online), rel=1e-9, nan_ok=True)
    assert shown(rig) == []
    pasted.restore(read_records(tmp_path / "state")["LIC101"])
    assert settings(pasted) == pytest.approx(settings(online), rel=1e-9, nan_ok=True)


def test_only_what_the_next_start_would_apply_is_shown(tmp_path):
    rig = Rig(tmp_path)
    set_online(rig, {"Mode": 2, "SP": 0.35, "Tuning.LevelFilter": 5, "Tuning.GuardMargin": 0.05})
    rig.edit(loops={"LIC101": {"tuning": {"level_filter": "9 s"}}})
    assert shown(rig) == [("setpoint = 0.35", "0.5"), ("guard_margin = 0.05", "0")]
    rig.edit(loops={"LIC101": {"level": {"range": [0, 2]}}})
    assert shown(rig) == []


def test_a_key_that_would_refuse_the_pasted_ones_is_named(tmp_path):
    rig = Rig(tmp_path, {"LIC101": {"supervisor": {"strategy": "schedule", "steps": [["0 s", 0.8]]}}})
    set_online(rig, {"Tuning.HighLimit": 0.7})
    toml = run("check", rig.path, "--toml").out
    assert tomllib.loads(toml) == {"loops": {"LIC101": {"level": {"limits": [0.1, 0.7]}}}}
    assert "must change too: `supervisor.steps` must lie within" in toml


@pytest.mark.parametrize(("sample", "algorithm"), [("format-1", "pi"), ("format-2", "lagged_p")])
def test_a_stored_format_is_read_and_left_as_it_is(tmp_path, sample, algorithm):
    rig = Rig(tmp_path)
    before = contents(state := shutil.copytree(STORED / sample, tmp_path / "state"))
    assert {f'algorithm = "{algorithm}"', "setpoint = 0.35"} <= dict(shown(rig)).keys()
    assert contents(state) == before


def test_a_damaged_file_is_a_warning_and_stays_and_no_folder_is_made(tmp_path):
    rig = Rig(tmp_path)
    assert tomllib.loads(run("check", rig.path, "--toml").out) == {}
    state = tmp_path / "state"
    assert not state.exists()
    state.mkdir()
    (state / "loops.db").write_bytes(b"no database" * 99)
    before = contents(state)
    done, toml = run("check", rig.path), run("check", rig.path, "--toml")
    assert (done.status, toml.status, tomllib.loads(toml.out)) == (0, 0, {})
    assert re.search(r"Warning: .*state.loops\.db: it is damaged", done.out)
    assert "it is damaged" in toml.err
    assert contents(state) == before


def test_a_value_that_only_the_pasted_gain_would_change_is_not_shown_as_changed(tmp_path):
    rig = Rig(tmp_path)
    set_online(rig, {"Tuning.Gain": 2})
    assert [setting for setting, _ in shown(rig)] == ["gain = 2"]
    assert "integral_time" in run("check", rig.path, "--toml").out
