"""`forebay` in the test's own process, which saves a study's imports each time."""

import io
import json
import logging
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from forebay._cli import main


class Ending(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def toml(self):
        """What a study ends with."""
        assert self.status == 0, self.err
        return self.out[self.out.index("\n[") + 1 :]


def run(*arguments):
    out, err, root = io.StringIO(), io.StringIO(), logging.getLogger()
    with (
        patch.object(sys, "argv", ["forebay", *map(str, arguments)]),
        patch.object(root, "handlers", []),
        patch.object(root, "level", root.level),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as ending:
            return Ending(ending.code, out.getvalue(), err.getvalue())
    raise AssertionError("the command returned without a status")
