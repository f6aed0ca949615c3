import io
import json
import logging
from contextlib import redirect_stderr
from datetime import UTC, datetime
from pathlib import PurePosixPath
from unittest.mock import patch

from forebay_core import logs


def logged(write, *, terminal):
    stream, root = io.StringIO(), logging.getLogger()
    stream.isatty = lambda: terminal
    with patch.object(root, "handlers", []), patch.object(root, "level", root.level), redirect_stderr(stream):
        logs.configure()
        write()
    return stream.getvalue()


def failure():
    logs.log.debug("unwanted")
    try:
        raise ValueError("no \x1b[2J number")
    except ValueError:
        logs.Log(device="plc").exception("100 % lost\n", user="a\nb\x1b[2J", file=PurePosixPath("f"))


def test_a_line_is_one_json_object_with_its_fields_and_its_traceback():
    (line,) = logged(failure, terminal=False).splitlines()
    entry = json.loads(line)
    assert datetime.fromisoformat(entry.pop("timestamp")).tzinfo == UTC
    assert entry.pop("exception").endswith("ValueError: no \x1b[2J number")
    assert entry == {
        "event": "100 % lost\n",
        "level": "error",
        "device": "plc",
        "user": "a\nb\x1b[2J",
        "file": "PurePosixPath('f')",
    }


def test_on_a_terminal_no_text_can_start_a_line_or_move_the_cursor():
    first, *trace = logged(failure, terminal=True).splitlines()
    assert first.endswith(r"] 100 % lost\n  device=plc  user=a\nb\x1b[2J  file=f")
    assert trace[-1] == r"ValueError: no \x1b[2J number"


def test_a_library_logs_in_the_same_form():
    text = logged(lambda: logging.getLogger("asyncio").warning("%d tasks", 3), terminal=False)
    assert json.loads(text).items() >= {"event": "3 tasks", "level": "warning"}.items()
