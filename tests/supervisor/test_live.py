"""`forebay supervise` as a process, above `forebay serve` and `forebay plant`."""

import json
import signal
from datetime import UTC, datetime

import numpy as np
import pytest
import tomli_w

from forebay_controllers.laws import Algorithm
from forebay_controllers.modes import Mode
from forebay_sitefile.schema import load_site
from forebay_studies.simulate import simulate
from tests.harness import FOREBAY, PLANT, ROOT, Rig, forebay, merged, until

MPCS = ("tracking_mpc", "averaging_mpc", "robust_mpc")
PATIENT = {"devices": {"plant": {"timeout": "60 s"}}}
STILL = {"tank": {"volume": "6000 m3"}, "remote_timeout": "1 s"}
STRATEGIES = """
import pathlib, time, forebay

class Counter(forebay.Strategy):
    def step(self, reading):
        return 0.2 + reading.time / 1e6

class Sundial(forebay.Strategy):
    def step(self, reading):
        return reading.time_of_day / 86400

class Obedient(forebay.Strategy):
    '''Does what a file says.'''
    writes = "output"

    def __init__(self, file):
        self.file = pathlib.Path(file)

    def step(self, reading):
        while (order := self.file.read_text()) == "spin":
            self.file.with_suffix(".spinning").touch()
        return float(order)
"""


def obedient(folder, name, order, **keys):
    """A loop under a strategy that the test steers with `tell`."""
    (folder / "strategies.py").write_text(STRATEGIES)
    tell(folder, name, order)
    supervisor = {"strategy": "python", "source": "strategies.py:Obedient", "sample_time": "0.2 s"}
    supervisor |= {"parameters": {"file": str(folder / name)}, **keys}
    return STILL | {"mode": "remote_output", "supervisor": supervisor, "tuning": {"balance_time": "1 s"}}


def tell(folder, name, order):
    (folder / "next").write_text(str(order))
    (folder / "next").replace(folder / name)


def start_paced_plant(rig):
    """The plant waits for a second heartbeat, the test's own, so its time moves only when the test says."""
    pacer = {"endpoint": rig.plant_url, "heartbeat": f"{PLANT}Pace"}
    paced = merged(rig.table, {"devices": {"pacer": pacer}, "simulation": {"lockstep": True}})
    (rig.folder / "paced.toml").write_text(tomli_w.dumps(paced))
    rig.spawn("plant", [*FOREBAY, "plant", rig.folder / "paced.toml"])


async def next_step(plc):
    before = await plc.read("Clock")
    assert await plc.write("Pace", await plc.read("Pace") + 1) == "Good"
    return await plc.until("Clock", lambda clock: clock > before)


async def logged(process, **fields):
    return await until(
        lambda: [event for event in process.events if fields.items() <= event.items()], f"a log of {fields}"
    )


async def writes_go_on(client, name):
    for _ in range(5):
        stamp = (await client.sample(name)).SourceTimestamp
        await until(lambda: _is_newer(client, name, stamp), f"a write to {name}")  # noqa: B023


async def _is_newer(client, name, stamp):
    return (await client.sample(name)).SourceTimestamp > stamp


async def test_each_mpc_does_over_opc_ua_what_simulate_predicts(tmp_path):
    sample, samples = 6, 30
    upsets = {
        "inflow_steps": [["0 s", 0.5], ["15 s", 0.7], ["99 s", 0.4]],
        "sinusoids": [{"amplitude": 0.03, "period": "50 s"}],
    }
    keys = {"sample_time": f"{sample} s", "horizon": 20, "deadline": "60 s"}
    loop = {"mode": "remote_output", "remote_timeout": "60 s", "simulation": upsets}
    loops = {name: loop | {"supervisor": {"strategy": name, **keys}} for name in MPCS}
    # In `simulate` a decision takes one step. Here the plant waits for it, so that step must be short.
    with Rig(tmp_path, loops, simulation={"step": "0.02 s", "duration": "3 min"}, **PATIENT) as rig:
        runs = simulate(load_site(rig.path)).runs
        rig.edit(server={"scan": "20 ms"}, simulation={"step": f"{sample} s"})
        start_paced_plant(rig), rig.start("serve"), rig.start("supervise")
        levels, outputs = {name: [] for name in MPCS}, {name: [0.5] for name in MPCS}
        async with rig.plant() as plc, rig.scada() as client:
            for name in MPCS:
                await client.until(f"{name}.ActualMode", Mode.REMOTE_OUTPUT)
            for _ in range(samples - 1):
                await next_step(plc)
                for name, moves in outputs.items():
                    moves.append(await plc.until(f"{name}.Output", lambda now, last=moves[-1]: now != last))
                    levels[name].append(await plc.read(f"{name}.TrueLevel"))
                for name, moves in outputs.items():  # The supervisor must see its moves before time goes on.
                    await client.until(f"{name}.OUT", lambda now, last=moves[-1]: now == pytest.approx(last))
                await writes_go_on(client, f"{name}.RemoteOUT")
    times = sample * np.arange(samples)
    assert len({round(run.level.max(), 2) for run in runs}) == 3
    for run in runs:
        assert np.ptp(run.output) > 0.1, "the case must move the output by far more than the tolerance"
        assert levels[run.loop] == pytest.approx(np.interp(times[1:], run.time, run.level), abs=1e-3)
        assert outputs[run.loop] == pytest.approx(np.interp(times + 1, run.time, run.output), abs=1e-3)


async def test_an_mpc_plans_inside_the_limits_that_an_engineer_sets_online(tmp_path):
    supervisor = {"strategy": "robust_mpc", "sample_time": "6 s", "horizon": 10, "deadline": "60 s"}
    loop = {"mode": "remote_output", "remote_timeout": "60 s", "supervisor": supervisor}
    with Rig(tmp_path, {"LIC101": loop}, simulation={"step": "6 s"}, **PATIENT) as rig:
        start_paced_plant(rig), rig.start("serve"), rig.start("supervise")
        async with rig.scada() as client:
            await client.until("LIC101.ActualMode", Mode.REMOTE_OUTPUT)
            assert await client.write("LIC101.Algorithm", int(Algorithm.P)) == "Good"
            assert await client.write("LIC101.Tuning.HighLimit", 0.45) == "Good"
            await client.until("LIC101.RemoteOUT", 1.0)


async def test_a_schedule_an_inflow_map_and_the_example_s_class_set_setpoints(tmp_path):
    rain = {"rain_flow": 0.6, "dry_level": 0.25, "wet_level": 0.75}
    strategies = {
        "Steps": {"strategy": "schedule", "steps": [["0 h", 0.3], ["1 h", 0.8]]},
        "Daily": {"strategy": "schedule", "daily": [["06:00", 0.35]]},
        "Map": {"strategy": "inflow_map"},
        "Own": {
            "strategy": "python",
            "source": f"{ROOT / 'examples' / 'room_for_rain.py'}:RoomForRain",
            "parameters": rain,
        },
    }
    loop = STILL | {
        "mode": "remote_setpoint",
        "simulation": {"inflow_steps": [["0 h", 0.5], ["0.5 h", 0.75]]},
    }
    loops = {name: loop | {"supervisor": keys} for name, keys in strategies.items()}
    with Rig(tmp_path, loops, simulation={"step": "1 h"}, **PATIENT) as rig:
        start_paced_plant(rig), rig.start("serve"), rig.start("supervise")
        async with rig.plant() as plc, rig.scada() as client:

            async def setpoints_become(*setpoints):
                for name, setpoint in zip(strategies, setpoints, strict=True):
                    await client.until(f"{name}.WorkingSP", pytest.approx(setpoint).__eq__)
                    await client.until(f"{name}.ActualMode", Mode.REMOTE_SETPOINT)

            await setpoints_become(0.3, 0.35, 0.5, 0.25)
            await next_step(plc)
            await setpoints_become(0.8, 0.35, 0.7, 0.75)
            assert await client.write("Steps.Tuning.HighLimit", 0.7) == "Good"
            await writes_go_on(client, "Steps.RemoteSP")
            await setpoints_become(0.7, 0.35, 0.7, 0.75)


async def test_killing_the_supervisor_sheds_to_auto_without_a_bump_and_a_restart_takes_the_loops_back(
    tmp_path,
):
    schedule = {"strategy": "schedule", "steps": [["0 s", 0.3]]}
    loops = {
        "Output": obedient(tmp_path, "order", 0.7),
        "Setpoint": STILL | {"mode": "remote_setpoint", "supervisor": schedule},
    }
    modes = {"Output": Mode.REMOTE_OUTPUT, "Setpoint": Mode.REMOTE_SETPOINT}
    with Rig(tmp_path, loops, simulation={"lockstep": True, "step": "0.05 s"}, **PATIENT) as rig:
        rig.start("plant"), rig.start("serve")
        async with rig.plant() as plc, rig.scada() as client:
            valves = {name: await plc.watch(f"{name}.Output") for name in loops}

            async def supervised_to(output):
                process = rig.start("supervise")
                await plc.until("Output.Output", pytest.approx(output).__eq__)
                for name, mode in modes.items():
                    await client.until(f"{name}.ActualMode", mode)
                    await client.until(f"{name}.Alarms.SupervisorShed", False)
                return process

            (await supervised_to(0.7)).stop(signal.SIGKILL)
            for name, mode in modes.items():
                await client.until(f"{name}.ActualMode", Mode.AUTO)
                await client.until(f"{name}.Alarms.SupervisorShed", True)
                assert await client.read(f"{name}.Mode") == mode
            assert await client.read("Output.OUT") == pytest.approx(0.7, abs=1e-3)
            assert await client.read("Setpoint.SP") == pytest.approx(0.3)
            tell(tmp_path, "order", 0.4)
            await supervised_to(0.4)
            await until(lambda: valves["Output"][-1].Value.Value < 0.401, "the last move")
    moves = {name: np.abs(np.diff([v.Value.Value for v in seen])).max() for name, seen in valves.items()}
    assert moves["Output"] < 0.3 * 0.05 + 1e-4  # The whole way from 0.7 to 0.4 takes the balance time.
    assert moves["Setpoint"] < 1e-4


async def test_it_waits_for_the_server_and_finds_it_again_after_a_crash(tmp_path):
    with Rig(tmp_path, {"LIC101": obedient(tmp_path, "order", 0.7)}, **PATIENT) as rig:
        supervisor = rig.start("supervise")
        rig.start("plant")
        await logged(supervisor, event="no link to the server", reason="connection refused")
        async with rig.plant() as plc:
            for output in (0.7, 0.4):
                tell(tmp_path, "order", output)
                with rig.start("serve"):
                    await plc.until("LIC101.Output", pytest.approx(output).__eq__)
        assert supervisor.stop(signal.SIGINT) == 0
        assert "Traceback" not in supervisor.log


async def test_a_slow_or_failing_strategy_delays_no_heartbeat_and_no_other_loop(tmp_path):
    counter = {"strategy": "python", "source": "strategies.py:Counter", "sample_time": "0.2 s"}
    loops = {
        "Slow": obedient(tmp_path, "slow", 0.6, deadline="10 min"),
        "Late": obedient(tmp_path, "late", 0.6),
        "Failing": obedient(tmp_path, "failing", 0.6),
        "Other": STILL | {"mode": "remote_setpoint", "supervisor": counter},
    }
    with Rig(tmp_path, loops, **PATIENT) as rig:
        rig.start("plant"), rig.start("serve")
        supervisor = rig.start("supervise")
        async with rig.scada() as client:
            for name in ("Slow", "Late", "Failing"):
                await client.until(f"{name}.RemoteOUT", 0.6)
            for name, order in {"slow": "spin", "late": "spin", "failing": "nan"}.items():
                tell(tmp_path, name, order)
            await logged(supervisor, loop="Late", reason="the decision is late")
            [*_, failure] = await logged(supervisor, loop="Failing", reason="the strategy failed")
            assert "returned nan" in failure["error"]
            for name in ("Late", "Failing"):
                await client.until(f"{name}.ActualMode", Mode.AUTO)

            await until((tmp_path / "slow.spinning").exists, "the slow decision")
            before = await client.read("Other.RemoteSP")
            await client.until("Other.RemoteSP", lambda setpoint: setpoint > before)
            await writes_go_on(client, "Slow.RemoteOUT")

            for name in ("Late", "Failing"):
                tell(tmp_path, name.lower(), 0.55)
                await client.until(f"{name}.RemoteOUT", 0.55)
                await client.until(f"{name}.ActualMode", Mode.REMOTE_OUTPUT)
        assert supervisor.stop() == 0  # Although one strategy is still spinning.
        assert not [event for event in supervisor.events if event["event"] == "write refused"]


async def test_it_says_what_to_do_when_it_may_only_read(tmp_path):
    loops = {"LIC101": obedient(tmp_path, "order", 0.7)}
    with Rig(tmp_path, loops, server={"anonymous": None}, **PATIENT) as rig:
        rig.start("plant"), rig.start("serve")
        [refusal] = await logged(rig.start("supervise"), event="write refused", reason="BadUserAccessDenied")
        assert "role supervisor" in refusal["cure"]


async def test_it_signs_in_with_a_user_once_its_certificate_is_trusted(tmp_path):
    password = {"MPC_PASSWORD": "a long enough password"}
    sections = {
        "server": {"anonymous": "none", "require_encryption": True},
        "supervisor": {
            "user": "mpc",
            "password_env": "MPC_PASSWORD",
            "server_certificate": "state/pki/server/certificate.der",
        },
    }
    with Rig(tmp_path, {"LIC101": obedient(tmp_path, "order", 0.7)}, **sections, **PATIENT) as rig:
        added = forebay(
            "user", "add", rig.path, "mpc", "--role", "supervisor", input=password["MPC_PASSWORD"]
        )
        assert added.returncode == 0, added.stderr
        rig.start("plant"), rig.start("serve")
        await until(
            (tmp_path / sections["supervisor"]["server_certificate"]).exists, "the server's certificate"
        )
        supervisor = rig.start("supervise", env=password)
        [refusal, *_] = await logged(supervisor, reason="BadCertificateUntrusted")
        assert "forebay cert trust" in refusal["cure"]

        listed = json.loads(forebay("cert", "list", rig.path, "--json").stdout)
        [thumbprint] = [row["thumbprint"] for row in listed if row["status"] == "rejected"]
        assert forebay("cert", "trust", rig.path, thumbprint).returncode == 0
        async with rig.plant() as plc:
            await plc.until("LIC101.Output", pytest.approx(0.7).__eq__)
        assert password["MPC_PASSWORD"] not in supervisor.log


async def test_sighup_takes_an_edited_strategy_and_refuses_a_wrong_one(tmp_path):
    with Rig(tmp_path, {"LIC101": obedient(tmp_path, "first", 0.4)}, **PATIENT) as rig:
        rig.start("plant"), rig.start("serve")
        supervisor = rig.start("supervise")
        async with rig.scada() as client:
            await client.until("LIC101.RemoteOUT", pytest.approx(0.4))
            rig.edit(loops={"LIC101": {"supervisor": {"source": "strategies.py:Missing"}}})
            supervisor.send_signal(signal.SIGHUP)
            await logged(supervisor, event="the site file is not reloaded; the old one stays in force")
            tell(tmp_path, "first", 0.45)
            await client.until("LIC101.RemoteOUT", pytest.approx(0.45))

            rig.edit(loops={"LIC101": obedient(tmp_path, "second", 0.6)})
            supervisor.send_signal(signal.SIGHUP)
            await client.until("LIC101.RemoteOUT", pytest.approx(0.6))

            faulty = STRATEGIES.replace('writes = "output"', "writes = property(lambda self: 1 / 0)")
            (tmp_path / "strategies.py").write_text(faulty)
            supervisor.send_signal(signal.SIGHUP)
            await until(lambda: "ZeroDivisionError" in supervisor.log)
            (tmp_path / "strategies.py").write_text(STRATEGIES.replace("float(order)", "float(order) / 2"))
            supervisor.send_signal(signal.SIGHUP)
            await client.until("LIC101.RemoteOUT", pytest.approx(0.3))
        assert supervisor.stop() == 0


async def test_its_time_of_day_is_in_the_servers_zone_unless_it_has_its_own(tmp_path):
    (tmp_path / "strategies.py").write_text(STRATEGIES)
    hour = datetime.now(UTC).hour
    far_from_it = 6 if hour >= 12 else 18
    zone = f"Etc/GMT{(hour - far_from_it + 12) % 24 - 12:+d}"
    supervisor = {"strategy": "python", "source": "strategies.py:Sundial", "sample_time": "0.2 s"}
    loop = STILL | {"mode": "remote_setpoint", "supervisor": supervisor}
    with Rig(tmp_path, {"LIC101": loop}, server={"time_zone": zone}, **PATIENT) as rig:
        rig.start("plant"), rig.start("serve"), rig.start("supervise", env={"TZ": "UTC"})
        async with rig.scada() as client:
            await client.until("LIC101.RemoteSP", lambda share: 0 <= 24 * share - far_from_it < 1.1)
