"""The history as rows of text, for `forebay history export`.

The file is read a page at a time, and closed in between. If it stayed open while the export's output was
blocked, the SQLite journal of a running server would grow without limit.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np
from asyncua import ua

from forebay_core.errors import InputError, nearest
from forebay_core.text import one_line
from forebay_nodesets.variables import LOOPS_NAMESPACE
from forebay_opcua.events import Event
from forebay_opcua.history import BAD, Samples
from forebay_opcua.history.archive import held_at
from forebay_opcua.ids import status_name, string_id
from forebay_server.front.history.layout import SETTINGS, history_file
from forebay_server.front.history.reader import SERVER, reading, stored_paths, type_of
from forebay_sitefile.schema import Site

Row = Sequence[object]

VALUE_HEADER = ("time", "loop", "variable", "value", "quality")
EVENT_HEADER = ("time", "source", "type", "condition", "severity", "user", "message", "comment")
_VALUES_AT_A_TIME = 500_000
_EVENTS_AT_A_TIME = 2_000


def check_readable(site: Site) -> None:
    if not (path := history_file(site.server.state_dir)).exists():
        cure = "`forebay serve` records it" if site.history.enabled else "history.enabled is false"
        raise InputError(f"{path}: there is no history; {cure}")
    with reading(site):
        pass


def variables_named(site: Site, names: Sequence[str], *, settings: bool = False) -> list[str]:
    """`LIC101.PV` names one variable, and `LIC101` that loop's values or its settings. No names means every loop."""
    found: list[str] = []
    for name in names or site.loops:
        loop, dot, path = name.partition(".")
        values = stored_paths(site.loops[_known_loop(site, loop)])
        paths = (*values, *SETTINGS)
        if dot and path not in paths:
            raise InputError(f"{name}: no such variable has a history; {nearest(path, paths)}")
        found += [name] if dot else [f"{loop}.{each}" for each in (SETTINGS if settings else values)]
    return list(dict.fromkeys(found))


def loops_named(site: Site, names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(_known_loop(site, name) for name in names))


def value_rows(
    site: Site, variables: Sequence[str], start: int, stop: int, advance: Callable[[], None]
) -> Iterator[Row]:
    """One variable after the other, each in the order of time. `advance` is called after each.

    A setting begins with the value that was in force at `start`, which may be much older.
    """
    left: deque[tuple[str, int]] = deque()
    with reading(site) as reader:
        for name in variables:
            held = (
                held_at(reader, _node(name), start)["time"].tolist()
                if name.partition(".")[2] in SETTINGS
                else []
            )
            left.append((name, min([start, *held])))
    while left:
        page: list[tuple[str, Samples]] = []
        room = _VALUES_AT_A_TIME
        with reading(site) as reader:
            while left and room > 0:
                name, since = left.popleft()
                for block in reader.values(_node(name), since, 1):
                    page.append((name, block[block["time"] < stop]))
                    room -= len(block)
                    last = int(block["time"][-1])
                    if last >= stop:
                        break
                    if room <= 0:
                        left.appendleft((name, last + 1))  # the next page goes on from here
                        break
                if not left or left[0][0] != name:
                    advance()
        for name, block in page:
            yield from _rows(name, block)


def event_rows(site: Site, loops: Sequence[str], start: int, stop: int) -> Iterator[Row]:
    """One loop after the other, or without loops every event, in the order of time."""
    for node in map(_node, loops) if loops else [SERVER]:
        last = (start, 0)  # the time and serial number of the last event given
        while True:
            with reading(site) as reader:
                later = (stored for stored in reader.events(node, last[0], 1) if stored[:2] > last)
                page = [stored for stored in islice(later, _EVENTS_AT_A_TIME) if stored.time < stop]
            if not page:
                break
            last = page[-1][:2]
            for time, stored in zip(_times([stored.time for stored in page]), page, strict=True):
                yield time, *_describe(stored.event)


def _known_loop(site: Site, name: str) -> str:
    if name not in site.loops:
        raise InputError(f"{site.path}: there is no loop {name!r}; {nearest(name, site.loops)}")
    return name


def _node(name: str) -> ua.NodeId:
    return string_id(name, LOOPS_NAMESPACE)


def _rows(name: str, samples: Samples) -> Iterator[Row]:
    loop, _, path = name.partition(".")
    loop = _as_text(loop)
    number = float if type_of(path) is ua.VariantType.Double else int
    qualities = {status: status_name(status) for status in np.unique(samples["status"]).tolist()}
    for time, (_, value, status) in zip(_times(samples["time"].tolist()), samples.tolist(), strict=True):
        yield time, loop, path, "" if status >= BAD else number(value), qualities[status]


def _times(microseconds: list[int]) -> list[str]:
    return list(map(str, np.datetime_as_string(np.array(microseconds, "datetime64[us]"), timezone="UTC")))


def _describe(event: Event) -> Row:
    def text(path: str) -> str:
        value = event.fields.get(path, ua.Variant()).Value
        if isinstance(value, ua.LocalizedText):
            value = value.Text
        return _as_text(str(value or ""))

    kind = event.type.Identifier if event.type.NamespaceIndex == 0 else None
    type_name = ua.ObjectIdNames[kind] if isinstance(kind, int) else event.type.to_string()
    rest = map(text, ("ConditionName", "Severity", "ClientUserId", "Message", "Comment"))
    return text("SourceName"), type_name, *rest


def _as_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, and that has no terminal control codes."""
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
