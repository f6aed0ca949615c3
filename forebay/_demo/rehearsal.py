"""The copy of a site that the demo runs: the same loops, with the simulator in the place of every device."""

import os
import re
import socket
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import tomli_w

from forebay_core.errors import RunError
from forebay_server.field.signals import output_device, site_signals
from forebay_sitefile.built.blocks import clock_step
from forebay_sitefile.schema import Loop, Site, load_site
from forebay_sitefile.schema.devices import Connection, Device
from forebay_sitefile.schema.modbus import ADDRESSES, Address, Table, TcpLine, is_modbus_node, parse_address
from forebay_sitefile.schema.reading import read_toml
from forebay_sitefile.schema.server import Server

HOST = "127.0.0.1"
_SHORTEST_SCAN, _SCAN_PER_LOOP = 0.1, 0.001
"""Wall-clock seconds. A faster scan would leave a small computer no time for the browser."""
_WATCHED_HOLDUP = 60.0
"""Wall-clock seconds. A tank that fills faster leaves no time to operate it."""
_USUAL_SPEED = 60.0


class Ports(NamedTuple):
    server: int
    plant: int
    """Of the simulator's OPC UA server that has every tank."""
    page: int
    devices: dict[str, int]


def forget_environment() -> None:
    """A variable that is meant for the real site must not point any of our processes at it."""
    for name in [name for name in os.environ if re.fullmatch(r"FOREBAY_(\w+_ENDPOINT|STATE_DIR)", name)]:
        del os.environ[name]


def choose_ports(site: Site, first: int, is_real: bool) -> Ports:
    """Three in a row, and any free one for each further device. No port of a real device on this machine is taken."""
    taken = set(filter(None, map(_local_port, site.devices.values()))) if is_real else set()
    in_a_row = range(first, first + 3)
    with ExitStack() as held:

        def hold(port: int) -> int:
            try:
                return int(held.enter_context(socket.create_server((HOST, port))).getsockname()[1])
            except OSError as error:
                raise RunError(
                    f"cannot listen on port {port} ({os.strerror(error.errno or 0)}); "
                    "the demo needs three ports in a row, so choose others with --port"
                ) from None

        def spare() -> int:
            while (port := hold(0)) in taken or port in in_a_row:
                pass
            return port

        server, plant, page = (spare() if port in taken else hold(port) for port in in_a_row)
        # Devices that share a server or a line still do.
        places = {name: each.line if each.is_modbus else each.endpoint for name, each in site.devices.items()}
        is_one_server = len(set(places.values())) == 1 and isinstance(next(iter(places.values())), str)
        ports = {place: plant if is_one_server else spare() for place in set(places.values())}
    return Ports(server, plant, page, {name: ports[place] for name, place in places.items()})


def _local_port(device: Device) -> int | None:
    if device.is_modbus and not isinstance(device.line, TcpLine):
        return None
    if not Server.model_construct(endpoint=device.endpoint.replace("//0.0.0.0", f"//{HOST}")).is_loopback:
        return None
    return int(device.line.port) if device.is_modbus else urlsplit(device.endpoint).port


def own_speed(site: Site) -> float:
    """The one that the file asks for. Otherwise the fastest at which the loops keep their scan and can be watched."""
    if site.simulation.lockstep:
        return clock_step(site) / site.server.scan
    if "speed" in site.simulation.model_fields_set:
        return site.simulation.speed
    holdup = min(loop.holdup for loop in site.loops.values())
    fastest = min(site.server.scan / _shortest_scan(site), holdup / _WATCHED_HOLDUP, _USUAL_SPEED)
    return max(1, int(round(fastest, 6)))


def _shortest_scan(site: Site) -> float:
    return min(site.server.scan, max(_SHORTEST_SCAN, _SCAN_PER_LOOP * len(site.loops)))


def write_copy(site: Site, folder: Path, ports: Ports, speed: float) -> Site:
    """Of the tables that say where to connect and who may, only keys that are known to be harmless are copied."""
    table = read_toml(site.path)
    # A faster plant is scanned faster too, so that the loops take the steps that they will take on the real one.
    scan = max(site.server.scan / max(speed, 1), _shortest_scan(site))
    table["server"] = _only(table.get("server", {}), "time_zone") | {
        "endpoint": f"opc.tcp://{HOST}:{ports.server}",
        "scan": f"{scan!r} s",
        "state_dir": "state",
        "anonymous": "engineer",
    }
    table["supervisor"] = _only(table.get("supervisor", {}), "period", "time_zone")
    table["simulation"] = table.get("simulation", {}) | {"speed": speed, "lockstep": False}
    table["simulation"].pop("step", None)
    table["devices"] = dict(_devices(site, table["devices"], ports, needs_clock=speed != 1))
    for name, loop in site.loops.items():
        _keep_files(table["loops"][name], loop, site.path.absolute().parent)
    path = folder / "site.toml"
    path.write_text(tomli_w.dumps(table), encoding="utf-8")
    forget_environment()
    return load_site(path)


def _only(table: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key in keys}


def _devices(
    site: Site, tables: dict[str, Any], ports: Ports, needs_clock: bool
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Without a clock, a loop would take the wall clock's time for that of a faster plant."""
    scanned = set(map(output_device, site.loops.values()))
    for name, device in site.devices.items():
        keys = _only(tables[name], *(Device.model_fields.keys() - Connection.model_fields.keys()))
        keys["endpoint"] = f"{'modbus' if device.is_modbus else 'opc.tcp'}://{HOST}:{ports.devices[name]}"
        if needs_clock and name in scanned and not device.clock:
            keys["clock"] = _free_registers(site) if device.is_modbus else "nsu=urn:forebay:plant;s=Clock"
        yield name, keys


def _free_registers(site: Site) -> str:
    named = [parse_address(each.node) for each in site_signals(site) if is_modbus_node(each.node)]
    used = {place for each in named if each.table is Table.INPUT for place in range(each.start, each.end)}
    places = (Address(Table.INPUT, start, "float64") for start in reversed(range(0, ADDRESSES, 4)))
    return str(next(each for each in places if used.isdisjoint(range(each.start, each.end))))


def _keep_files(table: dict[str, Any], loop: Loop, home: Path) -> None:
    """The copy is in another folder, where a relative path would lead nowhere."""
    if isinstance(loop.tank.table, Path):
        table["tank"]["table"] = str(loop.tank.table)
    if loop.simulation.record:
        table["simulation"]["record"]["file"] = str(loop.simulation.record.file)
    if loop.supervisor and loop.supervisor.source:
        place, _, name = loop.supervisor.source.rpartition(":")
        if place.lower().endswith(".py"):
            table["supervisor"]["source"] = f"{home / Path(place).expanduser()}:{name}"
