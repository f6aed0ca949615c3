"""What the live scan would read from one loop's devices, and what becomes of its write."""

from math import isnan, nan
from typing import NamedTuple

from forebay_controllers.process import LONGEST_STEP, NEAR_RANGE
from forebay_controllers.valve import ALL_CLEAR, Evidence
from forebay_plant.device import Device
from forebay_plant.faults import DeviceFault
from forebay_plant.plant import Plant, step_of
from forebay_sitefile.built.blocks import readback_delay
from forebay_sitefile.schema import Site

_YIELD_AFTER = (
    4  # readback delays, for which a controller keeps the valve against a writer that does not yield
)


class Readings(NamedTuple):
    """Shares of their ranges, and NaN for a signal that is bad."""

    elapsed: float
    level: float
    second_level: float
    flow: float
    applied: float
    evidence: Evidence


class _Link:
    """One device, as a scan sees it."""

    def __init__(self, site: Site, name: str, device: Device) -> None:
        self.device, self.config = device, site.devices[name]
        self.is_lost = self.is_new = False
        self._scan = site.server.scan
        self._stood = 0.0
        self._cache: dict[str, float] = {}

    def step(self) -> None:
        self._stood = self._stood + self._scan if self.device.is_cut_off and self.config.alive else 0.0
        was_lost = self.is_lost
        self.is_lost = (
            self._stood > self.config.alive_timeout or DeviceFault.NOT_RUNNING in self.device.faults
        )
        self.is_new = was_lost and not self.is_lost

    def read(self, signal: str, value: float) -> float:
        if not self.device.is_cut_off or signal not in self._cache:
            self._cache[signal] = value
        return nan if self.is_lost else self._cache[signal]


class Field:
    """Each step stands for one scan, so it takes `server.scan` on the machine's clock."""

    def __init__(self, site: Site, name: str, plant: Plant) -> None:
        loop = site.loops[name]
        self.station = plant.stations[name]
        self.station.output.wall_clock = lambda: plant.time / step_of(site) * site.server.scan
        self._loop = loop
        low, high = loop.flow_range
        self._flow_zero, self._flow_span = low, high - low
        self._metered, self._sees_local = loop.flow is not None, loop.output.local is not None
        self._sees_fault_bit = loop.level.bad is not None
        self._refused = False

        signals = {"level": loop.level, "second": loop.level.second, "flow": loop.flow, "output": loop.output}
        devices = {key: (signal and signal.device) or loop.device for key, signal in signals.items()}
        self._links = {each: _Link(site, each, plant.devices[each]) for each in devices.values()}
        self._link_of = {key: self._links[device] for key, device in devices.items()}
        self._home = self._link_of["output"]
        self.home = self._home.config
        """The device that has the output."""
        self._devices = plant.devices
        self._devices_may_fail = bool(site.simulation.faults)
        self._clock_stood = 0
        """In scans."""
        self._scan = site.server.scan
        self._patience = _YIELD_AFTER * readback_delay(site, loop) / site.server.scan
        self._contested_scans = self._patience  # At the start, Forebay is the newcomer.

    @property
    def is_lost(self) -> bool:
        return any(link.is_lost for link in self._links.values())

    @property
    def clock_has_stopped(self) -> bool:
        return self._clock_stood * self._scan > self.home.alive_timeout

    def uses(self, device: str | None) -> bool:
        """None stands for every device."""
        return device is None or any(link.device is self._devices[device] for link in self._links.values())

    def read(self, elapsed: float) -> Readings:
        station, output = self.station, self.station.output
        level = nan if self._sees_fault_bit and station.first.is_flagged else station.first.reading
        second = station.second.reading if station.second else nan
        flow = (station.flow_reading - self._flow_zero) / self._flow_span if self._metered else nan
        applied, evidence = output.readback, ALL_CLEAR
        if self._devices_may_fail:
            for link in self._links.values():
                link.step()
            level, second, flow, applied = (
                link.read(signal, value)
                for (signal, link), value in zip(
                    self._link_of.items(), (level, second, flow, applied), strict=True
                )
            )
            elapsed, evidence = self._on_the_clock(elapsed), self._of_device()
        is_usable = NEAR_RANGE[0] <= applied <= NEAR_RANGE[1]
        if output.faults or self._refused or not is_usable:
            unlinked = evidence.unlinked or (isnan(applied) and not output.has_readback)
            evidence = evidence._replace(
                local=self._sees_local and output.is_local and not unlinked,
                unlinked=unlinked,
                refused=self._refused,
                readback_failed=not is_usable,
            )
        return Readings(elapsed, level, second, flow, applied if is_usable else nan, evidence)

    def write(self, output: float) -> None:
        """NaN writes nothing."""
        is_lost = self._devices_may_fail and (self._home.is_lost or self._home.device.is_cut_off)
        self._refused = not (isnan(output) or is_lost or self.station.output.write(output))

    def _on_the_clock(self, elapsed: float) -> float:
        home, stood = self._home, self._clock_stood
        if home.config.clock and home.device.clock_stands and not home.is_lost:
            self._clock_stood += 1
            return 0.0
        self._clock_stood = 0
        return elapsed * min(1 + stood, LONGEST_STEP)

    def _of_device(self) -> Evidence:
        home = self._home
        has_heartbeat = home.config.heartbeat or self._loop.heartbeat
        is_contested = has_heartbeat and DeviceFault.OTHER_WRITER in home.device.faults and not home.is_lost
        self._contested_scans = self._contested_scans + 1 if is_contested else 0
        other_writer = bool(is_contested) and (home.is_new or self._contested_scans > self._patience)
        return Evidence(unlinked=home.is_lost, reconnected=home.is_new, other_writer=other_writer)
