"""How a site file names a Modbus device and its values. A ValueError becomes the user's message."""

import re
from enum import StrEnum
from ipaddress import ip_address
from typing import Literal, NamedTuple
from urllib.parse import parse_qsl, urlsplit

from forebay_core.errors import nearest
from forebay_sitefile.schema.hosts import checked_host

WordOrder = Literal["high_first", "low_first"]

ADDRESSES = 65536
"""In each table."""
WIDTHS = {"int16": 1, "uint16": 1, "int32": 2, "uint32": 2, "float32": 2, "float64": 4}
"""The registers that each type takes."""
BIT = "bool"
"""The type of a coil and of a discrete input."""

_TCP, _RTU = "modbus://", "modbus+rtu://"
_TCP_PORT = 502
_BAUD_RATES = range(300, 1_000_001)
_EXAMPLE = "write it like holding:100:float32 or coil:7"


class Table(StrEnum):
    COIL = "coil"
    DISCRETE = "discrete"
    INPUT = "input"
    HOLDING = "holding"

    @property
    def holds_bits(self) -> bool:
        return self in (Table.COIL, Table.DISCRETE)

    @property
    def is_writable(self) -> bool:
        return self in (Table.COIL, Table.HOLDING)


_BY_FIRST_DIGIT = {"0": Table.COIL, "1": Table.DISCRETE, "3": Table.INPUT, "4": Table.HOLDING}


class Address(NamedTuple):
    """Where a value is. `str` gives it as a site file does."""

    table: Table
    start: int  # as on the wire, from 0
    type: str  # a key of WIDTHS, or BIT; numpy knows each by this name

    @property
    def width(self) -> int:
        return WIDTHS.get(self.type, 1)

    @property
    def end(self) -> int:
        """The first address after the value."""
        return self.start + self.width

    def __str__(self) -> str:
        return f"{self.table}:{self.start}" + ("" if self.table.holds_bits else f":{self.type}")


class TcpLine(NamedTuple):
    host: str
    port: int


class SerialLine(NamedTuple):
    port: str
    baud: int
    parity: str
    stop_bits: int


def is_modbus_endpoint(url: str) -> bool:
    return url.startswith((_TCP, _RTU))


def is_modbus_node(node: str) -> bool:
    """Also true of a mistyped one. An OPC UA NodeId has `=` before any colon."""
    return re.match(r"\w+\s*:|\d+$", node) is not None


def parse_address(node: str) -> Address:
    if meant := from_reference(node):
        table, start = meant
        example = Address(table, start, "int16")
        raise ValueError(
            f"{node!r} is counted from 1, as manuals do; write it like {example}, counted from 0"
        )
    if not (parts := re.fullmatch(r"(\w+):(\d{1,9})(?::(\w+))?", node, re.ASCII)):
        raise ValueError(f"{node!r} is not a Modbus value; {_EXAMPLE}")
    name, digits, kind = parts.groups()
    if name not in list(Table):
        raise ValueError(f"{node!r}: Modbus has no table {name!r}; {nearest(name, map(str, Table))}")
    table = Table(name)
    if table.holds_bits and kind:
        raise ValueError(f"{node!r}: a bit has no type; write {table}:{digits}")
    if not table.holds_bits and not kind:
        raise ValueError(f"{node!r} needs a type after the address: one of {', '.join(WIDTHS)}")
    if kind and kind not in WIDTHS:
        raise ValueError(f"{node!r}: there is no type {kind!r}; {nearest(kind, WIDTHS)}")
    address = Address(table, int(digits), kind or BIT)
    # 40101 is also a real address, which some devices use. 400101 is none, and 00007 is how manuals number coils.
    if (address.end > ADDRESSES or digits.startswith("0")) and (meant := from_reference(digits)):
        example = Address(*meant, kind or "int16")
        raise ValueError(
            f"{node!r}: {digits} is counted from 1, as manuals do; write {example}, counted from 0"
        )
    if address.end > ADDRESSES:
        raise ValueError(f"{node!r} goes past {ADDRESSES - 1}, the last address")
    return address


def from_reference(digits: str) -> tuple[Table, int] | None:
    """The table and the address on the wire, if this is a number such as 40101 or 400101."""
    if re.fullmatch(r"[0134][0-9]{4,5}", digits) and 1 <= int(digits[1:]) <= ADDRESSES:
        return _BY_FIRST_DIGIT[digits[0]], int(digits[1:]) - 1
    return None


def parse_line(url: str) -> TcpLine | SerialLine:
    """Where a Modbus endpoint leads. Devices with equal lines share one connection."""
    return _serial_line(url) if url.startswith(_RTU) else _tcp_line(url)


def _tcp_line(url: str) -> TcpLine:
    wrong = ValueError(
        f"{url!r} is not an endpoint; write it like modbus://127.0.0.1:502, with `unit_id` as a key of its own"
    )
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
    except ValueError:
        raise wrong from None
    has_more = url.removesuffix("/") != _TCP + parts.netloc
    if not host or port == 0 or has_more or not url.isprintable() or re.search("[ @]", url):
        raise wrong
    host = checked_host(host)
    if ":" in host or re.fullmatch("[0-9.]+", host):
        try:
            host = str(ip_address(host))
        except ValueError:
            raise ValueError(
                f"{host!r} is not an IP address; write four numbers up to 255, without leading zeros"
            ) from None
    return TcpLine(host, port or _TCP_PORT)


def _serial_line(url: str) -> SerialLine:
    """What is left out is as the specification has it: 19200 baud, even parity, and 11 bits to a character."""
    port, _, query = url.removeprefix(_RTU).partition("?")
    if not re.fullmatch(r"/.+|COM\d+", port) or "://" in port or not url.isprintable():
        raise ValueError(
            f"{url!r} names no serial port; write it like modbus+rtu:///dev/ttyUSB0?baud=9600&parity=E"
        )
    given: dict[str, str] = {}
    for key, value in parse_qsl(query, keep_blank_values=True):
        if key not in (keys := ("baud", "parity", "stop_bits")):
            raise ValueError(f"a serial line has no setting {key!r}; {nearest(key, keys)}")
        if given.setdefault(key, value) != value:
            raise ValueError(f"`{key}` is given twice")
    baud, parity = given.get("baud", "19200"), given.get("parity", "E").upper()
    stop_bits = given.get("stop_bits", "2" if parity == "N" else "1")
    if not re.fullmatch(r"[0-9]{1,7}", baud) or int(baud) not in _BAUD_RATES:
        raise ValueError(f"`baud` must be a whole number from {_BAUD_RATES[0]} to {_BAUD_RATES[-1]}")
    if parity not in ("E", "O", "N"):
        raise ValueError("`parity` must be E, O or N: even, odd or none")
    if stop_bits not in ("1", "2"):
        raise ValueError("`stop_bits` must be 1 or 2")
    return SerialLine(port, int(baud), parity, int(stop_bits))
