"""The two failures that reach a user as one message, with no traceback, and the words for their causes."""

import errno
import os
import socket
import sys
from collections.abc import Iterable
from difflib import get_close_matches

# Each error's words, and its codes on Windows: Winsock's, and those that asyncio gets from the system itself.
_ERRORS = {
    errno.ECONNREFUSED: ("connection refused", (10061, 1225)),
    errno.ECONNRESET: ("connection reset by peer", (10054, 59, 64, 995)),
    errno.ECONNABORTED: ("connection aborted", (10053, 1236)),
    errno.ENOTCONN: ("the connection is closed", (10057,)),
    errno.ETIMEDOUT: ("no answer in time", (10060, 121)),
    errno.ENETUNREACH: ("network is unreachable", (10051, 1231)),
    errno.EHOSTUNREACH: ("no route to host", (10065, 1232)),
    errno.EADDRINUSE: ("the port is in use", (10048,)),
    errno.EADDRNOTAVAIL: ("that is not a name or an address of this machine", (10049,)),
    errno.EPERM: ("permission denied", (10013,)),
    errno.ETXTBSY: ("another program has it open", (32, 33)),
}
_FROM_WINDOWS = {code: number for number, (_, codes) in _ERRORS.items() for code in codes}


class InputError(Exception):
    """A file, key or option is wrong. The message names it and says how to fix it. Exit status 2."""


class RunError(Exception):
    """The input was right but the work failed: a port is taken, a process died. Exit status 1."""


def error_number(error: OSError) -> int | None:
    """Its `errno`, alike on every system. Windows gives EINVAL for most of a network's errors."""
    code = getattr(error, "winerror", None) or (error.errno if (error.errno or 0) >= 10000 else 0)
    return errno.ETIMEDOUT if isinstance(error, TimeoutError) else _FROM_WINDOWS.get(code or 0, error.errno)


def is_away(error: BaseException) -> bool:
    """The peer has hung up, refuses to connect or is silent, as it is during a restart."""
    away = errno.ECONNREFUSED, errno.ECONNRESET, errno.ECONNABORTED, errno.ENOTCONN, errno.ETIMEDOUT
    return isinstance(error, OSError) and error_number(error) in away


def in_words(error: OSError) -> str:
    """Why a file or a socket failed, without its name. Use this, and never `strerror`."""
    if isinstance(error, socket.gaierror):
        return "the host's name is not found"
    if (number := error_number(error)) in _ERRORS:
        return _ERRORS[number][0]
    if number == errno.EACCES and sys.platform == "win32":  # as when a spreadsheet shows the file
        return "permission denied, or another program has it open"
    if (
        number
        and number < 10000
        and not getattr(error, "winerror", 0)
        and type(error).__module__ == "builtins"
    ):
        return os.strerror(number).lower()  # asyncio's own text names only the call that failed
    return error.strerror or str(error) or type(error).__name__


def nearest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest known one, or else all of them."""
    names = list(known)
    if close := get_close_matches(word, names, n=1):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(names)}"
