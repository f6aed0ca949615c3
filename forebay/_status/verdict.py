"""What is wrong with a running server. A mode that somebody has chosen, such as Manual or Tracking, is no fault."""

from collections.abc import Iterable, Iterator

from forebay._status.reading import Alarms, DeviceState, LoopState, ServerState

_NOT_IN_CONTROL = ("Hold", "Initializing")


def problems(server: ServerState, expected_loops: Iterable[str] = ()) -> list[str]:
    """A line for each owner of a fault. The site and the devices come first, since they cause the loops' faults."""
    faults = [
        ("the site", _faults([], server.site) if server.site else []),
        *((f"device {name}", _faults(_of_link(each), each.alarms)) for name, each in server.devices.items()),
        *((name, loop_faults(loop)) for name, loop in server.loops.items()),
        *(
            (name, ["is in the site file, but not in the server"])
            for name in expected_loops
            if name not in server.loops
        ),
    ]
    if not server.loops or not server.devices:
        faults.append(("the server", ["shows no loops or no devices"]))
    return [f"{owner}: {'; '.join(found)}" for owner, found in faults if found]


def loop_faults(loop: LoopState) -> list[str]:
    return _faults(_of_control(loop), loop.alarms)


def alarm_names(alarms: Alarms) -> str:
    return ", ".join(f"{name} (shelved)" if name in alarms.shelved else name for name in alarms.active)


def _faults(own: Iterable[str], alarms: Alarms) -> list[str]:
    found = list(own)
    if alarms.active:
        found.append(f"alarm {alarm_names(alarms)}")
    if alarms.unjudged and not found:  # Any other fault is the reason for it.
        found.append(f"cannot judge {', '.join(alarms.unjudged)}")
    return found


def _of_link(device: DeviceState) -> Iterator[str]:
    if device.link is None:
        yield "the scan does not report"
    elif device.link != "Connected":
        yield f"the link is {device.link.lower()}" + (f" ({device.last_error})" if device.last_error else "")


def _of_control(loop: LoopState) -> Iterator[str]:
    mode = loop.good("ActualMode")
    if mode in _NOT_IN_CONTROL:
        yield str(loop.good("Status") or mode).removesuffix(".")
        return
    # Out of service, a loop may never have read an output.
    for path in ("ActualMode", "PV") if mode == "OutOfService" else ("ActualMode", "PV", "OUT"):
        if loop.good(path) is None:
            yield f"{path} is {loop.samples[path]['quality']}"
            return
