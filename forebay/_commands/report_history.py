"""Gives `forebay report` a period of the server's history as plain arrays, since no study may import the server."""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import islice, takewhile

import numpy as np
from asyncua import ua

from forebay_core.errors import InputError
from forebay_nodesets.variables import LOOPS_NAMESPACE
from forebay_opcua.history import BAD, SAMPLE, Samples, microseconds
from forebay_opcua.history.archive import held_at
from forebay_opcua.ids import string_id
from forebay_server.front.history.export import check_readable
from forebay_server.front.history.layout import SETTINGS, history_file
from forebay_server.front.history.reader import Reader, reading
from forebay_sitefile.schema import Site
from forebay_studies.report import Recorded, Trend

_WEEK = 7 * 86400 * 1_000_000
_PATHS = ("PV", "OUT", "Inflow", "ActualMode", "SelectedController", "SP")
"""In the order of `Recorded`'s fields."""
_EVENTS_IN_ALL, _FEWEST_EVENTS = 30_000, 300
"""Events are slow to unpack, so the loops share a number of them."""


class Period:
    """Times are microseconds since 1970. Raises InputError or RunError."""

    def __init__(self, site: Site, start: datetime | None, end: datetime | None, loops: int) -> None:
        if start and end and end <= start:
            raise InputError("--end: must be later than --start")
        check_readable(site)
        with reading(site) as reader:
            self._until = reader.until
        self._site = site
        self._stop = min(microseconds(end), self._until) if end else self._until
        self._start = microseconds(start) if start else self._stop - _WEEK
        self._most_events = max(_EVENTS_IN_ALL // loops, _FEWEST_EVENTS)

    def read(self, name: str) -> Recorded | None:
        """None if the period holds nothing of the loop.

        The file is opened for each loop. While it is open, the journal of a running server can only grow.
        """
        with reading(self._site) as reader:
            columns = reader.columns(name, _PATHS, self._start, self._stop)
            start, stop = self._recorded_part(columns[_PATHS.index("ActualMode")])
            if stop <= start:
                return None
            settings = {
                path: _trend(_setting(reader, f"{name}.{path}", start), start, stop)
                for path in SETTINGS
                if path != "Mode"
            }
            alarms, notes = self._alarms(reader, name, start, stop)
        level, output, flow, mode, selected, setpoint = (_trend(each, start, stop) for each in columns)
        duration = (stop - start) / 1e6
        return Recorded(
            start / 1e6, duration, level, output, flow, mode, selected, setpoint, settings, alarms, notes
        )

    def empty(self) -> InputError:
        """The error for a period that holds nothing of any loop."""
        if self._until:
            last = datetime.fromtimestamp(self._until / 1e6, UTC).astimezone()
            cause = f"holds nothing of these loops in that period; it ends at {last:%Y-%m-%d %H:%M %Z}"
        else:
            cause = "is still empty"
        cure = "" if self._site.history.enabled else "; history.enabled is false"
        return InputError(f"{history_file(self._site.server.state_dir)}: the history {cause}{cure}")

    def _recorded_part(self, modes: Samples) -> tuple[int, int]:
        """The period without a gap at either end."""
        starts = np.maximum(modes["time"], self._start)
        stops = np.minimum(np.append(modes["time"], self._stop)[1:], self._stop)
        inside = np.flatnonzero((modes["status"] < BAD) & (stops > starts))
        return (int(starts[inside[0]]), int(stops[inside[-1]])) if len(inside) else (0, 0)

    def _alarms(
        self, reader: Reader, name: str, start: int, stop: int
    ) -> tuple[Counter[str], tuple[str, ...]]:
        """How often each was raised. Its later events, such as an acknowledgement, carry the same RaisedTime."""
        latest = takewhile(lambda stored: stored.time >= start, reader.events(_node(name), stop, -1))
        raised = set()
        for stored in islice(latest, self._most_events):
            fields = stored.event.fields
            when = _raised_time(fields)
            if isinstance(when, datetime) and microseconds(when) >= start - 1:
                raised.add((fields["ConditionName"].Value, when))
        notes = (f"Alarms were counted in the last {self._most_events:,} events only.",)
        return Counter(alarm for alarm, _ in raised), notes if next(latest, None) else ()


def _raised_time(fields: Mapping[str, ua.Variant]) -> object:
    """Release 0.1.0 stored no RaisedTime, but the events of an active alarm say when it became so."""
    is_active = fields.get("ActiveState/Id", ua.Variant()).Value
    since = fields.get("RaisedTime", fields.get("ActiveState/TransitionTime") if is_active else None)
    return None if since is None else since.Value


def _node(name: str) -> ua.NodeId:
    return string_id(name, LOOPS_NAMESPACE)


def _setting(reader: Reader, name: str, start: int) -> Samples:
    node = _node(name)
    return np.concatenate([held_at(reader, node, start), *reader.values(node, start + 1, 1)], dtype=SAMPLE)


def _trend(samples: Samples, start: int, stop: int) -> Trend:
    """It begins with the value that was in force at `start`, or else with NaN."""
    times = np.ascontiguousarray(samples["time"])
    first, end = np.searchsorted(times, [start + 1, stop])
    values = np.where(samples["status"] < BAD, samples["value"], np.nan)
    return Trend(
        np.append(0.0, (times[first:end] - start) / 1e6),
        np.append(values[first - 1] if first else np.nan, values[first:end]),
    )
