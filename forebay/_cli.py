"""The `forebay` command: its table of commands, and how their failures reach the user."""

import io
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.main import get_command

import forebay
from forebay._commands import (
    backup,
    browse,
    cert,
    check,
    demo,
    history,
    hmi,
    identify,
    init,
    papers,
    plant,
    reload,
    replay,
    report,
    serve,
    simulate,
    size,
    status,
    supervise,
    user,
)
from forebay_core.errors import InputError, RunError
from forebay_opcua.light import import_lightly

app = typer.Typer(
    name="forebay",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # They print local variables, which may hold a password.
    context_settings={"help_option_names": ["-h", "--help"]},
)

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Get started": (demo.demo, init.init, browse.browse, check.check),
    "Run": (serve.serve, reload.reload, plant.plant, supervise.supervise, hmi.hmi),
    "Study": (simulate.simulate, replay.replay, report.report, identify.identify, size.size, papers.papers),
    "Administer": (status.status, backup.backup, backup.restore),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
for name, group in {"user": user.app, "cert": cert.app, "history": history.app}.items():
    app.add_typer(group, name=name, rich_help_panel="Administer")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"forebay {forebay.__version__}")
        raise typer.Exit


@app.callback()
def _before_every_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Averaging level control over OPC UA, with its own plant simulator. Start with `forebay demo`."""
    from forebay_core import logs

    logs.configure()


def _with_bare_flags(command: Any, parent: typer.Context | None = None) -> Any:
    """Typer's help shows `--json <bool>`, as if a flag took a value."""
    context = typer.Context(command, parent, **command.context_settings)
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _with_bare_flags(inner, context)
    return command


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are small, and idle threads use CPU.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A console that cannot show `m³` is no reason to fail.
    if sys.argv[1:2] == ["serve"]:  # It is too late once typer has read the command line.
        import_lightly()
    try:
        _with_bare_flags(get_command(app))(prog_name="forebay")
    except (InputError, RunError) as error:
        print(f"forebay: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
