"""Plain tables, quick at thousands of rows and easy to grep."""

from collections.abc import Iterator

from forebay_core.text import one_line

_WIDEST_COLUMN = 80  # One long name must not push every line's columns out.


def aligned(rows: list[list[str]]) -> Iterator[str]:
    """A line for each row, which is safe to print on a terminal."""
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*rows, strict=True)]
    for row in rows:
        yield one_line("  ".join(map(str.ljust, row, widths)).rstrip())
