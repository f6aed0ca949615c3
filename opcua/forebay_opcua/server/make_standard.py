"""Writes the file of namespace 0 from asyncua's generated code: `python -m forebay_opcua.server.make_standard`."""

from collections import defaultdict
from collections.abc import Iterable
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from asyncua import ua
from asyncua.server.standard_address_space import standard_address_space_services as generated

from forebay_opcua.ids import standard_id
from forebay_opcua.server.corrections import correct
from forebay_opcua.server.nodes import HIERARCHICAL, NULL, OBJECTS, SERVER, WRITABLE, Node
from forebay_opcua.server.space import Space
from forebay_opcua.server.standard import FILE, block_of, to_line

_Id = ua.ObjectIds

# The standard lists every optional facet. Those that this server does not support are removed.
_SERVED = {
    OBJECTS: "Server",
    SERVER: "ServerArray NamespaceArray ServerStatus ServiceLevel Auditing ServerCapabilities ServerDiagnostics"
    " VendorServerInfo ServerRedundancy GetMonitoredItems ResendData DefaultHAConfiguration",
    standard_id(_Id.Server_ServerRedundancy): "RedundancySupport",
    standard_id(_Id.DefaultHAConfiguration): "AggregateConfiguration Stepped",
}
_NOT_SERVED = (
    _Id.Server_ServerCapabilities_RoleSet,
    _Id.Server_ServerCapabilities_ConformanceUnits,
    _Id.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryUpdateData,
    _Id.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryUpdateEvents,
    _Id.Server_ServerCapabilities_OperationLimits_MaxNodesPerNodeManagement,
)


class _Catalogue:
    """Stands in for the server that the generated code adds to."""

    def __init__(self) -> None:
        self.nodes: list[ua.AddNodesItem] = []
        self.references: list[ua.AddReferencesItem] = []

    def add_nodes(self, nodes: Iterable[ua.AddNodesItem]) -> None:
        for node in nodes:
            correct(node)
            if node.NodeClass == ua.NodeClass.Variable:
                node.NodeAttributes.AccessLevel &= ~WRITABLE
            self.nodes.append(node)

    def add_references(self, references: Iterable[ua.AddReferencesItem]) -> None:
        self.references += references


def blocks() -> dict[str, bytes]:
    catalogue, space = _Catalogue(), Space("")
    generated.create_standard_address_space_Services(catalogue)
    for item in catalogue.nodes:
        node_id, attributes = item.RequestedNewNodeId, item.NodeAttributes
        definition = NULL if item.TypeDefinition.is_null() else item.TypeDefinition
        space.add(
            Node(
                node_id, item.NodeClass, item.BrowseName, attributes, attributes.Description.Text, definition
            )
        )
        if not item.ParentNodeId.is_null():
            space.link(item.ParentNodeId, item.ReferenceTypeId, node_id)
    for link in catalogue.references:
        if link.IsForward:
            space.link(link.SourceNodeId, link.ReferenceTypeId, link.TargetNodeId)
        else:
            space.link(link.TargetNodeId, link.ReferenceTypeId, link.SourceNodeId)

    for parent, names in _SERVED.items():
        for child in list(space.children(space.stored[parent], HIERARCHICAL)):
            if child.browse_name.Name not in names.split():
                space.remove(child)
    for number in _NOT_SERVED:
        space.remove(space.stored[standard_id(number)])
    texts: dict[str, bytes] = defaultdict(bytes)
    for node in space.stored.values():
        assert isinstance(node.node_id.Identifier, int)
        texts[block_of(node.node_id.Identifier)] += to_line(node, space.links(node))
    return texts


if __name__ == "__main__":
    with ZipFile(FILE, "w") as file:
        for name, text in blocks().items():
            file.writestr(ZipInfo(name), text, ZIP_DEFLATED)  # ZipInfo gives a fixed date
