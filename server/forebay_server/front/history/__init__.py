"""The loops' values and events in `history.db`.

history     joins the recorder, the writer and the reader in a running server
recorder    picks the values to keep from each snapshot, on the event loop
writer      stores them in batches, in a thread of its own
retention   deletes the oldest
reader      finds them again, for HistoryRead and for the export
export      the rows of `forebay history export`
settings    the rows of the mode, the algorithm and the tuning
tail        the last minutes, in a file of their own
layout      the file's format
"""

from forebay_server.front.history.history import History

__all__ = ["History"]
