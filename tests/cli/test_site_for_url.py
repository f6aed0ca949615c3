"""`status`, `hmi` and `browse` with a site file in place of a URL, on a site that is locked down."""

import asyncio
from datetime import timedelta
from types import SimpleNamespace

import aiohttp
import pytest

from forebay_opcua.security import certificates
from forebay_opcua.security.certificates import own_identity, read_certificate
from forebay_server.front.access.trust import TrustStore
from tests.cli.test_status import answer, healthy, status
from tests.harness import FOREBAY, Rig, free_port, listening, until
from tests.hmi.test_web import first, tab
from tests.server.front.access.test_authorities import Holder
from tests.server.front.tree.site import PASSWORD, StillSite
from tests.studies.command import run

MODBUS = {"endpoint": "modbus://127.0.0.1:502"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The faceplate starts before the server ever has. The clients' file says 0.0.0.0, as on a network."""
    server = {"anonymous": "none", "require_encryption": True}
    site = StillSite(tmp_path_factory.mktemp("locked"), {"A": {}}, ("observer", "operator"), server=server)
    site.public, site.port = site.folder / "public.toml", free_port()
    site.public.write_text(site.path.read_text().replace("127.0.0.1", "0.0.0.0"))
    (password := site.folder / "password").write_text(PASSWORD)
    site.as_observer = "--user", "observer", "--password-file", password
    site.certificate = site.state / "pki/server/certificate.der"
    with site:
        assert run("cert", "init", site.public).status == 0
        hmi = [*FOREBAY, "hmi", site.public, "--port", site.port, "--demo-plant", site.public]
        site.spawn("hmi", hmi, cwd=tmp_path_factory.mktemp("elsewhere"))
        asyncio.run(until(lambda: listening(site.port), "the faceplate"))
        site.start_plant(), site.start("serve")
        asyncio.run(healthy(site.public, *site.as_observer))
        yield site


@pytest.mark.parametrize("command", ["status", "hmi"])
def test_a_missing_certificate_is_left_to_cert_init(command, tmp_path):
    rig, pki = Rig(tmp_path, server={"require_encryption": True}), tmp_path / "state/pki"
    for missing in ("server", command):
        done = run(command, rig.path)
        assert done.status == 2
        assert f"{pki / missing / 'certificate.der'} is not there" in done.err
        assert f"forebay cert init {rig.path}" in done.err
        assert ("give the server's URL" in done.err) == (missing == command)
        own_identity(pki / "server", "server")
    assert [each.name for each in pki.iterdir()] == ["server"]


async def test_status_needs_only_an_account_and_says_so(site):
    nameless = await status(site.public)
    assert nameless.status == 1
    assert f"forebay user add {site.public} NAME --role observer" in nameless.err
    wrong = await status(site.public, "--user", "nobody", *site.as_observer[2:])
    assert (wrong.status, "the name or the password is wrong" in wrong.err) == (1, True)
    assert (await answer(site.public, *site.as_observer))["endpoint"] == site.url


async def test_a_monitor_leaves_one_visit_an_hour_in_the_operators_trail(site):
    def sign_ins(trail):
        lines = (site.state / trail / "000001.jsonl").read_text().splitlines()
        return sum(
            '"observer"' in line and '"ActivateSession"' in line and '"Good"' in line for line in lines
        )

    for _ in range(2):
        await healthy(site.public, *site.as_observer)
    await until(lambda: sign_ins("audit-strangers") >= 2)
    assert sign_ins("audit") == 1


async def test_a_certificate_that_is_not_trusted_gets_its_cure(site):
    store, ours = TrustStore(site.state), read_certificate(site.state / "pki/status/certificate.der")
    store.remove(ours)
    try:
        refused = await status(site.public, *site.as_observer)
    finally:
        store.trust(ours)
    assert (refused.status, "forebay cert trust" in refused.err) == (1, True)


async def test_status_by_url_names_each_option_that_it_lacks(site, tmp_path):
    assert "set --server-certificate" in (await status(site.url)).err
    options = *site.as_observer, "--server-certificate", site.certificate, "--state-dir", tmp_path
    assert "does not trust our certificate" in (await status(site.url, *options)).err
    TrustStore(site.state).trust(read_certificate(tmp_path / "pki/status/certificate.der"))
    assert (await healthy(site.url, *options))["warnings"] == []


async def test_a_certificate_near_its_end_is_a_warning_and_no_fault(site):
    TrustStore(site.state).trust(old := Holder("Scada", ca=False, until=10).certificate)
    try:
        done = await status(site.public, *site.as_observer)
    finally:
        TrustStore(site.state).remove(old)
    assert done.status == 0
    assert done.err.startswith("Warning: The certificate of the client CN=Scada expires on")


async def test_status_warns_of_its_own_certificate_and_goes_on_after_its_renewal(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(certificates, "_LIFETIME", timedelta(days=30))
        assert run("cert", "renew", site.public, "status").status == 0
    [warning] = (await healthy(site.public, *site.as_observer))["warnings"]
    assert f"in 30 days. Renew it with `forebay cert renew {site.public} status`" in warning
    old = read_certificate(site.state / "pki/status/certificate.der")
    assert run("cert", "renew", site.public, "status").status == 0
    assert (await healthy(site.public, *site.as_observer))["warnings"] == []
    TrustStore(site.state).remove(old)


async def test_the_faceplate_signs_in_and_upsets_the_plant_with_no_other_step(site):
    async with (
        aiohttp.ClientSession(f"http://127.0.0.1:{site.port}") as web,
        tab(web, SimpleNamespace(port=site.port), user="operator", password=PASSWORD) as (socket, welcome),
        site.plant() as plant,
    ):
        assert (welcome["server"], welcome["user"]) == (site.url, "operator")
        seen = (await first(socket, "frame"))["stamp"]
        await socket.send_json({"type": "upset", "id": 1, "seen": seen, "loop": "A", "kind": "surge"})
        assert (await first(socket, "answer"))["ok"]
        assert await plant.read("A.Upset") == 0.25


def test_browse_reaches_the_sites_device_with_its_login_and_its_certificate(site, tmp_path, monkeypatch):
    """The locked server stands in for a PLC."""
    keys = {"user": "observer", "password_env": "UNSET", "server_certificate": str(site.certificate)}
    rig = Rig(tmp_path, devices={"plant": {"endpoint": site.url, **keys}, "meter": MODBUS})
    assert f"{rig.path}: devices.plant: the variable that `password_env` names" in run("browse", rig.path).err
    TrustStore(site.state).trust(own_identity(tmp_path / "state/pki/controller", "controller").certificate)
    by_option = run("browse", rig.path, "A.WorkingSP", *site.as_observer[2:])
    assert by_option.out.startswith('node = "nsu=urn:forebay:loops;s=A.WorkingSP"'), by_option.err

    monkeypatch.setenv("UNSET", PASSWORD)
    rig.edit(devices={"other": {"endpoint": rig.plant_url}})
    assert "choose one with --device: plant, other" in run("browse", rig.path).err
    assert run("browse", rig.path, "A.WorkingSP", "--device", "plant") == by_option
    assert "devices.meter: Modbus cannot be browsed" in run("browse", rig.path, "--device", "meter").err
    assert "did you mean 'plant'" in run("browse", rig.path, "--device", "plnt").err


@pytest.mark.parametrize(
    "command", [["status"], ["browse"], ["hmi"], ["hmi", "opc.tcp://127.0.0.1:1", "--demo-plant"]]
)
@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("127.0.0.1:4840", "is not an endpoint; write it like opc.tcp://"),
        ("opc.tcp:/127.0.0.1:4840", "is not an endpoint"),
        ("opc.tcp://127.0.0.1/site.toml", "is not an endpoint"),
        ("opc.tcp://me:secret@127.0.0.1:4840", "an endpoint holds no user or password"),
        ("stie.toml", "stie.toml: cannot be read"),
        ("site.tml", "or name a site file"),
    ],
)
def test_a_mistyped_url_gets_a_urls_error_and_a_mistyped_file_a_files(command, typed, message):
    done = run(*command, typed)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert "secret" not in done.err
