"""Trust through a plant's own authorities: a root, an intermediate and their revocation lists."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID
from typer.testing import CliRunner

from forebay._commands import cert
from forebay_core.errors import InputError
from forebay_opcua.security.authorities import TrustList
from forebay_opcua.security.certificates import own_identity, thumbprint, to_der
from forebay_opcua.server import Listener, UaServer
from forebay_server.front.access import make_gate
from forebay_server.front.access.trust import TrustStore
from forebay_sitefile.schema import load_site
from tests.harness import Rig, until
from tests.harness.logs import capture_logs
from tests.server.front.access.clients import outcome, session, still_served


def day(offset):
    return datetime.now(UTC) + timedelta(days=offset)


class Holder:
    """A certificate with its key. It is self-signed if it has no issuer."""

    def __init__(self, name, issuer=None, *, ca=True, below=None, until=9, key=None, extension=None):
        self.key = key or ec.generate_private_key(ec.SECP256R1())
        self.name, issuer = x509.Name.from_rfc4514_string(f"CN={name}"), issuer or self
        builder = x509.CertificateBuilder(
            issuer.name, self.name, self.key.public_key(), x509.random_serial_number()
        )
        builder = builder.not_valid_before(day(-9)).not_valid_after(day(until))
        for each in filter(None, [x509.BasicConstraints(ca, below), extension]):
            builder = builder.add_extension(each, critical=True)
        self.certificate = builder.sign(issuer.key, hashes.SHA256())

    def revokes(self, *holders, made=-2, until=9, extension=None):
        builder = x509.CertificateRevocationListBuilder().issuer_name(self.name)
        builder = builder.last_update(day(made)).next_update(day(until))
        for holder in holders:
            entry = x509.RevokedCertificateBuilder(holder.certificate.serial_number, day(made))
            builder = builder.add_revoked_certificate(entry.build())
        if extension:
            builder = builder.add_extension(extension, critical=True)
        return builder.sign(self.key, hashes.SHA256())


ROOT = Holder("Root")
UNIT = Holder("Unit", ROOT)
SCADA = Holder("Scada", UNIT, ca=False)
IMPOSTOR = Holder("Unit")


def status(client, authorities, lists=None, trusted=()):
    lists = [each.revokes() for each in authorities] if lists is None else lists
    trust = TrustList(
        [each.certificate for each in trusted], [each.certificate for each in authorities], lists
    )
    return ua.StatusCode(trust.status(client.certificate)).name.removeprefix("BadCertificate")


def pem(path, *parts, encoding="ascii"):
    text = "".join(part.public_bytes(Encoding.PEM).decode() for part in parts)
    path.write_text(text, encoding, newline="\r\n")
    return path


@pytest.mark.parametrize(
    ("lists", "expected"),
    [
        ([ROOT.revokes(), UNIT.revokes()], "Good"),
        ([ROOT.revokes()], "RevocationUnknown"),
        ([ROOT.revokes(), IMPOSTOR.revokes()], "RevocationUnknown"),
        ([ROOT.revokes(), UNIT.revokes(until=-1)], "RevocationUnknown"),
        ([UNIT.revokes()], "IssuerRevocationUnknown"),
        ([ROOT.revokes(), UNIT.revokes(SCADA, made=-1), UNIT.revokes()], "Revoked"),
        ([UNIT.revokes(SCADA, until=-1)], "Revoked"),
        ([ROOT.revokes(UNIT), UNIT.revokes()], "IssuerRevoked"),
    ],
)
def test_each_authority_needs_a_current_list_that_revokes_nothing_in_the_chain(lists, expected):
    assert status(SCADA, [ROOT, UNIT], lists) == expected


def test_the_chain_must_be_whole_and_truly_signed():
    assert status(SCADA, [UNIT]) == "ChainIncomplete"
    assert status(SCADA, [ROOT]) == "Untrusted"
    assert status(Holder("Scada", IMPOSTOR, ca=False), [ROOT, UNIT]) == "Untrusted"
    assert status(ROOT, [ROOT]) == "Untrusted"


def test_an_authority_must_be_current_and_allowed_to_issue():
    expired = Holder("Unit", ROOT, key=UNIT.key, until=-1)
    assert status(SCADA, [ROOT, expired]) == "IssuerTimeInvalid"
    assert status(SCADA, [ROOT, expired, UNIT]) == "Good"
    assert status(SCADA, [Holder("Root", key=ROOT.key, below=0), UNIT]) == "IssuerUseNotAllowed"
    assert status(Holder("Child", SCADA, ca=False), [ROOT, UNIT, SCADA]) == "IssuerUseNotAllowed"


def test_a_certificate_issued_for_a_server_is_not_a_clients():
    purpose = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
    assert status(Holder("Web", ROOT, ca=False, extension=purpose), [ROOT]) == "UseNotAllowed"


def test_a_certificate_trusted_by_itself_needs_no_list_can_be_revoked_and_vouches_for_no_other():
    assert status(SCADA, [ROOT, UNIT], [], trusted=[SCADA]) == "Good"
    assert status(SCADA, [ROOT, UNIT], [UNIT.revokes(SCADA)], trusted=[SCADA]) == "Revoked"
    assert status(UNIT, [], [ROOT.revokes()], trusted=[ROOT]) == "Untrusted"


@pytest.fixture
def store(tmp_path):
    made = TrustStore(tmp_path / "state")
    made.trust_authorities(pem(tmp_path / "chain.pem", UNIT.certificate, ROOT.certificate))
    made.add_revocation_lists(pem(tmp_path / "all.pem", UNIT.revokes(), ROOT.revokes(), encoding="utf-16"))
    assert made.vet(SCADA.certificate) == ua.StatusCodes.Good
    return made


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (UNIT.revokes(SCADA, made=-3), "older than the list in force"),
        (IMPOSTOR.revokes(SCADA), "no trusted authority has signed"),
        (UNIT.revokes(SCADA, extension=x509.DeltaCRLIndicator(1)), "a delta or partial"),
        (UNIT.certificate, "not a revocation list"),
    ],
)
def test_a_wrong_list_is_refused_and_changes_nothing(store, tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        store.add_revocation_lists(pem(tmp_path / "wrong.pem", content))
    assert store.vet(SCADA.certificate) == ua.StatusCodes.Good


def test_a_clients_certificate_is_not_taken_as_an_authority(store, tmp_path):
    with pytest.raises(InputError, match="not the certificate of an authority"):
        store.trust_authorities(pem(tmp_path / "wrong.pem", IMPOSTOR.certificate, SCADA.certificate))
    assert len(store.authorities()) == 2


def test_an_expired_list_stops_new_sessions_only_and_a_removed_authority_stops_all(store, tmp_path):
    store.add_revocation_lists(pem(tmp_path / "old.pem", UNIT.revokes(made=-1.5, until=-1)))
    assert store.vet(SCADA.certificate) == ua.StatusCodes.BadCertificateRevocationUnknown
    assert store.trusts(to_der(SCADA.certificate))
    store.remove(store.find(thumbprint(to_der(ROOT.certificate))))
    assert store.vet(SCADA.certificate) == ua.StatusCodes.BadCertificateChainIncomplete
    assert not store.trusts(to_der(SCADA.certificate))


async def test_the_commands_admit_and_revoke_a_client_of_a_running_server(tmp_path):
    site = load_site(Rig(tmp_path).path)
    gate, own = make_gate(site), own_identity(tmp_path / "own", "own")
    uri = x509.SubjectAlternativeName([x509.UniformResourceIdentifier(own.uri)])
    holder = Holder("Scada", UNIT, ca=False, key=own.key, extension=uri)

    def command(name, *arguments):
        return CliRunner().invoke(
            cert.app, [name, str(site.path), *map(str, arguments)], catch_exceptions=False
        )

    def scada():
        made = Client(site.server.endpoint, timeout=60, watchdog_intervall=60)
        made.application_uri = own.uri
        made.security_policy = SecurityPolicyBasic256Sha256(
            gate.keys.identity.certificate,
            holder.certificate,
            own.key,
            ua.MessageSecurityMode.SignAndEncrypt,
            host_cert_chain=[UNIT.certificate, ROOT.certificate],
        )
        made.uaclient.set_security(made.security_policy)
        return made

    async def ended():
        return not await still_served(admitted)

    async with UaServer(Listener(site.server.endpoint, gate)):
        command("trust-ca", pem(tmp_path / "chain.pem", UNIT.certificate, ROOT.certificate))
        with capture_logs() as logs:
            assert await outcome(scada()) == "BadSecurityChecksFailed"
        assert [entry["cure"] for entry in logs] == [f"forebay cert crl {site.path} FILE"]
        command("crl", pem(tmp_path / "all.pem", UNIT.revokes(), ROOT.revokes()))
        async with session(scada()) as admitted:
            assert await still_served(admitted)
            (tmp_path / "new.crl").write_bytes(UNIT.revokes(holder, made=-1).public_bytes(Encoding.DER))
            command("crl", tmp_path / "new.crl")
            await until(ended, "the end of the session")
        assert await outcome(scada()) == "BadSecurityChecksFailed"
    rows = json.loads(command("list", "--json").stdout)
    states = {row["subject"]: row["crl"][:18] for row in rows if row["status"] == "authority"}
    assert states == {"CN=Root": "0 revoked, expires", "CN=Unit": "1 revoked, expires"}
