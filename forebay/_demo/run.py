"""Starts the plant, the server, the supervisor and the faceplate, and shows the loops until it is stopped."""

import asyncio
from collections.abc import Coroutine
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console

from forebay._demo import rehearsal, table
from forebay._demo.children import Child, child
from forebay._demo.rehearsal import HOST, Ports
from forebay_controllers.modes import Mode
from forebay_core.errors import InputError, RunError
from forebay_core.lifetime import first_of
from forebay_core.text import one_line
from forebay_core.units import spell
from forebay_hmi.loops import Loops
from forebay_opcua.client.connection import LINK_ERRORS, connect, describe
from forebay_sitefile.built.advice import simulation_warnings, slips
from forebay_sitefile.built.blocks import clock_step, loop_scan
from forebay_sitefile.schema import Site, load_site

_BUILT_IN = Path(__file__).with_name("site.toml")
_TIME_TO_START = 120.0


async def run(site_file: Path | None, port: int, speed: float | None, duration: float) -> None:
    """Without a file it runs the built-in site, and without a speed it takes the site's own."""
    if site_file is None:
        rehearsal.forget_environment()
    original = load_site(site_file or _BUILT_IN)
    ports = rehearsal.choose_ports(original, port, is_real=site_file is not None)
    console = Console(highlight=False, markup=False, emoji=False)
    with TemporaryDirectory(prefix="forebay-demo-") as folder:
        copy = rehearsal.write_copy(original, Path(folder), ports, speed or rehearsal.own_speed(original))
        if site_file is None:
            notes = ["Watch a surge hand LIC101 to its high guard, and back."]
        else:
            notes = _notes(original, copy)
        try:
            await _run(copy, ports, _welcome(copy, ports, notes), duration, console)
        except InputError as error:  # The fault is in the user's file, and the copy will be gone.
            message = str(error).replace(str(copy.path), str(original.path))
            raise InputError("\n".join([message, *_coarser_scan(original, copy)])) from None


async def _run(site: Site, ports: Ports, welcome: str, duration: float, console: Console) -> None:
    folder, plant = site.path.parent, f"opc.tcp://{HOST}:{ports.plant}"
    async with AsyncExitStack() as stack:
        children: list[Child] = []

        async def start(command: str, *arguments: object) -> None:
            children.append(await stack.enter_async_context(child(folder, command, *arguments)))

        async def unless_a_child_ends(work: Coroutine[None, None, None]) -> None:
            await first_of(work, *(each.watch() for each in children))

        with console.status("Starting the plant, the server and the faceplate"):
            await start("plant", site.path, "--demo", plant)
            page = "--port", ports.page, "--state-dir", site.server.state_dir
            await start("hmi", site.server.endpoint, *page, "--demo-plant", plant)
            # If the server started before the plant, every loop would start with an alarm.
            await unless_a_child_ends(_wait_for_ports([*{ports.plant, *ports.devices.values()}]))
            await start("serve", site.path, "--demo")
            if any(loop.supervisor for loop in site.loops.values()):
                await start("supervise", site.path)
            await unless_a_child_ends(_wait_for_ports([ports.server, ports.page]))
        console.print(welcome, soft_wrap=True)
        await unless_a_child_ends(_show(site, duration, console))


def _welcome(site: Site, ports: Ports, notes: list[str]) -> str:
    lines = [
        f"Faceplate           http://{HOST}:{ports.page}",
        f"UaExpert or SCADA   {site.server.endpoint}  (any security, anonymous; see Objects/Loops)",
        f"Simulated plant     opc.tcp://{HOST}:{ports.plant}  ({site.simulation.speed:g} times real time)",
        f"Site file and logs  {site.path.parent}",
        "",
        *notes,
        "Ctrl-C stops everything.",
    ]
    return "\n".join(map(one_line, lines))


def _notes(original: Site, copy: Site) -> list[str]:
    notes = [
        f"This is a rehearsal of {original.path}. No real device is used, and nothing that you set is kept."
    ]
    if waiting := [name for name, loop in copy.loops.items() if loop.mode < Mode.AUTO]:
        notes.append(f"{waiting[0]} does not control yet: open the faceplate, and set its mode to Auto.")
    warnings = [*slips(original), *simulation_warnings(original)]
    return [*notes, *_coarser_scan(original, copy), *(f"Warning: {each}" for each in warnings)]


def _coarser_scan(original: Site, copy: Site) -> list[str]:
    step, wanted = clock_step(copy), min(loop_scan(original, name) for name in original.loops)
    if step < 1.01 * wanted:
        return []
    return [
        f"At this speed a scan covers {spell(step)} of plant time, not {spell(wanted)}, so the loops will do worse. "
        f"With --speed {wanted / copy.server.scan:.4g} they keep their scan."
    ]


async def _show(site: Site, duration: float, console: Console) -> None:
    try:
        async with connect(site.server.endpoint, timeout=30, name="Forebay demo") as client:
            await first_of(table.show(site, Loops(client), console), asyncio.sleep(duration))
    except LINK_ERRORS as error:
        await asyncio.sleep(2)  # If a process has died, let `Child.watch` report it: its log says more.
        raise RunError(f"lost the demo's server: {describe(error)}") from None


async def _wait_for_ports(waiting: list[int]) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_TIME_TO_START):
            while waiting:
                try:
                    _, writer = await asyncio.open_connection(HOST, waiting[-1])
                    writer.close()
                    waiting.pop()
                except OSError:
                    await asyncio.sleep(0.1)
            return
    raise RunError(f"nothing listens on port {waiting[-1]} after {_TIME_TO_START:g} s")
