"""The live table: the loops as any OPC UA client sees them."""

import asyncio
from typing import NoReturn

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from forebay_hmi.loops import Loops, Sample
from forebay_sitefile.schema import Loop, Site

_PATHS = ("ActualMode", "SelectedController", "PV", "WorkingSP", "OUT")
_MOST_ROWS = 20
_PERIOD_ON_A_TERMINAL = 0.25
_PERIOD_IN_A_FILE = 5.0


async def show(site: Site, loops: Loops, console: Console) -> NoReturn:
    shown = list(site.loops.items())[:_MOST_ROWS]
    wanted = [(name, path) for name, loop in shown for path in (*_PATHS, _flow(loop))]

    async def table() -> Table:
        return _table(site, await loops.samples(wanted))

    while not console.is_terminal:
        console.print(await table())
        await asyncio.sleep(_PERIOD_IN_A_FILE)
    with Live(console=console, auto_refresh=False) as live:
        while True:
            live.update(await table(), refresh=True)
            await asyncio.sleep(_PERIOD_ON_A_TERMINAL)


def _table(site: Site, samples: dict[str, dict[str, Sample]]) -> Table:
    numbers = (Column(name, justify="right", no_wrap=True) for name in ("Level", "SP", "Flow", "Output"))
    modes = Column("Mode", min_width=14), Column("Selected", min_width=9)
    table = Table("Loop", *modes, *numbers, box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False)
    for name, of_loop in samples.items():
        table.add_row(name, *_cells(site.loops[name], of_loop))
    if more := len(site.loops) - len(samples):
        table.caption = f"and {more} more, on the faceplate"
    return table


def _flow(loop: Loop) -> str:
    return "Outflow" if loop.is_inlet else "Inflow"


def _cells(loop: Loop, samples: dict[str, Sample]) -> list[Text]:
    def cell(path: str, unit: str = "", decimals: int = 0) -> Text:
        match value := samples[path]["value"]:
            case None:
                return Text("Bad", "bold magenta")
            case str():
                return Text(value, "bold yellow" if value in ("HighLimit", "LowLimit", "Hold") else "")
            case _:
                return Text(f"{value:5.{decimals}f} {unit}".rstrip())

    return [
        cell("ActualMode"),
        cell("SelectedController"),
        cell("PV", loop.level.unit, 2),
        cell("WorkingSP", decimals=2),
        cell(_flow(loop), decimals=1),
        cell("OUT", f"{loop.output.unit:4}", 1),
    ]
