"""The warnings for certificates and revocation lists that are near their end."""

import asyncio
from datetime import timedelta

import pytest

from forebay_opcua.security import certificates
from forebay_opcua.security.certificates import to_der
from forebay_opcua.security.expiry import expiry_warning
from forebay_server.front.access import certificate_warnings, make_gate, own, watch_certificates
from forebay_server.front.access.trust import TrustStore
from forebay_sitefile.schema import load_site
from tests.harness import Rig
from tests.harness.logs import capture_logs
from tests.server.front.access.test_authorities import Holder, day, pem


def save(path, name, until=10):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(to_der(Holder(name, until=until).certificate))


@pytest.mark.parametrize(
    ("until", "words"), [(61, None), (59, "expires on {}, in 59 days."), (-1, "expired on {}.")]
)
def test_a_certificate_is_warned_of_from_60_days_before_its_end(until, words):
    expected = words and "It " + words.format(f"{day(until):%Y-%m-%d}")
    assert expiry_warning("It", Holder("Scada", until=until).certificate) == expected


def test_a_weekly_list_is_warned_of_only_in_the_last_quarter_of_its_life():
    assert expiry_warning("It", Holder("Root").revokes(made=-4, until=3)) is None
    assert "expires on" in expiry_warning("It", Holder("Root").revokes(made=-6, until=1))


def test_every_certificate_that_the_site_uses_is_warned_of_once_with_its_cure(tmp_path):
    ours = {"certificate": "ours.der", "private_key": "ours.pem"}
    rig = Rig(
        tmp_path,
        devices={"plant": {"server_certificate": "plc.der"}},
        supervisor={"server_certificate": "state/pki/server/certificate.der", **ours},
    )
    for name in ("server", "controller", "hmi", "supervisor"):  # The supervisor's is not in use.
        save(tmp_path / f"state/pki/{name}/certificate.der", name)
    save(tmp_path / "plc.der", "PLC", until=-1)
    save(tmp_path / "ours.der", "Ours")
    store, root = TrustStore(tmp_path / "state"), Holder("Root")
    store.trust(Holder("Sca\x1bda", ca=False).certificate)
    store.trust(Holder("Young", ca=False, until=99).certificate)
    store.trust_authorities(pem(tmp_path / "root.pem", root.certificate))
    store.add_revocation_lists(pem(tmp_path / "root.crl", root.revokes(until=-1)))

    expected = [
        ("The server's certificate expires", f"cert renew {rig.path} server"),
        ("The certificate that Forebay shows to devices expires", f"cert renew {rig.path} controller"),
        ("The faceplate's certificate expires", f"cert renew {rig.path} hmi"),
        ("The certificate in supervisor.certificate expires", "ours.der"),
        ("The certificate in devices.plant.server_certificate expired", "plc.der"),
        ("The certificate of the client CN=Sca da expires", "cert trust "),
        ("The certificate of the authority CN=Root expires", "cert trust-ca"),
        ("The revocation list of CN=Root expired", "cert crl"),
    ]
    for warning, (start, cure) in zip(certificate_warnings(load_site(rig.path)), expected, strict=True):
        assert warning.startswith(start)
        assert cure in warning


def test_a_certificate_whose_renewal_is_trusted_is_not_warned_of(tmp_path):
    site, store, old = load_site(Rig(tmp_path).path), TrustStore(tmp_path / "state"), Holder("Root")
    store.trust_authorities(pem(tmp_path / "old.pem", old.certificate))
    assert len(certificate_warnings(site)) == 1
    store.trust_authorities(pem(tmp_path / "new.pem", Holder("Root", until=999, key=old.key).certificate))
    assert certificate_warnings(site) == []


async def watched(site, gate, monkeypatch, hours, each_hour=lambda hour: None):
    """The hour and the words of each line that the server would log."""
    lines, clock = [], iter(range(hours))

    async def an_hour(seconds):
        assert seconds == 3600
        hour = next(clock)
        lines.extend((hour, entry["cause"]) for entry in logs)
        logs.clear()
        each_hour(hour)
        if hour == hours - 1:
            raise TimeoutError

    monkeypatch.setattr(asyncio, "sleep", an_hour)
    with capture_logs() as logs, pytest.raises(TimeoutError):
        await watch_certificates(site, gate)
    return lines


async def test_a_running_server_logs_a_warning_within_the_hour_and_then_daily(tmp_path, monkeypatch):
    site = load_site(Rig(tmp_path).path)
    (tmp_path / "state/pki/trusted").mkdir(parents=True)
    (tmp_path / "state/pki/trusted/junk.der").write_text("junk")

    def each_hour(hour):
        if hour == 4:
            save(tmp_path / "state/pki/trusted/scada.der", "Scada")

    lines = await watched(site, make_gate(site), monkeypatch, 55, each_hour)
    assert [(hour, "CN=Scada" in line) for hour, line in lines] == [
        (0, False),
        (5, True),
        (29, True),
        (53, True),
    ]


async def test_an_expired_server_starts_and_is_warned_of_until_it_has_taken_the_renewal(
    tmp_path, monkeypatch
):
    site = load_site(Rig(tmp_path).path)
    with monkeypatch.context() as patch:
        patch.setattr(certificates, "_LIFETIME", timedelta(hours=-1))
        expired = own.identity(site, "server")
    gate = make_gate(site)
    assert gate.certificate == expired.der
    [(_, line)] = await watched(site, gate, monkeypatch, 1)
    assert line.startswith("The server's certificate expired")
    own.renew(site, "server")
    [(_, line)] = await watched(site, gate, monkeypatch, 1)
    assert "still shows expired" in line
    assert await watched(site, make_gate(site), monkeypatch, 1) == []


async def test_an_authoritys_client_is_warned_of_once_it_has_connected(tmp_path, monkeypatch):
    site, root = load_site(Rig(tmp_path).path), Holder("Root", until=999)
    gate = make_gate(site)
    store = gate.keys.trust
    store.trust_authorities(pem(tmp_path / "root.pem", root.certificate))
    store.add_revocation_lists(pem(tmp_path / "root.crl", root.revokes(until=999)))
    store.vet(Holder("Scada", root, ca=False).certificate)
    [(_, line)] = await watched(site, gate, monkeypatch, 1)
    assert line.startswith("The certificate of the client CN=Scada expires")
    store.vet(Holder("Scada", root, ca=False, until=365).certificate)
    assert await watched(site, gate, monkeypatch, 1) == []
