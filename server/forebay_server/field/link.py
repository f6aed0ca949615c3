"""The connection to one device, kept up for ever. Reading and writing never wait for it to be made."""

import asyncio
import math
import time
from contextlib import suppress
from functools import partial
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from forebay_core.logs import Log
from forebay_server.channel import Link
from forebay_server.field.alive import Liveness
from forebay_server.field.driver import Connection, Faults, LinkError
from forebay_server.field.drivers import make_driver
from forebay_server.field.inputs import Inputs
from forebay_server.field.signals import written_signals
from forebay_sitefile.schema import Site

_FIRST_RETRY, _LAST_RETRY = 0.1, 2.0
_LAST_RETRY_IF_OPENED = 5.0  # a connection that opens and then fails costs the device far more than a refusal
_STEADY = 2.0  # seconds of answers, after which a connection's failure is a new outage
_MAINTENANCE_PERIOD = 2.0
_CAUSES_LOGGED = 5  # in one outage


class DeviceLink:
    def __init__(self, site: Site, name: str, inputs: Inputs) -> None:
        self._driver = make_driver(site, name)
        self._log = Log(device=name, endpoint=site.devices[name].endpoint)
        self._inputs = inputs
        self._reads = inputs.on(name)
        self._signals = [inputs.signals[index] for index in self._reads]
        self._new_liveness = partial(
            Liveness, self._signals, site.devices[name].alive_timeout, site.server.scan
        )
        self._liveness = self._new_liveness()
        self._answered_at = -math.inf
        self.writes = written_signals(site, name)
        self._opened: Connection | None = None
        self.connection: Connection | None = None
        """The open connection, while its reads show a live device. Otherwise nobody knows where the valves are."""
        self._causes: set[str] = set()
        self._failed = asyncio.Event()
        self._writing = asyncio.Lock()
        self.tried = asyncio.Event()
        """Set when the first attempt to connect is over."""
        self.state = Link.CONNECTING
        self.last_error = ""
        self.connections = 0
        """Counts the times that `connection` was set: after a new connection, or when the device ran again."""
        self.is_resuming = False
        """The first connection will carry on one that a reload has closed, so it does not count as new."""

    def take_over(self, old: "DeviceLink") -> None:
        self.is_resuming = True
        self._liveness.take_over(old._liveness)
        self._inputs.take_over(self._reads, old._inputs)

    async def keep(self) -> NoReturn:
        retry = _FIRST_RETRY
        while True:
            began, opened_at = time.monotonic(), None
            try:
                async with self._driver.connect(self._signals, self.writes) as connection:
                    opened_at = time.monotonic()
                    self._failed.clear()
                    self._opened = connection
                    self.tried.set()
                    await self._maintain(connection)
            except Exception as error:  # Whatever one device sends, the others go on.
                self._lose(error)
            if opened_at is None:
                retry = min(2 * retry, _LAST_RETRY)
            elif self._answered_at < opened_at + _STEADY:
                retry = min(2 * retry, _LAST_RETRY_IF_OPENED)
            else:
                retry = _FIRST_RETRY
            await asyncio.sleep(max(_FIRST_RETRY, began + retry - time.monotonic()))

    async def read(self) -> None:
        """Brings the device's inputs up to date."""
        if (connection := self._opened) is None:
            return
        try:
            readings = await connection.read()
        except Exception as error:
            if connection is self._opened:
                self._lose(error)
            return
        if connection is not self._opened:
            return
        self._answered_at = time.monotonic()
        self._liveness.judge(readings, self._answered_at)
        if self._liveness.fault:
            self._count_as_lost(self._liveness.fault)
        if not self._liveness.is_alive:
            return
        self._inputs.take(self._reads, readings)
        if connection is not self.connection:
            self.connection, self.state = connection, Link.CONNECTED
            if not self.is_resuming:
                self.connections += 1
            self._log.info("the device is connected")

    async def write(self, values: NDArray[np.float64]) -> Faults | None:
        """Takes a value for each of `writes`, and sends those that are not NaN. None if there is no link."""
        if (connection := self.connection) is None:
            return None
        connections = self.connections
        async with self._writing:  # Writes stay in order, even when the device's limits split them.
            if self.connection is None or self.connections != connections:
                return None  # The device was lost while this write waited for its turn.
            try:
                return await connection.write(values)
            except Exception as error:
                if connection is self._opened:
                    self._lose(error)
                return None

    async def _maintain(self, connection: Connection) -> None:
        """Returns when a request has failed."""
        while not self._failed.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(_MAINTENANCE_PERIOD):
                    await self._failed.wait()
            if not self._failed.is_set():
                await connection.maintain()

    def _lose(self, error: Exception) -> None:
        """Gives the connection up."""
        is_away = isinstance(error, LinkError) and error.is_away
        self._count_as_lost(str(error) or type(error).__name__, is_away=is_away)
        self._opened, self._liveness = None, self._new_liveness()
        self._failed.set()
        self.tried.set()

    def _count_as_lost(self, cause: str, *, is_away: bool = False) -> None:
        is_news = cause not in self._causes and not is_away
        if self.state is not Link.LOST:
            self._log.error("the device is lost; trying again until it answers", cause=cause)
            self._causes = {cause}
        elif is_news and len(self._causes) < _CAUSES_LOGGED:
            self._log.warning("the device is still lost, now for another cause", cause=cause)
            self._causes.add(cause)
        self.state, self.last_error = Link.LOST, cause
        self.connection, self.is_resuming = None, False
        self._inputs.lose(self._reads)
