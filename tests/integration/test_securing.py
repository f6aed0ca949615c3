"""A site is secured by the commands of `docs/security.md`, renewed, backed up and restored. No step fails first."""

import io
import re
import shlex
import ssl
import sys
from contextlib import chdir
from datetime import timedelta
from unittest.mock import patch
from zipfile import ZipFile

import aiohttp

from forebay_controllers.modes import Mode
from forebay_opcua.security import certificates
from forebay_opcua.security.certificates import own_identity
from forebay_server.storage import archive
from tests.harness import ROOT, Rig, forebay, until
from tests.harness.processes import free_port, listening
from tests.harness.scada import Scada
from tests.server.front.access import clients
from tests.server.front.tree.site import PASSWORD
from tests.studies import command

SCHEDULED = {"mode": "remote_setpoint", "supervisor": {"strategy": "schedule", "steps": [["0 s", 0.6]]}}
# What a network address would turn on by itself.
SERVER = {"require_encryption": True, "anonymous": "none", "host_names": ["tanks.example"]}


def commands_of_the_manual():
    section = (ROOT / "docs/security.md").read_text().partition("## A server on the network")[2]
    first_block = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1]
    return [shlex.split(line)[1:] for line in first_block.splitlines()]


def run(rig, *arguments, status=0):
    """Returns all that it printed. To save time, one that needs no event loop or signal runs in this process."""
    if arguments[0] in ("cert", "check", "init", "replay", "user") and "--connect" not in arguments:
        with chdir(rig.folder), patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(PASSWORD.encode()))):
            ended, out, err = command.run(*arguments)
    else:
        done = forebay(*arguments, cwd=rig.folder)
        ended, out, err = done.returncode, done.stdout, done.stderr
    assert ended == status, err
    return out + err


def expiry_warnings(serve):
    return [each["cause"] for each in serve.events if each["event"] == "a certificate needs attention"]


async def operate(rig, scada, write=None):
    """As the trusted client. Returns the setpoint of the loop that has no supervisor."""
    await clients.listening(rig)
    async with clients.session(clients.client(rig, "olga", own=scada)) as session:
        client = Scada(session, await session.get_namespace_index("urn:forebay:loops"))
        await client.until("LIC101.ActualMode", Mode.REMOTE_SETPOINT)
        if write:
            assert await client.write("LIC102.SP", write) == "Good"
        return await client.read("LIC102.SP")


async def sign_in_at_the_faceplate(port, certificate=None):
    await until(lambda: listening(port), "the faceplate")
    url = f"{'https' if certificate else 'http'}://127.0.0.1:{port}"
    tls = ssl.create_default_context(cafile=certificate)
    async with aiohttp.ClientSession(url) as web, web.ws_connect("/socket", origin=url, ssl=tls) as socket:
        await socket.send_json({"type": "hello", "user": "olga", "password": PASSWORD})
        return await socket.receive_json()


async def test_a_site_is_secured_backed_up_renewed_and_restored(tmp_path):
    supervisor = {"user": "planner", "password_file": "planner.password"}
    with Rig(tmp_path, {"LIC101": SCHEDULED, "LIC102": {}}, server=SERVER, supervisor=supervisor) as rig:
        rig.state, port = tmp_path / "state", free_port()
        with patch.object(certificates, "_LIFETIME", timedelta(days=30)):
            scada = own_identity(tmp_path / "scada", "scada")
        (tmp_path / "scada.der").write_bytes(scada.der)
        (tmp_path / "planner.password").write_text(f"{PASSWORD}\n")
        made, *_, checked = [run(rig, *each) for each in commands_of_the_manual()]
        assert "tanks.example" in made
        assert (tmp_path / re.search(r"controller +(\S+)", made)[1]).is_file()
        assert re.search(r"Warning: The certificate of the client .*scada.* in 30 days", checked)

        rig.start_plant()
        serve, _ = rig.start("serve"), rig.start("supervise")
        page, key = rig.state / "pki/https/certificate.pem", rig.state / "pki/https/key.pem"
        rig.start("hmi", "--port", port, "--tls-cert", page, "--tls-key", key)
        await operate(rig, scada, write=0.4)
        assert (await sign_in_at_the_faceplate(port, page))["user"] == "olga"
        assert "a client was refused" not in serve.log
        [warning] = expiry_warnings(serve)
        assert "in 30 days" in warning

        await until((rig.state / "loops.latest-0").exists, "a save of the moving numbers")
        run(rig, "backup", "site.toml", "backup.zip")
        with ZipFile(tmp_path / "backup.zip") as backup:
            assert {"state/history.tail", "state/loops.latest-0"} <= set(backup.namelist())
        assert {path.name for path in rig.state.iterdir() if archive.is_state(path.name)} <= set(archive.OWN)
        assert "The site is running" in run(rig, "restore", "site.toml", "backup.zip", status=1)
        shown = (rig.state / "pki/server/certificate.der").read_bytes()
        assert "forebay reload site.toml" in run(rig, "cert", "renew", "site.toml")
        run(rig, "reload", "site.toml")
        await operate(rig, scada, write=0.3)
        assert (await clients.listening(rig))[0].ServerCertificate != shown
        await until(lambda: expiry_warnings(serve) == [warning, warning], "the watch after the reload")

        assert serve.stop() == 0
        assert "replaced-" in run(rig, "restore", "site.toml", "backup.zip")
        rig.start("serve")
        assert await operate(rig, scada) == 0.4
        assert (await clients.listening(rig))[0].ServerCertificate == shown
