"""Keeps out of a process what asyncua and asyncio would import, and Forebay's server never runs: 15 MB in all."""

import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec

_ON_DEMAND = {
    "asyncua": {"Client": "asyncua.client", "Node": "asyncua.common.node"},
    "asyncua.common": {},
    "dateutil.parser": {},  # asyncua's, for times in XML
}
"""Packages whose `__init__` is not run. Each gives only these names, imported from these modules when needed."""


def import_lightly() -> None:
    """Call it before asyncio or asyncua is imported, in a process that runs no user's code and no TLS."""
    for package, homes in _ON_DEMAND.items():
        _replace_init(package, homes)
    # These two load the system's OpenSSL if they find it. OPC UA uses the one inside `cryptography`.
    _import_without("ssl", "asyncio")
    if find_spec("_sha1"):  # Some builds of Python have no hashes of their own.
        _import_without("_hashlib", "hmac")


def _replace_init(package: str, homes: dict[str, str]) -> None:
    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(name)
        return getattr(import_module(homes[name]), name)

    if package not in sys.modules and (spec := find_spec(package)):
        sys.modules[package] = module_from_spec(spec)
        vars(sys.modules[package])["__getattr__"] = find


def _import_without(optional: str, module: str) -> None:
    if optional not in sys.modules:
        sys.modules[optional] = None  # type: ignore[assignment]  # Importing it now raises ImportError.
        import_module(module)
        del sys.modules[optional]
