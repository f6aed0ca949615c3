"""What `forebay serve` writes to the disk."""

import asyncio
import time

from benchmarks.scale import field as bench
from tests.harness import until

WINDOW = 600
"""Seconds. It holds two slots of the history, and one save of every loop's whole state."""
_WARM_UP = 10


async def gigabytes_a_day(loops):
    with bench.field(loops) as rig:
        rig.start_plant()
        server = rig.start("serve")
        await until(lambda: any(line["event"] == "serving" for line in server.events), "the server")
        await asyncio.sleep(_WARM_UP)
        before, began = bench.bytes_written(server), time.monotonic()
        await asyncio.sleep(WINDOW)
        written, seconds = bench.bytes_written(server) - before, time.monotonic() - began
        async with rig.scada() as client:
            scans = await client.read("Devices.plant.Scans")
        if scans < WINDOW or not written:
            raise RuntimeError(f"{scans} scans wrote {written} bytes. Is {rig.folder} on a disk? Set TMPDIR.")
        return written / seconds * 86400 / 1e9
