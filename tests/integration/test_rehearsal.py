"""`forebay demo SITE`: the user's own site, and never a real device."""

import os
import re
import select
import shutil
import socket
from contextlib import ExitStack
from unittest.mock import patch

import pytest
from playwright.async_api import expect

from forebay._demo import rehearsal
from forebay_sitefile.built.blocks import clock_step, loop_scan, make_block
from forebay_sitefile.schema import load_site
from tests.harness import FOREBAY, ROOT, Rig, forebay, free_ports, scada, until
from tests.harness.browser import DESKTOP, chromium
from tests.harness.waiting import PATIENCE
from tests.hmi.conftest import send
from tests.studies.command import run

STRATEGY = """
import forebay

class FromAFile(forebay.Strategy):
    writes = "setpoint"

    def step(self, reading):
        with open("setpoint.txt") as file:
            return float(file.read())
"""


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def copy_of(path, folder, speed=None):
    site = load_site(path)
    ports = rehearsal.choose_ports(site, free_ports(3), is_real=True)
    with patch.dict(os.environ):
        return site, rehearsal.write_copy(site, folder, ports, speed or rehearsal.own_speed(site))


def real_site(home, real):
    """Has each thing that a rehearsal must leave alone or replace. `real` gives the port of each endpoint."""
    login = {"user": "forebay", "password_env": "NOT_SET", "server_certificate": "missing.der"}
    record = {"file": "recorded-inflow.csv", "column": 2, "unit": "l/min"}
    loops = {
        "Mine": {
            "mode": "remote_setpoint",
            "supervisor": {"strategy": "python", "source": "mine.py:FromAFile"},
            "tank": {"volume": "10 m3", "shape": "table", "table": "strapping.csv"},
            "simulation": {"record": record},
        },
        "Well": {
            "device": "pump",
            "mode": "manual",
            "level": {"device": "radar", "node": "input:0:float32"},
            "output": {"node": "holding:0:float32"},
            "inflow": {"node": "input:65533:float32"},
            "tank": {"volume": "10 m3"},
        },
    }
    devices = {
        "plant": {"endpoint": f"opc.tcp://127.0.0.1:{real['plc']}", "clock": None, **login},
        "radar": {"endpoint": f"modbus://127.0.0.1:{real['radar']}"},
        "pump": {"endpoint": f"modbus+rtu://{home}/ttyUSB0?baud=9600", "unit_id": 7},
    }
    server = {"endpoint": f"opc.tcp://0.0.0.0:{real['server']}", "scan": "1 s", "anonymous": None}
    supervisor = {"endpoint": f"opc.tcp://127.0.0.1:{real['server']}", **login}
    shutil.copy(ROOT / "examples/recorded-inflow.csv", home)
    shutil.copytree(ROOT / "tests/server/stored/format-1", home / "state")
    (home / "state/loops.db").write_text("A server that read this would move it aside, and start in Manual.")
    (home / "strapping.csv").write_text("level,volume\n0,0\n0.5,4\n1,10\n")
    (home / "mine.py").write_text(STRATEGY)
    (home / "setpoint.txt").write_text("0.6")
    return Rig(home, loops, devices=devices, server=server, supervisor=supervisor)


async def test_a_real_site_is_operated_and_upset_in_the_browser_and_nothing_real_is_touched(tmp_path):
    (home := tmp_path / "home").mkdir()
    port = free_ports(3)
    with ExitStack() as stack:
        # The PLC has the very port that the simulator would take.
        wanted = {"plc": port + 1, "radar": 0, "server": 0, "variable": 0}
        real = {
            name: stack.enter_context(socket.create_server(("127.0.0.1", wanted[name]))) for name in wanted
        }
        ports = {name: listener.getsockname()[1] for name, listener in real.items()}
        rig = stack.enter_context(real_site(home, ports))
        rig.folder, before = tmp_path, contents(home)
        environment = {
            "FOREBAY_DEVICE_RADAR_ENDPOINT": f"modbus://127.0.0.1:{ports['variable']}",
            "FOREBAY_SERVER_ENDPOINT": f"opc.tcp://127.0.0.1:{ports['variable']}",
            "FOREBAY_STATE_DIR": str(home / "state"),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        demo = rig.spawn("demo", [*FOREBAY, "demo", "site.toml", "--port", port], env=environment, cwd=home)
        await until(lambda: "Selected" in demo.log, lambda: f"the table in\n{demo.log}")
        assert "(10 times real time)" in demo.log
        assert "Well does not control yet" in demo.log
        simulator = re.search(r"Simulated plant +(\S+)", demo.log)[1]

        async with chromium() as browser, scada(f"opc.tcp://127.0.0.1:{port}") as client:
            await client.until("Mine.WorkingSP", pytest.approx(0.6))
            page = await browser.new_page(**DESKTOP)
            page.set_default_timeout(1000 * PATIENCE)
            await page.goto(f"http://127.0.0.1:{port + 2}/#Well")
            await expect(page.locator("#actual-mode")).to_have_text("Manual")
            await page.get_by_text("Algorithm and tuning").click()
            for path, value in (("OUT", 0.52), ("Mode", "Auto"), ("SP", 0.52), ("Tuning.Gain", 0.4)):
                await expect(await send(page, path, value)).to_have_text("Taken.")
            await expect(page.locator("#actual-mode")).to_have_text("Auto")
            await page.get_by_role("button", name="Surge the flow").click()
            await client.until("Well.Inflow", pytest.approx(0.75))

            async with scada(simulator, namespace="urn:forebay:plant") as plant:
                await plant.write("Paused", True)
                now = await plant.read("Clock")
                for loop in ("Mine", "Well"):
                    await client.until(f"{loop}.Clock", pytest.approx(now))

        listening = [each for child in demo.descendants() for each in child.net_connections("tcp")]
        assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
        assert demo.stop() == 0
        # Nobody accepts, so a connection that was ever made still waits.
        assert select.select(list(real.values()), [], [], 0)[0] == []
        assert contents(home) == before


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.name)
def test_the_loops_of_the_copy_are_the_examples_own(path, tmp_path):
    site, copy = copy_of(path, tmp_path)
    for name, loop in site.loops.items():
        assert copy.loops[name].model_copy(update={"supervisor": loop.supervisor}) == loop
        assert make_block(copy, name).process.scan == pytest.approx(loop_scan(site, name))
    assert copy.server.state_dir == tmp_path / "state"
    assert {each.endpoint for each in site.devices.values()}.isdisjoint(
        each.endpoint for each in copy.devices.values()
    )


@pytest.mark.parametrize(
    ("asked", "speed", "scan", "has_clock"),
    [(None, 10, 0.1, True), (1, 1, 1, False), (0.5, 0.5, 1, True), (4, 4, 0.25, True), (60, 60, 0.1, True)],
)
def test_the_loop_follows_plant_time_and_keeps_its_own_scan_while_it_can(
    tmp_path, asked, speed, scan, has_clock
):
    run("init", tmp_path / "mine.toml")
    _, copy = copy_of(tmp_path / "mine.toml", tmp_path, asked)
    assert (copy.simulation.speed, copy.server.scan) == (speed, scan)
    assert bool(copy.devices["plc"].clock) == has_clock
    assert loop_scan(copy, "LIC101") == clock_step(copy) == pytest.approx(speed * scan)


def test_a_site_in_lockstep_runs_free_at_the_same_pace(tmp_path):
    (folder := tmp_path / "copy").mkdir()
    _, copy = copy_of(Rig(tmp_path, simulation={"lockstep": True, "step": "2 s"}).path, folder)
    assert (copy.simulation.lockstep, copy.simulation.speed, clock_step(copy)) == (False, 40, 2)


def test_what_a_process_refuses_is_said_of_the_users_own_file(tmp_path):
    site = Rig(tmp_path, {"LIC101": {"simulation": {"fed_by": ["Nobody"]}}}).path
    done = forebay("demo", site, "--port", free_ports(3))
    assert done.returncode == 2
    assert done.stderr.startswith(f"forebay: {site}: loops.LIC101.simulation.fed_by: there is no loop")
