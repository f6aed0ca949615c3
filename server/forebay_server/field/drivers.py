"""Chooses a device's driver. This is the scan's only way to a protocol.

A driver is imported only when it is needed, so that no other site, and no server process, holds its library in memory.
"""

from forebay_server.field.driver import Driver
from forebay_sitefile.schema import Site


def make_driver(site: Site, device: str) -> Driver:
    """Raises InputError if a password or a certificate cannot be read."""
    if site.devices[device].is_modbus:
        from forebay_server.field.modbus.unit import ModbusDriver

        return ModbusDriver(site, device)
    from forebay_server.field.opcua import OpcUaDriver

    return OpcUaDriver(site, device)
