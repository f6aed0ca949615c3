"""Logs go to standard error: readable on a terminal, one JSON object a line otherwise.

A line is a fixed sentence, its `event`, and named fields: `log.warning("the link is lost", device=name)`.
Only the standard library is used. A logging package would weigh 6 MB in each process.
"""

import json
import logging
import os
import sys
from datetime import UTC, datetime

from forebay_core.errors import InputError, nearest

_LEVELS = ("debug", "info", "warning", "error")
_COLOURS = {"warning": 33, "error": 31, "critical": 31}  # of an ANSI terminal
_logger = logging.getLogger("forebay")


class Log:
    """Adds its own fields to every line."""

    def __init__(self, **fields: object) -> None:
        self._fields = fields

    def debug(self, event: str, /, **fields: object) -> None:
        self._write(logging.DEBUG, event, fields)

    def info(self, event: str, /, **fields: object) -> None:
        self._write(logging.INFO, event, fields)

    def warning(self, event: str, /, **fields: object) -> None:
        self._write(logging.WARNING, event, fields)

    def error(self, event: str, /, exc_info: BaseException | None = None, **fields: object) -> None:
        self._write(logging.ERROR, event, fields, exc_info)

    def exception(self, event: str, /, **fields: object) -> None:
        """An error, with the traceback of the exception that is being handled."""
        self._write(logging.ERROR, event, fields, sys.exception())

    def _write(
        self, level: int, event: str, fields: dict[str, object], error: BaseException | None = None
    ) -> None:
        _logger.log(level, event, exc_info=error, extra={"fields": self._fields | fields})


log = Log()


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.entry(record), default=repr)

    def entry(self, record: logging.LogRecord) -> dict[str, object]:
        entry = getattr(record, "fields", {}) | {
            "event": record.getMessage(),
            "level": record.levelname.lower(),
            "timestamp": f"{datetime.fromtimestamp(record.created, UTC):%Y-%m-%dT%H:%M:%S.%fZ}",
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return entry


class _Readable(_Json):
    def format(self, record: logging.LogRecord) -> str:
        entry = self.entry(record)
        time, level, event, trace = (
            entry.pop(key, "") for key in ("timestamp", "level", "event", "exception")
        )
        label = f"{level:7}"
        if level in _COLOURS and os.name != "nt":
            label = f"\x1b[{_COLOURS[str(level)]}m{label}\x1b[0m"
        fields = "".join(f"  {name}={_escaped(value)}" for name, value in entry.items())
        lines = [f"{time} [{label}] {_escaped(event)}{fields}", *map(_escaped, str(trace).splitlines())]
        return "\n".join(lines)


def _escaped(value: object) -> str:
    """So that text from the network cannot fake a log line, or control the terminal."""
    text = str(value)
    return text if text.isprintable() else repr(text)[1:-1]


def configure() -> None:
    """Sets up this process's logging, at the level that FOREBAY_LOG_LEVEL names."""
    level = os.environ.get("FOREBAY_LOG_LEVEL", "info").lower()
    if level not in _LEVELS:
        raise InputError(f"FOREBAY_LOG_LEVEL: {level!r} is not a level; {nearest(level, _LEVELS)}")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Readable() if sys.stderr.isatty() else _Json())
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    # asyncua logs every retry of a lasting fault, and whole requests with their secrets. We log faults ourselves.
    logging.getLogger("asyncua").setLevel(logging.ERROR if level == "debug" else logging.CRITICAL)
