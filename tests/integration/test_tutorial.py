"""`docs/tutorial.md`, followed from top to bottom. The simulator is the PLC, and loopback is the network."""

import re
import shlex
import shutil
import signal
import tomllib
from zipfile import ZipFile

import pytest
import tomli_w

from forebay_controllers.modes import Mode
from forebay_opcua.security.certificates import own_identity
from tests.harness import FOREBAY, ROOT, Rig, free_ports, scada, until
from tests.harness.processes import listening
from tests.harness.scada import Scada
from tests.harness.sites import merged
from tests.integration.test_securing import run, sign_in_at_the_faceplate
from tests.server.front.access import clients
from tests.server.front.tree.site import PASSWORD

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
# What the page's network address turns on by itself.
AS_ON_A_NETWORK = {"require_encryption": True, "anonymous": "none"}


def edited(site, diff):
    """The site after an edit of the page, whose old lines it must have."""
    old, new = (
        tomllib.loads("\n".join(line[1:] for line in diff.splitlines() if not line.startswith(other)))
        for other in "+-"
    )
    assert merged(site, old) == site, diff
    return merged(merged(site, deleting(old)), new)


def deleting(table):
    return {key: deleting(value) if isinstance(value, dict) else None for key, value in table.items()}


class Reader:
    """Takes the page's commands, edits and quoted outputs strictly in their order."""

    def __init__(self, rig):
        self.rig, self.site, self.printed = rig, {}, ""
        self.left = [
            (kind, step)
            for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
            for step in (block.splitlines() if kind == "sh" else [block])
        ]

    def take(self, wanted):
        kind, step = self.left.pop(0)
        assert kind == wanted, step
        return step

    def command(self, name):
        program, *arguments = shlex.split(self.take("sh"))
        assert (program, arguments[0]) == ("forebay", name)
        return arguments

    def run(self, name):
        self.printed = run(self.rig, *self.command(name))
        return self.printed

    def start(self, name, *more):
        return self.rig.spawn(name, [*FOREBAY, *self.command(name), *more], cwd=self.rig.folder)

    def compare(self):
        assert self.take("text").strip() in self.printed

    def edit(self):
        self.site = edited(self.site, self.take("diff"))
        self.rig.path.write_text(tomli_w.dumps(self.on_loopback(self.site)))

    def on_loopback(self, site):
        is_secured = "127.0.0.1" not in site["server"]["endpoint"]
        server = {"endpoint": self.rig.url, **(AS_ON_A_NETWORK if is_secured else {})}
        return merged(site, {"server": server, "devices": {"plc": {"endpoint": self.rig.plant_url}}})

    async def start_the_plc(self):
        """It has the nodes that the rest of the page will name."""
        site, file = self.site, self.rig.folder / "plc.toml"
        for diff in (step for kind, step in self.left if kind == "diff"):
            site = edited(site, diff)
        file.write_text(tomli_w.dumps(self.on_loopback(site)))
        plc = self.rig.spawn("plant", [*FOREBAY, "plant", file])
        await until(lambda: "the plant is running" in plc.log, lambda: plc.log)


async def try_it(reader):
    """Steps 1 to 3."""
    folder = reader.rig.folder
    demo = reader.start("demo", "--port", port := free_ports(3))
    await until(lambda: re.search("LIC105 +Auto", demo.log), lambda: demo.log)
    assert listening(port + 2)
    assert demo.stop(signal.SIGINT) == 0

    shutil.copy(ROOT / "examples/recorded-inflow.csv", folder / "export.csv")
    law = re.search(r"Use (\w+):", reader.run("replay"))[1]
    reader.compare()
    assert (folder / "replay.html").is_file()

    reader.run("init")
    reader.site = tomllib.loads(reader.rig.path.read_text())
    reader.edit()
    assert re.search(f"algorithm +{law}", reader.run("check"))
    reader.compare()
    demo = reader.start("demo", "--port", port := free_ports(3))
    async with scada(f"opc.tcp://127.0.0.1:{port}") as client:
        await client.until("LIC101.ActualMode", Mode.MANUAL)
        assert await client.write("LIC101.Mode", Mode.AUTO.value) == "Good"
        await client.until("LIC101.ActualMode", Mode.AUTO)
    assert demo.stop(signal.SIGINT) == 0
    assert not (folder / "state").exists()


def secure_it(reader):
    """Step 4. Returns the SCADA's certificate and key."""
    folder = reader.rig.folder
    reader.edit()
    own = own_identity(folder / "scada", "scada")
    (folder / "scada.der").write_bytes(own.der)
    (folder / "monitor.password").write_text(f"{PASSWORD}\n")
    assert "state/pki/server/certificate.der" in reader.run("cert")
    for name in ("cert", "user", "user"):
        reader.run(name)
    # With the page's own address, the file passes the checks of a server on a network. This opens no socket.
    (folder / "network.toml").write_text(tomli_w.dumps(reader.site))
    assert "with no warnings" in run(reader.rig, "check", "network.toml")
    return own


async def test_the_tutorial_leads_to_a_secured_loop_in_auto_and_no_step_fails(tmp_path):
    with Rig(tmp_path) as rig:
        rig.path.unlink()
        rig.state, reader = tmp_path / "state", Reader(rig)
        await try_it(reader)
        own = secure_it(reader)

        reader.edit()
        await reader.start_the_plc()
        reader.run("browse")
        reader.compare()
        reader.edit()
        reader.run("check")

        async with rig.plant() as plc:
            assert await plc.read("Heartbeat") == 0
            assert await plc.write("LIC101.Output", 36.0) == "Good"
            serve, _ = reader.start("serve"), reader.start("hmi", "--port", port := free_ports(1))
            await clients.listening(rig)
            assert (await sign_in_at_the_faceplate(port))["user"] == "olga"
            async with clients.session(clients.client(rig, "olga", own=own)) as session:
                client = Scada(session, await session.get_namespace_index("urn:forebay:loops"))
                await client.until("LIC101.ActualMode", Mode.MANUAL)
                assert await client.read("LIC101.OUT") == pytest.approx(36)
                assert await client.write("LIC101.Mode", Mode.AUTO.value) == "Good"
                await client.until("LIC101.ActualMode", Mode.AUTO)

            assert re.search(r"LIC101 +Auto .*plc +Connected", reader.run("status"), re.DOTALL)
            reader.run("reload")
            reader.run("backup")
            assert await plc.read("LIC101.Output") == pytest.approx(36, abs=0.6)  # 0.5 % of the range
        with ZipFile(tmp_path / "tanks.zip") as backup:
            assert {"state/accounts.db", "state/loops.db"} <= set(backup.namelist())
        assert "a client was refused" not in serve.log
        assert reader.left == []
