"""`forebay check` warns of a tank that fills within a few scans, and names the likely slip."""

import pytest

from tests.harness import Rig
from tests.studies.command import run


def warnings(folder, tank, unit="m3/h", most=120, scan="1 s", **sections):
    loop = {"tank": {"volume": None} | tank, "output": {"unit": unit, "range": [0, most]}}
    loop["simulation"] = {"inflow_steps": None}
    done = run("check", Rig(folder, {"A": loop}, server={"scan": scan}, **sections).path)
    assert done.status == 0, done.err
    return [line for line in done.out.splitlines() if line.startswith("Warning")]


@pytest.mark.parametrize(
    ("typed", "slip"),
    [
        (
            ({"volume": "20 l"},),
            'mean `volume = "20 m3"` (it would fill in 10 min), or flows in l/h, not m3/h',
        ),
        (({"volume": "20 Litres"}, "m³/hr", 120, "50 ms"), 'mean `volume = "20 m3"`'),
        (({"volume": "20 m3"}, "m3/s"), "mean flows in m3/h, not m3/s (it would fill in 10 min)?"),
        (({"volume": "5 m3"}, "m3/min"), "mean flows in m3/h, not m3/min (it would fill in 2.5 min)?"),
        (({"volume": "20 kg"}, "t/h"), 'mean `volume = "20 t"`'),
        (({"volume": "2 ml"}, "l/s", 400), 'mean `volume = "2 ML"`'),
        (({"volume": "1.200 m3"}, "m3/h", 900), 'mean `volume = "1200 m3"`'),
        (({"volume": "20 m3"}, "m3/h", 27648), "Is `output.range` in counts?"),
        (({"holdup": "3 s"},), 'mean `holdup = "3 min"`, or `holdup = "3 h"`?'),
        (({"holdup": "0.5 s"},), 'mean `holdup = "0.5 h"`?'),
        (({"holdup": "10 ms"},), 'mean `holdup = "10 min"`'),
        (({"b": 0.003},), "mean a `tank.b` per minute, which is 5e-05 per second"),
        (({"volume": "20 m3"}, "m3/h", 120, "100 s"), "Check the unit of `server.scan`"),
        (({"volume": "0.02 m3"}, "l/s", 20000), "Check the tank's size"),
    ],
)
def test_the_one_warning_names_the_slip_that_fits_what_was_typed(tmp_path, typed, slip):
    (warning,) = warnings(tmp_path, *typed)
    assert warning.startswith("Warning: A: The tank fills in")
    assert slip in warning


def test_a_simulator_that_runs_too_fast_is_not_blamed_on_the_tank(tmp_path):
    (warning,) = warnings(tmp_path, {"volume": "20 m3"}, simulation={"speed": 600})
    assert "Lower `simulation.speed`" in warning


@pytest.mark.parametrize(
    "typed",
    [
        ({"volume": "20 l"}, "l/min", 10),
        ({"volume": "0.47 l"}, "l/min", 2.4),
        ({"holdup": "5 s"}, "%", 100, "50 ms"),
    ],
)
def test_a_laboratory_tank_is_no_slip(tmp_path, typed):
    assert not any("The tank fills" in warning for warning in warnings(tmp_path, *typed))


def test_a_law_that_refuses_such_a_tank_names_the_slip_too(tmp_path):
    run("init", site := tmp_path / "site.toml")
    site.write_text(site.read_text().replace('"20 m3"', '"20 l"'))
    done = run("check", site)
    assert done.status == 2
    assert 'Did you mean `volume = "20 m3"`' in done.err


def edited_start(folder, old, new):
    run("init", site := folder / "site.toml")
    site.write_text(site.read_text().replace(old, new).replace('"12 h"', '"5 min"'))
    return run("check", site)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"20 m3"', "20", 'with its unit, like "40 m3"'),
        ('"20 m3"', '"20 m3/h"', "check both units"),
        ('lag = "5 s"', 'lag = "5 h"', "Check the tank's size, its lags"),
        ("LIC101.Output", "LIC101.Level", "Warning: LIC101: `output.node` is also `level.node`"),
        ("LIC101.Inflow", "LIC101.Output", "Warning: LIC101: `output.node` is also `inflow.node`"),
        ("[0, 120]", "[0, 12]", "starts at 60, but the output can match only 0 to 12 m3/h"),
    ],
)
def test_a_slip_in_the_first_edit_gets_its_cure(tmp_path, old, new, words):
    done = edited_start(tmp_path, old, new)
    assert words in done.out + done.err
