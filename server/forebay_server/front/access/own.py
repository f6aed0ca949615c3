"""The certificates that Forebay makes for a site. Each is a folder in `pki`, with its key."""

from pathlib import Path
from typing import NamedTuple

from cryptography import x509

from forebay_core.errors import InputError, RunError, in_words
from forebay_opcua.security.certificates import (
    CERTIFICATE_FILE,
    Identity,
    application_uris,
    names_host,
    own_identity,
    read_certificate,
    renew_identity,
)
from forebay_server.front.access.trust import TrustStore
from forebay_server.storage.ownership import hand_over
from forebay_sitefile.schema import Site

NAMES = {
    "server": "The server's certificate",
    "controller": "The certificate that Forebay shows to devices",
    "supervisor": "The supervisor's certificate",
    "hmi": "The faceplate's certificate",
    "status": "The certificate of `forebay status`",
    "https": "The faceplate's HTTPS certificate",
}
_CLIENTS = ("supervisor", "hmi", "status")  # of the site's own server


class Renewal(NamedTuple):
    old: x509.Certificate
    kept: Path
    is_trusted: bool
    """Whether the site's server trusted the old one, and so trusts the new one."""


def folder(site: Site, name: str) -> Path:
    return site.server.state_dir / "pki" / name


def server_certificate(site: Site) -> Path:
    return site.server.certificate or folder(site, "server") / CERTIFICATE_FILE


def identity(site: Site, name: str) -> Identity:
    """Made at the first call. Raises RunError."""
    state_dir = site.server.state_dir
    try:
        state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = own_identity(folder(site, name), name, _hosts(site, name))
        hand_over(state_dir, "pki")
    except OSError as error:
        raise RunError(
            f"{error.filename or state_dir}: cannot keep a certificate: {in_words(error)}"
        ) from error
    return found


def is_in_use(site: Site, name: str) -> bool:
    """False if the site file names a certificate in its place, or has no link that would show it."""
    if name == "controller":
        return any(each.server_certificate and not each.certificate for each in site.devices.values())
    return not _given(site, name)


def missing_hosts(site: Site, certificate: x509.Certificate) -> list[str]:
    """The server's hosts that the certificate does not name."""
    return [host for host in _hosts(site, "server") if not names_host(certificate, host)]


def prepare(site: Site) -> Path | None:
    """Makes each certificate that is missing, and trusts the site's own clients.

    A server that was first tried on loopback has a certificate without its names on the network. That is renewed
    as long as no other client is trusted, who would be cut off. Then the old pair's folder is returned.
    """
    store = TrustStore(site.server.state_dir)
    made = {name: identity(site, name) for name in NAMES if name != "server" or not site.server.certificate}
    for name in _CLIENTS:
        store.trust(made[name].certificate)
    if missing_hosts(site, made["https"].certificate):
        renew(site, "https")
    ours = [[made[name].uri] for name in _CLIENTS]
    if store.authorities() or any(application_uris(each.certificate) not in ours for each in store.trusted()):
        return None
    if "server" in made and missing_hosts(site, made["server"].certificate):
        return renew(site, "server").kept
    return None


def renew(site: Site, name: str) -> Renewal:
    """Raises InputError or RunError. The old one stays trusted, so that its open sessions go on."""
    if given := _given(site, name):
        raise InputError(
            f"{site.path}: {given[0]} names a certificate of your own, which Forebay does not renew. "
            f"Have a new one issued, save it as {given[1]} with its key, and run `forebay reload`."
        )
    if not (file := folder(site, name) / CERTIFICATE_FILE).exists():
        raise InputError(f"{file}: there is no certificate to renew; `forebay cert init` makes it")
    store, old = TrustStore(site.server.state_dir), read_certificate(file)
    kept = renew_identity(file.parent, _hosts(site, name))
    new = identity(site, name).certificate
    if is_trusted := any(each.certificate == old for each in store.trusted()):
        store.trust(new)
    return Renewal(old, kept, is_trusted)


def _hosts(site: Site, name: str) -> list[str]:
    return [site.server.host, *site.server.host_names] if name in ("server", "https") else []


def _given(site: Site, name: str) -> tuple[str, Path] | None:
    """The key and the file with which the site file replaces this certificate everywhere."""
    files = {"server": site.server.certificate, "supervisor": site.supervisor.certificate}
    if file := files.get(name):
        return f"{name}.certificate", file
    if name == "controller" and not is_in_use(site, name):
        for device, keys in site.devices.items():
            if keys.certificate:
                return f"devices.{device}.certificate", keys.certificate
    return None
