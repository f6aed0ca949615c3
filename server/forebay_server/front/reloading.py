"""Takes an edited site file while the server runs.

All that can go wrong is tried while the old site still runs: the file, the access rules, the port, and in the
scan process the loops and the devices' logins. A refusal therefore leaves everything as it was.
"""

import asyncio
import time
from contextlib import suppress

from forebay_core.errors import InputError, RunError
from forebay_core.logs import log
from forebay_opcua.server import Listener
from forebay_server.channel import Channel, Reload, Reloaded
from forebay_server.front.access import check_exposure, make_gate
from forebay_server.front.tree.orders import Orders
from forebay_server.storage import reload_requests
from forebay_sitefile.built.advice import shadow_warnings, slips
from forebay_sitefile.schema import Site, load_site

_LOOKING_PERIOD = 2.0


class Reloader:
    """It outlives each reload, and holds the site and the listener that are in force."""

    def __init__(self, site: Site, channel: Channel, demo: bool) -> None:
        self.site = site
        self.listener = Listener(site.server.endpoint, make_gate(site, demo))
        self.has_reloaded = False
        self._channel = channel
        self._demo = demo
        self._hangup = asyncio.Event()
        self._requests: list[reload_requests.Request] = []
        self._candidate: tuple[Site, Listener] | None = None
        self._refusals: asyncio.Queue[str] = asyncio.Queue()

    def note_hangup(self) -> None:
        self._hangup.set()

    async def watch(self, orders: Orders) -> None:
        """Runs until it is cancelled, as it is when the scan takes a new site."""
        self._answer()  # If a reload has led here, it is now complete.
        while True:
            await self._wait_for_request()
            try:
                refusal = await self._offer(*await asyncio.to_thread(self._load), orders)
            except (InputError, RunError) as error:
                refusal = str(error)
            except Exception:  # Whatever is in the new file, the old one goes on.
                log.exception("the edited site file cannot be checked")
                refusal = "It met a fault in Forebay; the log says which."
            log.error("the site file is not reloaded; the old one stays in force", cause=refusal)
            self._answer(refusal)

    def take(self, verdict: Reloaded) -> bool:
        """The scan's verdict. Returns whether a new site is now in force."""
        if verdict.refusal:
            self._refusals.put_nowait(verdict.refusal)
            return False
        assert self._candidate is not None
        (self.site, self.listener), self._candidate = self._candidate, None
        self.has_reloaded = True
        log.info("the site file is reloaded", site=str(self.site.path))
        for warning in shadow_warnings(self.site):
            log.warning(warning)
        return True

    async def close(self) -> None:
        self._answer("The server has stopped; its log says why.")
        await self.listener.close()

    async def _wait_for_request(self) -> None:
        await self._listen_again()
        while not (self._hangup.is_set() or self._requests):
            with suppress(TimeoutError):
                # On the second, to wake together with the server's timers.
                async with asyncio.timeout(_LOOKING_PERIOD - time.monotonic() % _LOOKING_PERIOD):
                    await self._hangup.wait()
            self._requests = reload_requests.take(self.site.server.state_dir, self.site.path)
            with suppress(RunError):
                await self.listener.bind()
        self._hangup.clear()

    async def _listen_again(self) -> None:
        """The old port was closed to try the new one, and whatever spoilt that may hold for both."""
        try:
            await self.listener.bind()
        except RunError as error:
            log.error(
                "no new client can connect; control goes on, and the port is tried again", cause=str(error)
            )

    def _load(self) -> tuple[Site, Listener]:
        site = load_site(self.site.path)
        if site.server.state_dir != self.site.server.state_dir:
            raise InputError(f"{site.path}: server.state_dir: only a restart can change it")
        known = set(slips(self.site))
        if new := [slip for slip in slips(site) if slip not in known]:  # It would move a valve at once.
            raise InputError(f"{site.path}: {new[0]} If the file is right, restart the server to take it.")
        for warning in check_exposure(site):
            log.warning(warning)
        return site, Listener(site.server.endpoint, make_gate(site, self._demo))

    async def _offer(self, site: Site, listener: Listener, orders: Orders) -> str:
        """Returns only if the scan refuses, and gives its reason."""
        self.listener.unbind()
        try:
            await listener.bind()
            self._candidate = site, listener
            orders.held = True
            self._channel.send(Reload(site))
            refusal = await self._refusals.get()
            orders.held = False
            return refusal
        finally:
            if listener is not self.listener:
                await listener.close()

    def _answer(self, refusal: str = "") -> None:
        while self._requests:
            self._requests.pop().answer(refusal)
