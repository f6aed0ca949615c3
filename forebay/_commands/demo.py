"""`forebay demo`"""

import math
from pathlib import Path
from typing import Annotated

import typer

from forebay._commands.arguments import period
from forebay_core.errors import InputError

_FASTEST = 600


def demo(
    context: typer.Context,
    site_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="SITE",
            help="A site of your own to rehearse. No real device is used. Left out: the built-in demo.",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            min=1, max=65533, help="The server's port. The plant and the faceplate take the next two."
        ),
    ] = 4840,
    speed: Annotated[
        float,
        typer.Option(
            help=f"Seconds of plant time per second, up to {_FASTEST}.", show_default="60, or what suits SITE"
        ),
    ] = 60,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help='Stop after this much wall-clock time, such as "20 s".')
    ] = None,
) -> None:
    """Run the built-in demo, or rehearse your own site, with a simulated plant and the faceplate."""
    from forebay._demo.run import run
    from forebay_core import lifetime

    if not 0 < speed <= _FASTEST:
        raise InputError(
            f"--speed: give a number above 0 and at most {_FASTEST}, which the demo's scan can follow"
        )
    seconds = math.inf if duration is None else period("--duration", duration)
    source = context.get_parameter_source("speed")
    is_given = source is not None and source.name != "DEFAULT"
    lifetime.run(run(site_file, port, speed if is_given else None, seconds))
