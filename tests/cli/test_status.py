"""`forebay status` on running servers. test_site_for_url.py has the sign-in."""

import asyncio
import json
import signal
import socket
import tomllib
from datetime import timedelta

import pytest
import tomli_w

from forebay._status import output, verdict
from forebay._status.reading import Alarms, DeviceState, LoopState, ServerState
from forebay_opcua.security import expiry
from tests.harness import PLANT, free_port, merged, tank_loop, until
from tests.server.front.tree.site import StillSite
from tests.studies.command import run


async def status(*arguments):
    """In a thread, since the command runs an event loop of its own."""
    return await asyncio.to_thread(run, "status", *arguments)


async def answer(*arguments):
    done = await status(*arguments, "--json")
    found = json.loads(done.out)
    assert done.status == (0 if found["healthy"] else 1)
    return found


async def healthy(*arguments):
    async def found():
        return (each := await answer(*arguments))["healthy"] and each

    return await until(found, "a healthy site")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    loops = {
        "LIC101": {},
        "ByHand": {"mode": "manual", "level": {"max_jump": "off"}},
        "Shadow": {"mode": "out_of_service"},
        "Panel": {"output": {"local": f"{PLANT}Panel.Local"}},
    }
    devices = {"plant": {"timeout": "1 s"}}
    with StillSite(tmp_path_factory.mktemp("status"), loops, devices=devices).running() as site:
        yield site


async def test_chosen_modes_are_healthy_and_nothing_is_written(site, monkeypatch):
    async with site.plant() as plant, site.scada() as client:
        assert await plant.write("Panel.Local", True) == "Good"
        await client.until("Panel.ActualMode", 7)
    found = await healthy(site.url)
    modes = {name: loop["actual_mode"] for name, loop in found["loops"].items()}
    assert modes == {"LIC101": "Auto", "ByHand": "Manual", "Shadow": "OutOfService", "Panel": "Tracking"}
    assert found["loops"]["LIC101"]["level"] == pytest.approx(0.5, abs=0.01)
    assert found["devices"]["plant"]["link"] == "Connected"

    monkeypatch.chdir(site.folder)
    done = await status()
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert (done.status, done.err, lines[-1]) == (0, "", f"{site.url} is healthy.")
    assert "Panel Tracking (wants Auto) 0.5 m 0.5 m 0.5 m3/min" in lines
    assert not list((site.state / "audit").glob("*"))  # As an engineer, any write or call would be there.


async def test_an_alarm_counts_while_it_is_active_whether_acknowledged_shelved_or_not(site):
    await healthy(site.url)
    async with site.plant() as plant, site.scada() as client:
        await plant.write("LIC101.Faults.LevelBad", True)
        await client.until("LIC101.ActualMode", 6)
        held = await answer(site.url)
        assert held["problems"][0].startswith("LIC101: Hold: the level is bad")
        loop = held["loops"]["LIC101"]
        assert (loop["healthy"], loop["level"], loop["alarms"]) == (False, None, ["BadLevel"])
        await plant.write("LIC101.Faults.LevelBad", False)
        assert (await healthy(site.url))["loops"]["LIC101"]["unacknowledged"] == 1

        await plant.write("ByHand.TrueLevel", 0.92)
        await client.until("ByHand.Alarms.High", True)
        await client.write("ByHand.AcknowledgeAlarms", True)
        assert (await answer(site.url))["problems"] == ["ByHand: alarm High"]
        await client.write("ByHand.Shelve.High", 600.0)
        done = await status(site.url)
        assert (done.status, done.err.splitlines()[1:]) == (1, ["  ByHand: alarm High (shelved)"])
        await plant.write("ByHand.TrueLevel", 0.5)


async def test_a_server_that_lacks_a_loop_of_the_site_file_is_not_healthy(site, tmp_path):
    await healthy(site.url)
    changes = {"loops": {"New": tank_loop("New")}, "server": {"endpoint": site.url}}
    (edited := tmp_path / "north").write_text(
        tomli_w.dumps(merged(tomllib.loads(site.path.read_text()), changes))
    )
    assert (await answer(edited))["problems"] == ["New: is in the site file, but not in the server"]
    assert list(tmp_path.iterdir()) == [edited]


async def test_a_url_is_enough_to_be_warned_of_the_servers_certificate(site, monkeypatch):
    monkeypatch.setattr(expiry, "NOTICE", timedelta(days=30 * 365))
    [warning] = (await healthy(site.url))["warnings"]
    assert warning.startswith("The server's certificate expires on")


async def test_a_frozen_process_is_never_healthy(site):
    await healthy(site.url)
    async with site.scada() as client:
        site.serve.send_signal(signal.SIGSTOP)
        try:
            await client.until("LIC101.Alarms.ScanStalled", True)
            stalled = await answer(site.url)
        finally:
            site.serve.send_signal(signal.SIGCONT)
    assert stalled["problems"][0] == "device plant: the scan does not report; alarm ScanStalled"
    assert {(loop["healthy"], loop["level"]) for loop in stalled["loops"].values()} == {(False, None)}

    await healthy(site.url)
    site.simulator.send_signal(signal.SIGSTOP)
    try:
        async with site.scada() as client:
            await client.until("Devices.plant.LinkState", 2)
        lost = await answer(site.url)
    finally:
        site.simulator.send_signal(signal.SIGCONT)
    assert lost["devices"]["plant"]["alarms"] == ["DeviceLost"]
    assert lost["problems"][0].startswith("device plant: the link is ")


async def test_what_is_not_a_running_forebay_gets_a_plain_answer(site):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        await until(lambda: "the plant is running" in site.simulator.log)
        for url, timeout, cause in (
            (f"opc.tcp://127.0.0.1:{free_port()}", "30 s", "connection refused"),
            (f"opc.tcp://127.0.0.1:{silent.getsockname()[1]}", "0.2 s", "no answer in time"),
            (site.plant_url, "30 s", "this is not a Forebay server"),
        ):
            found = await answer(url, "--timeout", timeout)
            assert found["problems"] == [f"cannot read the server: {cause}"]
            assert (found["answered"], found["loops"]) == (False, {})


def server_with(site=(), unjudged=(), **changes):
    values = {
        "Mode": "Auto",
        "ActualMode": "Auto",
        "Status": None,
        "PV": 1.0,
        "WorkingSP": None,
        "OUT": 12345.0,
    }
    samples = {path: {"value": value, "quality": "Good"} for path, value in values.items()}
    samples |= {path: {"value": value, "quality": quality} for path, (value, quality) in changes.items()}
    loop = LoopState(samples, "m\x1b[2J", "l/h", Alarms([], [], list(unjudged), 0))
    device = DeviceState("Connected", "", Alarms([], [], [], 0))
    return ServerState({"A": loop}, {"plc": device}, Alarms(list(site), [], [], 0))


@pytest.mark.parametrize(
    ("changes", "problems"),
    [
        ({}, []),
        ({"ActualMode": ("Initializing", "Good")}, ["A: Initializing"]),
        ({"ActualMode": (None, "BadWaitingForInitialData")}, ["A: ActualMode is BadWaitingForInitialData"]),
        ({"PV": (1.0, "UncertainLastUsableValue")}, ["A: PV is UncertainLastUsableValue"]),
        ({"OUT": (None, "BadOutOfRange")}, ["A: OUT is BadOutOfRange"]),
        ({"OUT": (None, "BadWaitingForInitialData"), "ActualMode": ("OutOfService", "Good")}, []),
        ({"unjudged": ["High"]}, ["A: cannot judge High"]),
        ({"site": ["NotSaved"]}, ["the site: alarm NotSaved"]),
    ],
)
def test_only_what_is_known_to_be_well_is_healthy(changes, problems):
    assert verdict.problems(server_with(**changes)) == problems


def test_the_table_shows_no_stand_in_and_no_control_character():
    assert "A Auto Uncertain - 12340 l/h" in " ".join(
        " ".join(output.tables(server_with(PV=(1.0, "UncertainLastUsableValue")))).split()
    )
    assert all(line.isprintable() for line in output.tables(server_with()))
