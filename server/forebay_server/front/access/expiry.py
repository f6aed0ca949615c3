"""The warnings for every certificate and revocation list whose end would cut a link of the site."""

import asyncio
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from cryptography import x509

from forebay_core.errors import InputError
from forebay_core.logs import log
from forebay_core.text import one_line, shell_word
from forebay_opcua.security.access import Gate
from forebay_opcua.security.certificates import CERTIFICATE_FILE, application_uris, read_certificate
from forebay_opcua.security.expiry import expiry_warning
from forebay_server.front.access import own
from forebay_server.front.access.trust import TrustStore
from forebay_sitefile.schema import Site

_HOUR = 3600.0


def certificate_warnings(site: Site) -> list[str]:
    """One line for each that is near its end or past it, with the cure. Skips a file that cannot be read."""
    return _warnings(site, {})


async def watch_certificates(site: Site, gate: Gate) -> None:
    """Logs each warning within an hour of its beginning, and then once a day. Runs until cancelled."""
    logged_at: dict[str, int] = {}
    for hour in count():
        try:
            warnings = await asyncio.to_thread(_while_running, site, gate)
        except Exception:  # Whatever is in those files, control goes on.
            log.exception("the certificates' dates cannot be checked")
            warnings = []
        for warning in warnings:
            key = re.sub(r", in \d+ days", "", warning)
            if key not in logged_at or hour >= logged_at[key] + 24:
                logged_at[key] = hour
                log.warning("a certificate needs attention", cause=warning)
        await asyncio.sleep(_HOUR)


def _warnings(site: Site, unfiled: dict[x509.Certificate, tuple[str, str]]) -> list[str]:
    site_file, store = shell_word(site.path), TrustStore(site.server.state_dir)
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
    named |= {certificate: words for certificate, words in unfiled.items() if certificate not in named}
    found = [(expiry_warning(what, certificate), cure) for certificate, (what, cure) in named.items()]
    for revoked in store.trust_list().newest_lists.values():
        what = f"The revocation list of {revoked.issuer.rfc4514_string()}"
        found.append(
            (expiry_warning(what, revoked), f"Add a new one with `forebay cert crl {site_file} FILE`.")
        )
    return list(dict.fromkeys(one_line(f"{warning} {cure}") for warning, cure in found if warning))


def _while_running(site: Site, gate: Gate) -> list[str]:
    """A running server also knows of certificates that are in no file."""
    unfiled = {}
    if gate.keys:
        what = "The certificate that the server still shows"
        unfiled[gate.keys.identity.certificate] = what, "Run `forebay reload` to take the new one."
        if isinstance(store := gate.keys.trust, TrustStore):
            for certificate in list(store.visitors.values()):
                if certificate.issuer != certificate.subject:
                    what = f"The certificate of the client {certificate.subject.rfc4514_string()}"
                    unfiled[certificate] = what, "Have its authority issue a new one."
    return _warnings(site, unfiled)


def _files(site: Site, site_file: str) -> Iterator[tuple[Path, str, str]]:
    """Each certificate that Forebay shows or expects: its file, its name in a warning, and the cure."""
    links = {f"devices.{name}": keys for name, keys in site.devices.items()} | {"supervisor": site.supervisor}
    encrypted = {table: keys for table, keys in links.items() if keys.server_certificate}
    for name in own.NAMES:
        if own.is_in_use(site, name):
            cure = f"Renew it with `forebay cert renew {site_file} {name}`."
            yield own.folder(site, name) / CERTIFICATE_FILE, own.NAMES[name], cure
    for table, given in ({"server": site.server} | encrypted).items():
        if file := given.certificate:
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
