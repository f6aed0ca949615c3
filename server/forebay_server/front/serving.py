"""The server process of `forebay serve`: the node tree, the alarms, the audit trail and the history."""

import ctypes
import platform
import socket
import sys
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack

from forebay_core import lifetime
from forebay_core.errors import RunError
from forebay_core.logs import log
from forebay_opcua.events import Event
from forebay_opcua.security.access import Caller
from forebay_opcua.server import UaServer, Write
from forebay_server.channel import (
    Answer,
    Change,
    Channel,
    Cleared,
    Hangup,
    LostFile,
    Notice,
    Reloaded,
    Snapshot,
    Stop,
)
from forebay_server.front.access import watch_certificates
from forebay_server.front.access.watched import watched_files
from forebay_server.front.alarms.alarm_file import AlarmFile
from forebay_server.front.alarms.annunciator import Annunciator
from forebay_server.front.alarms.board import Board
from forebay_server.front.alarms.conditions import Conditions
from forebay_server.front.alarms.methods import Methods
from forebay_server.front.alarms.owners import Owners
from forebay_server.front.alarms.triggers import Triggers
from forebay_server.front.audit.auditor import STRANGERS_FILES, Auditor, Outlet
from forebay_server.front.audit.trail import Trail
from forebay_server.front.history import History
from forebay_server.front.reloading import Reloader
from forebay_server.front.tree import nodes
from forebay_server.front.tree.orders import Orders
from forebay_server.front.tree.values import Values
from forebay_server.front.tree.watchdog import Watchdog
from forebay_server.front.tree.writes import WriteHandler
from forebay_server.storage.watch import keep_watch
from forebay_sitefile.schema import Site

_BAND = ("Tuning.LowLimit", "Tuning.HighLimit")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of malloc.h


def run(site: Site, sock: socket.socket, demo: bool) -> None:
    """Serves until the scan says Stop, or until SIGTERM. Raises InputError or RunError."""
    # A write's answer waits for the threads that save it. A short switch interval lets them run soon, also
    # while a client keeps the main thread busy.
    sys.setswitchinterval(0.0005)
    _give_back_large_blocks()
    lifetime.run(_serve(site, sock, demo))


def _give_back_large_blocks() -> None:
    """By default glibc keeps what the history needs for a moment every five minutes: 16 MB at 1,000 loops."""
    if platform.libc_ver()[0] == "glibc":
        for option in (_M_MMAP_THRESHOLD, _M_TRIM_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, 2**19)


async def _serve(site: Site, sock: socket.socket, demo: bool) -> None:
    async with AsyncExitStack() as stack:
        channel = await Channel.open(sock)
        stack.push_async_callback(channel.close)
        reloader = Reloader(site, channel, demo)
        stack.push_async_callback(reloader.close)
        while await _serve_site(channel, reloader):
            lifetime.unsettle()


async def _serve_site(channel: Channel, reloader: Reloader) -> bool:
    """Returns whether a reload has ended it."""
    async with History(reloader.site) as history:
        alarm_file = AlarmFile(reloader.site.server.state_dir / "alarms.json")
        saved_alarms = alarm_file.load()
        await reloader.listener.bind()
        # Nothing is left that could be refused, so the scan need not wait for the nodes.
        if not reloader.has_reloaded:
            channel.send(Cleared())
        process = _Process(channel, reloader, history, alarm_file)
        process.alarms.restore(saved_alarms)
        return await process.run()


class _Process:
    def __init__(self, channel: Channel, reloader: Reloader, history: History, alarm_file: AlarmFile) -> None:
        site, listener = reloader.site, reloader.listener
        self._reloader = reloader
        self._site = site
        self._channel = channel
        self._history = history
        self._alarm_file = alarm_file
        self._trail = Trail(site.server.state_dir / "audit")
        self._strangers_trail = Trail(site.server.state_dir / "audit-strangers", most_files=STRANGERS_FILES)
        self._watchdog = Watchdog(site)
        self._orders = Orders(channel)

        self._server = server = UaServer(
            listener, on_write=self._on_write, on_history=history.read, auditing=True
        )
        owners = Owners(site)
        self._site_row = owners.site.first_row
        triggers = Triggers(list(site.loops.values()), others=len(owners.names) - len(site.loops))
        self._conditions = conditions = Conditions(owners, triggers)
        nodes.load_model(server)
        families = {
            owners.loops: nodes.add_loops(server, site, conditions.members(server, owners.loops)),
            owners.devices: nodes.add_devices(server, site, conditions.members(server, owners.devices)),
            owners.site: nodes.add_site(server, conditions.members(server, owners.site)),
        }
        self._values = Values(server, families[owners.loops], families[owners.devices], site.devices)
        board = Board(owners, families)
        self.alarms = Annunciator(site, triggers, conditions, board, self._alarm_file, self._announce)
        auditor = Auditor(
            listener.gate.application_uri or site.server.endpoint,
            main=Outlet(self._trail, self._announce),
            strangers=Outlet(self._strangers_trail, server.emit_if_room),
        )
        listener.access_log.audit = auditor.record_access
        methods = Methods(server, board, self.alarms, auditor)
        methods.offer()
        self._writes = WriteHandler(board, self._orders, self.alarms, methods, auditor)

    async def run(self) -> bool:
        async with (
            self._trail.running(),
            self._strangers_trail.running(),
            self._alarm_file.saver.running(),
        ):
            try:
                async with self._server:
                    lifetime.settle()
                    log.info("serving", endpoint=self._site.server.endpoint, loops=len(self._site.loops))
                    await lifetime.first_of(
                        self._follow_scan(),
                        self._expire_values(),
                        self.alarms.watch_shelves(),
                        self._watch_files(),
                        self._reloader.watch(self._orders),
                        watch_certificates(self._site, self._reloader.listener.gate),
                    )
            finally:
                await self._writes.finish()
        return self._reloader.site is not self._site

    async def _follow_scan(self) -> None:
        while True:
            try:
                message = await self._channel.receive()
            except EOFError:
                raise RunError("The scan process has ended, so the server stops too.") from None
            match message:
                case Snapshot():
                    self._watchdog.feed(message)
                    self._values.show(message)
                    self._follow_bands(message.changes)
                    unsaved = (
                        self._trail.saver.failing or self._alarm_file.saver.failing or self._history.failing
                    )
                    self.alarms.judge(message, records_unsaved=unsaved)
                    self._history.record(message)
                    for notice in message.notices:
                        self._announce(self._conditions.notice(notice, message.time))
                case Answer():
                    self._values.change(message.changes)
                    self._follow_bands(message.changes)
                    self._orders.answer(message)
                case LostFile():
                    self._tell_of_loss(message.message)
                case Hangup():
                    self._reloader.note_hangup()
                case Reloaded():
                    if self._reloader.take(message):
                        return
                case Stop():
                    return

    async def _watch_files(self) -> None:
        owners = self._history, self._alarm_file, self._trail, self._strangers_trail
        watched = [*(owner.watched for owner in owners), *watched_files(self._site)]
        await keep_watch(watched, self._tell_of_loss)

    def _tell_of_loss(self, message: str) -> None:
        self._announce(self._conditions.notice(Notice(self._site_row, message), time.time()))

    async def _expire_values(self) -> None:
        async for last in self._watchdog.overdue():
            self._history.record(self._values.expire(last))
            self.alarms.stall(last.diagnostics.device, last.rows)

    def _follow_bands(self, changes: list[Change]) -> None:
        for row in {change.row for change in changes if change.path in _BAND}:
            self.alarms.follow_band(row)

    async def _on_write(self, caller: Caller, writes: Sequence[Write]) -> list[int]:
        return await self._writes.take(caller, writes)

    def _announce(self, event: Event) -> None:
        self._server.emit(event)
        self._history.record_event(event)
