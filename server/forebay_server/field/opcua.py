"""The driver for a device that is an OPC UA server."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    asynccontextmanager,
    contextmanager,
    suppress,
)
from functools import lru_cache
from math import isnan
from typing import Any

import numpy as np
from asyncua import Client, ua
from numpy.typing import NDArray

from forebay_core.errors import is_away
from forebay_core.logs import log
from forebay_core.text import toml_string
from forebay_opcua.client.batch import Address, Batch
from forebay_opcua.client.browsing import Walk, nearest_names
from forebay_opcua.client.connection import LINK_ERRORS, connect, describe
from forebay_opcua.client.wire import NUMBERS
from forebay_opcua.ids import status_name
from forebay_server.field.driver import Faults, LinkError, Readings
from forebay_server.field.signals import Signal
from forebay_server.quality import Quality, Status
from forebay_sitefile.built.login import make_login
from forebay_sitefile.schema import Site

Codes = ua.StatusCodes

_NOT_GOOD = 0xC0000000  # the severity bits of a status code
_WITHOUT_INFO_BITS = 0xFFFF0000
_SERVER_STATE = "i=2259"
_SMALLEST_MESSAGE = 8192  # bytes, which every server must take
_ITEM_BYTES = 40  # about what a signal adds to a message, beside its name
_LOOKING_TIME = 15.0  # seconds
_MOST_LOOKED_FOR = 10
_STATES: dict[float, str] = {state.value: state.name for state in ua.ServerState}
_MISPLACED = (Codes.BadNodeIdUnknown, Codes.BadNodeIdInvalid, Codes.BadTypeMismatch)
# Passed on as they are, these would tell a client that something is wrong with Forebay's own node.
_WRONGLY_CONFIGURED = (
    *_MISPLACED,
    Codes.BadAttributeIdInvalid,
    Codes.BadIndexRangeNoData,
    Codes.BadIndexRangeInvalid,
    Codes.BadNotReadable,
    Codes.BadUserAccessDenied,
    Codes.BadSecurityModeInsufficient,
)
_NO_SUCH_NODE = "the device has no such node or namespace"
_CURES = {
    Codes.BadNodeIdUnknown: _NO_SUCH_NODE,
    Codes.BadNodeIdInvalid: _NO_SUCH_NODE,
    Codes.BadTypeMismatch: "it does not hold a single number; an array needs an `index`",
    Codes.BadIndexRangeNoData: "it has no such element; `index` counts from 0, and is only for an array",
    Codes.BadIndexRangeInvalid: "the device does not take this `index` for it",
    Codes.BadWriteNotSupported: "the device does not take such a write; an element may need a node of its own",
    Codes.BadNotWritable: "this user may not write it",
}


class OpcUaDriver:
    def __init__(self, site: Site, name: str) -> None:
        self._device = device = site.devices[name]
        self.login = make_login(device, f"{site.path}: devices.{name}", site.server.state_dir, "controller")
        self._most_bytes: int | None = None
        if self.login.user and not self.login.encryption:
            log.warning(
                "the password goes over an unencrypted link; give the device a server_certificate",
                device=name,
                endpoint=device.endpoint,
            )

    @asynccontextmanager
    async def connect(self, reads: Sequence[Signal], writes: Sequence[Signal]) -> AsyncIterator["_Session"]:
        with _as_link_error():
            async with AsyncExitStack() as stack:
                client = await stack.enter_async_context(self._connect())
                is_large = sum(len(each.node) + _ITEM_BYTES for each in reads) > _SMALLEST_MESSAGE
                try:
                    batch = await self._open(client, reads, writes, self._most_bytes, try_it=is_large)
                except LINK_ERRORS:
                    if self._most_bytes or not is_large:
                        raise
                    # Some servers state no limit, and hang up on a message that is over it.
                    await stack.aclose()
                    client = await stack.enter_async_context(self._connect())
                    batch = await self._open(client, reads, writes, _SMALLEST_MESSAGE, try_it=True)
                    self._most_bytes = _SMALLEST_MESSAGE
                    log.info(
                        "the device takes only small messages, so requests are split",
                        endpoint=self._device.endpoint,
                    )
                yield _Session(client, batch, reads)

    async def suggest_names(self, signals: Mapping[int, Signal], faults: Faults) -> dict[int, str]:
        """For the first few signals whose node is missing, the nearest names that a short look finds."""
        missing = [key for key in signals if key in faults and faults[key].cure == _NO_SUCH_NODE]
        if not missing:
            return {}
        variables = []
        with suppress(*LINK_ERRORS):  # A timeout is one of these.
            async with self._connect() as client, asyncio.timeout(_LOOKING_TIME):
                async for variable in Walk(client).variables():
                    variables.append(variable)
        nearest = {key: nearest_names(signals[key].node, variables) for key in missing[:_MOST_LOOKED_FOR]}
        return {
            key: f"did you mean {' or '.join(map(toml_string, names))}?"
            for key, names in nearest.items()
            if names
        }

    def _connect(self) -> AbstractAsyncContextManager[Client]:
        return connect(self._device.endpoint, self.login, timeout=self._device.timeout)

    async def _open(
        self,
        client: Client,
        reads: Sequence[Signal],
        writes: Sequence[Signal],
        most_bytes: int | None,
        *,
        try_it: bool,
    ) -> Batch:
        read_nodes: list[Address] = [*((each.node, each.element) for each in reads), _SERVER_STATE]
        written_nodes = [(each.node, each.element) for each in writes]
        batch = await Batch.open(client, read_nodes, written_nodes, self._device.max_nodes, most_bytes)
        if try_it:
            await batch.read()
        return batch


class _Session:
    def __init__(self, client: Client, batch: Batch, reads: Sequence[Signal]) -> None:
        self._client = client
        self._batch = batch
        self._needs_number = np.array([not signal.may_be_boolean for signal in reads], bool)
        self._read_statuses = np.zeros(len(reads), np.uint32)
        self._judged: tuple[bytes, bytes] | None = None
        self._read_faults: Faults = {}
        self._forced: list[int] = []
        self._write_statuses = np.zeros(len(batch.writes), np.uint32)
        self.written_types = self._types()

    async def read(self) -> Readings:
        with _as_link_error():
            answer = await self._batch.read()
        statuses, types = answer.statuses[:-1], answer.types[:-1]
        # These seldom change, and judging them takes a dozen calls of numpy.
        if (seen := (statuses.tobytes(), types.tobytes())) != self._judged:
            self._judged = seen
            self._judge(statuses, types)
        halted = _halted(answer.values.item(-1), answer.statuses.item(-1))
        return Readings(answer.values[:-1], dict(self._read_faults), halted, forced=self._forced)

    def _judge(self, statuses: NDArray[np.uint32], types: NDArray[np.uint8]) -> None:
        wrong_type = (types == 0) | ((types == ua.VariantType.Boolean.value) & self._needs_number)
        by_type = np.where(wrong_type, np.uint32(Codes.BadTypeMismatch), np.uint32(Codes.Good))
        self._read_statuses = np.where(statuses & _NOT_GOOD, statuses, by_type)
        self._read_faults = _faults(self._read_statuses)
        self._forced = np.flatnonzero(statuses & _WITHOUT_INFO_BITS == Codes.GoodLocalOverride).tolist()

    async def write(self, values: NDArray[np.float64]) -> Faults:
        sent = np.isfinite(values)
        with _as_link_error():
            try:
                statuses = await self._batch.write(values)
            except ua.UaStatusCodeError as error:
                # The request is refused as a whole. If the session is gone, the next Read says so.
                statuses = np.where(sent, error.code, Codes.Good).astype(np.uint32)
        np.copyto(self._write_statuses, statuses, where=sent)
        return _faults(statuses)

    async def unwritable(self) -> Faults:
        faults = _faults(self._batch.withheld)
        for position, (node, _) in enumerate(self._batch.writes):
            with _as_link_error():
                (result,) = await self._client.uaclient.read_attributes(
                    [node], ua.AttributeIds.UserAccessLevel
                )
            access = result.Value.Value if result.Value else None
            if isinstance(access, int) and not access & ua.AccessLevel.CurrentWrite.mask:
                faults[position] = _quality(Codes.BadNotWritable)
        return faults

    async def maintain(self) -> None:
        """A download to a PLC can bring a node, or change its type, while the session goes on."""
        statuses = {*self._read_statuses.tolist(), *self._write_statuses.tolist()}
        if not statuses.isdisjoint(_MISPLACED) or np.count_nonzero(self._batch.withheld):
            with _as_link_error():
                await self._batch.bind()
            self.written_types = self._types()

    def _types(self) -> list[np.dtype[Any]]:
        return [NUMBERS.get(kind, np.dtype(float)) for kind in self._batch.targets.types.tolist()]


@contextmanager
def _as_link_error() -> Iterator[None]:
    try:
        yield
    except LINK_ERRORS as error:
        raise LinkError(describe(error), is_away=is_away(error)) from error


def _halted(state: float, status: int) -> str:
    """A server that does not give its state counts as running."""
    if status & _NOT_GOOD or isnan(state) or state == ua.ServerState.Running:
        return ""
    return f"the server's state is {_STATES.get(state, f'{state:g}')}, not Running"


def _faults(statuses: NDArray[np.uint32]) -> Faults:
    if not np.count_nonzero(statuses):
        return {}
    positions = np.flatnonzero(statuses & _NOT_GOOD)
    codes = statuses[positions] & _WITHOUT_INFO_BITS
    return dict(zip(positions.tolist(), map(_quality, codes.tolist()), strict=True))


@lru_cache(maxsize=256)
def _quality(code: int) -> Quality:
    status = code
    if code in _WRONGLY_CONFIGURED:
        status = Status.CONFIGURATION_ERROR
    elif code == Codes.BadOutOfRange:
        status = Status.SENSOR_FAILURE
    return Quality(status_name(code), status, _CURES.get(code, ""))
