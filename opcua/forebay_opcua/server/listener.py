"""The listening socket, and the connections that it has let in."""

import asyncio
import errno
import socket
from collections import Counter
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from asyncua import ua

from forebay_core.errors import RunError, error_number, in_words
from forebay_opcua.security.access import Gate
from forebay_opcua.security.access_log import AccessLog
from forebay_opcua.server.accepting import keep_accepting
from forebay_opcua.server.connection import Connection
from forebay_opcua.server.limits import Limits
from forebay_opcua.server.request import Request
from forebay_opcua.server.stalls import Stalls

_DEFAULT_LIMITS = Limits()
_TIME_TO_FINISH = 2.0  # for the requests that are under way when the server stops


class Listener:
    """A server's URL, gate and limits."""

    def __init__(self, url: str, gate: Gate, limits: Limits = _DEFAULT_LIMITS) -> None:
        self.url, self.gate, self.limits = url, gate, limits
        self.access_log = AccessLog(gate.site)
        self._policies = gate.policies()
        self._server: asyncio.Server | None = None
        self._connections: dict[Connection, asyncio.Task[None]] = {}
        self._open = asyncio.Event()
        self.stalls = Stalls()
        self._answer: Callable[[Request], Awaitable[None]] | None = None

    async def bind(self) -> None:
        """Binds the port. Clients that connect before `open` wait. Raises RunError."""
        if self._server:
            return
        address = urlsplit(self.url)
        keep_accepting()
        try:
            self._server = await asyncio.start_server(
                self._accept, address.hostname, address.port, backlog=256
            )
        except OSError as error:
            raise cannot_listen(self.url, error) from None

    def unbind(self) -> None:
        """Frees the port. The clients that are connected stay."""
        if self._server:
            self._server.close()
            self._server = None

    def open(self, answer: Callable[[Request], Awaitable[None]]) -> None:
        self._answer = answer
        self._open.set()

    def sweep(self, now: float) -> None:
        for connection in self._connections:
            if connection.is_overdue(now):
                connection.close(ua.StatusCodes.BadTimeout)

    async def close(self) -> None:
        self.unbind()
        self._open.set()
        for connection in self._connections:
            connection.close()
        if tasks := list(self._connections.values()):
            await asyncio.wait(tasks, timeout=_TIME_TO_FINISH)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = Connection(reader, writer, self._policies, self.limits, self.access_log)
        if self._server and self._server.is_serving() and self._make_room():
            task = self._connections[connection] = asyncio.create_task(self._serve(connection))
            task.add_done_callback(lambda _: self._connections.pop(connection))
        else:
            connection.close(ua.StatusCodes.BadTcpServerTooBusy)

    def _make_room(self) -> bool:
        """At the limit, closes a connection that has not signed in: idle sockets must not block clients.

        It is one from the address that has most of them: one without a session if there is any, and the oldest.
        """
        connections = [connection for connection in self._connections if connection.is_open]
        if len(connections) < self.limits.connections:
            return True
        waiting = [connection for connection in connections if not connection.signed_in]
        if not waiting:
            return False
        crowd = Counter(connection.channel.address for connection in waiting)
        chosen = min(waiting, key=lambda each: (-crowd[each.channel.address], bool(each.created_sessions)))
        chosen.close(ua.StatusCodes.BadTcpServerTooBusy)
        return True

    async def _serve(self, connection: Connection) -> None:
        await self._open.wait()
        if answer := self._answer:
            await connection.serve(
                lambda number, body: answer(Request(connection, number, body, self.stalls))
            )


def cannot_listen(url: str, error: OSError) -> RunError:
    is_taken = error_number(error) == errno.EADDRINUSE
    cure = "; stop the other program, or choose another port" if is_taken else ""
    if isinstance(error, socket.gaierror) or error.errno is None:  # asyncio found no address to bind
        error = OSError(errno.EADDRNOTAVAIL, "")
    return RunError(f"Cannot listen on {url}: {in_words(error)}{cure}.")
