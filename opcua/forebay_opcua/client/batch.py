"""A device's nodes, read and written as arrays: one request each way, or as few as its limits allow."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Self, TypeVar

import numpy as np
from asyncua import Client, ua
from numpy.typing import NDArray

from forebay_opcua.client.connection import largest_request, resolve
from forebay_opcua.client.wire import NUMBERS, EncodedRead, EncodedWrite, Item, Readings, readings_from
from forebay_opcua.ids import status_code

_T = TypeVar("_T")

Address = str | tuple[str, int | None]
"""A NodeId as text, perhaps with the index of an element."""

_BEYOND_ANY_ARRAY = "1000000"
_LARGEST = 10_000  # nodes in a request to a server that states no limit
_HEADER_BYTES = 512  # ample for all of a message but its items
_VALUE_BYTES = 14  # the most that a number adds to a request's item
_RESULT_BYTES = 40  # a number with its status, and timestamps that were not asked for
_UNKNOWN = (ua.StatusCodes.BadNodeIdUnknown, ua.StatusCodes.BadNodeIdInvalid)
TOO_LARGE = (
    ua.StatusCodes.BadTooManyOperations,
    ua.StatusCodes.BadRequestTooLarge,
    ua.StatusCodes.BadResponseTooLarge,
    ua.StatusCodes.BadEncodingLimitsExceeded,
)


class Limit:
    """Nodes per request. Some servers state no limit and still have one, so a refusal halves it."""

    def __init__(self, size: int) -> None:
        self.size = size

    async def keep(self, count: int, attempt: Callable[[int], Awaitable[_T]]) -> _T:
        while True:
            try:
                return await attempt(self.size)
            except ua.UaStatusCodeError as error:
                if error.code not in TOO_LARGE or min(self.size, count) <= 1:
                    raise
                self.size = (min(self.size, count) + 1) // 2


class Batch:
    """The nodes to read and the nodes to write, bound to one session.

    A node that the server lacks has a Bad status in every result, and does not disturb the others.

    An element of an array is written by IndexRange. It is not written at all to a server that ignores
    ranges, which would replace the whole array.
    """

    def __init__(
        self,
        client: Client,
        reads: Sequence[Address],
        writes: Sequence[Address],
        limits: Sequence[int],
        most_bytes: int,
    ) -> None:
        self._client = client
        self._names = reads, writes
        self._most_bytes = most_bytes
        self._read_limit, self._write_limit = map(Limit, limits)
        self._namespaces: list[str] | None = None
        self._reads: list[Item] = []
        self.writes: list[Item] = []
        self.withheld = np.zeros(len(writes), np.uint32)
        """For each element that is not safe to write, the status that says why. Good for all else."""
        self._encoded_reads: dict[int, list[EncodedRead]] = {}
        self._encoded_write = EncodedWrite([], [])
        self.targets = readings_from([])
        """The nodes to write, as `bind` found them. A type of 0 marks one that cannot take a number."""

    @classmethod
    async def open(
        cls,
        client: Client,
        reads: Sequence[Address],
        writes: Sequence[Address],
        limit: int | None = None,
        most_bytes: int | None = None,
    ) -> Self:
        """`limit` and `most_bytes` bound a request further than the server says it must be."""
        stated = largest_request(client)
        sizes = [await _stated_limit(client, service) for service in ("Read", "Write")]
        batch = cls(
            client,
            reads,
            writes,
            [min(size, limit or _LARGEST) for size in sizes],
            min(stated, most_bytes or stated),
        )
        await batch.bind()
        return batch

    async def bind(self) -> None:
        """Find the nodes and their types. Call it again while some are missing, as after a download."""
        namespaces = await self._client.get_namespace_array()
        moved = namespaces != self._namespaces
        if moved:
            self._namespaces = namespaces
            self._reads, self.writes = ([_item(name, namespaces) for name in names] for names in self._names)
            self._encoded_reads = {}
            fitting = items_that_fit(self._reads + self.writes, self._most_bytes)
            for limit in (self._read_limit, self._write_limit):
                limit.size = min(limit.size, fitting)
        targets = await self._find_targets()
        self.withheld = await self._find_withheld(targets)
        before, self.targets = self.targets, targets
        if moved or not np.array_equal(before.types, self.targets.types):
            double = ua.VariantType.Double.value  # the server's refusal then says what is wrong with the node
            self._encoded_write = EncodedWrite(
                self.writes, [kind or double for kind in self.targets.types.tolist()]
            )

    async def read(self) -> Readings:
        return await self._read(self._reads, self._encoded_reads)

    async def write(self, values: NDArray[np.float64]) -> NDArray[np.uint32]:
        """Write, in order, the values that are finite. The status is Good for a node that is left out."""
        is_finite = np.isfinite(values)
        statuses = self.withheld * is_finite
        is_chosen = is_finite & (statuses == 0)
        (chosen,) = is_chosen.nonzero()

        async def attempt(size: int) -> None:
            if 0 < len(chosen) <= size:
                statuses[is_chosen] = await self._encoded_write.send(self._client, values, is_chosen)
                return
            for start in range(0, len(chosen), size):
                part = np.zeros(len(values), np.bool_)
                part[chosen[start : start + size]] = True
                statuses[part] = await self._encoded_write.send(self._client, values, part)

        await self._write_limit.keep(len(chosen), attempt)
        return statuses

    async def _read(self, nodes: list[Item], encoded: dict[int, list[EncodedRead]]) -> Readings:
        async def attempt(size: int) -> list[Readings]:
            if size not in encoded:
                encoded[size] = [
                    EncodedRead(nodes[start : start + size]) for start in range(0, len(nodes), size)
                ]
            return [await request.send(self._client) for request in encoded[size]]

        parts = await self._read_limit.keep(len(nodes), attempt) or [readings_from([])]
        return parts[0] if len(parts) == 1 else Readings(*map(np.concatenate, zip(*parts, strict=True)))

    async def _find_targets(self) -> Readings:
        values, statuses, types = await self._read(self.writes, {})
        types = types.copy()
        for index in np.flatnonzero(types == 0):  # write-only, or without a value so far
            node, element = self.writes[index]
            if element is not None or statuses[index] in _UNKNOWN:
                continue
            (result,) = await self._client.uaclient.read_attributes([node], ua.AttributeIds.DataType)
            kind = result.Value.Value if result.Value else None
            if isinstance(kind, ua.NodeId) and kind.NamespaceIndex == 0 and kind.Identifier in NUMBERS:
                types[index] = kind.Identifier
        return Readings(values, statuses, types)

    async def _find_withheld(self, targets: Readings) -> NDArray[np.uint32]:
        withheld = np.zeros(len(self.writes), np.uint32)
        ignores_ranges: dict[ua.NodeId, bool] = {}
        for place, (node, element) in enumerate(self.writes):
            if element is None:
                continue
            if not targets.types[place]:  # It cannot be read, so nothing shows that ranges work.
                status = int(targets.statuses[place])
                withheld[place] = ua.StatusCodes.BadTypeMismatch if status_code(status).is_good() else status
                continue
            if node not in ignores_ranges:
                ignores_ranges[node] = await _ignores_ranges(self._client, node)
            if ignores_ranges[node]:
                withheld[place] = ua.StatusCodes.BadWriteNotSupported
        return withheld


def items_that_fit(items: Sequence[Item], most_bytes: int) -> int:
    """How many of these a request and its answer can hold, if each is as long as the longest."""
    longest = max([_RESULT_BYTES, *(len(item.encode()) + _VALUE_BYTES for item in items)])
    return max(1, (most_bytes - _HEADER_BYTES) // longest)


def _item(address: Address, namespaces: Sequence[str]) -> Item:
    name, element = (address, None) if isinstance(address, str) else address
    return Item(resolve(name, namespaces) or ua.NodeId(), element)


async def _ignores_ranges(client: Client, array: ua.NodeId) -> bool:
    """Whether the server gives values for an element that cannot exist."""
    item = ua.ReadValueId(array, ua.UInt32(ua.AttributeIds.Value), ua.String(_BEYOND_ANY_ARRAY))
    (result,) = await client.uaclient.read(ua.ReadParameters(NodesToRead=[item]))
    return result.Value is not None and bool(result.Value.Value)


async def _stated_limit(client: Client, service: str) -> int:
    node = ua.NodeId(getattr(ua.ObjectIds, f"Server_ServerCapabilities_OperationLimits_MaxNodesPer{service}"))
    (size,) = (await EncodedRead([Item(node)]).send(client)).values
    return int(size) if size > 0 else _LARGEST
