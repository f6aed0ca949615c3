"""Forebay's own OPC UA server, and its history."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from forebay_core import units
from forebay_core.errors import nearest
from forebay_core.roles import Role
from forebay_core.sections import Flag, Number, Period, Section
from forebay_sitefile.schema.fields import Endpoint, FilePath, TimeZone

_BYTES = {"mb": 10**6, "gb": 10**9, "tb": 10**12, "mib": 2**20, "gib": 2**30, "tib": 2**40}


def _role_or_none(value: object) -> str:
    word, words = str(value).strip().lower(), [*Role, "none"]
    if word not in words:
        raise ValueError(f"{value!r} is not a role; {nearest(word, map(str, words))}")
    return word


def _host(name: str) -> str:
    try:
        return str(ipaddress.ip_address(name))
    except ValueError:
        if re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", name):
            return name
    raise ValueError(f"{name!r} is not a host; give a name or an IP address, without a port")


def _size(value: object) -> int:
    number, unit = units.split(str(value))
    if unit.lower() not in _BYTES:
        raise ValueError('a size is written with its unit, like "500 MB" or "2 GB"')
    if not 1e6 <= (size := number * _BYTES[unit.lower()]) <= 1e14:
        raise ValueError("give a size from 1 MB to 100 TB")
    return round(size)


def _an_hour_or_more(seconds: float) -> float:
    if seconds < 3600:
        raise ValueError('keep at least "1 h", or set `enabled = false`')
    return seconds


class Server(Section):
    endpoint: Endpoint = Field(
        "opc.tcp://127.0.0.1:4840",
        description="Where clients connect. A host other than loopback needs encryption and named users, "
        "or `insecure`.",
    )
    scan: Period = Field(1.0, ge=0.01, description="The wall-clock period of the loops, from 10 ms.")
    time_zone: TimeZone | None = Field(
        None,
        description='The zone of the day whose habits `forecast` learns, such as `"Europe/Oslo"`. '
        "Left out: `supervisor.time_zone`, or else the machine's.",
    )
    state_dir: FilePath = Field(
        Path("state"),
        description="The folder for settings made online, alarms, the audit trail, history, accounts and certificates.",
    )
    anonymous: Annotated[Role | Literal["none"], BeforeValidator(_role_or_none)] | None = Field(
        None,
        description="The role of a client that gives no user name: `observer`, `operator`, `engineer` or "
        "`supervisor`, or `none` to refuse it. Left out: `observer` on loopback or with `insecure`, otherwise `none`.",
    )
    require_encryption: Flag | None = Field(
        None,
        description="Offers only SignAndEncrypt. Left out: false on loopback or with `insecure`, otherwise true.",
    )
    insecure: Flag = Field(
        False,
        description="Allows a network address without encryption and named users, and logs that at every start.",
    )
    host_names: tuple[Annotated[str, AfterValidator(_host)], ...] = Field(
        (),
        description="More names or addresses that clients use, for a new or renewed certificate.",
    )
    certificate: FilePath | None = Field(
        None,
        description="A server certificate of your own, PEM or DER. Left out: a self-signed one, made once.",
    )
    private_key: FilePath | None = Field(
        None, description="The RSA key of `certificate`, PEM or DER, with no passphrase."
    )

    @property
    def host(self) -> str:
        return urlsplit(self.endpoint).hostname or ""

    @property
    def is_loopback(self) -> bool:
        """Names are not resolved, because what a name resolves to can change after the check."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def anonymous_role(self) -> Role | None:
        """The role in force for a client without a name. None refuses it."""
        if self.anonymous is None:
            return Role.OBSERVER if self.is_loopback or self.insecure else None
        return None if self.anonymous == "none" else Role(self.anonymous)

    @property
    def encrypted_only(self) -> bool:
        if self.require_encryption is None:
            return not (self.is_loopback or self.insecure)
        return self.require_encryption

    @model_validator(mode="after")
    def _certificate_has_its_key(self) -> Self:
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("give both `certificate` and `private_key`, or neither")
        return self


class History(Section):
    enabled: Flag = Field(True, description="Whether values and events are stored.")
    deadband: Number = Field(
        0.0,
        ge=0,
        le=0.1,
        description="How far PV, OUT and the flow must move to be stored again, as a share of their range. "
        "0 stores every change; the most is 0.1.",
    )
    max_age: Annotated[Period, AfterValidator(_an_hour_or_more)] = Field(
        30 * 86400.0, description="Older values and events are deleted. At least 1 h."
    )
    max_size: Annotated[int, BeforeValidator(_size)] = Field(
        2 * 10**9,
        description='The oldest values are deleted to keep the file at this size, from 1 MB. Left out: `"2 GB"`.',
    )
