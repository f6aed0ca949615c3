"""The gate of a site's server, put together from the site file and the state folder."""

from forebay_core.errors import InputError, RunError
from forebay_core.logs import log
from forebay_core.text import shell_word
from forebay_opcua.security.access import Gate, Keys
from forebay_opcua.security.certificates import Identity, load_identity
from forebay_server.front.access import own
from forebay_server.front.access.accounts import Accounts
from forebay_server.front.access.exposure import check_exposure
from forebay_server.front.access.logins import Logins
from forebay_server.front.access.trust import TrustStore
from forebay_sitefile.schema import Site


def make_gate(site: Site, demo: bool = False) -> Gate:
    """Makes the server's certificate at the first start. Raises InputError or RunError.

    The gate of a `demo` accepts any valid certificate, so it must be on loopback.
    """
    check_exposure(site)
    server, site_file = site.server, shell_word(site.path)
    if demo and not server.is_loopback:
        raise InputError(f"{site.path}: server.endpoint: a demo runs on loopback only, not on {server.host}")
    try:
        identity = _identity(site)
    except RunError as error:
        if server.encrypted_only:
            raise
        log.error("there is no encryption and no named user until the next start", cause=str(error))
        return Gate(server.anonymous_role, site=site_file)
    keys = Keys(identity, Logins(Accounts(server.state_dir)), None if demo else TrustStore(server.state_dir))
    return Gate(server.anonymous_role, keys, server.encrypted_only, site_file)


def _identity(site: Site) -> Identity:
    """One that has expired is used all the same: control must go on, and each client decides for itself."""
    server = site.server
    if server.certificate and server.private_key:
        identity, cure = load_identity(server.certificate, server.private_key), "have a new one issued"
    else:
        identity = own.identity(site, "server")
        cure = f"forebay cert renew {shell_word(site.path)}; every client must then trust the new one"
    if missing := own.missing_hosts(site, identity.certificate):
        log.warning(
            "the server's certificate lacks a host name, so clients may object", hosts=missing, cure=cure
        )
    return identity
