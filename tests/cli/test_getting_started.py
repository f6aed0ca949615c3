"""`forebay --help`, `init` and `check`."""

import subprocess
import sys

import pytest

import forebay as api
from tests.harness import ROOT, Rig, forebay
from tests.studies.command import run


def test_the_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "forebay", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "demo" in done.stdout
    assert "typer" in imported
    assert not imported & {"aiohttp", "asyncua", "highspy", "numpy", "pandas", "plotly", "scipy"}


def test_init_writes_a_site_that_checks_without_a_warning_and_keeps_its_band(tmp_path):
    site = tmp_path / "site.toml"
    assert run("init", site).status == 0
    assert "with no warnings" in run("check", site).out
    result = api.simulate(site)
    (figures,) = result["loops"]["LIC101"].values()
    assert "level_noise = 0.01" in site.read_text()
    assert figures["time_outside"] == 0
    assert figures["time_on_high_guard"] + figures["time_on_low_guard"] < 0.05 * result["duration"]
    assert figures["travel"] < 160
    assert len(result["notes"]) == 1  # that it starts in Manual


def test_init_overwrites_nothing(tmp_path):
    (site := tmp_path / "site.toml").write_text("mine")
    done = run("init", site)
    assert (done.status, site.read_text()) == (2, "mine")
    assert "is there already" in done.err


def test_check_prints_the_tuning_in_force_and_the_margin_that_a_lag_needs(tmp_path):
    loop = {"tank": {"lag": "3 s"}, "tuning": {"closed_loop_time": "3 min"}}
    shown = " ".join(run("check", Rig(tmp_path, {"LIC101": loop}).path).out.split())
    assert "holdup 1 min gain 0.3279 integral_time 12.2 min" in shown
    assert "Warning: LIC101:" in shown
    assert "guard_margin" in shown.split("Warning")[1]


@pytest.mark.parametrize(
    ("loops", "message"),
    [
        ({"LIC101": {"algoritm": "p"}}, "loops.LIC101: unknown key 'algoritm'; did you mean 'algorithm'?"),
        ({"LIC101": {"remote_timeout": 5}}, "loops.LIC101.remote_timeout: a time needs its unit"),
        ({"Loops": {}}, "loops.Loops: this name is taken"),
    ],
)
def test_a_mistake_gets_one_message_from_the_command_and_from_python(tmp_path, loops, message):
    site = Rig(tmp_path, loops).path
    with pytest.raises(api.InputError) as refusal:
        api.simulate(site)
    assert f"{site}: {message}" in str(refusal.value)
    assert run("check", site) == (2, "", f"forebay: {refusal.value}\n")


def test_python_gets_what_the_command_prints():
    site = ROOT / "examples/surge-tank.toml"
    assert api.simulate(site, algorithms=["p"]) == run("simulate", site, "--algorithm", "p", "--json").json


async def test_check_connect_reads_every_node_names_a_missing_one_and_writes_nothing(tmp_path):
    with Rig(tmp_path) as rig:
        rig.start("plant")
        async with rig.plant() as plant:
            good = forebay("check", rig.path, "--connect")
            rig.edit(loops={"LIC101": {"inflow": {"node": "ns=2;s=Nowhere"}}})
            bad = forebay("check", rig.path, "--connect")
            assert await plant.read("Heartbeat") == 0
    assert (good.returncode, good.stdout.count("Good")) == (0, 5)
    assert bad.returncode == 1
    assert "BadNodeIdUnknown" in bad.stderr


@pytest.mark.parametrize("command", ["", "check", "report", "history export"])
def test_the_help_shows_no_value_for_a_flag_and_no_doubled_brackets(command):
    shown = run(*command.split(), "--help").out
    assert "--help" in shown
    assert "bool" not in shown
    assert "[[" not in shown


@pytest.mark.parametrize("command", ["check", "demo", "reload", "report", "simulate", "cert list"])
def test_a_url_or_a_folder_in_place_of_the_site_file_is_called_so(tmp_path, command):
    assert "opc.tcp://127.0.0.1:1 is a URL" in run(*command.split(), "opc.tcp://127.0.0.1:1").err
    assert f"{tmp_path}: is a folder" in run(*command.split(), tmp_path).err
