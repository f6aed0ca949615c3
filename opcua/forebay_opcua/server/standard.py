"""The nodes of namespace 0, each kept as a line of `standard.zip` until it is first needed.

Most of them are never read, and as Python objects they would weigh 25 MB. `make_standard.py` writes the file.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary

from forebay_opcua.ids import standard_id
from forebay_opcua.server.nodes import NULL, Link, Node

FILE = Path(__file__).with_name("standard.zip")
_BLOCK = 64  # numbers whose lines are unpacked together


class Unread:
    """The nodes that have not been taken yet."""

    def __init__(self) -> None:
        # It is read at once, since an upgrade may replace the file under a running server.
        self._zip = ZipFile(BytesIO(FILE.read_bytes()))
        self._packed = set(self._zip.namelist())
        self._lines: dict[int, bytes] = {}

    def take(self, number: int) -> tuple[Node, Iterator[Link]] | None:
        if (block := block_of(number)) in self._packed:
            self._packed.remove(block)
            self._lines |= {int(line.partition(b" ")[0]): line for line in self._zip.read(block).splitlines()}
        line = self._lines.pop(number, None)
        return _from_line(line) if line else None


def block_of(number: int) -> str:
    return f"{number - number % _BLOCK}.txt"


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


def _from_line(line: bytes) -> tuple[Node, Iterator[Link]]:
    number, text, links = line.split(b" ", 2)
    binary = Buffer(b64decode(text))
    item = ua_binary.struct_from_binary(ua.AddNodesItem, binary)
    attributes, kind = item.NodeAttributes, item.TypeDefinition.Identifier
    if item.NodeClass == ua.NodeClass.DataType:
        attributes.DataTypeDefinition = ua_binary.extensionobject_from_binary(binary)
    node = Node(standard_id(int(number)), item.NodeClass, item.BrowseName, attributes)
    node.description, node.type_definition = attributes.Description.Text, standard_id(kind) if kind else NULL
    return node, _links(links)


def _links(text: bytes) -> Iterator[Link]:
    for word in text.split():
        kind, forward, target = map(int, word.split(b","))
        yield standard_id(kind), bool(forward), standard_id(target)
