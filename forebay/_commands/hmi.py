"""`forebay hmi`"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from forebay._commands import reaching
from forebay_core.errors import InputError


def hmi(
    context: typer.Context,
    url: Annotated[
        str,
        typer.Argument(
            metavar="SITE|URL", help="The site file, or the server, such as opc.tcp://127.0.0.1:4840."
        ),
    ],
    host: Annotated[str, typer.Option(help="The address to serve the page on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The page's port.")] = 4842,
    tls_cert: Annotated[Path | None, typer.Option(help="A PEM certificate: serve the page by HTTPS.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="Its key, if that is in a file of its own.")] = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Allow a network address without TLS.")
    ] = False,
    server_certificate: reaching.ServerCertificate = None,
    state_dir: Annotated[
        Path, typer.Option(help="Where to keep our own certificate for that link. A site has its own folder.")
    ] = reaching.STATE_DIR,
    demo_plant: Annotated[
        str | None, typer.Option(metavar="SITE|URL", help="A `forebay plant`: show buttons that upset it.")
    ] = None,
) -> None:
    """Serve the faceplate, a web page to see and operate the loops."""
    from forebay_core import lifetime
    from forebay_hmi import web
    from forebay_hmi.sessions import Sessions
    from forebay_sitefile.schema.fields import reachable

    site = reaching.site_named(url)
    plant_of = _plant_of(demo_plant) if demo_plant else None
    if tls_key and not tls_cert:
        raise InputError("--tls-key needs --tls-cert")
    tls = web.tls_context(tls_cert, tls_key) if tls_cert else None
    options = {"server_certificate": server_certificate}
    login = reaching.server_login(site, "hmi", options, reaching.if_typed(context, state_dir))
    sessions = Sessions(reachable(site.server.endpoint) if site else url, login, plant_of)
    lifetime.run(web.serve(sessions, host, port, tls, insecure))


def _plant_of(target: str) -> Callable[[str], str | None]:
    """Gives the endpoint of the simulator that has a loop's tank. A site may spread its tanks over several."""
    from forebay_sitefile.schema.fields import reachable

    site = reaching.site_named(target)
    if site is None:
        return lambda _: target
    devices = {name: site.devices[loop.level.device or loop.device] for name, loop in site.loops.items()}
    endpoints = {name: reachable(device.endpoint) for name, device in devices.items() if not device.is_modbus}
    if not endpoints:
        raise InputError(
            f"--demo-plant: the buttons need OPC UA, and every level of {site.path} is on Modbus"
        )
    return endpoints.get
