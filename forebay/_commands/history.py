"""`forebay history`: what a site's server has recorded."""

import csv
import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, TextIO

import typer

from forebay._commands.arguments import TIME, SiteFile, moment
from forebay_core.errors import InputError, RunError, in_words

app = typer.Typer(no_args_is_help=True, help="Stored values and events. The server may be running or not.")


@app.command()
def export(
    site: SiteFile,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="Loops (LIC101) or variables (LIC101.PV). Left out: all."),
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help=f"The first time: {TIME}.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="The first time to leave out.")] = None,
    events: Annotated[bool, typer.Option("--events", help="Alarms and audit events, not values.")] = False,
    settings: Annotated[
        bool, typer.Option("--settings", help="The changes of mode, algorithm and tuning, not values.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
) -> None:
    """Write the history as CSV."""
    from rich.console import Console
    from rich.progress import Progress

    from forebay_opcua.history import microseconds
    from forebay_server.front.history import export as stored
    from forebay_sitefile.schema import load_site

    first = microseconds(datetime.min.replace(tzinfo=UTC) if start is None else moment("--start", start))
    stop = microseconds(datetime.max.replace(tzinfo=UTC) if end is None else moment("--end", end))
    if stop <= first:
        raise InputError("--end: must be later than --start")
    if events and settings:
        raise InputError("--settings: cannot be combined with --events, whose columns are different")
    loaded = load_site(site)
    if events:
        chosen = stored.loops_named(loaded, names or [])
    else:
        chosen = stored.variables_named(loaded, names or [], settings=settings)
    stored.check_readable(loaded)

    quiet = not sys.stderr.isatty() or (output is None and sys.stdout.isatty())
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, disable=quiet) as bar:
        task = bar.add_task("Exporting", total=None if events else len(chosen))
        if events:
            count = _write(output, stored.EVENT_HEADER, stored.event_rows(loaded, chosen, first, stop))
        else:
            rows = stored.value_rows(loaded, chosen, first, stop, lambda: bar.advance(task))
            count = _write(output, stored.VALUE_HEADER, rows)
    if not count:
        print("Nothing is stored for that time.", file=sys.stderr)


def _write(output: Path | None, header: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    """Returns the number of rows under the header."""
    count = 0
    with _opened(output) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for row in rows:
            writer.writerow(row)
            count += 1
    return count


@contextmanager
def _opened(output: Path | None) -> Iterator[TextIO]:
    if output is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout
        return
    try:
        file = output.open("w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"--output: {output} cannot be written: {in_words(error)}") from None
    try:
        with file:
            yield file
    except OSError as error:
        raise RunError(f"{output}: the export is incomplete: {in_words(error)}") from error
