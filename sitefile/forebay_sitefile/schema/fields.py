"""The kinds of value that a site file holds. A validator's ValueError becomes the user's message."""

import re
from enum import Enum
from pathlib import Path
from typing import Annotated, TypeVar
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from forebay_core import units
from forebay_core.errors import nearest
from forebay_core.sections import Number
from forebay_sitefile.schema.hosts import checked_host
from forebay_sitefile.schema.modbus import is_modbus_endpoint, is_modbus_node, parse_address, parse_line

_E = TypeVar("_E", bound=Enum)


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 < pair[1] - pair[0] < float("inf"):
        raise ValueError(f"write [low, high] with low below high, not [{pair[0]:g}, {pair[1]:g}]")
    return pair


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def checked_endpoint(url: str) -> str:
    try:
        parts = urlsplit(url)
        valid = (
            parts.scheme == "opc.tcp"
            and parts.hostname
            and parts.port
            and url.isprintable()
            and " " not in url
        )
    except ValueError:
        valid = False
    if "@" in url:
        raise ValueError(
            "an endpoint holds no user or password; use `user` with `password_env` or `password_file`"
        )
    if not valid:
        raise ValueError(f"{url!r} is not an endpoint; write it like opc.tcp://127.0.0.1:4840")
    checked_host(parts.hostname or "")
    return url


def reachable(endpoint: str) -> str:
    """A server that listens on every address is found on loopback."""
    parts = urlsplit(endpoint)
    host = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(parts.hostname or "")
    return parts._replace(netloc=f"{host}:{parts.port}").geturl() if host else endpoint


def _device_endpoint(url: str) -> str:
    if is_modbus_endpoint(url):
        parse_line(url)
        return url
    if url.lower().startswith(("modbus", "tcp:", "rtu:")) and "@" not in url:
        raise ValueError(
            f"{url!r} is not an endpoint; write it like modbus://127.0.0.1:502 or "
            "modbus+rtu:///dev/ttyUSB0?baud=9600&parity=E"
        )
    return checked_endpoint(url)


_NODE_ID = re.compile(
    r"(nsu=[^;]+;|ns=\d{1,5};)?(s=.+|i=\d{1,10}|b=[\w+/]+=*|g=[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})",
    re.ASCII | re.DOTALL,
)


def _node_id(text: str) -> str:
    if is_modbus_node(text):
        return str(parse_address(text))
    if not _NODE_ID.fullmatch(text):
        raise ValueError(f"{text!r} is not a NodeId; write it like nsu=urn:my:plc;s=Tank1.Level or ns=2;i=7")
    return text


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", name):
        raise ValueError("a name becomes part of NodeIds: use at most 64 letters, digits, _ and -")
    return name


def by_name(enum: type[_E], *allowed: _E) -> BeforeValidator:
    """Reads a member from its name: `remote_setpoint`, or `RemoteSetpoint` as a client shows it."""
    members = {member.name.lower(): member for member in allowed or enum}

    def member(value: object) -> _E:
        for name, candidate in members.items():
            if value is candidate or re.sub(r"[-_ ]", "", str(value).lower()) == name.replace("_", ""):
                return candidate
        raise ValueError(f"{value!r} is not known here; {nearest(str(value).lower(), members)}")

    return BeforeValidator(member)


Span = Annotated[tuple[Number, Number], AfterValidator(_rising)]
Unit = Annotated[str, AfterValidator(units.checked)]
FilePath = Annotated[Path, AfterValidator(_beside_the_file)]
"""A path; a relative one starts at the folder of the file that names it."""
Endpoint = Annotated[str, AfterValidator(checked_endpoint)]
DeviceEndpoint = Annotated[str, AfterValidator(_device_endpoint)]
NodeId = Annotated[str, AfterValidator(_node_id)]
"""A device's variable: an OPC UA NodeId, or a Modbus value."""
Name = Annotated[str, AfterValidator(_name)]


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone; write it like "Europe/Oslo" or "UTC"') from None
    return name


TimeZone = Annotated[str, AfterValidator(_time_zone)]
