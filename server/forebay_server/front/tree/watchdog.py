"""Notices a device whose snapshots have stopped."""

import asyncio
import math
from collections.abc import AsyncIterator

from forebay_core.logs import log
from forebay_server.channel import Snapshot
from forebay_sitefile.schema import Site

_TICK = 0.1


class Watchdog:
    """It counts its own ticks and reads no clock, so that a stall of this process is not blamed on the scan."""

    def __init__(self, site: Site) -> None:
        # A healthy scan may wait out the timeout of its Read and of its Write, and then miss its next turn.
        self._patience = {
            name: 2 * (site.server.scan + device.timeout) for name, device in site.devices.items()
        }
        self._now = 0.0
        self._last: dict[str, tuple[float, Snapshot]] = {}
        self._silent: set[str] = set()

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
            await asyncio.sleep(_TICK)
            self._now += _TICK
            for device, (deadline, snapshot) in list(self._last.items()):
                if self._now > deadline:
                    self._last[device] = math.inf, snapshot
                    self._silent.add(device)
                    log.error("the scan has stopped reporting", device=device)
                    yield snapshot
