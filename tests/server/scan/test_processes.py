"""The two processes of `forebay serve` live and die together."""

import os
import re
import signal
import socket

import psutil
import pytest

from forebay_controllers.modes import Mode
from tests.harness import FOREBAY, Rig, listening, until
from tests.server.scan.bench import Bench


def port(rig):
    return int(rig.url.rpartition(":")[2])


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def serving(rig, **options):
    """The scan process and the server process."""
    serve = rig.spawn("serve", [*FOREBAY, "serve", rig.path], **options)
    await until(lambda: listening(port(rig)) and "scanning" in serve.log, "the start")
    [server] = serve.descendants()
    return serve, server


async def test_the_scan_ends_with_a_failure_when_the_server_process_is_killed(tmp_path):
    with Rig(tmp_path) as rig:
        serve, server = await serving(rig)
        server.kill()
        await until(lambda: serve.poll() is not None)
        assert serve.returncode == 1
        assert "The server process ended with status -9" in serve.log
        assert "Traceback" not in serve.log


async def test_the_server_process_ends_when_the_scan_is_killed(tmp_path):
    with Rig(tmp_path) as rig:
        serve, server = await serving(rig)
        serve.kill()
        await until(lambda: has_ended(server))
        assert not listening(port(rig))
        assert "Traceback" not in serve.log


@pytest.mark.parametrize(("send", "number"), [(os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT)])
async def test_a_signal_stops_both_cleanly(tmp_path, send, number):
    with Rig(tmp_path) as rig:
        serve, server = await serving(rig, start_new_session=True)
        send(serve.pid, number)
        await until(lambda: serve.poll() is not None)
        assert serve.returncode == 0
        assert has_ended(server)
        assert "Traceback" not in serve.log


async def test_a_second_serve_on_the_same_state_is_refused_and_the_first_runs_on(tmp_path):
    with Bench(tmp_path, {"A": {}}) as bench:
        async with bench.running_plc() as plc:
            await serving(bench)
            second = bench.start("serve")
            await until(lambda: second.poll() is not None)
            assert second.returncode == 1
            assert f"Another `forebay serve` is using {tmp_path / 'state'}" in second.log
            await plc.scans()
            async with bench.scada() as client:
                assert await client.read("A.ActualMode") == Mode.AUTO


async def test_no_valve_moves_when_the_port_is_taken(tmp_path):
    with Bench(tmp_path, {"A": {}}) as bench, socket.create_server(("127.0.0.1", port(bench))):
        async with bench.running_plc() as plc:
            serve = bench.start("serve")
            await until(lambda: serve.poll() is not None)
            assert serve.returncode == 1
            assert str(port(bench)) in serve.log
            assert "Traceback" not in serve.log
            assert not plc.written


async def test_a_missing_device_password_is_bad_input(tmp_path):
    with Rig(tmp_path, devices={"plant": {"user": "forebay", "password_env": "NOT_SET_ANYWHERE"}}) as rig:
        serve = rig.start("serve")
        await until(lambda: serve.poll() is not None)
        assert serve.returncode == 2
        assert "devices.plant: the variable that `password_env` names is not set" in serve.log
        assert "Traceback" not in serve.log


async def test_neither_process_imports_what_it_never_runs(tmp_path):
    with Rig(tmp_path) as rig:
        rig.start_plant()
        serve = rig.start("serve", env={"PYTHONVERBOSE": "1"})
        async with rig.scada() as client:
            await client.until("LIC101.ActualMode", Mode.AUTO)
        imported = re.findall(r"^import '([\w.]+)'", serve.log, re.MULTILINE)
    assert imported.count("asyncua.client") == 1  # in the scan alone
    unused = {
        "_hashlib",
        "_ssl",
        "aiohttp",
        "asyncua.server",
        "dateutil.tz",
        "pandas",
        "pymodbus",
        "rich",
        "scipy",
    }
    assert not unused & set(imported)


async def test_what_is_left_out_is_still_there_for_a_site_that_needs_it(tmp_path):
    """A strapping table in a file is read by pandas, which needs the whole of `dateutil.parser`."""
    (tmp_path / "tank.csv").write_text("level,volume\n0,0\n0.5,20\n1,60\n")
    with Bench(tmp_path, {"LIC101": {"tank": {"shape": "table", "table": "tank.csv"}}}) as bench:
        async with bench.running_plc() as plc:
            serve = bench.start("serve")
            await until(lambda: plc.written["LIC101.Output"] or serve.poll() is not None)
            assert serve.poll() is None
