"""The warnings for certificates and revocation lists that are near their end."""

import pytest

from forebay_opcua.security.certificates import to_der
from forebay_opcua.security.expiry import expiry_warning
from forebay_server.front.access import certificate_warnings
from forebay_server.front.access.trust import TrustStore
from forebay_sitefile.schema import load_site
from tests.harness import Rig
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
    own = {"certificate": "ours.der", "private_key": "ours.pem"}
    rig = Rig(
        tmp_path,
        devices={"plant": {"server_certificate": "plc.der"}},
        supervisor={"server_certificate": "state/pki/server/certificate.der", **own},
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
        ("The controller's certificate expires", f"cert renew {rig.path} controller"),
        ("The hmi's certificate expires", f"cert renew {rig.path} hmi"),
        ("The server's certificate expires", f"cert renew {rig.path} server"),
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
