"""The nodes of namespace 0, each kept as a line of `standard.txt.gz` until it is first needed.

Most of them are never read, and as Python objects they would weigh 25 MB. `make_standard.py` writes the file.
"""

import gzip
from base64 import b64decode, b64encode
from collections.abc import Iterable
from pathlib import Path

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary

from forebay_opcua.ids import standard_id
from forebay_opcua.server.nodes import NULL, Link, Node

FILE = Path(__file__).with_name("standard.txt.gz")


def read_lines() -> dict[int, bytes]:
    with gzip.open(FILE) as file:
        return {int(line.partition(b" ")[0]): line for line in file}


def to_line(node: Node, links: Iterable[Link]) -> bytes:
    """The node's number, the node in OPC UA's binary form, and each link as `type,forward,target`."""
    item = ua.AddNodesItem(
        BrowseName=node.browse_name,
        NodeClass=node.node_class,
        NodeAttributes=node.attributes,
        TypeDefinition=node.type_definition,
    )
    definition = getattr(node.attributes, "DataTypeDefinition", None)
    binary = ua_binary.struct_to_binary(item) + ua_binary.extensionobject_to_binary(definition)
    words = [f"{kind.Identifier!s},{forward:d},{target.Identifier!s}" for kind, forward, target in links]
    return f"{node.node_id.Identifier!s} {b64encode(binary).decode()} {' '.join(words)}\n".encode()


def from_line(line: bytes) -> tuple[Node, list[Link]]:
    number, text, *words = line.split()
    binary = Buffer(b64decode(text))
    item = ua_binary.struct_from_binary(ua.AddNodesItem, binary)
    attributes, kind = item.NodeAttributes, item.TypeDefinition.Identifier
    if item.NodeClass == ua.NodeClass.DataType:
        attributes.DataTypeDefinition = ua_binary.extensionobject_from_binary(binary)
    node = Node(standard_id(int(number)), item.NodeClass, item.BrowseName, attributes)
    node.description, node.type_definition = attributes.Description.Text, standard_id(kind) if kind else NULL
    numbers = (map(int, word.split(b",")) for word in words)
    return node, [
        (standard_id(kind), bool(forward), standard_id(target)) for kind, forward, target in numbers
    ]
