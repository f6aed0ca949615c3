"""The warnings for every certificate and revocation list whose end would cut a link of the site."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cryptography import x509

from forebay_core.errors import InputError
from forebay_core.text import one_line
from forebay_opcua.security.certificates import CERTIFICATE_FILE, application_uris, read_certificate
from forebay_opcua.security.expiry import expiry_warning
from forebay_server.front.access.trust import TrustStore
from forebay_sitefile.schema import Site


def certificate_warnings(site: Site) -> list[str]:
    """One line for each that is near its end or past it, with the cure. Skips a file that cannot be read."""
    site_file, store = shlex.quote(str(site.path)), TrustStore(site.server.state_dir)
    named: dict[x509.Certificate, tuple[str, str]] = {}  # A certificate may be in several places.
    for file, what, cure in _files(site, site_file):
        with suppress(InputError):
            named.setdefault(read_certificate(file), (what, cure))
    for kind, group, command in (
        ("client", store.trusted(), "trust"),
        ("authority", store.authorities(), "trust-ca"),
    ):
        for filed in group:
            if not any(_succeeds(other.certificate, filed.certificate) for other in group):
                what = f"The certificate of the {kind} {filed.certificate.subject.rfc4514_string()}"
                cure = (
                    f"Add its new one with `forebay cert {command} {site_file} FILE`, "
                    f"or drop it with `forebay cert remove {site_file} {filed.thumbprint[:8]}`."
                )
                named.setdefault(filed.certificate, (what, cure))
    found = [(expiry_warning(what, certificate), cure) for certificate, (what, cure) in named.items()]
    for revoked in store.trust_list().newest_lists.values():
        what = f"The revocation list of {revoked.issuer.rfc4514_string()}"
        found.append(
            (expiry_warning(what, revoked), f"Add a new one with `forebay cert crl {site_file} FILE`.")
        )
    return list(dict.fromkeys(one_line(f"{warning} {cure}") for warning, cure in found if warning))


def _files(site: Site, site_file: str) -> Iterator[tuple[Path, str, str]]:
    """Each certificate that Forebay shows or expects: its file, its name in a warning, and the cure."""
    links = {f"devices.{name}": keys for name, keys in site.devices.items()} | {"supervisor": site.supervisor}
    encrypted = {table: keys for table, keys in links.items() if keys.server_certificate}
    in_use = {"hmi"} if site.server.certificate else {"hmi", "server"}
    for table, keys in encrypted.items():
        if not keys.certificate:
            in_use.add("supervisor" if table == "supervisor" else "controller")
    for name in sorted(in_use):
        cure = f"Renew it with `forebay cert renew {site_file} {name}`."
        yield site.server.state_dir / "pki" / name / CERTIFICATE_FILE, f"The {name}'s certificate", cure
    for table, own in ({"server": site.server} | encrypted).items():
        if file := own.certificate:
            yield file, f"The certificate in {table}.certificate", f"Have a new one issued, as {file}."
    for table, keys in encrypted.items():
        if file := keys.server_certificate:
            cure = f"Renew it in that server, and save the new one as {file}."
            yield file, f"The certificate in {table}.server_certificate", cure


def _succeeds(new: x509.Certificate, old: x509.Certificate) -> bool:
    """Whether `new` is the renewal of `old`: the same client, or the same authority with the same key."""
    if new.not_valid_after_utc <= old.not_valid_after_utc or new.subject != old.subject:
        return False
    if uris := application_uris(old):
        return uris == application_uris(new)
    return new.public_key() == old.public_key()
