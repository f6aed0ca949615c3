"""How a command reaches a server that was named by a URL or by a site file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forebay._commands.arguments import found
from forebay_core.errors import InputError

if TYPE_CHECKING:
    from forebay_opcua.client.connection import Login
    from forebay_sitefile.schema import Site

STATE_DIR = Path("state")

User = Annotated[str | None, typer.Option(metavar="NAME", help="The user name.")]
PasswordEnv = Annotated[
    str | None, typer.Option(metavar="VARIABLE", help="The variable that holds the password.")
]
PasswordFile = Annotated[Path | None, typer.Option(metavar="FILE", help="The file that holds the password.")]
ServerCertificate = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="The server's certificate: encrypt the OPC UA link, and trust no other."
    ),
]


def is_site(target: str) -> bool:
    """Whatever is neither a file nor named like one is meant as a URL, and gets a URL's error."""
    if "://" in target:
        return False
    return target.lower().endswith(".toml") or (os.path.lexists(target) and not Path(target).is_dir())


def site_named(target: str) -> "Site | None":
    """The site that a `SITE|URL` argument names, or None if it is an OPC UA endpoint."""
    from forebay_sitefile.schema import load_site
    from forebay_sitefile.schema.fields import checked_endpoint

    if is_site(target):
        return load_site(found(Path(target)))
    try:
        checked_endpoint(target)
    except ValueError as error:
        raise InputError(f"{error}{'' if '://' in target else ', or name a site file'}") from None
    return None


def if_typed(context: typer.Context, state_dir: Path) -> Path | None:
    """The option --state-dir, unless it was left out. A site's own folder then comes before its default."""
    source = context.get_parameter_source("state_dir")
    return state_dir if source and source.name == "COMMANDLINE" else None


def server_login(
    site: "Site | None", application: str, options: Mapping[str, object], state_dir: Path | None
) -> "Login":
    """How `application` signs in to Forebay's server. The `options` are keys of a `Connection`.

    A site supplies what they leave out: the certificates that `forebay cert init` has made.
    """
    from forebay_sitefile.built.login import make_login, site_certificate
    from forebay_sitefile.schema.devices import Connection
    from forebay_sitefile.schema.reading import validate

    keys = {key: value for key, value in options.items() if value is not None}
    if site and site.server.encrypted_only and "server_certificate" not in keys:
        keys["server_certificate"] = site_certificate(site, "server")
    if site and state_dir is None:
        state_dir = site.server.state_dir
        if "server_certificate" in keys:
            site_certificate(site, application)  # A new one would not be trusted, and might belong to root.
    try:
        link = validate(Connection, keys, Path(application))
        return make_login(link, application, state_dir or STATE_DIR, application)
    except InputError as error:
        raise InputError(with_flags(str(error))) from None


def with_flags(message: str) -> str:
    """A message names a site file's keys. Here they are options."""
    return re.sub(r"`([a-z_]+)`", lambda key: f"--{key[1].replace('_', '-')}", message)
