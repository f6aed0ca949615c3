"""CPU per loop and scan, while clients subscribe to three values of every loop."""

import time
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from benchmarks.scale import field as bench
from tests.harness import forebay, until

_WARM_UP_SCANS = 10


@dataclass
class Cost:
    microseconds: list[float] = field(default_factory=list)
    """One figure for each window."""
    plant_cores: list[float] = field(default_factory=list)
    scans_per_second: float = 0.0
    complete: bool = False
    """Every subscriber had every value of every scan."""
    megabytes: float = 0.0


class _Mark(NamedTuple):
    time: float
    scans: float
    cpu: float
    plant_cpu: float


async def measure(name, loops, windows, seconds, subscribers=1, encrypted=False, **tanks):
    with bench.field(loops, require_encryption=encrypted, **tanks) as rig:
        plant = rig.start_plant()
        controller = bench.start_controller(rig, name, loops)
        security = ["encrypted"] if encrypted else []
        clients = [
            bench.start_node(rig, "subscriber.js", rig.url, loops, *security) for _ in range(subscribers)
        ]
        if encrypted:
            await _trust_the_subscriber(rig)

        async def mark(ripe):
            while not ripe(report := await bench.next_report(clients[0])):
                pass
            return _Mark(
                time.monotonic(), report["scans"], bench.cpu_seconds(controller), bench.cpu_seconds(plant)
            )

        subscribed = max([(await bench.next_report(client))["scans"] for client in clients])
        await mark(lambda report: report["scans"] >= subscribed + _WARM_UP_SCANS)
        before = [await bench.next_report(client) for client in clients]
        marks = [await mark(lambda _: True)]
        for _ in range(windows):
            marks.append(await mark(lambda _: time.monotonic() - marks[-1].time > seconds - 0.5))
        after = [await bench.next_report(client) for client in clients]
        return Cost(
            [
                1e6 * (end.cpu - start.cpu) / (loops * (end.scans - start.scans))
                for start, end in pairwise(marks)
            ],
            [(end.plant_cpu - start.plant_cpu) / (end.time - start.time) for start, end in pairwise(marks)],
            (marks[-1].scans - marks[0].scans) / (marks[-1].time - marks[0].time),
            all(_had_everything(first, last, loops) for first, last in zip(before, after, strict=True)),
            bench.megabytes(controller),
        )


def _had_everything(first, last, loops):
    """No item skipped a scan, and none fell silent. A report may come between the values of one scan."""
    scans_heard = (last["notifications"] - first["notifications"]) / (3 * loops)
    return last["missed"] == first["missed"] and scans_heard >= last["scans"] - first["scans"] - 1


async def _trust_the_subscriber(rig):
    certificate = rig.folder / "pki-subscriber/own/certs/client_certificate.pem"
    await until(certificate.exists, "the subscriber's certificate")
    forebay("cert", "trust", rig.path, certificate, check=True)
