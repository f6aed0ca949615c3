"""A simulated device as an OPC UA server, with all of the simulator's variables and the site file's own NodeIds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from asyncua import ua

from forebay_core.roles import Role
from forebay_opcua.ids import standard_id, string_id
from forebay_opcua.security.access import Caller, Gate
from forebay_opcua.server import OBJECTS, Family, Listener, Member, UaServer, Write, analog
from forebay_plant.faults import OF_DEVICE
from forebay_plant.opcua_nodes import OUR_INDEX, aliases, array_type, data_type, namespaces
from forebay_plant.plc import SWITCHES, Change, Plc, Shared
from forebay_plant.tags import Scale, Tag
from forebay_plant.wiring import Wire, Wiring

_FLAG = standard_id(ua.ObjectIds.Boolean)
_COUNTER = standard_id(ua.ObjectIds.UInt32)
_NUMBER = standard_id(ua.ObjectIds.Double)


class OpcUaPlc(Plc):
    def __init__(self, shared: Shared, wiring: Wiring, endpoint: str) -> None:
        super().__init__(shared, wiring)
        site = shared.site
        listener = Listener(endpoint, Gate.open())
        self.server = UaServer(listener, name="Forebay plant", on_write=self._on_write)
        uris = namespaces(site, wiring.wires)
        for uri in uris:
            self.server.namespace(uri)
        self._own = self.server.add_variables(list(self._own_members()), parent=OBJECTS, namespace=OUR_INDEX)
        self._loops = self.server.add_family(
            wiring.loops,
            list(self._loop_members()),
            parent=self._folder("Simulated.Tanks", "The equipment of each loop."),
            namespace=OUR_INDEX,
            description=lambda row: site.loops[wiring.loops[row]].description,
        )
        self._columns = self._loops.columns(list(self._tags))
        if named := aliases(site, wiring.wires, uris):
            self._add_aliases(named)

    def show(self, time: float) -> None:
        super().show(time)
        self.server.set_state(ua.ServerState.Running if self.is_running else ua.ServerState.Suspended)

    def _put_own(self, path: str, value: float, time: float | None = None) -> None:
        self._own.set(0, path, value, time=time)

    def _put_loops(
        self, rows: Sequence[int], columns: np.ndarray, values: np.ndarray, statuses: np.ndarray, time: float
    ) -> None:
        self._loops.put(rows, self._columns[columns], values, statuses, time)

    async def _on_write(self, _: Caller, writes: Sequence[Write]) -> list[int]:
        changes = [
            Change(
                self._loops.names[write.row] if write.family is self._loops else None, write.path, write.value
            )
            for write in writes
            if not write.refusal
        ]
        statuses = iter(self._write(changes))
        return [write.refusal or next(statuses) for write in writes]

    def _own_members(self) -> Iterator[Member]:
        yield Member("Clock", _NUMBER, "Plant time in seconds.")
        yield Member("Paused", _FLAG, "Plant time stands still.", Role.OPERATOR)
        yield Member("Alive", _COUNTER, "A counter that the PLC's program keeps changing.")
        yield Member("Faults", description="Write true to switch a fault of the whole device on.")
        for path, fault in SWITCHES.items():
            yield Member(path, _FLAG, OF_DEVICE[fault][1], Role.OPERATOR)
        for path in self._heartbeats:
            yield Member(path, _COUNTER, "A counter that the controller keeps changing.", Role.OPERATOR)

    def _loop_members(self) -> Iterator[Member]:
        yield Member("Faults", description="Write true to switch a fault on.")
        if raw := [scales for tag, scales in self._tags.values() if tag.kind == "raw"]:
            yield Member(
                "Raw",
                description="The signals as the I/O cards have them.",
                present=lambda row: any(scales[row] for scales in raw),
            )
        for tag, scales in self._tags.values():
            yield from _members(tag, scales)

    def _add_aliases(self, named: dict[ua.NodeId, list[Wire]]) -> None:
        folder = self._folder("Simulated.Tags", "The nodes that the site file names.")
        for node, wires in named.items():
            if elements := {wire.element: self._place(wire) for wire in wires if wire.element is not None}:
                self.server.add_array(
                    node, elements, parent=folder, data_type=standard_id(array_type(wires).value)
                )
            else:
                kind = standard_id(held.value) if (held := data_type(wires[0])) else None
                self.server.add_alias(node, *self._place(wires[0]), parent=folder, data_type=kind)

    def _place(self, wire: Wire) -> tuple[Family, int, str]:
        family, row = (self._loops, self._rows[wire.loop]) if wire.loop else (self._own, 0)
        return family, row, wire.variable

    def _folder(self, identifier: str, description: str) -> ua.NodeId:
        node = string_id(identifier, OUR_INDEX)
        return self.server.add_folder(node, identifier.partition(".")[2], description)


def _members(tag: Tag, scales: Sequence[Scale | None]) -> Sequence[Member]:
    writer = Role.OPERATOR if tag.write else None
    if tag.kind == "analog":
        return analog(
            tag.path,
            tag.description,
            eu_range=lambda row: (scales[row] or Scale()).ends,
            unit=lambda row: (scales[row] or Scale()).unit,
            writer=writer,
        )
    member = Member(
        tag.path, {"flag": _FLAG, "counter": _COUNTER}.get(tag.kind, _NUMBER), tag.description, writer
    )
    return [member if all(scales) else replace(member, present=lambda row: scales[row] is not None)]
