"""The interface through which an application builds and runs a server."""

import asyncio
import time
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Self

from asyncua import ua

from forebay_core.lifetime import first_of
from forebay_opcua.events import Event
from forebay_opcua.server import nodes, nodeset
from forebay_opcua.server.family import Family
from forebay_opcua.server.handlers import Call, OnCall, OnHistory, OnWrite
from forebay_opcua.server.listener import Listener
from forebay_opcua.server.nodes import Node, Place
from forebay_opcua.server.services import Services
from forebay_opcua.server.space import Space
from forebay_opcua.server.status import PRODUCT_URI, Status
from forebay_opcua.server.template import Member
from forebay_opcua.server.views import array_of_one


class UaServer:
    """Add its nodes, then serve them with `async with`."""

    def __init__(
        self,
        listener: Listener,
        *,
        name: str = "Forebay",
        on_write: OnWrite | None = None,
        on_history: OnHistory | None = None,
        auditing: bool = False,
    ) -> None:
        self._listener = listener
        url, gate, limits = listener.url, listener.gate, listener.limits
        uri = gate.application_uri or f"{PRODUCT_URI}:server"
        application = ua.ApplicationDescription(
            uri, PRODUCT_URI, ua.LocalizedText(name), ua.ApplicationType.Server
        )
        self._space = space = Space(uri)
        history = on_history is not None
        self._notifier = nodes.SUBSCRIBABLE | nodes.HISTORY * history
        space.add_standard_nodes(history=history)
        self._status = Status(space, name, limits, history=history, auditing=auditing)
        self._services = Services(url, application, gate, space, limits, on_write, on_history)

    async def __aenter__(self) -> Self:
        await self._listener.bind()
        self._listener.open(self._services.answer)
        self._housekeeping = asyncio.create_task(
            first_of(self._sweep_every_second(), self._listener.stalls.watch())
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        self._housekeeping.cancel()
        await self._listener.close()
        self._services.publishing.end_all()

    def namespace(self, uri: str) -> int:
        """The index of a namespace, which is added if it is new."""
        return self._space.namespace(uri)

    def set_state(self, state: ua.ServerState) -> None:
        """Sets the state that ServerStatus shows, which starts as Running. The services go on as before."""
        self._status.set_state(state)

    def set_service_level(self, level: int) -> None:
        """Sets ServiceLevel, which starts as 255. Below 200 the server is degraded, and at 1 it has no data."""
        self._status.set_service_level(level)

    def import_nodeset(self, xml: str) -> None:
        nodeset.import_nodeset(self._space, xml)

    def members(
        self, type_id: ua.NodeId, optional: Container[str] | bool = False, under: str = ""
    ) -> list[Member]:
        """What a type gives an instance: its mandatory members, and all or the named optional ones.

        With `under`, the instance is itself a member of that name, and comes first.
        """
        return nodeset.members(self._space, type_id, optional, under)

    def add_folder(
        self, node_id: ua.NodeId, name: str, description: str, *, notifier: bool = False
    ) -> ua.NodeId:
        """Adds a folder under Objects."""
        attributes = ua.ObjectAttributes(EventNotifier=self._notifier * notifier)
        browse_name = ua.QualifiedName(name, node_id.NamespaceIndex)
        self._space.add(
            Node(node_id, ua.NodeClass.Object, browse_name, attributes, description, nodes.FOLDER_TYPE)
        )
        self._space.link(nodes.OBJECTS, nodes.ORGANIZES, node_id)
        if notifier:
            self._space.link(nodes.SERVER, nodes.HAS_NOTIFIER, node_id)
        return node_id

    def add_family(
        self,
        names: Sequence[str],
        members: Iterable[Member],
        *,
        parent: ua.NodeId,
        namespace: int,
        prefix: str = "",
        type_definition: ua.NodeId | None = None,
        description: str | Callable[[int], str] = "",
        notifier: bool = False,
    ) -> Family:
        """An object for each name, whose NodeIds are the strings `{prefix}{name}.{path}`."""
        instance = Member(
            "", description=description, type_definition=type_definition, reference=nodes.ORGANIZES
        )
        family = Family(
            self._space, names, [instance, *members], parent, namespace, prefix, self._notifier * notifier
        )
        self._space.families.append(family)
        return family

    def add_variables(self, members: Iterable[Member], *, parent: ua.NodeId, namespace: int) -> Family:
        """Variables right under the parent, as a family whose only row is 0."""
        organized = (
            replace(each, reference=nodes.ORGANIZES) if "." not in each.path else each for each in members
        )
        family = Family(self._space, [""], organized, parent, namespace)
        self._space.families.append(family)
        return family

    def add_alias(
        self,
        node_id: ua.NodeId,
        family: Family,
        row: int,
        path: str,
        *,
        parent: ua.NodeId,
        data_type: ua.NodeId | None = None,
    ) -> None:
        """A second node for a family's variable, which may show it in another numeric type."""
        self._space.add(self._alias(node_id, family, row, path, data_type))
        self._space.link(parent, nodes.ORGANIZES, node_id)

    def add_array(
        self,
        node_id: ua.NodeId,
        places: Mapping[int, tuple[Family, int, str]],
        *,
        parent: ua.NodeId,
        data_type: ua.NodeId,
    ) -> None:
        """An array whose elements, by their index, are variables: each a family, a row and a path.

        Its other elements are 0. An element is written, and shows its status, only if the IndexRange names it alone.
        """
        elements = {str(index): self._alias(node_id, *place, data_type) for index, place in places.items()}
        first, length = next(iter(elements.values())), max(places) + 1
        writer = next((each for each in elements.values() if each.role), first)

        def whole() -> ua.Variant:
            assert first.table_type is not None
            values = [0] * length
            for index, element in elements.items():
                number, status, *_ = self._space.table.get(element.cell)
                values[int(index)] = array_of_one(element, number, status)[0].Value[0]
            return ua.Variant(values, first.table_type.kind)

        attributes = replace(writer.attributes, ValueRank=ua.ValueRank.OneDimension, ArrayDimensions=[length])
        self._space.add(
            replace(
                writer,
                attributes=attributes,
                description=None,
                place=None,
                table_type=None,
                compute=whole,
                elements=elements,
            )
        )
        self._space.link(parent, nodes.ORGANIZES, node_id)

    def locate(self, node_id: ua.NodeId) -> Place | None:
        node = self._space.find(node_id)
        return node.place if node else None

    def on_call(self, method: ua.NodeId, function: OnCall) -> None:
        """Serves one of the standard's methods. `function` must check the caller's role and the object."""
        self._services.calling.offer(method, function, on_any_object=True)

    def emit(self, event: Event) -> None:
        self._services.notifying.emit(event)

    def emit_if_room(self, event: Event) -> None:
        """For an event that anyone can cause. In a subscriber's queue it gives way to any other."""
        for item in self._services.notifying.subscribers.get(nodes.SERVER, ()):
            item.offer_if_room(event)

    def refresh(self, call: Call, subscription: int, item: int | None, retained: Iterable[Event]) -> int:
        """ConditionRefresh of a caller's subscription, or of one of its items. Returns or raises the status."""
        return self._services.notifying.refresh(call, subscription, item, retained)

    def _alias(
        self, node_id: ua.NodeId, family: Family, row: int, path: str, data_type: ua.NodeId | None
    ) -> Node:
        original = family.find(family.node_id(row, path))
        assert original is not None
        data_type = data_type or original.attributes.DataType
        return replace(
            original,
            node_id=node_id,
            browse_name=ua.QualifiedName(str(node_id.Identifier), node_id.NamespaceIndex),
            attributes=replace(original.attributes, DataType=data_type),
            type_definition=nodes.BASE_VARIABLE_TYPE,
            table_type=self._space.table_type(data_type),
        )

    async def _sweep_every_second(self) -> None:
        while True:
            await asyncio.sleep(1 - time.monotonic() % 1)  # on the second, to wake together with other timers
            now = time.monotonic()
            self._status.tick()
            self._services.sessions.sweep(now)
            self._listener.sweep(now)
