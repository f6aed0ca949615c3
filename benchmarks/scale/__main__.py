"""Runs every case, prints the figures, and exits with 1 if a target is missed."""

import argparse
import asyncio
import logging
import sys
from statistics import median

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from benchmarks.scale import cost, response, wear

LOOPS = 1000
ALONE = "Forebay, 1 loop"
"""It comes first, before the long measurement of the disk begins beside the others."""
CASES = {
    ALONE: ("Forebay", 1, {}),
    "Forebay": ("Forebay", LOOPS, {}),
    "node-opcua": ("node-opcua", LOOPS, {}),
    "By hand": ("by hand", LOOPS, {}),
    "Forebay, 100 loops": ("Forebay", 100, {}),
    "Forebay, 5,000 loops": ("Forebay", 5000, {}),
    "Forebay, encrypted": ("Forebay", LOOPS, {"encrypted": True}),
    "Forebay, 5 subscribers": ("Forebay", LOOPS, {"subscribers": 5}),
    "Forebay, forecast": ("Forebay", LOOPS, {"algorithm": "forecast"}),
}

results, progress = Console(markup=False, width=120), Console(stderr=True)


def spread(values, decimals=1):
    return f"{median(values):,.{decimals}f} ({min(values):,.{decimals}f} to {max(values):,.{decimals}f})"


async def costs(cases, windows, seconds):
    measured = {}
    for case in cases:
        progress.log(case)
        name, loops, options = CASES[case]
        measured[case] = await cost.measure(name, loops, windows, seconds, **options)
    return measured


def show_costs(measured, windows, seconds):
    table = Table("Case", "µs per loop and scan", "Scans/s", "All notified", "MB", box=box.MARKDOWN)
    for case, each in measured.items():
        notified = "yes" if each.complete else "no"
        table.add_row(
            case, spread(each.microseconds), f"{each.scans_per_second:.2f}", notified, f"{each.megabytes:.0f}"
        )
    results.print(
        f"\nAt {LOOPS:,} loops unless named: the median of {windows} windows of {seconds} s, and their range"
    )
    results.print(table)


def targets(measured, starts, loaded, gigabytes):
    """Each target, its figure, and whether it holds."""
    cpu = {case: median(each.microseconds) for case, each in measured.items()}
    growth = [cpu["Forebay, 100 loops"], cpu["Forebay"], cpu["Forebay, 5,000 loops"]]
    complete = all(each.complete for case, each in measured.items() if case.startswith("Forebay"))
    output, serving = zip(*starts, strict=True)
    late, write = (1000 * np.percentile(times, 99) for times in (loaded.lateness, loaded.writes))
    memory, plant = max(loaded.megabytes, measured["Forebay"].megabytes), measured["Forebay"].plant_cores
    for rival, most in (("node-opcua", 0.5), ("By hand", 0.1)):
        ratio = cpu["Forebay"] / cpu[rival]
        yield f"CPU against {rival.lower()}: at most {most:g}", f"{ratio:.3f}", ratio <= most
    yield (
        "100, 1,000, 5,000 loops: no growth",
        ", ".join(f"{us:.1f}" for us in growth),
        growth == sorted(growth)[::-1],
    )
    alone = measured[ALONE]
    percent = [microseconds * alone.scans_per_second / 1e4 for microseconds in alone.microseconds]
    yield "One loop: 0.4 % of a core", spread(percent, 2), median(percent) <= 0.4
    yield "One loop: 150 MB", f"{alone.megabytes:.0f}", alone.megabytes <= 150
    yield "Written by 100 loops: 2 GB a day", f"{gigabytes:.2f}", gigabytes <= 2
    yield "Every notification arrives", "yes" if complete else "no", complete
    yield "First output: 3 s", spread(output, 2), median(output) <= 3
    yield "Serving clients: 10 s", spread(serving, 2), median(serving) <= 10
    yield "Memory: 400 MB", f"{memory:.0f}", memory <= 400
    yield "Scan lateness, p99: 10 ms", f"{late:.1f} of {len(loaded.lateness)} scans", late < 10
    yield "Scans missed: none", str(loaded.missed_scans), loaded.missed_scans == 0
    yield "Setpoint write, p99: 250 ms", f"{write:.0f} of {len(loaded.writes)} writes", write < 250
    yield "Simulator: 0.25 cores", spread(plant, 3), median(plant) < 0.25


async def main(windows, seconds):
    measured = await costs([ALONE], windows, seconds)
    disk = asyncio.create_task(wear.gigabytes_a_day(100))
    measured |= await costs([case for case in CASES if case != ALONE], windows, seconds)
    show_costs(measured, windows, seconds)
    progress.log("Start-up")
    starts = [await response.start_up(LOOPS) for _ in range(windows)]
    progress.log("Under a crawling client")
    loaded = await response.under_load(LOOPS, 2 * windows * seconds)
    progress.log("The disk")
    rows = list(targets(measured, starts, loaded, await disk))
    table = Table("Target", "Measured", "Holds", box=box.MARKDOWN)
    for target, figure, holds in rows:
        table.add_row(target, figure, "yes" if holds else "NO")
    results.print(table, f"The crawler went through {loaded.nodes:,} nodes {loaded.passes} times.")
    return all(holds for *_, holds in rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("--windows", type=int, default=3, help="how many times each figure is taken")
    parser.add_argument("--seconds", type=int, default=20, help="the length of each window")
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    sys.exit(0 if asyncio.run(main(**vars(parser.parse_args()))) else 1)
