"""`forebay plant`: runs the plant in real time, with a server at each endpoint of the site's devices."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack

from forebay_core import lifetime
from forebay_core.errors import InputError
from forebay_core.logs import log
from forebay_plant.faults import DeviceFault
from forebay_plant.heartbeat import Heartbeat
from forebay_plant.modbus_plc import ModbusPlc
from forebay_plant.modbus_server import ModbusServer
from forebay_plant.opcua_plc import OpcUaPlc
from forebay_plant.pace import FreeRunning, Lockstep, Pace
from forebay_plant.plant import Plant, step_of
from forebay_plant.plc import Change, Plc, Shared
from forebay_plant.watchdog import Watchdog
from forebay_plant.wiring import Wiring, wirings
from forebay_sitefile.schema import Site
from forebay_sitefile.schema.modbus import TcpLine
from forebay_sitefile.schema.server import Server

# Like a PLC, the simulator has a cycle time. It grows with the number of tanks, but stays well below the scan.
_SHORTEST_CYCLE = 0.01
_CYCLE_PER_TANK = 0.0003
_CYCLES_PER_SCAN = 3


class Simulator:
    """Raises InputError for a site that cannot be simulated."""

    def __init__(self, site: Site, every_tank_at: str | None = None) -> None:
        """`every_tank_at` is the endpoint of one more OPC UA server, unless a device has it already."""
        self._site = site
        self._plant = Plant(site)
        heartbeats = {name: Heartbeat() for name in site.devices}
        self._pace = _pace(site, heartbeats, self._needs_no_controller)
        self._watchdog = Watchdog(site, self._plant.stations, heartbeats)
        self._cycle_time, self._shown_at = _cycle_time(site), -math.inf
        shared = Shared(site, self._plant, self._pace, heartbeats, self._on_changes)
        self._plcs, self._servers = _devices(shared)
        if every_tank_at and all(device.endpoint != every_tank_at for device in site.devices.values()):
            plc = OpcUaPlc(shared, Wiring(list(site.devices), loops=list(site.loops)), every_tank_at)
            self._plcs.append(plc)
            self._servers.append(plc.server)

    async def run(self) -> None:
        """Serves until it is cancelled."""
        site = self._site
        self._cycle()
        async with AsyncExitStack() as servers:
            for server in self._servers:
                await servers.enter_async_context(server)
            lifetime.settle()
            _announce(site)
            while True:
                self._cycle()
                await asyncio.sleep(self._cycle_time)

    def _cycle(self) -> None:
        now, before = time.monotonic(), self._plant.time
        for plc in self._plcs:
            plc.cycle(now)
        self._advance()
        # In lockstep, each of the controller's writes has shown the plant already.
        if self._plant.time > before or now >= self._shown_at + self._cycle_time:
            self._show()

    def _needs_no_controller(self) -> bool:
        """Whether a device has a fault for which the controller stops its heartbeat, or it does not arrive."""
        return any(device.faults - {DeviceFault.HEARTBEAT_CLEARED} for device in self._plant.devices.values())

    def _on_changes(self, changes: Sequence[Change]) -> None:
        """A written output acts from the start of this cycle: the instant of the level that the controller read."""
        if isinstance(self._pace, Lockstep):
            self._advance()
        elif all(change.loop for change in changes):
            # Update only these tanks, to keep small writes cheap. The next cycle updates the others.
            loops = [change.loop for change in changes if change.loop]
            for loop in loops:
                self._plant.stations[loop].observe(self._plant.time)
            for plc in self._plcs:
                plc.show_loops(loops, time.time())
            return
        else:
            self._watchdog.check(time.monotonic())
        self._plant.observe()
        self._show()

    def _advance(self) -> None:
        now = time.monotonic()
        self._plant.advance_to(self._pace.time(now))
        self._watchdog.check(now)

    def _show(self) -> None:
        now, self._shown_at = time.time(), time.monotonic()
        for plc in self._plcs:
            plc.show(now)


def _devices(shared: Shared) -> tuple[list[Plc], list[AbstractAsyncContextManager[object]]]:
    """The simulated devices, and their servers. The Modbus units of one endpoint share a server."""
    plcs: list[Plc] = []
    servers: list[AbstractAsyncContextManager[object]] = []
    lines: dict[TcpLine, dict[int, ModbusPlc]] = {}
    for wiring in wirings(shared.site):
        name = wiring.devices[0]
        device = shared.site.devices[name]
        if not device.is_modbus:
            plcs.append(plc := OpcUaPlc(shared, wiring, device.endpoint))
            servers.append(plc.server)
        elif isinstance(line := device.line, TcpLine):
            plcs.append(unit := ModbusPlc(shared, wiring))
            lines.setdefault(line, {})[device.unit_id] = unit
        else:
            variable = f"FOREBAY_DEVICE_{name.upper().replace('-', '_')}_ENDPOINT"
            raise InputError(
                f"{shared.site.path}: devices.{name}.endpoint: the simulator has no serial line. `forebay demo` "
                f"rehearses it over Modbus TCP. Or set {variable}=modbus://127.0.0.1:5020 for both `forebay plant` and "
                "`forebay serve`"
            )
    return plcs, [*servers, *(ModbusServer(line, units) for line, units in lines.items())]


def _cycle_time(site: Site) -> float:
    scan = site.server.scan
    if site.simulation.lockstep:  # Writes move the plant. The cycle serves what runs on the wall clock.
        timeouts = [device.alive_timeout for device in site.devices.values()]
        return min(scan, min(site.simulation.watchdog or math.inf, *timeouts) / 10)
    return min(max(_SHORTEST_CYCLE, _CYCLE_PER_TANK * len(site.loops)), scan / _CYCLES_PER_SCAN)


def _pace(site: Site, heartbeats: dict[str, Heartbeat], unaided: Callable[[], bool]) -> Pace:
    if not site.simulation.lockstep:
        return FreeRunning(site.simulation.speed)
    beating = [heartbeats[name] for name, device in site.devices.items() if device.heartbeat]
    if not beating:
        raise InputError(
            f"{site.path}: simulation.lockstep: the plant steps on a heartbeat; give a device one"
        )
    return Lockstep(step_of(site), beating, site.server.scan, unaided)


def _announce(site: Site) -> None:
    simulation = site.simulation
    pace = {"lockstep": f"{step_of(site):g} s"} if simulation.lockstep else {"speed": simulation.speed}
    endpoints = list(dict.fromkeys(device.endpoint for device in site.devices.values()))
    log.info("the plant is running", endpoints=endpoints, tanks=len(site.loops), **pace)
    scanned = {loop.output.device or loop.device for loop in site.loops.values()}
    for name, device in site.devices.items():
        if name in scanned and not device.clock and (simulation.lockstep or simulation.speed != 1):
            log.warning("without a clock, the controller takes plant time for real time", device=name)
        if not Server.model_construct(endpoint=device.endpoint).is_loopback:
            log.warning(
                "anyone who reaches this address may write to the simulator", endpoint=device.endpoint
            )
        if device.user or device.server_certificate:
            log.warning(
                "the simulator has no users and no encryption, so this sign-in will fail", device=name
            )
