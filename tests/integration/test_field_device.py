"""node-opcua as the field device: Float nodes, no written timestamps, three nodes in a Read and one in a Write."""

import asyncio
import shutil
import tomllib

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from forebay_controllers.modes import Mode, Selected
from forebay_opcua.client.batch import Batch
from forebay_opcua.client.connection import LINK_ERRORS, connect, describe
from forebay_opcua.ids import status_name
from forebay_opcua.security.certificates import own_identity
from forebay_sitefile.built.login import make_login
from forebay_sitefile.schema.devices import Connection
from tests.harness import Rig, forebay, node_command, until

TANK = "nsu=urn:test:plc;s=Tank."
LOOP = {
    "level": {"node": f"{TANK}Level"},
    "inflow": {"node": f"{TANK}Inflow"},
    "output": {"node": f"{TANK}Output"},
}
SITE = {"devices": {"plant": {"heartbeat": f"{TANK}Heartbeat", "clock": f"{TANK}Clock", "timeout": "30 s"}}}


def start_plc(rig, *options):
    port = rig.plant_url.rpartition(":")[2]
    return rig.spawn("plc", node_command("plc.js", port, rig.folder / "plc", *options))


async def listening(plc):
    """The certificate that it has made."""
    [event] = await until(lambda: plc.events, "node-opcua to listen")
    return event["certificate"]


async def test_the_loop_controls_its_tank_and_finds_it_again_under_other_namespace_indexes(tmp_path):
    loop = LOOP | {"tuning": {"closed_loop_time": "1 min"}}
    with Rig(tmp_path, {"A": loop}, **SITE) as rig:
        plc = start_plc(rig)
        rig.start("serve")
        await listening(plc)
        async with rig.scada() as client:
            await client.until("A.SelectedController", Selected.NORMAL)
            async with connect(rig.plant_url, timeout=30) as session:
                tank = await Batch.open(session, [f"{TANK}Output", f"{TANK}RefusedWrites"], [f"{TANK}Inflow"])
                await tank.write(tank.targets.values + 0.2)
                await client.until("A.PV", lambda level: level > 0.55)
                await client.until("A.PV", lambda level: level == approx(0.5, abs=0.01))
                assert (await tank.read()).values == approx([0.7, 0], abs=0.02)

            assert await client.write("A.Mode", Mode.MANUAL) == "Good"
            plc.kill()
            await client.until("A.ActualMode", Mode.HOLD)
            start_plc(rig, "--namespaces", 3)
            await client.until("A.ActualMode", Mode.MANUAL)
            assert await client.read("A.OUT") == await client.read("A.PV") == 0.5


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("plain"), {"A": {"mode": None}}) as rig:
        asyncio.run(listening(start_plc(rig)))
        yield rig


async def test_browse_an_editor_and_check_lead_from_an_endpoint_to_a_running_loop(plain):
    lines = forebay("browse", plain.plant_url, "tank").stdout.splitlines()
    found = {line.split()[-1]: tomllib.loads(line) for line in lines}
    assert sorted(found) == ["Clock", "Heartbeat", "Inflow", "Level", "Output", "RefusedWrites"]
    assert lines[3].split()[3:] == ["#", "Float", "0.5", "read/write", "Level"]

    device = {"heartbeat": found["Heartbeat"]["node"], "clock": None, "timeout": "30 s"}
    mistyped = {"node": found["Level"]["node"].replace("Level", "levl")}
    loop = {"level": mistyped, "inflow": found["Inflow"], "output": found["Output"]}
    plain.edit(devices={"plant": device}, loops={"A": loop})
    checked = forebay("check", plain.path, "--connect")
    assert checked.returncode == 1
    assert f'did you mean "{TANK}Level"' in checked.stderr
    plain.edit(loops={"A": {"level": found["Level"]}})
    assert forebay("check", plain.path, "--connect").returncode == 0

    with plain.start("serve"):
        async with plain.scada() as client:
            await client.until("A.ActualMode", Mode.MANUAL)
            assert await client.write("A.OUT", 0.4) == "Good"
            await client.until("A.PV", lambda level: level > 0.6)
            assert await client.write("A.Mode", Mode.AUTO) == "Good"
            await client.until("A.OUT", lambda output: output > 0.45)


async def test_a_write_to_elements_leaves_their_neighbours_alone(plain):
    valves = "nsu=urn:test:plc;s=Valves"
    async with connect(plain.plant_url, timeout=30) as session:
        elements = [(valves, index) for index in range(5)]
        batch = await Batch.open(session, elements, [elements[1], elements[3], elements[4]])
        statuses = await batch.write(np.array([21.0, 41.0, 51.0]))
        assert list(map(status_name, statuses)) == ["Good", "Good", "BadIndexRangeNoData"]
        np.testing.assert_array_equal((await batch.read()).values, [10, 21, 30, 41, np.nan])


async def test_a_server_that_only_signs_names_the_setting_and_then_works(tmp_path):
    with Rig(tmp_path, {"A": LOOP}) as rig:
        shutil.copy(await listening(start_plc(rig, "--secure", "--mode", "Sign")), tmp_path / "plc.pem")
        (tmp_path / "password").write_text("pässword", encoding="utf-8")
        with pytest.raises(LINK_ERRORS, match='with SignAndEncrypt; set `security_mode` to "Sign"'):
            async with connect(rig.plant_url, login(rig), timeout=30):
                pass
        refused = forebay("browse", rig.plant_url)
        assert 'set --server-certificate and --security-mode to "Sign"' in refused.stderr
        options = ["--user", "forebay", "--password-file", "password", "--server-certificate", "plc.pem"]
        listed = forebay("browse", rig.plant_url, "valves", *options, "--security-mode", "Sign", cwd=tmp_path)
        assert "# Int16[4]  [10, 20, 30, 40]  read/write" in listed.stdout, listed.stderr


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("secure"), {"A": LOOP | {"mode": "manual"}}, **SITE) as rig:
        shutil.copy(asyncio.run(listening(start_plc(rig, "--secure"))), rig.folder / "plc.pem")
        (rig.folder / "password").write_text("pässword\r\n", encoding="utf-8")
        yield rig


def login(rig, **changes):
    keys = {"user": "forebay", "password_file": rig.folder / "password"}
    keys |= {"server_certificate": rig.folder / "plc.pem", **changes}
    return make_login(Connection(**keys), "devices.plant", rig.folder / "state", "controller")


async def test_an_encrypted_link_with_a_user_outlasts_the_renewals_of_its_channel(secure):
    keys = {"user": "forebay", "password_file": "password", "server_certificate": "plc.pem"}
    secure.edit(devices={"plant": keys})
    with secure.start("serve") as serve:
        async with secure.scada() as client:
            await client.until("A.ActualMode", Mode.MANUAL)
            assert await client.write("A.OUT", 0.25) == "Good"
            start = await client.read("A.Clock")
            await client.until("A.Clock", lambda clock: clock > start + 5 * 60)  # two lifetimes of a token
            assert await client.read("A.PV") > 0.5
        assert "pässword" not in serve.log
        assert "the device is lost" not in serve.log


@pytest.mark.parametrize("policy", ["Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
async def test_the_other_security_policies_work_too(secure, policy):
    async with connect(secure.plant_url, login(secure, security_policy=policy), timeout=30) as session:
        assert (await (await Batch.open(session, [f"{TANK}Inflow"], [])).read()).values == [0.5]


async def test_a_server_with_another_certificate_is_not_trusted(secure, tmp_path):
    other = own_identity(tmp_path, "controller").certificate_file
    with pytest.raises(LINK_ERRORS, match="not the trusted one"):
        async with connect(secure.plant_url, login(secure, server_certificate=other), timeout=30):
            pass


async def test_a_wrong_password_is_named(secure, tmp_path):
    (wrong := tmp_path / "wrong").write_text("password")
    with pytest.raises(LINK_ERRORS) as caught:
        async with connect(secure.plant_url, login(secure, password_file=wrong), timeout=30):
            pass
    assert describe(caught.value) == "BadUserAccessDenied"
