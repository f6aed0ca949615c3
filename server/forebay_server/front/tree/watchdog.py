"""Notices a device whose snapshots have stopped."""

import asyncio
import math
import time
from collections.abc import AsyncIterator

from forebay_core.logs import log
from forebay_server.channel import Snapshot
from forebay_sitefile.schema import Site

_SHORTEST_NAP = 0.1  # seconds


class Watchdog:
    """Its time is the sum of its own naps, so that a stall of this process is not blamed on the scan.

    A nap is a quarter of the time to the next deadline. So it seldom wakes while all is well.
    """

    def __init__(self, site: Site) -> None:
        # A healthy scan may wait out the timeout of its Read and of its Write, and then miss its next turn.
        self._patience = {
            name: 2 * (site.server.scan + device.timeout) for name, device in site.devices.items()
        }
        self._slept = self._nap = self._nap_began = 0.0
        self._last: dict[str, tuple[float, Snapshot]] = {}
        self._silent: set[str] = set()

    @property
    def _now(self) -> float:
        return self._slept + min(self._nap, time.monotonic() - self._nap_began)

    def feed(self, snapshot: Snapshot) -> None:
        device = snapshot.diagnostics.device
        self._last[device] = self._now + self._patience[device], snapshot
        if device in self._silent:
            self._silent.remove(device)
            log.info("the scan reports again", device=device)
            for other in self._silent:  # If one of these stays silent, that is a fault of its own.
                self._last[other] = self._now + self._patience[other], self._last[other][1]

    async def overdue(self) -> AsyncIterator[Snapshot]:
        """The last snapshot of each device that falls silent, and again if it stays so when another is back."""
        while True:
            left = (deadline - self._slept for deadline, _ in self._last.values())
            self._nap = max(_SHORTEST_NAP, min([*self._patience.values(), *left]) / 4)
            self._nap_began = time.monotonic()
            await asyncio.sleep(self._nap)
            self._slept, self._nap = self._slept + self._nap, 0.0
            for device, (deadline, snapshot) in list(self._last.items()):
                if self._now > deadline:
                    self._last[device] = math.inf, snapshot
                    self._silent.add(device)
                    log.error("the scan has stopped reporting", device=device)
                    yield snapshot
