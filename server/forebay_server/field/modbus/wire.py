"""An open TCP connection or serial port. Over TCP an answer names its request; on a serial line, only its unit."""

import asyncio
import errno
import logging
import os
import re
import time
from collections import defaultdict

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.transport.serialtransport import SerialTransport

from forebay_core.errors import in_words, is_away
from forebay_server.field.driver import LinkError
from forebay_sitefile.schema.modbus import SerialLine, TcpLine

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # It would report each damaged frame.

NO_ANSWER = "no answer in time"

_LONGEST_FRAME = 256  # bytes, on a serial line


class DamagedError(LinkError):
    """The unit has answered, and the answer failed its checksum."""


class Wire(asyncio.Protocol):
    """Hands each answer to the request that waits for it, and drops any other."""

    def __init__(self, *, is_serial: bool) -> None:
        self._is_serial = is_serial
        self._framer = (FramerRTU if is_serial else FramerSocket)(DecodePDU(is_server=False))
        self._transaction = 0
        self._buffer = b""
        self._answer_begins = b""
        self._waiting: dict[int, asyncio.Future[ModbusPDU | LinkError]] = {}
        self.transport: asyncio.Transport
        self.failure: LinkError | None = None
        self.heard_at = 0.0
        self.unit_heard_at: dict[int, float] = defaultdict(float)

    def send(self, request: ModbusPDU) -> asyncio.Future[ModbusPDU | LinkError]:
        """Cancel the future to stop waiting."""
        if self.failure:
            raise LinkError(str(self.failure), is_away=self.failure.is_away)
        if self._is_serial:
            self._buffer = b""
            self._answer_begins = bytes([request.dev_id, request.function_code])
        request.transaction_id = self._transaction = self._framer.next_transaction_id(self._transaction)
        self.transport.write(self._framer.buildFrame(request))
        self._waiting = {key: future for key, future in self._waiting.items() if not future.done()}
        key = request.dev_id if self._is_serial else request.transaction_id
        self._waiting[key] = asyncio.get_running_loop().create_future()
        return self._waiting[key]

    def data_received(self, data: bytes) -> None:
        self.heard_at = time.monotonic()
        self._buffer += data
        if self._is_serial:
            self._buffer = self._buffer[-2 * _LONGEST_FRAME :]
        while True:
            used, unit, transaction, frame = self._framer.decode(self._buffer)
            if not used:
                return
            if frame:
                self.unit_heard_at[unit] = self.heard_at
                self._hand_over(unit if self._is_serial else transaction, self._decode(unit, frame))
            elif self._is_serial and self._buffer.startswith(self._answer_begins):
                self._hand_over(self._buffer[0], DamagedError("the answers are damaged; check the wiring"))
            self._buffer = self._buffer[used:]

    def connection_lost(self, exc: Exception | None) -> None:
        cause = "the serial port has failed" if self._is_serial else "the device closed the connection"
        self.close(LinkError(cause, is_away=True))

    def close(self, failure: LinkError) -> None:
        if not self.failure:
            self.failure = failure
            self.transport.abort()  # A write that has not left yet must not arrive later.
            for key in self._waiting:
                self._hand_over(key, failure)

    def _decode(self, unit: int, frame: bytes) -> ModbusPDU | LinkError:
        try:
            answer = self._framer.decoder.decode(frame)
        except ModbusException:
            return LinkError("the answer is not valid Modbus")
        answer.dev_id = unit
        return answer

    def _hand_over(self, key: int, answer: ModbusPDU | LinkError) -> None:
        if (future := self._waiting.get(key)) and not future.done():
            future.set_result(answer)


async def open_wire(place: TcpLine | SerialLine, timeout: float) -> Wire:
    """Raises LinkError."""
    if isinstance(place, SerialLine):
        return _open_port(place)
    wire = Wire(is_serial=False)
    try:
        async with asyncio.timeout(timeout):
            wire.transport, _ = await asyncio.get_running_loop().create_connection(lambda: wire, *place)
    except OSError as error:
        raise LinkError(in_words(error), is_away=is_away(error)) from error
    except UnicodeError as error:
        raise LinkError(str(error)) from error
    return wire


def _open_port(line: SerialLine) -> Wire:
    wire, loop = Wire(is_serial=True), asyncio.get_running_loop()
    # A pseudo-terminal, such as a serial server's virtual port, has no parity and refuses the setting.
    parity = "N" if os.path.realpath(line.port).startswith("/dev/pts/") else line.parity
    try:
        transport = SerialTransport(loop, wire, line.port, line.baud, 8, parity, line.stop_bits, 0)
    except Exception as error:  # pyserial lets termios's own errors through.
        number = error.args[0] if error.args else None
        if windows := re.search(r"(Permission|FileNotFound)Error\(", str(error)):  # There it gives only text.
            number = errno.EAGAIN if windows[1] == "Permission" else errno.ENOENT
        if number == errno.EAGAIN:
            raise LinkError(f"another program is using {line.port}") from error
        cause = in_words(OSError(number, "")) if isinstance(number, int) else error
        raise LinkError(f"{line.port} cannot be opened with these settings: {cause}") from error
    transport.setup()
    wire.transport = transport
    return wire
