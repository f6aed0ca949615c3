"""Finds a server's variables, and says what they hold. Nothing is written."""

from base64 import b64encode
from collections import deque
from collections.abc import AsyncIterator, Sequence
from heapq import nlargest
from itertools import pairwise
from typing import NamedTuple, cast
from uuid import UUID

from asyncua import Client, ua

from forebay_opcua.client.batch import TOO_LARGE, Limit, items_that_fit
from forebay_opcua.client.connection import largest_request
from forebay_opcua.client.wire import Item
from forebay_opcua.ids import standard_id, status_code, status_name

MOST_NODES = 200_000
MOST_DEPTH = 64
_MOST_REFERENCES = 5 * MOST_NODES
_PAGE = 500  # references
_AT_ONCE = 50  # nodes in a Browse
_READ_AT_ONCE = 600  # attributes in a Read
_ALIKE = 0.5
_ATTRIBUTES = (ua.AttributeIds.Value, ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel)
_ACCESS = ("no access", "read", "write", "read/write")  # by the two lowest bits of an access level
_TOO_LARGE = f"the limit is {MOST_NODES:,} nodes, {_MOST_REFERENCES:,} references and {MOST_DEPTH} levels"


class Variable(NamedTuple):
    node: ua.NodeId
    name: str
    """The NodeId as a site file spells it."""
    path: tuple[str, ...]
    """The browse names below Objects, by the shortest way."""

    @property
    def labels(self) -> tuple[str, str]:
        """What a person knows it by, in lower case. The namespace is left out, since most variables share it."""
        return _without_namespace(self.name).casefold(), "/".join(self.path).casefold()


class Content(NamedTuple):
    type: str
    value: object
    status: str
    access: str


class Walk:
    """A breadth-first walk from Objects. It leaves out the Server object and the standard's own properties."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._nodes, self._page = Limit(_AT_ONCE), Limit(_PAGE)
        self._references_left = _MOST_REFERENCES
        self.gap = ""
        """Why some variables may be missing, once the walk is over."""

    async def variables(self) -> AsyncIterator[Variable]:
        namespaces = await self._client.get_namespace_array()
        top = standard_id(ua.ObjectIds.ObjectsFolder)
        seen = {top, standard_id(ua.ObjectIds.Server)}
        waiting: deque[tuple[ua.NodeId, tuple[str, ...]]] = deque([(top, ())])
        while waiting and self._references_left > 0:
            group = [waiting.popleft() for _ in range(min(len(waiting), _AT_ONCE))]
            children = await self._children([node for node, _ in group])
            for (_, above), references in zip(group, children, strict=True):
                for reference in references:
                    node = _local_node(reference.NodeId, namespaces)
                    if node is None or node in seen or _is_standard_property(reference):
                        continue
                    if len(seen) >= MOST_NODES or len(above) >= MOST_DEPTH:
                        self.gap = _TOO_LARGE
                        continue
                    seen.add(node)
                    path = (*above, reference.BrowseName.Name or "")
                    waiting.append((node, path))
                    if reference.NodeClass == ua.NodeClass.Variable:
                        yield Variable(node, spell_node(node, namespaces), path)
        if self._references_left <= 0:
            self.gap = _TOO_LARGE

    async def _children(self, nodes: list[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
        async def attempt(size: int) -> list[list[ua.ReferenceDescription]]:
            parts = [nodes[start : start + size] for start in range(0, len(nodes), size)]
            return [references for part in parts for references in await self._browse(part)]

        async def with_smaller_pages(_size: int) -> list[list[ua.ReferenceDescription]]:
            return await self._nodes.keep(len(nodes), attempt)

        fitting = items_that_fit([Item(node) for node in nodes], largest_request(self._client))
        self._nodes.size = min(self._nodes.size, fitting)
        return await self._page.keep(_PAGE, with_smaller_pages)

    async def _browse(self, nodes: list[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
        request = ua.BrowseParameters(
            RequestedMaxReferencesPerNode=ua.UInt32(self._page.size),
            NodesToBrowse=[_downwards(node) for node in nodes],
        )
        results = await self._client.uaclient.browse(request)
        _check_count(results, nodes)
        found = [await self._all_pages(result) for result in results]
        for place, result in enumerate(results):
            # A small server can page through only a few nodes at a time.
            if result.StatusCode.value == ua.StatusCodes.BadNoContinuationPoints and len(nodes) > 1:
                (found[place],) = await self._browse([nodes[place]])
            elif result.StatusCode.is_bad():
                self.gap = f"the server refused to list a node with {result.StatusCode.name}"
        return found

    async def _all_pages(self, result: ua.BrowseResult) -> list[ua.ReferenceDescription]:
        references = list(result.References or ())
        self._references_left -= len(references)
        while result.ContinuationPoint and self._references_left > 0:
            request = ua.BrowseNextParameters(
                ReleaseContinuationPoints=cast(ua.Boolean, False),
                ContinuationPoints=[result.ContinuationPoint],
            )
            results = await self._client.uaclient.browse_next(request)
            _check_count(results, request.ContinuationPoints)
            (result,) = results
            references += result.References or ()
            self._references_left -= len(result.References or ()) or _PAGE  # Empty pages must end too.
            if result.StatusCode.is_bad():
                self.gap = f"the server broke off a list with {result.StatusCode.name}"
        return references


async def read_contents(client: Client, variables: Sequence[Variable]) -> list[Content]:
    items = [
        ua.ReadValueId(each.node, ua.UInt32(attribute)) for each in variables for attribute in _ATTRIBUTES
    ]
    size = min(
        _READ_AT_ONCE, items_that_fit([Item(each.node) for each in variables], largest_request(client))
    )
    results: list[ua.DataValue] = []
    for start in range(0, len(items), size):
        results += await _read(client, items[start : start + size])
    count = len(_ATTRIBUTES)
    return [_content(*results[start : start + count]) for start in range(0, len(results), count)]


def nearest_names(name: str, variables: Sequence[Variable], count: int = 3) -> list[str]:
    """Those most like a NodeId that was not found, by the pairs of letters that they share."""
    wanted = _pairs(_without_namespace(name).casefold())

    def likeness(variable: Variable) -> float:
        return max(
            2 * len(wanted & each) / (len(wanted) + len(each)) for each in map(_pairs, variable.labels)
        )

    return [each.name for each in nlargest(count, variables, key=likeness) if likeness(each) >= _ALIKE]


def _pairs(text: str) -> set[tuple[str, str]]:
    return set(pairwise(f" {text.removeprefix('s=')} "))


def _without_namespace(name: str) -> str:
    return name.split(";", 1)[-1] if name.startswith("ns") else name


def spell_node(node: ua.NodeId, namespaces: Sequence[str]) -> str:
    """The text from which `resolve` gives this node again: by its namespace's URI, if that is unambiguous."""
    identifier, index = node.Identifier, node.NamespaceIndex
    if isinstance(identifier, bytes):
        name = f"b={b64encode(identifier).decode()}"
    else:
        name = f"{'g' if isinstance(identifier, UUID) else 'i' if isinstance(identifier, int) else 's'}={identifier}"
    if index == 0:
        return name
    uri = namespaces[index] if index < len(namespaces) else ""
    if not uri or namespaces.index(uri) != index or "%3b" in uri.lower():
        return f"ns={index};{name}"
    return f"nsu={uri.replace(';', '%3B')};{name}"


async def _read(client: Client, items: list[ua.ReadValueId]) -> list[ua.DataValue]:
    """A refusal splits only this request, since one long array may be its cause."""
    try:
        results = await client.uaclient.read(ua.ReadParameters(NodesToRead=items))
    except ua.UaStatusCodeError as error:
        if error.code not in TOO_LARGE:
            raise
        if len(items) == 1:
            return [ua.DataValue(StatusCode=status_code(error.code))]
        half = len(items) // 2
        return await _read(client, items[:half]) + await _read(client, items[half:])
    _check_count(results, items)
    return results


def _content(sample: ua.DataValue, data_type: ua.DataValue, access: ua.DataValue) -> Content:
    value, declared, level = (
        each.Value.Value if each.Value else None for each in (sample, data_type, access)
    )
    if sample.Value and value is not None:
        kind = sample.Value.VariantType.name + (f"[{len(value)}]" if isinstance(value, list) else "")
    elif isinstance(declared, ua.NodeId) and declared.NamespaceIndex == 0:
        kind = ua.ObjectIdNames.get(cast(int, declared.Identifier), "?")
    else:
        kind = "?"
    status = status_name(sample.StatusCode.value if sample.StatusCode else 0)
    return Content(kind, value, status, _ACCESS[level & 3] if isinstance(level, int) else "?")


def _downwards(node: ua.NodeId) -> ua.BrowseDescription:
    return ua.BrowseDescription(
        NodeId=node,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=standard_id(ua.ObjectIds.HierarchicalReferences),
        IncludeSubtypes=cast(ua.Boolean, True),
        NodeClassMask=ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
        ResultMask=ua.UInt32(
            ua.BrowseResultMask.ReferenceTypeId
            | ua.BrowseResultMask.NodeClass
            | ua.BrowseResultMask.BrowseName
        ),
    )


def _local_node(target: ua.NodeId, namespaces: Sequence[str]) -> ua.NodeId | None:
    """None for a node on another server."""
    uri = getattr(target, "NamespaceUri", None)
    if getattr(target, "ServerIndex", 0) or (uri and uri not in namespaces):
        return None
    return ua.NodeId(target.Identifier, ua.Int16(namespaces.index(uri) if uri else target.NamespaceIndex))


def _is_standard_property(reference: ua.ReferenceDescription) -> bool:
    """Such as EURange or InputArguments."""
    is_property = reference.ReferenceTypeId == standard_id(ua.ObjectIds.HasProperty)
    return bool(is_property and reference.BrowseName.NamespaceIndex == 0)


def _check_count(results: Sequence[object] | None, asked: Sequence[object]) -> None:
    if len(results or ()) != len(asked):
        raise ua.UaError(f"the server gave {len(results or ())} results for {len(asked)} nodes")
