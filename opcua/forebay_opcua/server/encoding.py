"""Responses for the wire (Part 6, 5.2).

A number becomes a DataValue in one call of `struct`. Every other value takes the ordinary path, through
asyncua's objects, which gives the same bytes for a number at twenty times the cost.
"""

import math
import struct
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary
from numpy.typing import NDArray

from forebay_opcua.ids import status_code

BAD = 0x80000000
UINT32 = struct.Struct("<I")
EMPTY = UINT32.pack(0)
"""An array with nothing in it, such as a response's diagnostics."""

_Type = ua.VariantType
FORMATS = {
    _Type.Boolean: "?",
    _Type.SByte: "b",
    _Type.Byte: "B",
    _Type.Int16: "h",
    _Type.UInt16: "H",
    _Type.Int32: "i",
    _Type.UInt32: "I",
    _Type.Int64: "q",
    _Type.UInt64: "Q",
    _Type.Float: "f",
    _Type.Double: "d",
}
"""The types that hold a number, with their letter in `struct`."""

INTEGER_RANGES = {
    _Type.SByte: (-(2**7), 2**7 - 1),
    _Type.Byte: (0, 2**8 - 1),
    _Type.Int16: (-(2**15), 2**15 - 1),
    _Type.UInt16: (0, 2**16 - 1),
    _Type.Int32: (-(2**31), 2**31 - 1),
    _Type.UInt32: (0, 2**32 - 1),
    _Type.Int64: (-(2**63), 2**63 - 1),
    _Type.UInt64: (0, 2**64 - 1),
}
LARGEST_FLOAT = 3.4028234663852886e38

_VALUE, _STATUS, _SOURCE, _SERVER = 0x01, 0x02, 0x04, 0x08
_STAMPS = {
    ua.TimestampsToReturn.Source: _SOURCE,
    ua.TimestampsToReturn.Server: _SERVER,
    ua.TimestampsToReturn.Both: _SOURCE | _SERVER,
    ua.TimestampsToReturn.Neither: 0,
}
_OVERFLOW = 0x0480  # InfoType DataValue, and its Overflow bit
_TICKS_TO_1970 = 116_444_736_000_000_000
_HEADER = struct.Struct("<BBHqIIBi3x")

Encoder = Callable[[Any, int, int, int], bytes]
"""A DataValue from its value, status, source time and server time. Under a Bad status the value is null."""


def ticks(seconds: float | None = None) -> int:
    """A time since 1970, or the present, as a DateTime on the wire."""
    return round((time.time() if seconds is None else seconds) * 1e6) * 10 + _TICKS_TO_1970


def seconds(time_in_ticks: int) -> float:
    return (time_in_ticks - _TICKS_TO_1970) / 1e7


def array(elements: Sequence[bytes]) -> bytes:
    return UINT32.pack(len(elements)) + b"".join(elements)


def numbers(values: Sequence[int]) -> bytes:
    """An array of UInt32 or of StatusCode."""
    return struct.pack(f"<i{len(values)}I", len(values), *values)


def response_header(encoding: int, handle: int, status: int = 0) -> bytes:
    return _HEADER.pack(ua.NodeIdType.FourByte, 0, encoding, ticks(), handle, status, 0, 0)


def extension_object(encoding: int, body: bytes) -> bytes:
    return struct.pack("<BBHBi", ua.NodeIdType.FourByte, 0, encoding, 1, len(body)) + body


def stamps(wanted: ua.TimestampsToReturn) -> int:
    """The bits of a DataValue's mask that say which times it has."""
    if wanted not in _STAMPS:
        raise ua.uaerrors.BadTimestampsToReturnInvalid
    return _STAMPS[wanted]


def without_source(mask: int) -> int:
    return mask & ~_SOURCE


@cache
def number_encoder(kind: ua.VariantType, mask: int) -> Encoder:
    # Both times are always packed, and those that are not wanted are cut off the end.
    pack = struct.Struct(f"<BB{FORMATS[kind]}Iqq").pack
    pack_null = struct.Struct("<BBIqq").pack
    head, code = _VALUE | _STATUS | mask, kind.value
    unwanted_times = 2 - mask.bit_count()
    end = -8 * unwanted_times if unwanted_times else None
    server_first = mask == _SERVER

    def encode(value: float, status: int, source: int, server: int) -> bytes:
        first = server if server_first else source
        if status & BAD:
            return pack_null(head, 0, status, first, server)[:end]
        return pack(head, code, value, status, first, server)[:end]

    return encode


def double_notifications(
    mask: int,
    handles: NDArray[np.uint32],
    values: NDArray[np.float64],
    statuses: NDArray[np.uint32],
    source: int,
    server: int,
) -> NDArray[np.void]:
    """The MonitoredItemNotifications of Doubles whose status is not Bad, as records of equal length."""
    notifications = np.empty(len(handles), _notification_layout(mask))
    notifications["handle"], notifications["value"], notifications["status"] = handles, values, statuses
    notifications["mask"], notifications["type"] = _VALUE | _STATUS | mask, _Type.Double.value
    if mask & _SOURCE:
        notifications["source"] = source
    if mask & _SERVER:
        notifications["server"] = server
    return notifications.view(f"V{notifications.itemsize}")


@cache
def _notification_layout(mask: int) -> np.dtype[np.void]:
    fields = [("handle", "<u4"), ("mask", "u1"), ("type", "u1"), ("value", "<f8"), ("status", "<u4")]
    times = [(name, "<i8") for name, bit in (("source", _SOURCE), ("server", _SERVER)) if mask & bit]
    return np.dtype(fields + times)


@cache
def variant_encoder(mask: int) -> Encoder:
    def moment(ticks: int) -> Any:
        return ua.win_epoch_to_datetime(ticks)

    def encode(value: ua.Variant | None, status: int, source: int, server: int) -> bytes:
        return struct_to_binary(
            ua.DataValue(
                None if status & BAD else value,
                status_code(status),
                moment(source) if mask & _SOURCE else None,
                moment(server) if mask & _SERVER else None,
            )
        )

    return encode


@cache
def narrowing(kind: ua.VariantType) -> Callable[[float, int], tuple[float, int]] | None:
    """The function that converts the table's number and status to a type. None for Double, which needs none."""
    if kind is _Type.Double:
        return None
    if kind is _Type.Float:
        return _to_float
    low, high = INTEGER_RANGES.get(kind, (0, 1))

    def to_integer(value: float, status: int) -> tuple[float, int]:
        if math.isnan(value):
            return 0, status if status & BAD else ua.StatusCodes.BadOutOfRange
        return round(min(max(value, low), high)), status

    return to_integer


def _to_float(value: float, status: int) -> tuple[float, int]:
    if abs(value) > LARGEST_FLOAT:
        return math.copysign(math.inf, value), status
    return struct.unpack("f", struct.pack("f", value))[0], status


def overflowed(data_value: bytes) -> bytes:
    """The same DataValue with the Overflow bit set in its status."""
    end = len(data_value) - 8 * (data_value[0] & (_SOURCE | _SERVER)).bit_count()
    (status,) = UINT32.unpack_from(data_value, end - 4)
    return data_value[: end - 4] + UINT32.pack(status | _OVERFLOW) + data_value[end:]
