"""The one rule for a host that is typed as numbers."""

import re
import socket
from contextlib import suppress

_WELL_KNOWN = ("0", "127.1")  # short for every address, and for loopback


def checked_host(host: str) -> str:
    """An IPv4 address in its plain form, and any other host as it is. Nothing is looked up.

    Raises ValueError if the system would read other numbers than a person does. It takes a leading zero for octal
    and `0x` for hexadecimal, and fills in what a short address leaves out.
    """
    with suppress(OSError, UnicodeError):  # The system does not read it as numbers.
        typed = host.encode("idna").decode()  # as sockets do, which turns full-width digits into plain ones
        if re.fullmatch(r"[0-9][0-9a-fx.]*", typed, re.IGNORECASE):
            read = socket.inet_ntoa(socket.inet_aton(typed))
            if read != re.sub(r"\b0+(?=[0-9])", "", typed) and typed not in _WELL_KNOWN:
                raise ValueError(
                    f"the system would take {host} for {read}; write four numbers up to 255, without leading zeros"
                )
            return read
    return host
