import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forebay._commands.arguments import DEFAULT_SITE, TIME, AsJson, OptionalSiteFile, ReportFile, moment
from forebay._commands.studying import check_targets, log_warnings, progress_bar
from forebay_core.errors import InputError, nearest

if TYPE_CHECKING:
    from forebay_sitefile.schema import Site


def report(
    site_file: OptionalSiteFile = DEFAULT_SITE,
    loops: Annotated[list[str] | None, typer.Argument(metavar="LOOP", help="Left out: every loop.")] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help=f"The period's start: {TIME}. Left out: a week before its end."),
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Its end. Left out: that of the history.")
    ] = None,
    as_json: AsJson = False,
    page: ReportFile = None,
) -> None:
    """Judge each loop from the site's own history, and show what the other laws would have done."""
    from forebay._commands.report_history import Period
    from forebay_server.front.history.export import loops_named
    from forebay_server.front.history.layout import history_file
    from forebay_studies.pages import write_page
    from forebay_studies.pages.terminal import print_parts
    from forebay_studies.report import output, report

    first = None if start is None else moment("--start", start)
    last = None if end is None else moment("--end", end)
    site, loops = _site_and_loops(site_file, loops or [])
    names = loops_named(site, loops or list(site.loops))
    check_targets({"--report": page}, [site.path, history_file(site.server.state_dir)])
    period = Period(site, first, last, len(names))
    with progress_bar("Judging") as progress:
        study = report(site, names, period.read, progress)
    if not study.entries:
        raise period.empty()
    if as_json:
        log_warnings(output.warnings(study))
        print(json.dumps(output.as_json(study), indent=2, allow_nan=False))
    else:
        print_parts(output.parts(study, in_detail=bool(loops) or len(names) == 1))
    if page:
        write_page(page, "Loop report", site.path.name, output.parts(study, in_detail=True))


def _site_and_loops(first: Path, others: list[str]) -> tuple["Site", list[str]]:
    """In `forebay report LIC101`, the first argument is a loop of the default site. A file of that name wins."""
    from forebay_sitefile.schema import load_site

    name = str(first)
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", name) or first.is_file():
        return load_site(first), others
    if not os.path.lexists(DEFAULT_SITE):
        raise InputError(f"{name} is not a file, and this folder has no {DEFAULT_SITE} to hold such a loop")
    site = load_site(DEFAULT_SITE)
    if name not in site.loops:
        raise InputError(
            f"{name} is neither a file nor a loop of {DEFAULT_SITE}; {nearest(name, site.loops)}"
        )
    return site, [name, *others]
