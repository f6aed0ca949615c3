"""How a client of ours signs in to a server, from the keys of a site file."""

import os
from contextlib import suppress
from pathlib import Path

from forebay_core.errors import InputError, in_words
from forebay_core.text import read_text, shell_word
from forebay_opcua.client.connection import Encryption, Login
from forebay_opcua.security.certificates import (
    CERTIFICATE_FILE,
    load_identity,
    own_identity,
    read_certificate,
)
from forebay_sitefile.schema import Site
from forebay_sitefile.schema.devices import Connection


def make_login(keys: Connection, table: str, state_dir: Path, application: str) -> Login:
    """Reads the password and the certificates. Error messages start with `table`."""
    try:
        password = _password(keys)
        if keys.server_certificate is None:
            return Login(keys.user, password)
        read_certificate(keys.server_certificate)
        if keys.certificate and keys.private_key:
            own = load_identity(keys.certificate, keys.private_key)
        else:
            with suppress(OSError):  # The next line then fails too, and says why.
                state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            own = own_identity(state_dir / "pki" / application, application)
    except InputError as error:
        raise InputError(f"{table}: {error}") from None
    encryption = Encryption(
        keys.server_certificate, own.certificate_file, own.key_file, keys.security_policy, keys.security_mode
    )
    return Login(keys.user, password, encryption)


def supervisor_login(site: Site) -> Login:
    """If the site's own server demands encryption, the site file need not name that server's certificate."""
    keys, server, table = site.supervisor, site.server, f"{site.path}: supervisor"
    if server.encrypted_only and keys.endpoint is None and keys.server_certificate is None:
        keys = keys.model_copy(update={"server_certificate": site_certificate(site, "server")})
    return make_login(keys, table, server.state_dir, "supervisor")


def site_certificate(site: Site, name: str) -> Path:
    """A certificate that one of the site's own programs needs to reach its server. Raises InputError without it."""
    if name == "server" and site.server.certificate:
        return site.server.certificate
    file = site.server.state_dir / "pki" / name / CERTIFICATE_FILE
    try:
        file.stat()
    except FileNotFoundError:
        elsewhere = "name a copy of the server's certificate" if name == "server" else "give the server's URL"
        raise InputError(
            f"{file} is not there, and the link to the server is encrypted. On the server's machine, run "
            f"`forebay cert init {shell_word(site.path)}`. Elsewhere, {elsewhere}."
        ) from None
    except OSError as error:
        raise InputError(
            f"{file}: cannot be read: {in_words(error)}. Run this as the server's user."
        ) from None
    return file


def _password(keys: Connection) -> str | None:
    if keys.password_file is not None:
        return read_text(keys.password_file, 4096).rstrip("\r\n")
    if keys.password_env is None:
        return None
    if not os.environ.get(keys.password_env):
        raise InputError("the variable that `password_env` names is not set; set it to the password")
    return os.environ[keys.password_env]
