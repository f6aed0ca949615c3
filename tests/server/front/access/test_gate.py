"""The safe default and the server's certificate. No socket is opened here."""

import asyncio
import socket
import sqlite3
import threading
from contextlib import closing

import pytest
from asyncua import ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

from forebay_core.errors import InputError
from forebay_core.roles import Role
from forebay_opcua.security import certificates
from forebay_opcua.security.access import Caller, Channel
from forebay_opcua.security.certificates import host_names, own_identity
from forebay_server.front.access import check_exposure, logins, make_gate, trust
from forebay_server.front.access.accounts import Account, Accounts
from forebay_sitefile.schema import load_site
from tests.harness import Rig
from tests.harness.logs import capture_logs

PASSWORD = "a long enough password"
NETWORK = "opc.tcp://controller.example:4840"


def site_with(folder, **server):
    return load_site(Rig(folder, server={"anonymous": None, **server}).path)


@pytest.fixture
def accounts(tmp_path):
    made = Accounts(tmp_path / "state")
    made.add("ada", Role.ENGINEER, PASSWORD)
    return made


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "[::1]"])
def test_loopback_needs_nothing(tmp_path, host):
    site = site_with(tmp_path, endpoint=f"opc.tcp://{host}:4840")
    assert check_exposure(site) == []
    assert (site.server.anonymous_role, site.server.encrypted_only) == (Role.OBSERVER, False)


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "localhost.example"])
def test_another_address_needs_users(tmp_path, host):
    with pytest.raises(
        InputError, match=r"there are no users: add one with `forebay user add.*insecure = true"
    ):
        check_exposure(site_with(tmp_path, endpoint=f"opc.tcp://{host}:4840"))


@pytest.mark.parametrize("opening", [{"anonymous": "observer"}, {"require_encryption": False}])
def test_another_address_allows_no_opening_unless_it_is_called_insecure(tmp_path, accounts, opening):
    with pytest.raises(InputError, match=f"server.{next(iter(opening))}"):
        check_exposure(site_with(tmp_path, endpoint=NETWORK, **opening))
    [warning] = check_exposure(site_with(tmp_path, endpoint=NETWORK, insecure=True, **opening))
    assert warning.startswith("server.insecure is true")


def test_another_address_with_users_wants_encryption_and_names(tmp_path, accounts):
    gate = make_gate(site_with(tmp_path, endpoint=NETWORK, host_names=["Tanks.example", "192.0.2.7"]))
    assert (gate.anonymous, gate.encrypted_only) == (None, True)
    expected = {"controller.example", "tanks.example", "192.0.2.7", socket.gethostname().lower(), "127.0.0.1"}
    assert expected <= set(host_names(gate.keys.identity.certificate))


def test_the_certificate_is_kept_when_the_host_changes(tmp_path, accounts, monkeypatch):
    first = make_gate(site_with(tmp_path))
    monkeypatch.setattr(socket, "gethostname", lambda: "renamed")
    with capture_logs() as logs:
        second = make_gate(site_with(tmp_path, endpoint=NETWORK))
    assert (second.certificate, second.application_uri) == (first.certificate, first.application_uri)
    assert [entry["hosts"] for entry in logs] == [["controller.example"]]


def test_a_damaged_certificate_is_kept_aside_and_replaced(tmp_path):
    first = make_gate(site_with(tmp_path))
    first.keys.identity.key_file.write_text("half a key")
    assert make_gate(site_with(tmp_path)).certificate != first.certificate
    assert [path.read_text() for path in tmp_path.glob("state/pki/server.damaged-*/key.pem")] == [
        "half a key"
    ]


def test_a_certificate_of_ones_own_is_used_if_its_key_fits(tmp_path):
    own, other = own_identity(tmp_path / "own", "own"), own_identity(tmp_path / "other", "other")
    site = site_with(tmp_path, certificate="own/certificate.der", private_key="own/key.pem")
    assert make_gate(site).certificate == own.der
    with pytest.raises(InputError, match="not the key of"):
        check_exposure(
            site_with(tmp_path, certificate="own/certificate.der", private_key=str(other.key_file))
        )


def test_damaged_accounts_stop_a_server_on_the_network_but_not_one_on_loopback(tmp_path, accounts):
    accounts.path.write_bytes(b"junk" * 100)
    with pytest.raises(InputError, match=r"accounts\.db: cannot be read"):
        check_exposure(site_with(tmp_path, endpoint=NETWORK))
    [warning] = check_exposure(site_with(tmp_path))
    assert warning.startswith("No named user can sign in")


def test_accounts_of_a_newer_format_are_refused(tmp_path, accounts):
    with closing(sqlite3.connect(accounts.path)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format 2 needs a newer Forebay"):
        check_exposure(site_with(tmp_path))


def test_with_no_trust_folder_everyone_is_a_stranger_and_only_the_latest_are_kept(tmp_path):
    store, key = trust.TrustStore(tmp_path), own_identity(tmp_path / "own", "own").key
    statuses = {store.vet(certificates._self_signed(key, "stranger", [])) for _ in range(110)}
    assert statuses == {ua.StatusCodes.BadCertificateUntrusted}
    assert len(list((tmp_path / "pki/rejected").iterdir())) == trust.MAX_REJECTED


def test_only_a_demo_on_loopback_accepts_an_unknown_certificate(tmp_path, accounts):
    stranger = own_identity(tmp_path / "own", "own")
    channel = Channel(
        SecurityPolicyBasic256Sha256.URI, ua.MessageSecurityMode.Sign, stranger.der, "127.0.0.1"
    )
    demo = make_gate(site_with(tmp_path), demo=True)
    demo.check_channel(channel, stranger.uri)
    assert demo.still_admits(channel, Caller("anonymous", Role.OBSERVER))
    with pytest.raises(ua.uaerrors.BadCertificateUntrusted):
        make_gate(site_with(tmp_path)).check_channel(channel, stranger.uri)
    with pytest.raises(InputError, match="a demo runs on loopback only"):
        make_gate(site_with(tmp_path, endpoint=NETWORK), demo=True)


async def test_each_failure_lengthens_the_pause_and_a_success_ends_it(accounts, monkeypatch):
    pauses, sleep = [], asyncio.sleep
    monkeypatch.setattr(logins, "time", type("Frozen", (), {"monotonic": lambda: 1.0}))
    monkeypatch.setattr(asyncio, "sleep", lambda seconds: pauses.append(max(seconds, 0)) or sleep(0))
    users = logins.Logins(accounts)
    for _ in range(8):
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await users.sign_in("ada", "a wrong guess", "there")
    for address in ("elsewhere", "there", "there"):
        assert (await users.sign_in("ada", PASSWORD, address)).role is Role.ENGINEER
    assert pauses == [0, 0, 0, 0.25, 0.5, 1, 2, 2, 0, 2, 0]


async def test_a_password_is_checked_off_the_event_loop(accounts, monkeypatch):
    loop_has_run = threading.Event()
    monkeypatch.setattr(Account, "has_password", lambda *_: loop_has_run.wait(5))
    signing_in = asyncio.create_task(logins.Logins(accounts).sign_in("ada", PASSWORD, "here"))
    asyncio.get_running_loop().call_later(0.05, loop_has_run.set)
    assert (await signing_in).name == "ada"
