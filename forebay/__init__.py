"""Forebay: an OPC UA soft controller for tank levels.

What `__all__` lists is the whole public Python API. The `forebay_*` packages are private.
"""

from forebay._api import simulate
from forebay_core.errors import InputError
from forebay_core.strategy import Reading, Strategy

__all__ = ["InputError", "Reading", "Strategy", "__version__", "simulate"]

__version__ = "0.2.0"
