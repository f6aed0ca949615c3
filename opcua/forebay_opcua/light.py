"""Keeps out of a process what asyncua and asyncio would import, and Forebay's server never runs, to save memory."""

import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType

_ON_DEMAND = {
    "asyncua": {"Client": "asyncua.client", "Node": "asyncua.common.node"},
    "asyncua.common": {},
    "dateutil.parser": {},  # asyncua imports it for times in XML; pandas really needs it
}
"""Packages whose `__init__` is put off. These names come from these modules without it, and any other name runs it."""
_LEFT_OUT = {
    "asyncua.common.xmlexporter": ["XmlExporter"],
    "asyncua.common.xmlimporter": ["XmlImporter"],
    "asyncua.common.structures": ["load_enums", "load_type_definitions"],
    "asyncua.common.structures104": ["load_data_type_definitions"],
}
"""What asyncua's client imports for XML and for a server's own structures. The scan needs neither, and gets None."""


def import_lightly() -> None:
    """Call it before asyncio or asyncua is imported, in a process that runs no user's code and no TLS."""
    for package, homes in _ON_DEMAND.items():
        _put_off_init(package, homes)
    for name, unused in _LEFT_OUT.items():
        if name not in sys.modules:
            sys.modules[name] = ModuleType(name)
            vars(sys.modules[name]).update(dict.fromkeys(unused))
    # These two load the system's OpenSSL if they find it. OPC UA uses the one inside `cryptography`.
    _import_without("ssl", "asyncio")
    if find_spec("_sha1"):  # Some builds of Python have no hashes of their own.
        _import_without("_hashlib", "hmac")


def _put_off_init(package: str, homes: dict[str, str]) -> None:
    if package in sys.modules or not (spec := find_spec(package)) or not (loader := spec.loader):
        return
    module = sys.modules[package] = module_from_spec(spec)

    def find(name: str) -> object:
        if name in homes:
            return getattr(import_module(homes[name]), name)
        if name.startswith("__") or find_spec(f"{package}.{name}"):  # Python imports a submodule next.
            raise AttributeError(name)
        del vars(module)["__getattr__"]
        loader.exec_module(module)
        return getattr(module, name)

    vars(module)["__getattr__"] = find


def _import_without(optional: str, module: str) -> None:
    if optional not in sys.modules:
        sys.modules[optional] = None  # type: ignore[assignment]  # Importing it now raises ImportError.
        import_module(module)
        del sys.modules[optional]
