"""The address space: some thousands of stored nodes, and any number that families make on demand."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from asyncua import ua

from forebay_opcua.ids import standard_id
from forebay_opcua.server.encoding import FORMATS
from forebay_opcua.server.nodes import (
    HAS_PROPERTY,
    HAS_SUBTYPE,
    HAS_TYPE_DEFINITION,
    HIERARCHICAL,
    NULL,
    Link,
    Node,
    NodeManager,
    Reference,
    TableType,
)
from forebay_opcua.server.standard import Unread
from forebay_opcua.server.table import Table

_TABLE_TYPES = {standard_id(kind.value): kind for kind in (*FORMATS, ua.VariantType.String)}
_ENUMERATION = standard_id(ua.ObjectIds.Enumeration)
_OF_HISTORY = (
    ua.ObjectIds.HistoryServerCapabilities,
    ua.ObjectIds.HAConfiguration,
    ua.ObjectIds.DefaultHAConfiguration,
)


class _Stored(dict[ua.NodeId, Node]):
    """A dict whose look-ups first give `load` a chance to add what is missing."""

    def __init__(self, load: Callable[[ua.NodeId], Node | None]) -> None:
        self._load = load

    def get(self, node_id: ua.NodeId) -> Node | None:  # type: ignore[override]
        return super().get(node_id) or self._load(node_id)

    def __missing__(self, node_id: ua.NodeId) -> Node:
        if node := self._load(node_id):
            return node
        raise KeyError(node_id)

    def __contains__(self, node_id: object) -> bool:
        return isinstance(node_id, ua.NodeId) and self.get(node_id) is not None


class Space:
    def __init__(self, application_uri: str) -> None:
        self.namespaces = ["http://opcfoundation.org/UA/", application_uri]
        self.table = Table()
        self.table.allocate(1, status=0)  # Cell 0 has the timestamps of all constant values.
        self.families: list[NodeManager] = []
        self.stored = _Stored(self._load)
        self._unread: Unread | None = None
        self._unread_links: dict[ua.NodeId, Iterator[Link]] = {}
        self._links: dict[ua.NodeId, dict[Link, None]] = defaultdict(dict)
        self._supertypes: dict[ua.NodeId, ua.NodeId] = {}

    def add_standard_nodes(self, *, history: bool) -> None:
        self._unread = Unread()
        for number in () if history else _OF_HISTORY:
            self.remove(self.stored[standard_id(number)])

    def namespace(self, uri: str) -> int:
        if uri not in self.namespaces:
            self.namespaces.append(uri)
        return self.namespaces.index(uri)

    def add(self, node: Node) -> None:
        if node.node_id in self.stored:
            raise ValueError(f"there is already a node {node.node_id.to_string()}")
        self.stored[node.node_id] = node

    def remove(self, node: Node) -> None:
        """Removes a stored node, and all that is below it."""
        self.stored.pop(node.node_id, None)
        for child in list(self.children(node, HIERARCHICAL)):
            self.remove(child)

    def link(self, source: ua.NodeId, reference: ua.NodeId, target: ua.NodeId) -> None:
        if reference == HAS_TYPE_DEFINITION:
            self.stored[source].type_definition = target
            return
        self._links[source][reference, True, target] = None
        self._links[target][reference, False, source] = None
        if reference == HAS_SUBTYPE:
            self._supertypes[target] = source

    def links(self, node: Node) -> Iterator[Link]:
        """The stored references of a node. Some targets are nodes of the standard that are left out here."""
        self._read_links(node.node_id)
        return iter(self._links.get(node.node_id, ()))

    def find(self, node_id: ua.NodeId) -> Node | None:
        if node := self.stored.get(node_id):
            return node
        for family in self.families:
            if node := family.find(node_id):
                return node
        return None

    def references(self, node: Node, name: ua.QualifiedName | None = None) -> Iterator[Reference]:
        """All of a node's references, or those whose target has that name."""
        found = self._references(node, name.Name if name else None)
        return found if name is None else (each for each in found if each.target.browse_name == name)

    def children(self, node: Node, reference: ua.NodeId) -> Iterator[Node]:
        """The targets of one type of forward reference, or of its subtypes."""
        for kind, forward, target in self.references(node):
            if forward and self.is_subtype(kind, reference):
                yield target

    def property(self, node: Node, name: str) -> Node | None:
        found = self.references(node, ua.QualifiedName(name))
        return next((target for kind, forward, target in found if forward and kind == HAS_PROPERTY), None)

    def lineage(self, type_id: ua.NodeId) -> Iterator[ua.NodeId]:
        """A type, then its supertypes."""
        ancestor: ua.NodeId | None = type_id
        while ancestor is not None:
            yield ancestor
            if ancestor not in self.stored:
                return
            self._read_links(ancestor)
            ancestor = self._supertypes.get(ancestor)

    def is_subtype(self, type_id: ua.NodeId, ancestor: ua.NodeId) -> bool:
        return ancestor in self.lineage(type_id)

    def table_type(self, data_type: ua.NodeId) -> TableType | None:
        """How the value table stores a data type, or None if it cannot."""
        for ancestor in self.lineage(data_type):
            if ancestor in _TABLE_TYPES:
                return TableType(_TABLE_TYPES[ancestor])
            if ancestor == _ENUMERATION:
                names = self.property(self.stored[data_type], "EnumStrings")
                return TableType(ua.VariantType.Int32, len(names.value().Value) if names else 0)
        return None

    def _load(self, node_id: ua.NodeId) -> Node | None:
        """Makes a node of the standard from its line, the first time that it is asked for."""
        number = node_id.Identifier
        if node_id.NamespaceIndex or not isinstance(number, int) or self._unread is None:
            return None
        if not (found := self._unread.take(number)):
            return None
        node, self._unread_links[node_id] = found
        self.stored[node.node_id] = node
        return node

    def _read_links(self, node_id: ua.NodeId) -> None:
        """A node of the standard gets its links only when they are followed, since some have thousands."""
        if links := list(self._unread_links.pop(node_id, ())):
            self._links[node_id] = dict.fromkeys([*links, *self._links[node_id]])
            for kind, forward, target in links:
                if kind == HAS_SUBTYPE and not forward:
                    self._supertypes[node_id] = target

    def _references(self, node: Node, name: str | None) -> Iterator[Reference]:
        if node.type_definition != NULL:
            yield Reference(HAS_TYPE_DEFINITION, True, self.stored[node.type_definition])
        for kind, forward, target_id in self.links(node):
            if target := self.find(target_id):
                yield Reference(kind, forward, target)
        for family in self.families:
            yield from family.references(node, name)
