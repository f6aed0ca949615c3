"""Application certificates: made once, then kept, because every peer's trust is tied to them."""

import hashlib
import ipaddress
import os
import re
import shutil
import socket
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from forebay_core import text
from forebay_core.errors import InputError, RunError, in_words
from forebay_core.logs import log
from forebay_opcua.security.scratch import scratch_folder

CERTIFICATE_FILE = "certificate.der"
PEM_FILE = "certificate.pem"  # a copy, for programs that read no DER
KEY_FILE = "key.pem"
_KEY_BITS = range(2048, 4097)  # what the three security policies allow
_DER_START = b"\x30\x82"  # a sequence with a two-byte length
_ANY_DER_START = (b"\x30\x81", _DER_START, b"\x30\x83")  # a revocation list may be shorter or longer
_MAX_FILE = 1_000_000
_LIFETIME = timedelta(days=20 * 365)  # long, because an expiry would cut off every peer


@dataclass(frozen=True)
class Identity:
    """A certificate with its private key: what an application shows to its peers."""

    certificate_file: Path
    key_file: Path
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey = field(repr=False)

    @property
    def uri(self) -> str:
        """The ApplicationUri to announce. Peers refuse one that differs from the certificate's."""
        return application_uris(self.certificate)[0]

    @property
    def der(self) -> bytes:
        return to_der(self.certificate)


def own_identity(folder: Path, application: str, hosts: Iterable[str] = ()) -> Identity:
    """The identity kept in `folder`: made at the first call, and again only if its files are damaged.

    `application` is a word such as "server" or "supervisor". A new certificate names `hosts`,
    this machine and loopback. Raises RunError if the folder cannot be read or written.
    """
    files = folder / CERTIFICATE_FILE, folder / KEY_FILE
    try:
        if not folder.exists():
            with suppress(FileNotFoundError):  # It is there only if a renewal was cut short.
                _pending(folder).rename(folder)
        if present := [file for file in files if file.exists()]:
            try:
                return load_identity(*files)
            except InputError as error:
                for file in present:
                    file.open("rb").close()  # Raises if it is only unreadable, so that it is not replaced.
                aside = _put_aside(folder, "damaged")
                log.error(
                    "a damaged certificate is replaced, and peers must trust the new one",
                    cause=str(error),
                    kept_in=str(aside),
                )
        _make(folder, application, hosts)
    except OSError as error:
        raise RunError(f"{error.filename or folder}: cannot keep a certificate: {in_words(error)}") from error
    return load_identity(*files)


def renew_identity(folder: Path, hosts: Iterable[str] = ()) -> Path:
    """Replaces the self-signed pair in `folder` by one with the same URI and names, and with `hosts` too.

    Returns where the old pair is kept. Raises InputError or RunError.
    """
    old = read_certificate(file := folder / CERTIFICATE_FILE)
    if old.issuer != old.subject:
        raise InputError(
            f"{file}: {old.issuer.rfc4514_string()!r} issued this certificate; have that authority renew it"
        )
    if reason := flaw(old):
        raise InputError(f"{file}: {reason}")
    try:
        shutil.rmtree(_pending(folder), ignore_errors=True)
        _make(_pending(folder), folder.name, [*host_names(old), *hosts], old)
        aside = _put_aside(folder, "replaced")
        with suppress(FileNotFoundError):  # A process that started just now has done it.
            _pending(folder).rename(folder)
    except OSError as error:
        raise RunError(f"{error.filename or folder}: cannot be renewed: {in_words(error)}") from error
    return aside


def load_identity(certificate_file: Path, key_file: Path) -> Identity:
    """An identity from a certificate and an RSA key with no passphrase, each PEM or DER."""
    certificate = read_certificate(certificate_file)
    data = _read(key_file)
    load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    try:
        key = load(data, password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm) as error:
        raise InputError(
            f"{key_file}: not a private key; give a PEM or DER key with no passphrase"
        ) from error
    if reason := flaw(certificate):
        raise InputError(f"{certificate_file}: {reason}")
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise InputError(f"{key_file}: not the key of {certificate_file}; give a matching pair")
    return Identity(certificate_file, key_file, certificate, key)


def read_certificate(path: Path) -> x509.Certificate:
    """The certificate in a PEM or DER file; of a chain, the first."""
    try:
        return parse_certificate(_read(path))
    except ValueError as error:
        raise InputError(f"{path}: not a certificate; give an X.509 file, PEM or DER") from error


def read_certificates(path: Path) -> list[x509.Certificate]:
    """Every certificate in a PEM file, or the one in a DER file."""
    try:
        return [parse_certificate(part) for part in _parts(path, b"CERTIFICATE")]
    except ValueError as error:
        raise InputError(f"{path}: not a certificate; give an X.509 file, PEM or DER") from error


def read_revocation_lists(path: Path) -> list[x509.CertificateRevocationList]:
    """Every list in a PEM file, or the one in a DER file. Each must be all that its authority has revoked."""
    try:
        lists = [
            x509.load_der_x509_crl(part) if part.startswith(_ANY_DER_START) else x509.load_pem_x509_crl(part)
            for part in _parts(path, b"X509 CRL")
        ]
        if any(_narrows(extension) for each in lists for extension in each.extensions):
            raise InputError(f"{path}: a delta or partial revocation list; give the authority's full list")
        _ = [each.issuer for each in lists]  # parsed on first use
    except (ValueError, x509.InvalidVersion, x509.DuplicateExtension) as error:
        raise InputError(f"{path}: not a revocation list; give a CRL file, PEM or DER") from error
    return lists


def parse_certificate(data: bytes) -> x509.Certificate:
    """The first certificate in `data`. Raises ValueError unless every part that we use can be read."""
    try:
        if data.startswith(_DER_START):
            certificate = x509.load_der_x509_certificate(data[: 4 + int.from_bytes(data[2:4])])
        else:
            certificate = x509.load_pem_x509_certificate(data)
        _ = certificate.subject, certificate.extensions, certificate.public_key()  # parsed on first use
    except (x509.InvalidVersion, x509.DuplicateExtension, UnsupportedAlgorithm) as error:
        raise ValueError(str(error)) from error
    return certificate


def to_der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def thumbprint(der: bytes) -> str:
    """The SHA-1 digest that OPC UA tools show. It only names a certificate: trust compares every byte."""
    return hashlib.sha1(der, usedforsecurity=False).hexdigest()


def application_uris(certificate: x509.Certificate) -> list[str]:
    return _alternative_names(certificate, x509.UniformResourceIdentifier)


def host_names(certificate: x509.Certificate) -> list[str]:
    """The DNS names and IP addresses that the certificate is valid for."""
    return _alternative_names(certificate, x509.DNSName) + _alternative_names(certificate, x509.IPAddress)


def names_host(certificate: x509.Certificate, host: str) -> bool:
    """Whether a client that connects to `host` finds it in the certificate."""
    wanted = _host_entry(host)
    return wanted is None or str(wanted.value) in map(str.lower, host_names(certificate))


def is_current(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def has_allowed_key(certificate: x509.Certificate) -> bool:
    key = certificate.public_key()
    return isinstance(key, rsa.RSAPublicKey) and key.key_size in _KEY_BITS


def flaw(certificate: x509.Certificate) -> str | None:
    """Why OPC UA cannot use this certificate even if it is trusted, or None."""
    if not has_allowed_key(certificate):
        return "OPC UA needs an RSA key of 2048 to 4096 bits"
    if not application_uris(certificate):
        return "OPC UA needs a URI in the certificate's subjectAltName"
    return None


def _alternative_names(certificate: x509.Certificate, kind: type[x509.GeneralName]) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return []
    return [str(name.value) for name in names if isinstance(name, kind)]


def _host_entry(host: str) -> x509.GeneralName | None:
    """The host as a subjectAltName entry. None if no client can connect to it, as with 0.0.0.0."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        try:
            return x509.DNSName(host.encode("idna").decode().lower())
        except UnicodeError:
            return None
    return None if address.is_unspecified else x509.IPAddress(address)


def _read(path: Path) -> bytes:
    """A DER file unchanged, or a PEM file converted to ASCII from the encoding that it was saved in."""
    data = text.read_bytes(path, _MAX_FILE)
    if data.startswith(_ANY_DER_START):
        return data
    lines = data.decode(text.encoding_of(data), "replace").splitlines()
    return "\n".join(filter(None, map(str.strip, lines))).encode("ascii", "ignore")


def _parts(path: Path, label: bytes) -> list[bytes]:
    """The PEM blocks with this label, or else the whole file. A block that is cut short is among them."""
    data = _read(path)
    return re.split(b"(?=-----BEGIN %b-----)" % label, data)[1:] or [data]


def _narrows(extension: x509.Extension[x509.ExtensionType]) -> bool:
    """Whether a list with this extension may leave out a revoked certificate."""
    scope = extension.value
    if not isinstance(scope, x509.IssuingDistributionPoint):
        return extension.critical or isinstance(scope, x509.DeltaCRLIndicator)
    return bool(
        scope.only_contains_user_certs
        or scope.only_contains_ca_certs
        or scope.only_contains_attribute_certs
        or scope.only_some_reasons
        or scope.indirect_crl
    )


def _pending(folder: Path) -> Path:
    return Path(f"{folder}.new")


def _put_aside(folder: Path, why: str) -> Path:
    return folder.rename(f"{folder}.{why}-{datetime.now(UTC):%Y%m%dT%H%M%S%f}")


def _make(folder: Path, application: str, hosts: Iterable[str], old: x509.Certificate | None = None) -> None:
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    certificate = _self_signed(key, application, hosts, old)
    files = {
        KEY_FILE: pem,
        CERTIFICATE_FILE: to_der(certificate),
        PEM_FILE: certificate.public_bytes(serialization.Encoding.PEM),
    }
    folder.parent.mkdir(parents=True, exist_ok=True)
    # The files appear in one rename, so a crash or a second process cannot leave a mismatched pair.
    with scratch_folder(folder.parent) as scratch:
        draft = scratch / "pair"
        draft.mkdir()
        for name, data in files.items():
            with (draft / name).open("wb") as file:
                (draft / name).chmod(0o600 if name == KEY_FILE else 0o644)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        try:
            draft.rename(folder)
        except OSError:
            # The folder is not empty. If it has a key, another process made the pair first: keep that.
            if not (folder / KEY_FILE).exists():
                for name in files:
                    (draft / name).rename(folder / name)


def _self_signed(
    key: rsa.RSAPrivateKey, application: str, hosts: Iterable[str], old: x509.Certificate | None = None
) -> x509.Certificate:
    """A renewal keeps the subject and the URI of the `old` certificate, even on a machine with a new name."""
    machine = socket.gethostname()
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"Forebay {application}@{quote(machine)}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "Forebay"),
        ]
    )
    entries = filter(None, map(_host_entry, [*hosts, machine, "localhost", "127.0.0.1", "::1"]))
    uri = x509.UniformResourceIdentifier(f"urn:{quote(machine)}:forebay:{application}")
    if old:
        subject, uri = old.subject, x509.UniformResourceIdentifier(application_uris(old)[0])
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,  # Part 6, 6.2.2 asks this of a self-signed certificate
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
    serial, now = x509.random_serial_number(), datetime.now(UTC)
    key_id = x509.SubjectKeyIdentifier.from_public_key(key.public_key())
    return (
        x509.CertificateBuilder(subject, subject, key.public_key(), serial)
        .not_valid_before(now - timedelta(days=1))  # a peer's clock may be behind
        .not_valid_after(now + _LIFETIME)
        .add_extension(x509.SubjectAlternativeName([uri, *dict.fromkeys(entries)]), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(purposes, critical=False)
        .add_extension(key_id, critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier(key_id.digest, [x509.DirectoryName(subject)], serial), critical=False
        )
        .sign(key, hashes.SHA256())
    )
