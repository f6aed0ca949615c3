"""The PLC's watchdog: it takes the outputs whose heartbeat has stopped. It runs on the wall clock."""

import math
from collections.abc import Mapping

from forebay_core.logs import log
from forebay_plant.heartbeat import Heartbeat
from forebay_plant.station import Station
from forebay_sitefile.schema import Site


class Watchdog:
    """Trips a station while its own heartbeat, or its device's, has stopped."""

    def __init__(self, site: Site, stations: Mapping[str, Station], devices: Mapping[str, Heartbeat]) -> None:
        self._timeout = site.simulation.watchdog or math.inf
        self._watched = [
            (name, stations[name], devices[loop.output.device or loop.device])
            for name, loop in site.loops.items()
            if site.simulation.watchdog
        ]

    def check(self, now: float) -> None:
        overdue = now - self._timeout
        tripped, released = [], []
        for name, station, device in self._watched:
            stopped = device.changed_at < overdue or station.heartbeat.changed_at < overdue
            if stopped and not station.output.tripped:
                station.output.trip()
                tripped.append(name)
            elif station.output.tripped and not stopped:
                station.output.tripped = False
                released.append(name)
        if tripped:
            log.warning("a heartbeat has stopped; the watchdog has the output", **_log_fields(tripped))
        if released:
            log.info("the heartbeat is back; the watchdog lets go", **_log_fields(released))


def _log_fields(loops: list[str]) -> dict[str, object]:
    return {"count": len(loops), "loops": loops[:10]}
