"""The web server: a few static files, one socket, and the guards against other web sites.

There are no cookies, and all data passes through the socket. The Origin header shows which site opens it.
The Host header shows a site that has pointed its own name at our address (DNS rebinding).
"""

import asyncio
import ipaddress
import socket
import ssl
from importlib.resources import files
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from forebay_core.errors import InputError, RunError, in_words
from forebay_core.logs import log
from forebay_hmi.sessions import Sessions
from forebay_opcua.server.accepting import keep_accepting
from forebay_sitefile.schema.hosts import checked_host

_STATIC = Path(__file__).with_name("static")
_HEADERS = {
    # Plotly styles its elements inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def tls_context(certificate: Path, key: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(
            f"--tls-cert {certificate}: cannot be loaded ({in_words(error)}); "
            "give a PEM certificate and its key, with no passphrase"
        ) from None
    return context


async def serve(sessions: Sessions, host: str, port: int, tls: ssl.SSLContext | None, insecure: bool) -> None:
    """Serves until cancelled."""
    try:
        checked_host(host)
    except ValueError as error:
        raise InputError(f"--host: {error}") from None
    address = _address(host)
    is_loopback = address.is_loopback if address else host == "localhost"
    if tls is None and not is_loopback:
        if not insecure:
            raise InputError(
                f"--host {host}: on a network, passwords and setpoints need TLS; "
                "give --tls-cert and --tls-key, or --insecure to do without"
            )
        log.warning(
            "INSECURE: the faceplate is on a network without TLS, so passwords can be read on the way"
        )
    runner = web.AppRunner(_application(sessions, host), access_log=None, shutdown_timeout=2)
    await runner.setup()
    keep_accepting()
    try:
        try:
            await web.TCPSite(runner, host, port, ssl_context=tls).start()
        except OSError as error:
            raise RunError(f"cannot listen on {host} port {port}: {in_words(error)}") from None
        name = f"[{host}]" if ":" in host else host
        scheme = "https" if tls else "http"
        log.info("faceplate ready", url=f"{scheme}://{name}:{port}", server=sessions.server)
        await asyncio.Event().wait()
    finally:
        await runner.cleanup()


def _application(sessions: Sessions, host: str) -> web.Application:
    application = web.Application(middlewares=[_same_site_only(host)], client_max_size=1024)
    application.on_response_prepare.append(_add_headers)
    application.on_shutdown.append(sessions.close)
    routes = {f"/static/{path.name}": path for path in _STATIC.iterdir()}
    routes["/"] = routes.pop("/static/index.html")
    routes["/plotly.min.js"] = Path(str(files("plotly") / "package_data/plotly.min.js"))
    application.add_routes(web.get(route, _file(path)) for route, path in routes.items())
    application.add_routes([web.get("/socket", sessions.serve)])
    return application


def _file(path: Path) -> Handler:
    # The Windows registry may call a script text/plain, which a browser then refuses to run.
    headers = {"Content-Type": "text/javascript; charset=utf-8"} if path.suffix == ".js" else None

    async def send(_: web.Request) -> web.FileResponse:
        return web.FileResponse(path, headers=headers)

    return send


def _same_site_only(host: str) -> Middleware:
    own_names = {"localhost", host.lower(), socket.gethostname().lower()}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            name = request.url.host or ""
        except ValueError:
            name = ""
        # Under TLS the browser has checked the name against our certificate.
        if not (request.secure or name in own_names or _address(name)):
            raise web.HTTPForbidden(text="Open the faceplate by its address, or by the name given to --host.")
        own_origin = f"{request.scheme}://{request.host}"
        if request.path == "/socket" and request.headers.get("Origin") != own_origin:
            raise web.HTTPForbidden(text="Only the faceplate's own page may connect.")
        return await handler(request)

    return guard


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
