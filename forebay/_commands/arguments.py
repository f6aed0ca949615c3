"""Arguments and options that several commands share."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from forebay_core import units
from forebay_core.errors import InputError

TIME = 'like 2025-03-01T08:00Z, or "2025-03-01 08:00" in local time, or "2 h" for that long ago'

DEFAULT_SITE = Path("site.toml")


def found(site_file: Path) -> Path:
    """Explains a missing `site.toml`, a name that the user may never have typed."""
    if site_file == DEFAULT_SITE and not os.path.lexists(site_file):
        raise InputError(
            f"there is no {DEFAULT_SITE} in this folder; name the site file, or write one with `forebay init`"
        )
    return site_file


SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
OptionalSiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", callback=found)]
"""Declare it as `site_file: OptionalSiteFile = DEFAULT_SITE`. A command that starts moving valves takes `SiteFile`."""
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
ReportFile = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Write one self-contained page with plots."),
]


def period(option: str, text: str) -> float:
    """The seconds in an option's value, such as `--duration "20 s"`."""
    try:
        seconds = units.seconds(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if seconds <= 0:
        raise InputError(f"{option}: must be longer than zero")
    return seconds


def moment(option: str, text: str) -> datetime:
    """The time in an option's value, such as `--start "2 h"`."""
    try:
        try:
            return datetime.fromisoformat(text.strip()).astimezone()
        except ValueError:
            return datetime.now(UTC) - timedelta(seconds=abs(units.seconds(text.removesuffix(" ago"))))
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{option}: {text!r} is not a time; write it {TIME}") from None
