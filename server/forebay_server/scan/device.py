"""One device's scan: one read, a step of each loop whose output is on the device, one write, a snapshot."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from math import nan
from typing import NoReturn
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from forebay_controllers.modes import REMOTE
from forebay_controllers.valve import ALL_CLEAR, Evidence
from forebay_core.day import DAY, since_midnight
from forebay_core.logs import log
from forebay_server.channel import Channel, Diagnostics, Link
from forebay_server.field.inputs import Inputs
from forebay_server.field.link import DeviceLink
from forebay_server.field.signals import Use
from forebay_server.quality import STOPPED, Quality
from forebay_server.scan.health import Health, Problem
from forebay_server.scan.loop import RunningLoop
from forebay_server.scan.outputs import Outputs
from forebay_server.scan.report import Report
from forebay_server.scan.timing import Pace, Stopwatch
from forebay_server.storage.saver import Saver
from forebay_sitefile.built.blocks import clock_step
from forebay_sitefile.schema import Site

_PAUSE = 2  # scans: a device that hears nothing for longer may have tripped its watchdog
_SHORTEST_PAUSE = 0.25  # seconds: no watchdog is quicker, however fast the scan
_ALWAYS_FRESH = 0.5  # seconds: a read this young is acted on, however fast the scan


class DeviceScan:
    def __init__(
        self, site: Site, name: str, loops: list[RunningLoop], inputs: Inputs, link: DeviceLink
    ) -> None:
        self._name = name
        self._device = site.devices[name]
        self._period = site.server.scan
        self._inputs = inputs
        self._clock = inputs.index(name, Use.CLOCK)
        self.loops = loops
        self.link = link
        self.outputs = Outputs(self.link, inputs, loops)
        self._health = Health(loops, inputs)
        self.report = Report(loops, self._health)
        self._pace, self._stopwatch = Pace(self._period), Stopwatch(self._period, clock_step(site))
        zone = site.server.time_zone or site.supervisor.time_zone
        self._zone = ZoneInfo(zone) if zone else None
        self._has_own_day = self._device.clock is not None and clock_step(site) != self._period
        self._scans = 0
        self._unreported = 0.0
        self._faults: dict[Use, str] = {}
        self._scanning = asyncio.Lock()

    async def pause(self) -> None:
        """Lets the scan that is under way finish. No other begins."""
        await self._scanning.acquire()

    def take_over(self, old: "DeviceScan") -> None:
        """Goes on from the same device's paused scan, as if the connection had stayed open."""
        self.link.take_over(old.link)
        self.outputs.take_over(old.outputs)
        if self._stopwatch.usual_steps == old._stopwatch.usual_steps:
            self._stopwatch = old._stopwatch

    async def run(self, channel: Channel, saver: Saver, after_scan: Callable[[], None]) -> NoReturn:
        """Scans for ever, with or without a link."""
        if self.link.is_resuming:
            await self.link.tried.wait()
        while not self.link.tried.is_set():
            self._health.judge_readings()
            for place in range(len(self.loops)):
                self.report.look(place)
            self._send(channel, saver, time.time(), 0.0)
            with suppress(TimeoutError):
                async with asyncio.timeout(self._period):
                    await self.link.tried.wait()
        while True:
            await self._pace.wait()
            async with self._scanning:
                await self._scan(channel, saver)
            after_scan()

    async def _scan(self, channel: Channel, saver: Saver) -> None:
        began = time.monotonic()
        await self.link.read()
        read_at = time.time()
        shares = self._step(began)
        # Skip the write if the read is stale.
        if time.monotonic() - began <= max(_ALWAYS_FRESH, _PAUSE * self._stopwatch.usual_gap):
            await self._write(shares)
        self._scans += 1
        self._send(channel, saver, read_at, time.monotonic() - began)

    def _step(self, began: float) -> NDArray[np.float64]:
        """The output of each loop, and NaN where there is none to write."""
        health = self._health
        elapsed = self._stopwatch.step(began, float(self._inputs.shares[self._clock]))
        # The alarms' delays must run out even if the device's clock never moves again.
        self._unreported += self._stopwatch.real_elapsed if self._clock_has_stopped else elapsed
        health.judge_readings()
        now, real_elapsed = time.monotonic(), self._stopwatch.real_elapsed
        time_of_day = self._time_of_day()
        outputs = []
        readings = [
            each.tolist() for each in (health.level, health.second_level, health.flow, health.applied)
        ]
        per_loop = zip(self.loops, self._evidence(), *readings, strict=True)
        for place, (loop, evidence, level, second, flow, applied) in enumerate(per_loop):
            block = loop.block
            remote_fresh = block.mode in REMOTE and now < loop.fresh_until[block.mode]
            try:
                output = block.step(
                    elapsed, level, flow, applied, evidence, remote_fresh, real_elapsed, second, time_of_day
                )
            except Exception as error:  # Whatever one loop does, the others go on.
                block.fail(error)
                output = nan
            outputs.append(output)
            self.report.look(place)
        health.note_verdicts()
        return np.array(outputs, float)

    def _time_of_day(self) -> float:
        """By the machine's clock. A simulator that runs at another speed has its own day, as in `simulate`."""
        if self._has_own_day:
            return self._stopwatch.time % DAY
        return since_midnight(datetime.now(UTC).astimezone(self._zone))

    def _evidence(self) -> list[Evidence]:
        evidence = [ALL_CLEAR] * len(self.loops)
        for place, of_signals in self._health.evidence().items():
            evidence[place] = of_signals
        longest_gap = max(_SHORTEST_PAUSE, _PAUSE * self._stopwatch.usual_gap)
        self.outputs.add_evidence(evidence, self._stopwatch.real_elapsed, longest_gap)
        return evidence

    @property
    def _clock_has_stopped(self) -> bool:
        return self._stopwatch.clock_stood_for > self._device.alive_timeout

    async def _write(self, shares: NDArray[np.float64]) -> None:
        problems = await self.outputs.write(shares)
        if self._clock_has_stopped:
            problems.append(Problem(self._inputs.signals[self._clock], STOPPED))
        self._health.judge_device(self.outputs.by_loop(problems))
        if self.link.state is Link.CONNECTED:
            own = {problem.signal.use: problem.quality for problem in problems}
            self._note(
                Use.CLOCK, self._device.clock, own.get(Use.CLOCK) or self._inputs.faults.get(self._clock)
            )
            self._note(Use.DEVICE_HEARTBEAT, self._device.heartbeat, own.get(Use.DEVICE_HEARTBEAT))

    def _note(self, use: Use, node: str | None, fault: Quality | None) -> None:
        """Logs the start and the end of a fault in one of the device's own nodes."""
        if fault:
            self.link.last_error = words = f"the {use} {node} gives {fault.words}"
            if use not in self._faults:
                log.warning("a signal has failed", device=self._name, cause=words)
            self._faults[use] = words
        elif use in self._faults:
            log.info("a signal is good again", device=self._name, was=self._faults.pop(use))

    def _send(self, channel: Channel, saver: Saver, read_at: float, took: float) -> None:
        self._health.tell()
        if channel.congested:
            return
        link, pace = self.link, self._pace
        diagnostics = Diagnostics(
            self._name,
            link.state,
            link.last_error,
            took,
            pace.lateness,
            pace.overruns,
            self._scans,
            self._clock_has_stopped,
            saver.failing,
        )
        elapsed, self._unreported = self._unreported, 0.0
        channel.send(self.report.snapshot(read_at, elapsed, self._stopwatch.time, diagnostics))
