"""Reloads a site of 1,000 loops, and exits with 1 if its outputs or its clients wait for over 5 s."""

import argparse
import asyncio
import logging
import sys
import time
from itertools import pairwise

from benchmarks.scale import field as bench
from forebay_controllers.modes import Mode
from tests.harness import forebay, until

LOOPS = 1000
LONGEST_PAUSE = 5.0


async def without_a_server(rig, server):
    """Reloads. Returns the seconds from the end of the old sessions until a new one reads a loop in Auto."""
    done = server.log.count("the site file is reloaded")
    command = asyncio.create_task(asyncio.to_thread(forebay, "reload", rig.path, check=True))
    await until(lambda: server.log.count("the site file is reloaded") > done)
    began = time.monotonic()
    async with rig.scada() as client:
        await client.until(f"LIC{LOOPS - 1}.ActualMode", Mode.AUTO)
    waited = time.monotonic() - began
    await command
    return waited


async def main(rounds):
    is_met = True
    with bench.field(LOOPS) as rig:
        rig.start_plant()
        server = rig.start("serve")
        async with rig.scada() as client:
            await client.until(f"LIC{LOOPS - 1}.ActualMode", Mode.AUTO)
        async with rig.plant() as plant:
            for title, count in {"One loop edited": 1, "All loops edited": LOOPS}.items():
                beats, waits = await plant.watch("Heartbeat"), []
                for number in range(rounds):
                    edit = {"level": {"limits": [0.1, 0.89 - number / 1000]}}
                    rig.edit(loops={f"LIC{place}": edit for place in range(count)})
                    waits.append(await without_a_server(rig, server))
                    await asyncio.sleep(2)
                times = [beat.SourceTimestamp.timestamp() for beat in beats]
                gap = max(after - before for before, after in pairwise(times))
                print(
                    f"{title}: at most {gap:.1f} s between two writes, and {max(waits):.1f} s without a server; "
                    f"then {bench.megabytes(server):.0f} MB"
                )
                is_met &= max(gap, *waits) <= LONGEST_PAUSE
    return is_met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reload", description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="reloads of each kind")
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    sys.exit(0 if asyncio.run(main(**vars(parser.parse_args()))) else 1)
