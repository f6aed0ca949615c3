"""The scan process: the loops as the last run left them, a scan for each device, clients' writes and reloads."""

import asyncio
import socket
from collections.abc import Awaitable
from contextlib import suppress

from forebay_core import lifetime
from forebay_core.errors import InputError, RunError
from forebay_core.logs import log
from forebay_server.channel import Answer, Channel, Cleared, Hangup, LostFile, Order, Reload, Reloaded, Stop
from forebay_server.scan.checkpoints import Checkpoints
from forebay_server.scan.device import DeviceScan
from forebay_server.scan.site import RunningSite
from forebay_server.scan.writes import WriteApplier
from forebay_server.storage.lock import Lock
from forebay_server.storage.state_file import StateFile
from forebay_server.storage.watch import keep_watch
from forebay_sitefile.schema import Site


async def run(site: Site, sock: socket.socket, lock: Lock) -> None:
    """Scans until it is cancelled. Raises EOFError when the server process has gone."""
    channel = await Channel.open(sock)
    try:
        await _scan(site, channel, lock)
    finally:
        channel.send(Stop())
        await channel.close()


async def _scan(site: Site, channel: Channel, lock: Lock) -> None:
    running, state = RunningSite(site), StateFile(site.server.state_dir)
    running.restore(state.load())
    cleared = await channel.receive()
    assert isinstance(cleared, Cleared)
    lifetime.on_hangup(lambda: channel.send(Hangup()))
    async with state.saver.running():
        while True:
            successor = await _scan_until_reload(running, channel, state, lock)
            successor.take_over(running)
            running = successor
            channel.send(Reloaded())
            lifetime.unsettle()


async def _scan_until_reload(
    running: RunningSite, channel: Channel, state: StateFile, lock: Lock
) -> RunningSite:
    scans = running.scans
    lifetime.settle()
    log.info("scanning", loops=len(running.loops), devices=len(scans), period=running.site.server.scan)
    with Checkpoints(running.loops, state).running() as checkpoints:
        return await lifetime.first_of(
            _follow_front(channel, running, state),
            keep_watch([lock, state.watched], lambda message: channel.send(LostFile(message))),
            *(scan.link.keep() for scan in scans),
            *(scan.run(channel, state.saver, checkpoints.after_scan) for scan in scans),
        )


async def _follow_front(channel: Channel, running: RunningSite, state: StateFile) -> RunningSite:
    """Returns the site that is to run next, once the present one has paused."""
    while True:
        reload = await _take_writes(channel, running.scans, state)
        try:
            successor = await asyncio.to_thread(RunningSite, reload.site)
        except (InputError, RunError) as error:
            channel.send(Reloaded(refusal=str(error)))
        except Exception:  # Whatever is in the new file, the old one goes on.
            log.exception("the edited site cannot be built")
            channel.send(Reloaded(refusal="It met a fault in Forebay; the log says which."))
        else:
            await running.pause()
            return successor


async def _take_writes(channel: Channel, scans: list[DeviceScan], state: StateFile) -> Reload:
    """Returns at a Reload, once every write before it is answered."""
    writes = WriteApplier(scans, state)

    async def send(answer: Awaitable[Answer]) -> None:
        channel.send(await answer)

    async with asyncio.TaskGroup() as answers:
        with suppress(EOFError):  # the group would wrap it
            while isinstance(message := await channel.receive(), Order):
                answers.create_task(send(await writes.apply(message)))
            assert isinstance(message, Reload)
            return message
    raise EOFError
