"""A site's loops and devices, and how they go on from the last run, or from the site before a reload."""

import asyncio
from contextlib import suppress
from operator import attrgetter

from forebay_core.logs import log
from forebay_server.field.inputs import Inputs
from forebay_server.field.link import DeviceLink
from forebay_server.field.signals import output_device, scanned_signals
from forebay_server.scan.device import DeviceScan
from forebay_server.scan.loop import RunningLoop
from forebay_server.storage.state_file import Record
from forebay_sitefile.schema import Site

_TIME_TO_PAUSE = 1.0  # seconds for the scans that are under way
_identity = attrgetter("endpoint", "unit_id", "word_order", "clock", "alive")


class RunningSite:
    """Making one disturbs nothing that runs. Then call `restore` or `take_over`, which make the `scans`."""

    def __init__(self, site: Site) -> None:
        """Raises InputError or RunError."""
        self.site = site
        self.loops = [RunningLoop(site, name, row) for row, name in enumerate(site.loops)]
        self._inputs = Inputs(scanned_signals(site))
        self._links = {name: DeviceLink(site, name, self._inputs) for name in site.devices}
        self.scans: list[DeviceScan] = []
        self._paused: dict[str, DeviceScan] = {}

    def restore(self, records: dict[str, Record] | None) -> None:
        """None stands for a damaged state file."""
        for loop in self.loops:
            if records is None:
                loop.start_in_manual()
            elif loop.name in records:
                loop.restore(records.pop(loop.name))
        _log_dropped(list(records or ()))
        self._make_scans()

    async def pause(self) -> None:
        """Stops each device between two scans. One that is slow to answer is left out."""

        async def pause(name: str, scan: DeviceScan) -> None:
            await scan.pause()
            if scan.link.connection is not None:
                self._paused[name] = scan

        with suppress(TimeoutError):
            async with asyncio.timeout(_TIME_TO_PAUSE):
                await asyncio.gather(*map(pause, self.site.devices, self.scans))

    def take_over(self, old: "RunningSite") -> None:
        """A device that was paused, and is still the same one, goes on. Any other counts as newly connected."""
        left = {loop.name: loop for loop in old.loops}
        for loop in self.loops:
            if loop.name in left:
                loop.take_over(left.pop(loop.name))
        _log_dropped(list(left))
        self._make_scans()
        for (name, device), scan in zip(self.site.devices.items(), self.scans, strict=True):
            if name in old._paused and _identity(device) == _identity(old.site.devices[name]):
                scan.take_over(old._paused[name])

    def _make_scans(self) -> None:
        for name, link in self._links.items():
            loops = [loop for loop in self.loops if output_device(loop.config) == name]
            self.scans.append(DeviceScan(self.site, name, loops, self._inputs, link))


def _log_dropped(names: list[str]) -> None:
    if names:
        log.info("the state of loops that have left the site file is dropped", loops=names)
