"""A node, whether it is stored or made on demand from a family's template."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from asyncua import ua

from forebay_core.roles import Role
from forebay_opcua.ids import standard_id

_Id = ua.ObjectIds
OBJECTS = standard_id(_Id.ObjectsFolder)
SERVER = standard_id(_Id.Server)
HA_CONFIGURATION = standard_id(_Id.HAConfiguration)
BASE_OBJECT_TYPE = standard_id(_Id.BaseObjectType)
BASE_VARIABLE_TYPE = standard_id(_Id.BaseDataVariableType)
FOLDER_TYPE = standard_id(_Id.FolderType)
PROPERTY_TYPE = standard_id(_Id.PropertyType)
HAS_COMPONENT = standard_id(_Id.HasComponent)
HAS_HISTORICAL_CONFIGURATION = standard_id(_Id.HasHistoricalConfiguration)
HAS_MODELLING_RULE = standard_id(_Id.HasModellingRule)
HAS_NOTIFIER = standard_id(_Id.HasNotifier)
HAS_PROPERTY = standard_id(_Id.HasProperty)
HAS_SUBTYPE = standard_id(_Id.HasSubtype)
HAS_TYPE_DEFINITION = standard_id(_Id.HasTypeDefinition)
HIERARCHICAL = standard_id(_Id.HierarchicalReferences)
ORGANIZES = standard_id(_Id.Organizes)
NULL = ua.NodeId()

READABLE, WRITABLE, HISTORY = 1, 2, 4  # bits of AccessLevel
SUBSCRIBABLE = 1  # with HISTORY, the bits of EventNotifier

_Attribute, _Type = ua.AttributeIds, ua.VariantType
_ATTRIBUTE_TYPES = {
    _Attribute.WriteMask: _Type.UInt32,
    _Attribute.UserWriteMask: _Type.UInt32,
    _Attribute.IsAbstract: _Type.Boolean,
    _Attribute.Symmetric: _Type.Boolean,
    _Attribute.InverseName: _Type.LocalizedText,
    _Attribute.EventNotifier: _Type.Byte,
    _Attribute.DataType: _Type.NodeId,
    _Attribute.ValueRank: _Type.Int32,
    _Attribute.AccessLevel: _Type.Byte,
    _Attribute.MinimumSamplingInterval: _Type.Double,
    _Attribute.Historizing: _Type.Boolean,
}


class NodeManager(Protocol):
    """Makes nodes on demand, as a `Family` does."""

    def find(self, node_id: ua.NodeId) -> "Node | None": ...

    def references(self, node: "Node", name: str | None) -> "Iterator[Reference]": ...


class Place(NamedTuple):
    """Where a node is in a family. The path of an instance itself is empty."""

    family: NodeManager
    row: int
    path: str


class TableType(NamedTuple):
    """The built-in type in which a variable of the value table is read and written."""

    kind: ua.VariantType
    choices: int = 0
    """How many values an enumeration has."""


@dataclass(slots=True, eq=False)
class Node:
    node_id: ua.NodeId
    node_class: ua.NodeClass
    browse_name: ua.QualifiedName
    attributes: Any
    """asyncua's structure for the node class. The instances of a family share one."""
    description: str | None = None
    type_definition: ua.NodeId = NULL
    role: Role | None = None
    """Who may write a variable, or call a method."""
    place: Place | None = None
    cell: int = 0
    """Its place in the value table. That has its timestamps, and also its value if there is a `table_type`."""
    table_type: TableType | None = None
    compute: Callable[[], ua.Variant] | None = None
    elements: "Mapping[str, Node] | None" = None
    """Of an array whose elements are variables of the value table: each of them, by its IndexRange."""

    def allows(self, role: Role) -> bool:
        return self.role is not None and role.may_act_as(self.role)

    def element(self, index_range: str | None) -> "Node | None":
        return self.elements.get(index_range) if self.elements and index_range else None

    def value(self) -> ua.Variant:
        """The value of a variable that is not in the value table."""
        value: ua.Variant = self.compute() if self.compute else self.attributes.Value
        return value

    def attribute(self, attribute: int, role: Role) -> ua.Variant | None:
        """Any attribute but Value, or None if the node has no such attribute."""
        attributes = self.attributes
        match attribute:
            case _Attribute.NodeId:
                return ua.Variant(self.node_id, _Type.NodeId)
            case _Attribute.NodeClass:
                return ua.Variant(self.node_class, _Type.Int32)
            case _Attribute.BrowseName:
                return ua.Variant(self.browse_name, _Type.QualifiedName)
            case _Attribute.DisplayName:
                return ua.Variant(ua.LocalizedText(self.browse_name.Name), _Type.LocalizedText)
            case _Attribute.Description:
                return ua.Variant(ua.LocalizedText(self.description or None), _Type.LocalizedText)
            case _Attribute.ArrayDimensions if hasattr(attributes, "ArrayDimensions"):
                return ua.Variant(attributes.ArrayDimensions or None, _Type.UInt32, is_array=True)
            case _Attribute.UserAccessLevel if self.node_class == ua.NodeClass.Variable:
                access = attributes.AccessLevel if self.allows(role) else attributes.AccessLevel & ~WRITABLE
                return ua.Variant(access, _Type.Byte)
            case _Attribute.AccessLevelEx if self.node_class == ua.NodeClass.Variable:
                return ua.Variant(attributes.AccessLevel, _Type.UInt32)
            case _Attribute.UserExecutable if self.node_class == ua.NodeClass.Method:
                return ua.Variant(self.allows(role), _Type.Boolean)
            case _Attribute.Executable if self.node_class == ua.NodeClass.Method:
                return ua.Variant(self.role is not None, _Type.Boolean)
            case _Attribute.DataTypeDefinition:
                definition = getattr(attributes, "DataTypeDefinition", None)
                return ua.Variant(definition) if isinstance(definition, ua.DataTypeDefinition) else None
        if attribute in _ATTRIBUTE_TYPES and hasattr(attributes, name := _Attribute(attribute).name):
            return ua.Variant(getattr(attributes, name), _ATTRIBUTE_TYPES[_Attribute(attribute)])
        return None


Link = tuple[ua.NodeId, bool, ua.NodeId]
"""A stored reference: its type, whether it is forward, and its target."""


class Reference(NamedTuple):
    type: ua.NodeId
    forward: bool
    target: Node
