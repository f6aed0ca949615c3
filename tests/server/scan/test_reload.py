"""SIGHUP and `forebay reload`, with real processes and a device that sees every write."""

import asyncio
import signal
import socket
from contextlib import asynccontextmanager
from itertools import pairwise
from urllib.parse import urlsplit

import psutil
from pytest import approx  # noqa: PT013

from forebay_controllers.modes import Mode
from tests.harness import Rig, forebay, free_port, listening, merged, until
from tests.harness.modbus import Unit, tcp_gateway
from tests.server.scan.bench import Bench, largest_step, logged, move, serve_after
from tests.server.scan.modbus_plc import ModbusBench
from tests.server.scan.plc import PLC

TAKEN, REFUSED = "the site file is reloaded", "the site file is not reloaded"


@asynccontextmanager
async def running(folder, loops, **sections):
    with Bench(folder, loops, **sections) as bench:
        async with bench.running_plc():
            bench.serve = bench.start("serve")
            await bench.plc.scans()
            yield bench


async def hang_up(bench, outcome=TAKEN):
    before = len(logged(bench.serve, outcome))
    bench.serve.send_signal(signal.SIGHUP)
    await until(lambda: len(logged(bench.serve, outcome)) > before, outcome)
    await bench.plc.scans()
    return logged(bench.serve, outcome)[-1]


async def reload(*arguments, **options):
    return await asyncio.to_thread(forebay, "reload", *arguments, **options)


def loop_tables(bench, **loops):
    """Replaces the loops, in this order."""
    bench.table["loops"] = loops
    bench.edit()


async def test_an_edit_is_taken_with_no_step_and_no_lost_setting(tmp_path):
    loops = {"Gone": {}, "Same": {}, "Edited": {}, "Manual": {"mode": "manual"}, "New": {}}
    with Bench(tmp_path, loops) as bench:
        async with bench.running_plc() as plc:
            tables = bench.table["loops"]
            bench.edit(loops={"New": None})
            bench.serve = bench.start("serve")
            async with bench.scada() as client:
                await client.until("Same.ActualMode", Mode.AUTO)
                for path, value in {
                    "Same.SP": 0.4999,
                    "Edited.SP": 0.4999,
                    "Edited.Tuning.HighLimit": 0.8,
                    "Edited.Tuning.LowLimit": 0.2,
                    "Manual.OUT": 0.3,
                    "Gone.Mode": Mode.MANUAL,
                }.items():
                    assert await client.write(path, value) == "Good"
            await plc.scans()
            for name in loops:
                plc.written[f"{name}.Output"].clear()

            edited = merged(tables["Edited"], {"level": {"limits": [0.1, 0.85]}})
            loop_tables(bench, New=tables["New"], Manual=tables["Manual"], Edited=edited, Same=tables["Same"])
            await hang_up(bench)
            plc.written["Gone.Output"].clear()
            async with bench.scada() as client:
                await client.until("New.ActualMode", Mode.AUTO)
                assert await client.read("Same.SP") == await client.read("Edited.SP") == 0.4999
                assert await client.read("Edited.Tuning.LowLimit") == 0.2
                assert await client.read("Edited.Tuning.HighLimit") == approx(0.85), "the file's edit wins"
                assert await client.write("Manual.OUT", 0.35) == "Good"
            assert set(plc.written["Manual.Output"]) == {0.3, 0.35}
            assert not plc.written["Gone.Output"]
            assert plc.written["New.Output"][0] == approx(0.5)
            for name in ("Same", "Edited"):
                assert 0 < largest_step(plc.written[f"{name}.Output"]) <= move(0.0001) * 1.01

            loop_tables(bench, Gone=tables["Gone"], Edited=edited)
            bench.serve.kill()
            bench.serve = bench.start("serve")
            await until(lambda: logged(bench.serve, "serving"))
            async with bench.scada() as client:
                await client.until("Gone.ActualMode", Mode.AUTO)
                assert await client.read("Edited.Tuning.LowLimit") == 0.2


async def test_reloads_leave_no_stored_file_open_and_no_thread_behind(tmp_path):
    def open_files():
        return sorted(
            file.path for file in front.open_files() if file.path.startswith(str(tmp_path / "state"))
        )

    reloads = 8  # More than the threads that asyncio's own pool may gain.
    async with running(tmp_path, {"A": {}}) as bench:
        async with bench.scada() as client:
            assert await client.write("A.SP", 0.4) == "Good"
        scan = psutil.Process(bench.serve.pid)
        [front] = scan.children()
        threads = scan.num_threads() + front.num_threads()
        for number in range(reloads):
            bench.edit(devices={"plant": {"timeout": f"{30 + number} s"}})
            await hang_up(bench)
        await until(lambda: len(logged(bench.serve, "serving")) > reloads)
        await until(lambda: (files := open_files()) and len(files) == len(set(files)), open_files)
        assert scan.num_threads() + front.num_threads() < threads + reloads


async def test_control_goes_on_without_listening_to_the_heartbeat_or_waiting_for_alive(tmp_path):
    """So the pause does not grow with the scan. Each read is followed by a beat, as if nothing had happened."""
    with Bench(
        tmp_path, {"LIC101": {}}, devices={"plant": {"alive": f"{PLC}Alive", "alive_timeout": "1 h"}}
    ) as bench:
        async with bench.running_plc() as plc:
            plc.set("Alive", 0.0), plc.set("LIC101.Level", 0.5001)
            plc.on_read = lambda: plc.set("Alive", 1 - plc.value("Alive"))
            bench.serve = bench.start("serve")
            await plc.scans(20)
            plc.on_read = lambda: None
            first = len(plc.written["Heartbeat"])
            unwritten = first - len(plc.written["LIC101.Output"])
            for timeout in ("30 s", "40 s"):
                bench.edit(devices={"plant": {"timeout": timeout}})
                await hang_up(bench)
            beats = plc.written["Heartbeat"][first - 1 :]
            assert {after - before for before, after in pairwise(beats)} == {1}
            assert len(plc.written["Heartbeat"]) - len(plc.written["LIC101.Output"]) == unwritten
            outputs = plc.written["LIC101.Output"][first - unwritten :]
            assert min(after - before for before, after in pairwise(outputs)) == approx(move(0.0001))


async def test_what_a_loop_knows_of_its_field_and_its_supervisor_outlives_a_reload(tmp_path):
    """A restart would believe the false level, follow the readback, and fall back to Auto."""
    kinds = {
        "Jumped": {"level": {"hold_on_jump": True}},
        "Late": {"mode": "manual", "output": {"readback": "", "readback_delay": "1 h"}},
        "Remote": {"mode": "remote_output", "remote_timeout": "1 h"},
    }
    loops = {kind + fate: changes for kind, changes in kinds.items() for fate in ("Same", "Edited")}
    for name in ("LateSame", "LateEdited"):
        loops[name] = merged(loops[name], {"output": {"readback": f"{PLC}{name}.Readback"}})
    async with running(tmp_path, loops) as bench:
        async with bench.scada() as client:
            for fate in ("Same", "Edited"):
                assert await client.write(f"Late{fate}.OUT", 0.7) == "Good"
                assert await client.write(f"Remote{fate}.RemoteOUT", 0.5) == "Good"
                bench.plc.set(f"Jumped{fate}.Level", 0.8)
                await client.until(f"Jumped{fate}.Alarms.BadLevel", True)
        bench.edit(loops={f"{kind}Edited": {"tuning": {"gain": 1.0}} for kind in kinds})
        bench.edit(loops={"LateEdited": {"output": {"readback_delay": "2 h"}}})
        bench.edit(loops={"JumpedEdited": {"output": {"safe": 0.5, "limits": [0.1, 0.9]}, "inflow": None}})
        await hang_up(bench)
        async with bench.scada() as client:
            await client.until("JumpedEdited.Tuning.Gain", 1.0)
            for fate in ("Same", "Edited"):
                assert await client.read(f"Jumped{fate}.ActualMode") == Mode.HOLD
                assert await client.read(f"Jumped{fate}.Alarms.BadLevel") is True
                assert bench.plc.value(f"Late{fate}.Output") == approx(0.7)
                assert await client.read(f"Remote{fate}.ActualMode") == Mode.REMOTE_OUTPUT


async def test_an_output_that_has_moved_to_another_node_starts_from_that_valve(tmp_path):
    async with running(tmp_path, {"LIC101": {"mode": "manual"}}) as bench:
        bench.plc.set("Spare", 0.2)
        bench.edit(loops={"LIC101": {"output": {"node": f"{PLC}Spare"}}})
        await hang_up(bench)
        assert await bench.plc.next_writes("Spare") == approx([0.2] * 3)
        assert set(bench.plc.written["Spare"]) == {0.2}


async def test_a_device_with_a_new_endpoint_counts_as_newly_connected(tmp_path):
    with ModbusBench(tmp_path, {"LIC101": {"mode": "manual"}}) as bench:
        spare = Unit()
        async with bench.running_plc() as plc, tcp_gateway({1: spare}) as gateway:
            bench.serve = bench.start("serve")
            await plc.next_writes("LIC101.Output")
            spare.words = dict(plc.unit.words)
            spare.set(plc.node("LIC101.Output"), 0.2)
            bench.edit(devices={"plant": {"endpoint": gateway.url}})
            bench.serve.send_signal(signal.SIGHUP)
            await until(lambda: len(spare.writes) > 10)
            assert spare.value(plc.node("LIC101.Output")) == approx(0.2)
            reads_first = [function for function, *_ in spare.requests].index(16)
            assert reads_first >= 4 * len(set(list(spare.requests)[:reads_first])), "it listens for two scans"


async def test_a_write_in_the_middle_of_a_reload_does_not_reach_another_loop(tmp_path):
    async with running(tmp_path, {"A": {}, "B": {}}) as bench:
        async with bench.scada() as client:
            port = free_port()
            bench.url = f"opc.tcp://127.0.0.1:{port}"
            bench.edit(server={"endpoint": bench.url})
            loop_tables(bench, **dict(reversed(bench.table["loops"].items())))
            bench.serve.send_signal(signal.SIGSTOP)  # The scan, whose verdict the server then waits for.
            command = asyncio.create_task(reload(bench.path))
            await until(lambda: listening(port))
            assert await client.write("A.SP", 0.4) == "BadServerTooBusy"
            bench.serve.send_signal(signal.SIGCONT)
            assert (await command).returncode == 0
        async with bench.scada() as client:
            assert await client.until("A.SP", bool) == await client.until("B.SP", bool) == 0.5


async def test_a_wrong_file_is_refused_and_not_even_a_client_notices(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = f"opc.tcp://127.0.0.1:{other.getsockname()[1]}"
        faults = {
            "gian": {"loops": {"LIC101": {"tuning": {"gian": 1}}}},
            "state_dir": {"server": {"state_dir": "elsewhere"}},
            "The tank fills in": {"loops": {"LIC101": {"tank": {"volume": "1 l"}}}},
            "the port is in use": {"server": {"endpoint": taken}},
            "devices.plant": {"devices": {"plant": {"user": "plc", "password_file": "missing"}}},
            "missing.csv": {"loops": {"LIC101": {"tank": {"shape": "table", "table": "missing.csv"}}}},
        }
        async with running(tmp_path, {"LIC101": {}}) as bench, bench.scada() as client:
            sound = bench.table
            for cause, changes in faults.items():
                bench.table = sound
                bench.edit(**changes)
                assert cause in (await hang_up(bench, REFUSED))["cause"]
                assert await client.write("LIC101.SP", 0.45) == "Good"
            bench.path.unlink()
            await hang_up(bench, REFUSED)
            async with bench.scada() as newcomer:
                assert await newcomer.read("LIC101.SP") == 0.45
            assert not logged(bench.serve, TAKEN)
            assert bench.serve.stop() == 0


async def test_control_goes_on_if_not_even_the_old_port_can_be_opened_again(tmp_path):
    outage = tmp_path / "outage"
    no_names = f"""
import os, socket
def look_up(*arguments, real=socket.getaddrinfo, **options):
    if os.path.exists({str(outage)!r}):
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
    return real(*arguments, **options)
socket.getaddrinfo = look_up
"""
    with Bench(tmp_path, {"LIC101": {}}) as bench:
        bench.edit(server={"endpoint": bench.url.replace("127.0.0.1", "localhost")})
        async with bench.running_plc():
            bench.serve = serve_after(bench, no_names)
            async with bench.scada() as client:
                outage.touch()
                assert "Cannot listen" in (await hang_up(bench, REFUSED))["cause"]
                await until(lambda: logged(bench.serve, "no new client") or bench.serve.poll() is not None)
                assert await client.write("LIC101.SP", 0.45) == "Good"
            outage.unlink()
            await until(lambda: listening(urlsplit(bench.url).port))


async def test_a_reload_drops_a_removed_loops_alarms_and_keeps_those_of_a_lost_file(tmp_path):
    alarms = tmp_path / "state/alarms.json"
    async with running(tmp_path, {"A": {}}) as bench:
        async with bench.scada() as client:
            assert await client.write("A.Shelve.High", 600.0) == "Good"
        alarms.unlink()
        await hang_up(bench)
        async with bench.scada() as client:
            assert await client.read("A.Shelve.High") > 0
        loop_tables(bench, B=bench.table["loops"]["A"])
        await hang_up(bench)
        await until(lambda: "A.High" not in alarms.read_text(), "the dropped alarm to leave the file")


async def test_the_command_needs_no_signal_and_tells_the_outcome(tmp_path):
    async with running(tmp_path, {"LIC101": {}}) as bench:
        old_port, bench.url = urlsplit(bench.url).port, f"opc.tcp://127.0.0.1:{free_port()}"
        bench.edit(server={"endpoint": bench.url}, loops={"LIC101": {"setpoint": 0.6}})
        assert (await reload(cwd=tmp_path)).returncode == 0
        async with bench.scada() as client:
            await client.until("LIC101.SP", approx(0.6))
        with socket.socket() as probe:
            assert probe.connect_ex(("127.0.0.1", old_port))

        copy = tmp_path / "copy.toml"
        copy.write_bytes(bench.path.read_bytes())
        done = await reload(copy)
        assert (done.returncode, f"runs {bench.path}, not {copy}" in done.stderr) == (1, True)

        bench.edit(devices={"plant": {"user": "plc", "password_env": "NOT_SET_ANYWHERE"}})
        done = await reload(bench.path)
        assert (done.returncode, "password_env" in done.stderr) == (1, True)

        bench.edit(server={"scan": 5})
        done = await reload(bench.path)
        assert (done.returncode, "Nothing is reloaded" in done.stderr) == (2, True)
        assert len(logged(bench.serve, TAKEN)) == 1
        assert not list((tmp_path / "state").glob("reload.*"))


def test_the_command_says_when_no_server_runs(tmp_path):
    with Rig(tmp_path) as rig:
        done = forebay("reload", rig.path)
    assert (done.returncode, "No `forebay serve` is running" in done.stderr) == (1, True)
    assert not (tmp_path / "state").exists()


async def test_a_likely_slip_that_the_server_started_with_is_logged_and_stops_no_reload(tmp_path):
    async with running(tmp_path, {"LIC101": {"tank": {"volume": "1 l"}}}) as bench:
        assert logged(bench.serve, "LIC101: The tank fills in")
        bench.edit(loops={"LIC101": {"setpoint": 0.6}})
        await hang_up(bench)
