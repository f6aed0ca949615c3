"""`forebay serve`: the scan in this process and the OPC UA server in a child. They end together.

The scan moves the valves, so it is the parent: killing `serve` never leaves a process that still moves one.
Each process learns that the other has ended when the socket between them closes.
"""

import gc
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from forebay_core import lifetime, logs
from forebay_core.errors import InputError, RunError
from forebay_core.logs import log
from forebay_server.front.access import check_exposure
from forebay_server.scan import scanning
from forebay_server.storage.lock import locked
from forebay_sitefile.built.advice import shadow_warnings, slips
from forebay_sitefile.schema import Site

_TIME_TO_STOP = 10.0  # seconds for the server process to flush its history
_TIME_AS_ORPHAN = 2.0  # seconds; less than the next `serve` waits for the lock


def serve(site: Site, demo: bool = False) -> None:
    """Runs until SIGINT or SIGTERM. Raises InputError or RunError if either process cannot go on."""
    for warning in (*check_exposure(site), *shadow_warnings(site), *slips(site)):
        log.warning(warning)
    with locked(site.server.state_dir) as lock:
        scan_socket, server_socket = socket.socketpair()
        # A fork shares the imports and the site, which saves a second at the start. It is safe only on Linux.
        if sys.platform == "linux":
            context = multiprocessing.get_context("fork")
        else:
            context = multiprocessing.get_context("spawn")
        gc.freeze()  # a garbage collection in either process would copy the pages that they share
        failures, report = context.Pipe(duplex=False)
        child = context.Process(
            target=_server_process,
            args=(site, demo, server_socket, scan_socket, report),
            name="forebay server",
        )
        with server_socket, report:
            child.start()
        try:
            with scan_socket:
                lifetime.run(scanning.run(site, scan_socket, lock))
        except EOFError:
            _end(child)
            raise _child_failure(child, failures.recv) from None
        finally:
            _end(child)
            failures.close()


def _server_process(
    site: Site, demo: bool, server_socket: socket.socket, scan_socket: socket.socket, report: Connection
) -> None:
    scan_socket.close()  # or the scan's death would not close the socket
    # Ctrl-C reaches both processes. The scan handles it, and this one stops when the socket closes.
    for key in lifetime.STOP_KEYS:
        signal.signal(key, signal.SIG_IGN)
    os.environ.pop(lifetime.TIED_TO_PARENT, None)  # it is meant for the scan process only
    parent = multiprocessing.parent_process()
    assert parent is not None
    threading.Thread(target=_exit_after_parent, args=(parent,), daemon=True).start()
    logs.configure()
    try:
        from forebay_server.front import serving

        serving.run(site, server_socket, demo)
    except (InputError, RunError) as error:
        try:
            report.send(error)
        finally:
            if not parent.is_alive():
                log.error("the server process stops", cause=str(error))
            sys.exit(1)


def _exit_after_parent(parent: BaseProcess) -> None:
    """Ends this process soon after its parent, even if busy, to free the port and the state folder."""
    parent.join()
    time.sleep(_TIME_AS_ORPHAN)
    os._exit(1)


def _end(child: BaseProcess) -> None:
    child.join(_TIME_TO_STOP)
    child.kill()
    child.join()


def _child_failure(child: BaseProcess, receive: Callable[[], Exception]) -> Exception:
    try:
        return receive()
    except (EOFError, OSError):
        return RunError(
            f"The server process ended with status {child.exitcode}, so the scan has stopped too."
        )
