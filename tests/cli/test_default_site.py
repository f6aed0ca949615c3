"""Which commands find `site.toml` in the current folder."""

import pytest

from tests.harness import Rig
from tests.studies.command import run
from tests.studies.report.loops import site_with_history


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", ["check", "simulate", "report", "status"])
def test_without_a_site_file_the_error_says_what_to_do(command):
    done = run(command)
    assert done.status == 2
    assert "there is no site.toml in this folder; name the site file" in done.err


@pytest.mark.parametrize("command", ["check", "simulate"])
def test_the_site_file_may_be_left_out(tmp_path, command):
    Rig(tmp_path, simulation={"duration": "10 s"})
    done = run(command)
    assert (done.status, done.out) == (0, run(command, "site.toml").out)


def test_serve_needs_to_be_told_its_site(tmp_path):
    Rig(tmp_path)
    done = run("serve")
    assert (done.status, "Missing argument" in done.err) == (2, True)


def test_report_tells_a_loop_from_a_site_file(tmp_path):
    assert "LIC101 is not a file, and this folder has no site.toml" in run("report", "LIC101").err
    site = site_with_history(tmp_path)
    loop, *_ = run("report", "--json").json["loops"]
    (tmp_path / loop).mkdir()
    assert run("report", loop, "--json").json == run("report", site, loop, "--json").json
    assert "site is neither a file nor a loop of site.toml" in run("report", "site").err
    assert run("report", "stie.toml") == run("check", "stie.toml")
    (tmp_path / "north").write_text("not TOML")
    assert "north: is not valid TOML" in run("report", "north").err
