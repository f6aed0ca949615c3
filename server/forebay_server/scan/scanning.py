"""The scan process: the loops as the last run left them, a scan for each device, and clients' writes."""

import asyncio
import socket
from collections.abc import Awaitable
from contextlib import suppress

import structlog

from forebay_core import lifetime
from forebay_server.channel import Answer, Channel, Cleared, Order, Stop
from forebay_server.field.inputs import Inputs
from forebay_server.field.signals import output_device, scanned_signals
from forebay_server.scan.checkpoints import Checkpoints
from forebay_server.scan.device import DeviceScan
from forebay_server.scan.loop import RunningLoop
from forebay_server.scan.writes import WriteApplier
from forebay_server.storage.state_file import StateFile
from forebay_sitefile.schema import Site

log = structlog.get_logger()


async def run(site: Site, sock: socket.socket) -> None:
    """Scans until it is cancelled. Raises EOFError when the server process has gone."""
    channel = await Channel.open(sock)
    try:
        await _scan(site, channel)
    finally:
        channel.send(Stop())
        await channel.close()


async def _scan(site: Site, channel: Channel) -> None:
    loops = [RunningLoop(site, name, row) for row, name in enumerate(site.loops)]
    inputs = Inputs(scanned_signals(site))
    scans = [
        DeviceScan(site, name, [loop for loop in loops if output_device(loop.config) == name], inputs)
        for name in site.devices
    ]
    state = StateFile(site.server.state_dir)
    _restore(loops, state)
    cleared = await channel.receive()
    assert isinstance(cleared, Cleared)
    lifetime.settle()
    log.info("scanning", loops=len(loops), devices=len(scans), period=site.server.scan)
    async with Checkpoints(loops, state).running() as checkpoints:
        await lifetime.first_of(
            _take_writes(channel, WriteApplier(scans, state)),
            checkpoints.keep(),
            *(scan.link.keep() for scan in scans),
            *(scan.run(channel, state.saver) for scan in scans),
        )


def _restore(loops: list[RunningLoop], state: StateFile) -> None:
    records = state.load()
    for loop in loops:
        if records is None:
            loop.start_in_manual()
        elif loop.name in records:
            loop.restore(records.pop(loop.name))
    if records:
        log.info("the state of loops that have left the site file is dropped", loops=list(records))


async def _take_writes(channel: Channel, writes: WriteApplier) -> None:
    async def send(answer: Awaitable[Answer]) -> None:
        channel.send(await answer)

    async with asyncio.TaskGroup() as answers:
        with suppress(EOFError):  # the group would wrap it
            while True:
                order = await channel.receive()
                assert isinstance(order, Order)
                answers.create_task(send(await writes.apply(order)))
    raise EOFError
