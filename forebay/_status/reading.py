"""One look at a running server, by Browse and Read alone."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from asyncua import Client, ua
from cryptography import x509

from forebay_hmi.loops import Loops, Sample
from forebay_nodesets.alarms import DEVICE_ALARMS, LOOP_ALARMS, SHELVE_GROUP, SITE_ALARMS
from forebay_nodesets.variables import DEVICES_FOLDER, LINK_STATE, SITE_OBJECT, UNACKNOWLEDGED, loop_node
from forebay_opcua.client.batch import Batch
from forebay_opcua.client.wire import Readings
from forebay_opcua.security.certificates import parse_certificate

_LOOP_PATHS = ("Mode", "ActualMode", "Status", "PV", "WorkingSP", "OUT")
_NUMBERS_IN_A_REQUEST = 2000  # few enough that the server's other clients do not notice


@dataclass
class Alarms:
    """Of a loop, a device or the site."""

    active: list[str]
    shelved: list[str]
    """Those of the active ones that an operator has put aside."""
    unjudged: list[str]
    """Those whose state is not Good, so that they may be active unseen."""
    unacknowledged: int


@dataclass
class LoopState:
    samples: dict[str, Sample]
    level_unit: str
    output_unit: str
    alarms: Alarms

    def good(self, path: str) -> float | str | None:
        """The value, unless it is Bad or a stand-in."""
        sample = self.samples[path]
        return sample["value"] if sample["quality"].startswith("Good") else None


@dataclass
class DeviceState:
    link: str | None
    """None if the scan does not report."""
    last_error: str
    alarms: Alarms


@dataclass
class ServerState:
    loops: dict[str, LoopState] = field(default_factory=dict)
    devices: dict[str, DeviceState] = field(default_factory=dict)
    site: Alarms | None = None
    certificate: x509.Certificate | None = None


async def read_server(client: Client) -> ServerState:
    """Raises one of LINK_ERRORS."""
    loops = await _loops(client)
    [site] = await _alarms(client, [SITE_OBJECT], SITE_ALARMS)
    return ServerState(loops, await _devices(client), site, await _certificate(client))


async def _loops(client: Client) -> dict[str, LoopState]:
    loops = Loops(client)
    names = list(await loops.catalogue())
    units = await loops.units([(name, path) for name in names for path in ("PV", "OUT")])
    samples = await loops.samples([(name, path) for name in names for path in _LOOP_PATHS])
    alarms = await _alarms(client, names, LOOP_ALARMS)
    return {
        name: LoopState(samples[name], units[2 * row], units[2 * row + 1], alarms[row])
        for row, name in enumerate(names)
    }


async def _devices(client: Client) -> dict[str, DeviceState]:
    children = await client.get_node(loop_node(DEVICES_FOLDER)).get_children_descriptions()
    names = [child.BrowseName.Name for child in children]
    owners = [f"{DEVICES_FOLDER}.{name}" for name in names]
    links = await _numbers(client, [loop_node(owner, "LinkState") for owner in owners])
    errors = await Loops(client).read([client.get_node(loop_node(owner, "LastError")) for owner in owners])
    texts = [str(error.Value.Value or "") if error.Value else "" for error in errors]
    alarms = await _alarms(client, owners, DEVICE_ALARMS)
    states = dict(enumerate(LINK_STATE.members))
    return {
        name: DeviceState(
            None if links.statuses[row] else states.get(links.values[row]),
            texts[row],
            alarms[row],
        )
        for row, name in enumerate(names)
    }


async def _alarms(client: Client, owners: Sequence[str], kinds: Collection[str]) -> list[Alarms]:
    paths = [*(f"Alarms.{kind}" for kind in kinds), UNACKNOWLEDGED.path]
    read = await _numbers(client, [loop_node(owner, path) for owner in owners for path in paths])
    values = np.nan_to_num(read.values).reshape(-1, len(paths)).tolist()
    # A server of an earlier release has fewer alarms.
    unsure = ~np.isin(read.statuses, (ua.StatusCodes.Good, ua.StatusCodes.BadNodeIdUnknown))
    found = {
        owner: Alarms(_chosen(kinds, twins), [], _chosen(kinds, doubts), int(unacknowledged))
        for owner, (*twins, unacknowledged), (*doubts, _) in zip(
            owners, values, unsure.reshape(-1, len(paths)).tolist(), strict=True
        )
    }
    active = [(owner, kind) for owner, alarms in found.items() for kind in alarms.active]
    shelves = await _numbers(client, [loop_node(owner, f"{SHELVE_GROUP}.{kind}") for owner, kind in active])
    for (owner, kind), time_left in zip(active, shelves.values, strict=True):
        if time_left > 0:
            found[owner].shelved.append(kind)
    return list(found.values())


def _chosen(kinds: Collection[str], flags: Sequence[float]) -> list[str]:
    return [kind for kind, flag in zip(kinds, flags, strict=True) if flag]


async def _numbers(client: Client, nodes: Sequence[str]) -> Readings:
    return await (await Batch.open(client, nodes, [], _NUMBERS_IN_A_REQUEST)).read()


async def _certificate(client: Client) -> x509.Certificate | None:
    for endpoint in await client.get_endpoints():
        with suppress(ValueError):
            return parse_certificate(endpoint.ServerCertificate or b"")
    return None
