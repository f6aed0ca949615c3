"""`forebay status`"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forebay._commands import reaching
from forebay._commands.arguments import DEFAULT_SITE, AsJson, period
from forebay_core.errors import RunError
from forebay_core.text import one_line, shell_word

if TYPE_CHECKING:
    from forebay._status.reading import ServerState
    from forebay_opcua.client.connection import Login
    from forebay_sitefile.schema import Site

_ANSWER_WITHIN = 5.0  # seconds for each request
_MOST_PROBLEMS_PRINTED = 10
_CURES = {
    "BadIdentityTokenRejected": "the server wants a named user: give --user, with --password-file or "
    "--password-env. To make one: `forebay user add {site} NAME --role observer`",
    "BadUserAccessDenied": "the name or the password is wrong",
    "BadCertificateUntrusted": "the server does not trust our certificate: see `forebay cert list {site}`, "
    "and give its thumbprint to `forebay cert trust {site}`",
}


def status(
    target: Annotated[
        str, typer.Argument(metavar="SITE|URL", help="The site file, or the server's endpoint.")
    ] = str(DEFAULT_SITE),
    as_json: AsJson = False,
    user: reaching.User = None,
    password_env: reaching.PasswordEnv = None,
    password_file: reaching.PasswordFile = None,
    server_certificate: reaching.ServerCertificate = None,
    state_dir: Annotated[
        Path | None,
        typer.Option(
            help="Where our own certificate is kept. Left out: the site's state folder, or `state`."
        ),
    ] = None,
    timeout: Annotated[
        str, typer.Option(metavar="TIME", help="The longest wait for the server, in all.")
    ] = "30 s",
) -> None:
    """Show the loops, links and alarms of a running server. The exit status is 0 only if all is well."""
    import asyncio

    from forebay._status import output, verdict
    from forebay._status.reading import ServerState
    from forebay_opcua.client.connection import LINK_ERRORS
    from forebay_sitefile.schema.fields import reachable

    seconds = period("--timeout", timeout)
    site = reaching.site_named(target)
    url = reachable(site.server.endpoint) if site else target
    options = {
        "user": user,
        "password_env": password_env,
        "password_file": password_file,
        "server_certificate": server_certificate,
    }
    login = reaching.server_login(site, "status", options, state_dir)
    try:
        server = asyncio.run(_ask(url, login, seconds))
        problems = verdict.problems(server, site.loops if site else ())
    except (*LINK_ERRORS, RunError) as error:
        server, problems = ServerState(), [f"cannot read the server: {_explain(error, site)}"]
    warnings = _warnings(site, server, login)

    if as_json:
        print(json.dumps(output.as_json(url, server, problems, warnings), indent=2, allow_nan=False))
        raise typer.Exit(1 if problems else 0)
    if server.site:
        print(*output.tables(server), sep="\n", flush=True)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if problems:
        if (more := len(problems) - _MOST_PROBLEMS_PRINTED) > 0:
            problems[-more:] = [f"and {more} more"]
        raise RunError("\n  ".join([f"{url} is not healthy:", *map(one_line, problems)]))
    print(f"{url} is healthy.")


async def _ask(url: str, login: "Login", seconds: float) -> "ServerState":
    import asyncio

    from forebay._status.reading import read_server
    from forebay_opcua.client.connection import connect

    async with (
        asyncio.timeout(seconds) as deadline,
        connect(url, login, timeout=min(seconds, _ANSWER_WITHIN), name="Forebay status") as client,
    ):
        server = await read_server(client)
        deadline.reschedule(None)  # The farewell has a limit of its own, and must not cost us the answer.
        return server


def _explain(error: BaseException, site: "Site | None") -> str:
    from forebay_opcua.client.connection import describe

    cause = reaching.with_flags(describe(error))
    if cure := _CURES.get(cause):
        return f"{cause}; {cure.format(site=shell_word(site.path) if site else 'SITE')}"
    return cause


def _warnings(site: "Site | None", server: "ServerState", login: "Login") -> list[str]:
    from forebay_opcua.security.certificates import read_certificate
    from forebay_opcua.security.expiry import expiry_warning

    if site:
        from forebay_server.front.access import certificate_warnings

        return certificate_warnings(site)
    theirs, ours = server.certificate, None
    if link := login.encryption:  # An expired certificate may be why the server did not answer.
        theirs, ours = read_certificate(link.server_certificate), read_certificate(link.certificate)
    named = {"The server's certificate": theirs, "Our own certificate": ours}
    return [warning for what, each in named.items() if each and (warning := expiry_warning(what, each))]
