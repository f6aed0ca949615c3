"""Keeps a listening port open on Windows.

There, asyncio closes the port for good if a client resets its connection before it is accepted, as a port scanner
or a killed client may (CPython's issue 93821).
"""

import asyncio
import socket
from functools import partial
from typing import Any

from forebay_core.errors import is_away

_PAUSE = 0.1  # seconds, so that a lasting fault does not take the whole processor


def keep_accepting() -> None:
    """Call it before listening. It holds for every port of the running event loop."""
    loop = asyncio.get_running_loop()
    if proactor := getattr(loop, "_proactor", None):
        accept = partial(type(proactor).accept, proactor)
        proactor.accept = lambda listener: loop.create_task(_next_client(accept, listener))
        loop.set_exception_handler(_unless_a_client_left)


async def _next_client(accept: Any, listener: socket.socket) -> Any:
    """A client's departure comes under many codes, so only a closed port ends the wait."""
    while True:
        try:
            return await accept(listener)
        except OSError as error:
            if listener.fileno() == -1:
                raise
            await asyncio.sleep(0 if is_away(error) else _PAUSE)


def _unless_a_client_left(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """asyncio would log a traceback for that client, and for each one that resets its connection later."""
    error = context.get("exception")
    if not (error and getattr(error, "winerror", None) and is_away(error)):
        loop.default_exception_handler(context)
