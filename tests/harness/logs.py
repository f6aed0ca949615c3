"""What code in this process logs."""

import logging
from contextlib import contextmanager
from unittest.mock import patch


@contextmanager
def capture_logs():
    """A list that gains the `event`, the `level` and the fields of each line."""
    entries, logger = [], logging.getLogger("forebay")

    def keep(record):
        entries.append(record.fields | {"event": record.getMessage(), "level": record.levelname.lower()})

    with patch.object(logger, "handle", keep), patch.object(logger, "isEnabledFor", return_value=True):
        yield entries
