"""Hosts that are typed as numbers. Nothing here opens a socket."""

import pytest

from forebay_core.errors import InputError
from forebay_hmi import web
from forebay_sitefile.schema.devices import Device
from forebay_sitefile.schema.hosts import checked_host
from forebay_sitefile.schema.modbus import parse_line
from forebay_sitefile.schema.server import Server

MISREAD = {
    "192.168.001.010": "192.168.1.8",
    "010.0.0.1": "8.0.0.1",
    "192.168.110": "192.168.0.110",
    "10.1.300": "10.1.1.44",
    "192.168": "192.0.0.168",
    "4840": "0.0.18.232",
    "192.168.1.0x10": "192.168.1.16",
    "0XC0A80101": "192.168.1.1",
    "192.168.1.０１０": "192.168.1.8",
}


@pytest.mark.parametrize(("typed", "read"), MISREAD.items())
@pytest.mark.parametrize(
    ("section", "scheme"), [(Device, "opc.tcp"), (Device, "modbus"), (Server, "opc.tcp")]
)
def test_an_address_that_the_system_would_misread_is_refused(section, scheme, typed, read):
    with pytest.raises(ValueError, match=f"for {read}; write four numbers"):
        section(endpoint=f"{scheme}://{typed}:4840")


@pytest.mark.parametrize(
    "host",
    ["192.168.1.10", "192.168.001.007", "127.1", "0", "plc010", "010.plant", "0xen", "1.2.3.999", "[::010]"],
)
def test_any_other_host_opens_as_it_is_written(host):
    endpoint = f"opc.tcp://{host}:4840"
    assert Device(endpoint=endpoint).endpoint == Server(endpoint=endpoint).endpoint == endpoint


def test_harmless_zeros_name_the_same_modbus_line():
    assert parse_line("modbus://192.168.001.007") == parse_line("modbus://192.168.1.7")
    assert checked_host("010.plant") == "010.plant"


async def test_the_faceplates_host_follows_the_same_rule():
    with pytest.raises(InputError, match=r"--host: .* for 127\.0\.0\.8;"):
        await web.serve(None, "127.0.0.010", 0, None, insecure=False)
