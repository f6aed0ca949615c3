import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from forebay._commands.arguments import DEFAULT_SITE, AsJson, OptionalSiteFile, ReportFile
from forebay._commands.studying import check_targets, progress_bar
from forebay_core.errors import InputError, in_words


def simulate(
    site_file: OptionalSiteFile = DEFAULT_SITE,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Run this law or MPC in place of each loop's own. Repeat to compare."
        ),
    ] = None,
    as_json: AsJson = False,
    csv: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv", help="Write every scan's values. With -, print them in place of the table."
        ),
    ] = None,
    report: ReportFile = None,
) -> None:
    """Run the site's loops against simulated tanks, offline, and judge them."""
    from forebay_sitefile.schema import load_site
    from forebay_studies.simulate import output, simulate

    csv_is_printed = csv == Path("-")
    if csv_is_printed and as_json:
        raise InputError("--csv - and --json would both be printed; give --csv a file")
    site = load_site(site_file)
    loops = site.loops.values()
    inputs = [
        site_file,
        *(loop.simulation.record.file for loop in loops if loop.simulation.record),
        *(loop.tank.table for loop in loops if isinstance(loop.tank.table, Path)),
    ]
    check_targets({"--csv": None if csv_is_printed else csv, "--report": report}, inputs)

    names = [name for given in algorithm or () for name in given.split(",")]
    with progress_bar("Simulating") as progress:
        study = simulate(site, names, progress)

    if as_json:
        print(json.dumps(output.as_json(study), indent=2))
    elif csv_is_printed:
        output.write_csv(study, sys.stdout)
    else:
        print(output.summary(study), end="\n\n")
        output.table(study).print()
    if not as_json:
        for note in study.notes:
            print(note, file=sys.stderr if csv_is_printed else sys.stdout)
    if report:
        output.write_report(study, report)
    if csv and not csv_is_printed:
        try:
            with csv.open("w", encoding="utf-8", newline="") as file:
                output.write_csv(study, file)
        except OSError as error:
            raise InputError(f"--csv: {csv} cannot be written: {in_words(error)}") from None
