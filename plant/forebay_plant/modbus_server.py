"""A Modbus TCP server for the eight functions that read and write bits and registers.

It follows the Modbus Application Protocol V1.1b3. pymodbus's server does not serve here: it answers a single write with
what it reads back, so a device that drops a write, or clears a heartbeat, would break the protocol.
"""

import asyncio
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import IntEnum
from typing import Protocol, Self

import numpy as np

from forebay_opcua.server.accepting import keep_accepting
from forebay_opcua.server.listener import cannot_listen
from forebay_sitefile.schema.modbus import ADDRESSES, Table, TcpLine

_HEADER = struct.Struct(">HHHB")  # transaction, protocol (0), the count of the bytes after this count, unit
_SPAN = struct.Struct(">HH")  # the first address, then the count, or the value of a single write
_LONGEST_PDU = 253
_EXCEPTION = 0x80
_COIL_STATES = {0x0000: 0, 0xFF00: 1}

# Each function's table, and the most that one request may hold.
_READS = {1: (Table.COIL, 2000), 2: (Table.DISCRETE, 2000), 3: (Table.HOLDING, 125), 4: (Table.INPUT, 125)}
_WRITES = {15: (Table.COIL, 1968), 16: (Table.HOLDING, 123)}
_WRITE_COIL, _WRITE_REGISTER = 5, 6


class Code(IntEnum):
    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    DEVICE_FAILURE = 4
    NO_ANSWER_FROM_UNIT = 11


class RefusalError(Exception):
    """Becomes an exception answer."""

    def __init__(self, code: Code) -> None:
        self.code = code


class Unit(Protocol):
    """A bit is a word of 0 or 1. Both methods may raise RefusalError."""

    @property
    def is_running(self) -> bool: ...

    def read(self, table: Table, start: int, count: int) -> list[int]: ...

    def write(self, table: Table, start: int, words: Sequence[int]) -> None: ...


class ModbusServer:
    """Serves its units within `async with`, as a gateway does. Raises RunError if it cannot listen."""

    def __init__(self, line: TcpLine, units: Mapping[int, Unit]) -> None:
        self._line, self._units = line, units
        self._clients: set[asyncio.StreamWriter] = set()

    async def __aenter__(self) -> Self:
        host, port = self._line
        keep_accepting()
        try:
            self._server = await asyncio.start_server(self._serve, host, port)
        except OSError as error:
            raise cannot_listen(f"modbus://{host}:{port}", error) from None
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.close()
        for client in self._clients:
            client.transport.abort()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer)
        try:
            with suppress(asyncio.IncompleteReadError, OSError, asyncio.CancelledError):
                while True:
                    transaction, protocol, length, unit = _HEADER.unpack(
                        await reader.readexactly(_HEADER.size)
                    )
                    if protocol != 0 or not 1 <= length - 1 <= _LONGEST_PDU:
                        return  # This is not Modbus, so the next frame's start cannot be found.
                    answer = self._answer(unit, await reader.readexactly(length - 1))
                    writer.write(_HEADER.pack(transaction, 0, len(answer) + 1, unit) + answer)
                    await writer.drain()
        finally:
            self._clients.discard(writer)
            writer.close()

    def _answer(self, unit_id: int, request: bytes) -> bytes:
        function, unit = request[0], self._units.get(unit_id)
        if unit is None or not unit.is_running:
            return bytes([function | _EXCEPTION, Code.NO_ANSWER_FROM_UNIT])
        try:
            return bytes([function]) + _perform(unit, function, request[1:])
        except RefusalError as refusal:
            return bytes([function | _EXCEPTION, refusal.code])


def _perform(unit: Unit, function: int, body: bytes) -> bytes:
    if function not in (*_READS, *_WRITES, _WRITE_COIL, _WRITE_REGISTER):
        raise RefusalError(Code.ILLEGAL_FUNCTION)
    span, data = body[: _SPAN.size], body[_SPAN.size :]
    if len(span) < _SPAN.size or bool(data) != (function in _WRITES):
        raise RefusalError(Code.ILLEGAL_VALUE)
    start, number = _SPAN.unpack(span)
    if function in _READS:
        table, most = _READS[function]
        _check_span(start, number, most)
        return _packed(table, unit.read(table, start, number))
    if function in _WRITES:
        table, most = _WRITES[function]
        _check_span(start, number, most)
        unit.write(table, start, _unpacked(table, number, data))
    elif function == _WRITE_REGISTER:
        unit.write(Table.HOLDING, start, [number])
    elif number in _COIL_STATES:
        unit.write(Table.COIL, start, [_COIL_STATES[number]])
    else:
        raise RefusalError(Code.ILLEGAL_VALUE)
    return span


def _check_span(start: int, count: int, most: int) -> None:
    if not 1 <= count <= most:
        raise RefusalError(Code.ILLEGAL_VALUE)
    if start + count > ADDRESSES:
        raise RefusalError(Code.ILLEGAL_ADDRESS)


def _packed(table: Table, words: Sequence[int]) -> bytes:
    """The count of bytes, and then the bytes."""
    data = (np.packbits(words, bitorder="little") if table.holds_bits else np.array(words, ">u2")).tobytes()
    return bytes([len(data)]) + data


def _unpacked(table: Table, count: int, counted: bytes) -> list[int]:
    size, data = counted[0], counted[1:]
    needed = (count + 7) // 8 if table.holds_bits else 2 * count
    if not size == len(data) == needed:
        raise RefusalError(Code.ILLEGAL_VALUE)
    if table.holds_bits:
        return [data[bit // 8] >> bit % 8 & 1 for bit in range(count)]
    return list(struct.unpack(f">{count}H", data))
