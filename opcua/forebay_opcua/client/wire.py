"""Read and Write on the wire for thousands of numbers at a time, without an object for each.

The bytes sent are exactly those that asyncua would send. A reply is picked apart by numpy while it holds
only single numbers, and by asyncua otherwise. The encodings are those of OPC UA Part 6, 5.2.
"""

import asyncio
import struct
import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from asyncua import Client, ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_from_binary, nodeid_to_binary, struct_from_binary
from numpy.typing import NDArray

from forebay_opcua.client.connection import note_answer
from forebay_opcua.ids import status_code

NUMBERS: dict[int, np.dtype[Any]] = {
    ua.VariantType[name].value: np.dtype(layout)
    for name, layout in {
        "Boolean": "?",
        "SByte": "i1",
        "Byte": "u1",
        "Int16": "<i2",
        "UInt16": "<u2",
        "Int32": "<i4",
        "UInt32": "<u4",
        "Int64": "<i8",
        "UInt64": "<u8",
        "Float": "<f4",
        "Double": "<f8",
    }.items()
}
"""The built-in types that hold a number, by their id, which is also that of their DataType node."""

_COUNT = struct.Struct("<i")
_STATUS = np.dtype("<u4")
_VALUE_ATTRIBUTE = struct.pack("<I", ua.AttributeIds.Value)
_ARRAY = 0x80  # a flag beside a Variant's type
_NULL = bytes([ua.VariantType.Null.value])
_ONE = _COUNT.pack(1)
_DEFAULT_ENCODING = struct.pack("<Hi", 0, -1)
_HAS_VALUE, _HAS_STATUS = 0x01, 0x02
_REQUEST_TYPE = struct.Struct("<BBH")
_REQUEST_HEADER = struct.Struct("<qIIiI3x")  # all that follows the token
_TICKS_TO_1970 = 116_444_736 * 10**9
# Good, no diagnostics, an empty or a null table of strings, and no additional header.
_PLAIN_HEADER_ENDS = (bytes(5) + _COUNT.pack(0) + bytes(3), bytes(5) + _COUNT.pack(-1) + bytes(3))
_PLAIN_HEADER = slice(16, 28)  # after a type of four bytes, the time and the handle
_TIMESTAMP_SIZES = {0x04: 8, 0x08: 8, 0x10: 2, 0x20: 2}


class Item(NamedTuple):
    """A node's value, or one element of it."""

    node: ua.NodeId
    element: int | None = None

    def encode(self) -> bytes:
        """How a ReadValueId and a WriteValue begin: the node, the attribute and the IndexRange."""
        if self.element is None:
            return nodeid_to_binary(self.node) + _VALUE_ATTRIBUTE + _COUNT.pack(-1)
        digits = b"%d" % self.element
        return nodeid_to_binary(self.node) + _VALUE_ATTRIBUTE + _COUNT.pack(len(digits)) + digits


class Readings(NamedTuple):
    values: NDArray[np.float64]  # NaN where there is no number
    statuses: NDArray[np.uint32]  # as the server gave them
    types: NDArray[np.uint8]  # a key of NUMBERS, or 0 for anything else


def readings_from(results: Sequence[ua.DataValue]) -> Readings:
    """The ordinary path: the same answer from what asyncua has decoded."""
    readings = _blank(len(results))
    for index, result in enumerate(results):
        readings.statuses[index] = 0 if result.StatusCode is None else result.StatusCode.value
        variant = result.Value
        if (
            variant is not None
            and variant.VariantType.value in NUMBERS
            and isinstance(variant.Value, int | float)
        ):
            readings.values[index] = variant.Value
            readings.types[index] = variant.VariantType.value
    return readings


def _element_of(result: ua.DataValue, element: int | None) -> ua.DataValue:
    """The one number in the answer to a read by IndexRange. Some servers ignore the range, and send all."""
    variant = result.Value
    if element is None or variant is None or variant.Value is None:
        return result
    values = variant.Value if isinstance(variant.Value, list) else []
    place = 0 if len(values) == 1 else element
    if place >= len(values):
        return ua.DataValue(StatusCode=status_code(ua.StatusCodes.BadIndexRangeNoData))
    return ua.DataValue(ua.Variant(values[place], variant.VariantType), result.StatusCode)


class EncodedRead:
    """One Read of the same nodes, again and again."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._elements = [item.element for item in items]
        self.body = struct.pack("<dIi", 0.0, ua.TimestampsToReturn.Neither, len(items)) + b"".join(
            item.encode() + _DEFAULT_ENCODING for item in items
        )
        self._layout: _Layout | None = None

    async def send(self, client: Client) -> Readings:
        return self.decode(await _request(client, ua.ObjectIds.ReadRequest_Encoding_DefaultBinary, self.body))

    def decode(self, reply: bytes) -> Readings:
        """The readings in what follows a ReadResponse's header."""
        _check_count(reply, len(self._elements))
        try:
            if self._layout is None or not self._layout.fits(reply):
                self._layout = _Layout(reply, self._elements)
            return self._layout.extract(reply)
        except _NotNumbers:
            buffer = Buffer(reply, _COUNT.size)
            return readings_from(
                [_element_of(struct_from_binary(ua.DataValue, buffer), each) for each in self._elements]
            )


class EncodedWrite:
    """Writes to any selection of the same nodes: bare values in each node's own type, with no timestamps."""

    def __init__(self, items: Sequence[Item], types: Sequence[int]) -> None:
        heads = [
            item.encode() + bytes([_HAS_VALUE]) + _variant_head(kind, item.element)
            for item, kind in zip(items, types, strict=True)
        ]
        sizes = np.array([NUMBERS[kind].itemsize for kind in types], np.intp)
        self._items = bytearray().join(
            head + bytes(int(size)) for head, size in zip(heads, sizes, strict=True)
        )
        self._lengths = np.array([len(head) for head in heads], np.intp) + sizes
        offsets = np.cumsum(self._lengths) - sizes
        places = {kind: np.flatnonzero(np.equal(types, kind)) for kind in set(types)}
        self._groups = [(NUMBERS[kind], where, offsets[where]) for kind, where in places.items()]

    def encode(self, values: NDArray[np.float64], chosen: NDArray[np.bool_]) -> bytes:
        """What follows a WriteRequest's header. Integers are rounded, and kept within their type."""
        count = np.count_nonzero(chosen)
        if count < len(chosen):
            values = np.where(chosen, values, 0.0)
        for dtype, where, offsets in self._groups:
            numbers = values[where]
            if dtype.kind in "iu":
                low, high = integer_range(dtype)
                numbers = np.rint(numbers).clip(low, high)
            _at_every_byte(self._items, dtype)[offsets] = numbers.astype(dtype)
        if count == len(chosen):
            return _COUNT.pack(count) + self._items
        items = np.frombuffer(self._items, np.uint8)
        return _COUNT.pack(count) + items[np.repeat(chosen, self._lengths)].tobytes()

    async def send(
        self, client: Client, values: NDArray[np.float64], chosen: NDArray[np.bool_]
    ) -> NDArray[np.uint32]:
        """A status for each chosen node."""
        body = self.encode(values, chosen)
        reply = await _request(client, ua.ObjectIds.WriteRequest_Encoding_DefaultBinary, body)
        (count,) = _COUNT.unpack_from(body)
        _check_count(reply, count)
        return np.frombuffer(reply, _STATUS, count, _COUNT.size)


def _variant_head(kind: int, element: int | None) -> bytes:
    """What stands before the number. An element travels as an array of one."""
    return bytes([kind]) if element is None else bytes([kind | _ARRAY]) + _ONE


def integer_range(dtype: np.dtype[Any]) -> tuple[int, int]:
    """The values of an integer type that a float holds exactly."""
    limits = np.iinfo(dtype)
    return max(limits.min, -(2**53)), min(limits.max, 2**53)


class _NotNumbers(Exception):
    """The reply holds a string, a longer array or something else of no fixed size."""


class _Layout:
    """Where the numbers lie in a reply. It fits any other with the same masks and types."""

    def __init__(self, reply: bytes, elements: Sequence[int | None]) -> None:
        marks: list[int] = []
        fields: dict[int | None, list[tuple[int, int]]] = defaultdict(list)  # by type; None for statuses
        self._types = np.zeros(len(elements), np.uint8)
        at = _COUNT.size
        for index, element in enumerate(elements):
            mask = reply[at]
            marks.append(at)
            at += 1
            if mask & _HAS_VALUE:
                kind = reply[at] & ~_ARRAY
                head = _variant_head(kind, element) if kind in NUMBERS else _NULL
                if not reply.startswith(head, at):
                    raise _NotNumbers
                marks += range(at, at + len(head))
                at += len(head)
                if kind in NUMBERS:
                    self._types[index] = kind
                    fields[kind].append((index, at))
                    at += NUMBERS[kind].itemsize
            if mask & _HAS_STATUS:
                fields[None].append((index, at))
                at += _STATUS.itemsize
            if mask > _HAS_VALUE | _HAS_STATUS:
                at += sum(size for bit, size in _TIMESTAMP_SIZES.items() if mask & bit)
        self._length = at
        self._marks = np.array(marks, np.intp)
        self._signature = np.frombuffer(reply, np.uint8)[self._marks].tobytes()
        self._fields = [(kind, *np.array(places, np.intp).T.copy()) for kind, places in fields.items()]

    def fits(self, reply: bytes) -> bool:
        return (
            len(reply) >= self._length
            and np.frombuffer(reply, np.uint8)[self._marks].tobytes() == self._signature
        )

    def extract(self, reply: bytes) -> Readings:
        values, statuses, _ = _blank(len(self._types))
        for kind, indexes, offsets in self._fields:
            if kind is None:
                statuses[indexes] = _at_every_byte(reply, _STATUS)[offsets]
            else:
                values[indexes] = _at_every_byte(reply, NUMBERS[kind])[offsets]
        return Readings(values, statuses, self._types)


def _blank(count: int) -> Readings:
    return Readings(np.full(count, np.nan), np.zeros(count, np.uint32), np.zeros(count, np.uint8))


def _at_every_byte(data: bytes | bytearray, dtype: np.dtype[Any]) -> NDArray[Any]:
    """A view whose item i is the number that starts at byte i."""
    return np.ndarray((len(data) - dtype.itemsize + 1,), dtype, data, strides=(1,))


def _check_count(reply: bytes, expected: int) -> None:
    (count,) = _COUNT.unpack_from(reply)
    if count != expected:
        raise ua.UaError(f"the server gave {count} results for {expected} nodes")


async def _request(client: Client, encoding: int, body: bytes) -> bytes:
    """Send a request that is already encoded but for its header; return what follows the reply's header."""
    protocol = client.uaclient.protocol
    if protocol is None or protocol.transport is None:
        raise ConnectionError("the connection is closed")
    protocol._request_handle += 1
    token, handle = protocol.authentication_token, protocol._request_handle
    message = request_header(encoding, token, time.time_ns(), handle, protocol.timeout) + body
    protocol.revolve_security_token()
    protocol._request_id += 1
    answer: asyncio.Future[Buffer] = asyncio.get_running_loop().create_future()
    protocol.transport.write(protocol._connection.message_to_binary(message, request_id=protocol._request_id))
    protocol._callbackmap[protocol._request_id] = answer
    async with asyncio.timeout(protocol.timeout):
        reply = await answer
    results = after_header(bytes(reply))
    note_answer(client)
    return results


def request_header(encoding: int, token: ua.NodeId, now_ns: int, handle: int, timeout: float) -> bytes:
    """A request's type and header. With few nodes, asyncua's headers would cost more than the values."""
    rest = _REQUEST_HEADER.pack(now_ns // 100 + _TICKS_TO_1970, handle, 0, -1, int(timeout * 1000))
    return _REQUEST_TYPE.pack(ua.NodeIdType.FourByte, 0, encoding) + nodeid_to_binary(token) + rest


def after_header(reply: bytes) -> bytes:
    """What follows a reply's type and header. Raises the service's status if it is Bad."""
    if reply[_PLAIN_HEADER] in _PLAIN_HEADER_ENDS and reply[0] == ua.NodeIdType.FourByte:
        return reply[_PLAIN_HEADER.stop :]
    buffer = Buffer(reply)
    nodeid_from_binary(buffer)
    struct_from_binary(ua.ResponseHeader, buffer).ServiceResult.check()
    return bytes(buffer)
