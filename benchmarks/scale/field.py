"""The simulated field, and the three controllers that take turns on it."""

import ctypes
import json
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from tests.harness import Rig, until

HERE = Path(__file__).parent
OPERATED = "LIC-operated"
"""One more loop, on a law that has a local setpoint to write."""


@contextmanager
def field(loops, operated=False, algorithm="variable_setpoint_pi", **server):
    """A rig whose tanks never rest, so that PV, WorkingSP and OUT change on every scan."""
    tank = {
        "algorithm": algorithm,
        "tank": {"volume": "60 m3"},
        "simulation": {"level_noise": 1e-4, "sinusoids": [{"amplitude": 0.1, "period": "10 min"}]},
    }
    tanks = {f"LIC{number}": tank for number in range(loops)}
    if operated:
        tanks[OPERATED] = tank | {"algorithm": "pipp"}
    sections = {"server": {"scan": "1 s", **server}, "devices": {"plant": {"clock": None}}}
    with TemporaryDirectory() as folder, Rig(Path(folder), tanks, quiet=True, **sections) as rig:
        yield rig


def start_controller(rig, name, loops):
    arguments = rig.url, rig.plant_url, loops
    if name == "Forebay":
        return rig.start("serve")
    if name == "node-opcua":
        return start_node(rig, "on_node.js", *arguments)
    return rig.spawn("by-hand", [sys.executable, HERE / "by_hand.py", *arguments])


def start_node(rig, script, *arguments):
    return rig.spawn(script, ["node", HERE / script, *arguments], cwd=rig.folder)


async def next_report(process):
    """The next line of JSON that a script prints."""
    size = process.log_file.stat().st_size

    def report():
        if process.poll() is not None:
            raise RuntimeError(f"{process.args} ended:\n{process.log[-2000:]}")
        with process.log_file.open() as log:
            log.seek(size)
            return [json.loads(line) for line in log if line.startswith("{") and line.endswith("\n")]

    return (await until(report, f"a report from {process.args}", timeout=600))[-1]


def _family(process):
    return [psutil.Process(process.pid), *process.descendants()]


def cpu_seconds(process):
    """Of the process and all its children, user and system."""
    return sum(time.clock_gettime(_cpu_clock(each.pid)) for each in _family(process))


def _cpu_clock(pid):
    """It counts nanoseconds. The ticks of /proc/PID/stat are longer than a whole scan of one loop."""
    clock = ctypes.c_int()
    if error := ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)):
        raise OSError(error, f"process {pid} has no CPU clock")
    return clock.value


def bytes_written(process):
    """`write_bytes` of the process and all its children: what they gave the disk to write, in whole pages."""
    return sum(each.io_counters().write_bytes for each in _family(process))


def megabytes(process):
    """Resident memory of the process and all its children, with shared pages counted for each."""
    return sum(each.memory_info().rss for each in _family(process)) / 1e6
