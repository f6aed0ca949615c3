"""What the two processes of `forebay serve` say to each other, and the socket that carries it.

    server -> scan   Cleared    once: it is safe to start. No valve moves before this.
                     Order      clients' writes that have passed the role and type checks
                     Reload     an edited site. No Order follows until the scan has said Reloaded.
    scan -> server   Snapshot   after every scan of a device, also while its link is down
                     Answer     one for each Order, not always in the same sequence
                     LostFile   a file of the scan's was deleted or replaced, which clients are to be told
                     Hangup     SIGHUP has come: the server is to check the site file, and send a Reload
                     Reloaded   the verdict on a Reload. If it is taken, all that follows is of the new site.
                     Stop       an orderly end; the socket closing without it means that the scan died

A loop's `row` is its position in `site.loops`. A variable's `path` is the end of its NodeId, such as
`Tuning.Gain`. Values are in engineering units and seconds, as clients see them.
"""

import asyncio
import pickle
import socket
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag, auto
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from forebay_nodesets.variables import Source, loop_paths
from forebay_server.quality import Status
from forebay_sitefile.schema import Site

LIVE = loop_paths(Source.SCAN)
"""A snapshot's columns. The other variables travel as a `Change`: at the start, and when they change."""


class Fault(IntFlag):
    """What is wrong with a loop at present, for the alarms."""

    BAD_LEVEL = auto()
    BAD_FLOW = auto()  # the meter has failed, and the estimate stands in
    LOST_DEVICE = auto()  # any device that carries one of the loop's signals
    BAD_OUTPUT = auto()  # the output cannot be read back, or its write is refused
    SHED = auto()  # a remote mode has fallen back to Auto
    SATURATED = auto()  # the output is at an end of its range, wherever the level is
    LAW_FAILED = auto()
    NOT_SAVED = auto()  # saving the loop's state raised an exception
    NOT_REPORTED = auto()  # reading one of the loop's values raised an exception
    NOT_FOLLOWING = auto()
    OTHER_WRITER = auto()
    LEVELS_DISAGREE = auto()


class Link(IntEnum):
    CONNECTING = 0  # the first attempt is not over yet
    CONNECTED = 1
    LOST = 2


class Change(NamedTuple):
    row: int
    path: str
    value: float | str  # NaN when there is none, and then the status is Bad
    status: int = 0


class Notice(NamedTuple):
    """Something that has happened to a loop, for clients to get as an event."""

    row: int
    message: str


class Diagnostics(NamedTuple):
    device: str
    link: Link
    last_error: str
    scan_time: float  # from the start of the Read to the end of the Write
    lateness: float  # how long after its due time the scan began
    overruns: int  # scans left out because they were already past
    scans: int
    clock_stopped: bool = False
    state_unsaved: bool = False  # the disk does not take the loops' state


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The loops whose outputs are on one device, after one scan.

    Snapshots are left out while the server does not keep up. The next one then carries their `changes`
    and their `elapsed` time.
    """

    time: float  # of the Read, in seconds since 1970
    elapsed: float  # loop time since the last snapshot of these loops, for alarm delays
    rows: NDArray[np.intp]
    values: NDArray[np.float64]  # rows x LIVE; the last good value, or NaN, under a status that is not Good
    statuses: NDArray[np.uint32]  # rows x LIVE
    faults: NDArray[np.uint16]  # a Fault for each row
    changes: list[Change]
    diagnostics: Diagnostics
    notices: Sequence[Notice] = ()

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles the arrays as bytes. With few loops, numpy's own way costs more than the loops' steps."""
        arrays = [
            (each.dtype.str, each.shape, each.tobytes())
            for each in (self.rows, self.values, self.statuses, self.faults)
        ]
        return _snapshot, (self.time, self.elapsed, arrays, self.changes, self.diagnostics, self.notices)


def _snapshot(time: float, elapsed: float, arrays: list[Any], *rest: Any) -> Snapshot:
    rows, values, statuses, faults = (np.ndarray(shape, kind, data) for kind, shape, data in arrays)
    return Snapshot(time, elapsed, rows, values, statuses, faults, *rest)


class Item(NamedTuple):
    row: int
    path: str
    value: float  # an enumeration as its number


class Verdict(NamedTuple):
    status: int
    reason: str = ""  # a sentence, unless the status is plain Good


STALE = Verdict(Status.TIMEOUT, "Forebay was stalled, and the write has grown too old.")


@dataclass(frozen=True, slots=True)
class Order:
    """The items of one client request, applied in order and saved together.

    Wait for the answer however long it takes: only the scan knows whether anything changed. Past
    `expiry`, as after a stall of either process, it answers STALE and changes nothing.
    """

    number: int
    items: list[Item]
    expiry: float  # by time.monotonic(), which the two processes share


@dataclass(frozen=True, slots=True)
class Answer:
    number: int
    verdicts: list[Verdict]
    changes: list[Change]  # publish these before answering the client; they may name LIVE variables too


class Cleared:
    """The access rules are sound and the port is ours. Send it early: the first output waits for it."""


class LostFile(NamedTuple):
    message: str


class Hangup:
    """The signal goes to the scan, which is the process that was started. The server does the checking."""


class Reload(NamedTuple):
    site: Site


class Reloaded(NamedTuple):
    refusal: str = ""  # why the old site goes on


class Stop:
    """Flush what is to be kept, and return."""


Message = Snapshot | Order | Answer | Cleared | LostFile | Hangup | Reload | Reloaded | Stop

_LENGTH = struct.Struct("<I")
_BACKLOG = 4 * 2**20  # bytes: about twenty scans of a thousand loops


class Channel:
    """One end of the socket pair. Both ends are ours, so messages are simply pickled."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer

    @classmethod
    async def open(cls, sock: socket.socket) -> Self:
        return cls(*await asyncio.open_connection(sock=sock, limit=2**20))

    @property
    def congested(self) -> bool:
        """The other process is far behind in taking what was sent."""
        return self._writer.transport.get_write_buffer_size() > _BACKLOG

    def send(self, message: Message) -> None:
        """Never blocks, and never fails: `receive` reports the other's end."""
        if not self._writer.is_closing():
            body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
            self._writer.write(_LENGTH.pack(len(body)) + body)

    async def receive(self) -> Message:
        """The next message. Raises EOFError when the other process has gone."""
        try:
            (length,) = _LENGTH.unpack(await self._reader.readexactly(_LENGTH.size))
            return cast(Message, pickle.loads(await self._reader.readexactly(length)))
        except OSError as error:
            raise EOFError from error

    async def close(self, patience: float = 2.0) -> None:
        """Deliver what is still waiting, if the other process takes it in time."""
        self._writer.close()
        try:
            await asyncio.wait_for(self._writer.wait_closed(), patience)
        except OSError:
            self._writer.transport.abort()
