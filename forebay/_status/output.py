"""The tables and the JSON of `forebay status`. The JSON's fields are public and frozen."""

from collections.abc import Iterator
from typing import Any

from forebay._columns import aligned
from forebay._status.reading import Alarms, LoopState, ServerState
from forebay._status.verdict import alarm_names, loop_faults


def as_json(url: str, server: ServerState, problems: list[str], warnings: list[str]) -> dict[str, Any]:
    return {
        "endpoint": url,
        "answered": server.site is not None,
        "healthy": not problems,
        "problems": problems,
        "warnings": warnings,
        "site": server.site and _alarm_fields(server.site),
        "devices": {
            name: {"link": device.link, "last_error": device.last_error, **_alarm_fields(device.alarms)}
            for name, device in server.devices.items()
        },
        "loops": {name: _loop_fields(loop) for name, loop in server.loops.items()},
    }


def tables(server: ServerState) -> Iterator[str]:
    loops = [[name, *_loop_cells(loop)] for name, loop in server.loops.items()]
    yield from aligned([["Loop", "Mode", "Level", "Setpoint", "Output", "Alarms"], *loops])
    yield ""
    devices = [[name, each.link or "Bad", _alarm_cell(each.alarms)] for name, each in server.devices.items()]
    yield from aligned([["Device", "Link", "Alarms"], *devices])
    yield ""
    if server.site and (alarms := _alarm_cell(server.site)):
        yield from (f"The site's alarms: {alarms}", "")


def _loop_fields(loop: LoopState) -> dict[str, Any]:
    return {
        "healthy": not loop_faults(loop),
        "mode": loop.good("Mode"),
        "actual_mode": loop.good("ActualMode"),
        "status": loop.good("Status"),
        "level": loop.good("PV"),
        "setpoint": loop.good("WorkingSP"),
        "level_unit": loop.level_unit,
        "output": loop.good("OUT"),
        "output_unit": loop.output_unit,
        **_alarm_fields(loop.alarms),
    }


def _alarm_fields(alarms: Alarms) -> dict[str, Any]:
    return {"alarms": alarms.active, "shelved": alarms.shelved, "unacknowledged": alarms.unacknowledged}


def _loop_cells(loop: LoopState) -> list[str]:
    def number(path: str, unit: str) -> str:
        if (value := loop.good(path)) is None:
            return "Uncertain" if loop.samples[path]["quality"].startswith("Uncertain") else "Bad"
        return f"{float(f'{value:.4g}'):g} {unit}"  # Four digits, yet 12,000 has no exponent.

    wanted, actual = loop.good("Mode"), loop.good("ActualMode")
    return [
        f"{actual} (wants {wanted})" if actual and wanted and actual != wanted else str(actual or "Bad"),
        number("PV", loop.level_unit),
        "-" if loop.good("WorkingSP") is None else number("WorkingSP", loop.level_unit),
        number("OUT", loop.output_unit),
        _alarm_cell(loop.alarms),
    ]


def _alarm_cell(alarms: Alarms) -> str:
    waiting = f"{alarms.unacknowledged} unacknowledged" if alarms.unacknowledged else ""
    return "; ".join(filter(None, (alarm_names(alarms), waiting)))
