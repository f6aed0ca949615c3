"""Reading and writing the server's loops, in the shapes that the page uses."""

import math
from collections.abc import Sequence
from typing import Any, TypedDict

from asyncua import Client, Node, ua

from forebay_nodesets.variables import (
    LOOP,
    LOOPS_NAMESPACE,
    LOOPS_URI,
    Enumeration,
    Plain,
    Quantity,
    loop_node,
)
from forebay_opcua.ids import status_name

BATCH = 500
"""Nodes in one request: few enough that the server's other clients do not notice."""

_PROCESS_VALUES = (Quantity.LEVEL, Quantity.FLOW, Quantity.OUTPUT)
_MEASURED = ("PV", "OUT", "Inflow", "Outflow")  # These may carry a device's own status.


class RefusedError(Exception):
    """A request was not carried out. The message is for the operator."""


class Sample(TypedDict):
    value: float | str | None
    quality: str


def sample(path: str, reading: ua.DataValue) -> Sample:
    """A value as JSON carries it: a choice by its name, and nothing that is Bad or not finite."""
    status = reading.StatusCode or ua.StatusCode()
    value = reading.Value.Value if reading.Value and not status.is_bad() else None
    if isinstance(value, float) and not math.isfinite(value):
        value = None
    elif value is not None and (names := _choices(path)):
        value = names[round(value)] if 0 <= round(value) < len(names) else str(value)
    return {"value": value, "quality": status_name(status.value)}


def _choices(path: str) -> Sequence[str] | None:
    kind = LOOP[path].type
    if isinstance(kind, Enumeration):
        return kind.members
    return ("off", "on") if kind is Plain.BOOLEAN else None


def refusal(status: ua.StatusCode, reason: str = "") -> RefusedError:
    if status.value == ua.StatusCodes.BadUserAccessDenied:
        reason = "your role may not do this"
    return RefusedError(f"Refused: {reason.rstrip('.') or status.doc.rstrip('.')} ({status.name}).")


class Loops:
    def __init__(self, client: Client) -> None:
        self._client = client

    def node(self, loop: str, path: str = "") -> Node:
        return self._client.get_node(loop_node(loop, path))

    async def catalogue(self) -> dict[str, str]:
        """Each loop's name, with its description."""
        if LOOPS_URI not in await self._client.get_namespace_array():
            raise ConnectionError("this is not a Forebay server")
        folder = await self._client.nodes.objects.get_child(f"{LOOPS_NAMESPACE}:Loops")
        names = [child.BrowseName.Name for child in await folder.get_children_descriptions()]
        texts = await self.read([self.node(name) for name in names], ua.AttributeIds.Description)
        return {name: _content(text).Text or "" for name, text in zip(names, texts, strict=True)}

    async def samples(self, wanted: Sequence[tuple[str, str]]) -> dict[str, dict[str, Sample]]:
        """The present values of (loop, path) pairs. It reads even with no pairs, to check that the server is alive."""
        _, *readings = await self.read(
            [self._client.nodes.server_state, *(self.node(*each) for each in wanted)]
        )
        result: dict[str, dict[str, Sample]] = {}
        for (loop, path), reading in zip(wanted, readings, strict=True):
            result.setdefault(loop, {})[path] = sample(path, reading)
        return result

    async def units(self, wanted: Sequence[tuple[str, str]]) -> list[str]:
        """The unit of each (loop, path)."""
        units = await self.read([self.node(loop, f"{path}.EngineeringUnits") for loop, path in wanted])
        return [_content(unit).DisplayName.Text or "" for unit in units]

    async def scales(self, wanted: Sequence[tuple[str, str]]) -> list[dict[str, Any]]:
        """The unit and range of each (loop, path)."""
        ranges = await self.read([self.node(loop, f"{path}.EURange") for loop, path in wanted])
        units = await self.units(wanted)
        return [
            {
                "range": [_content(span).Low, _content(span).High],
                "unit": "" if LOOP[path].type is Quantity.RATIO else unit,
                "fixed": LOOP[path].type in _PROCESS_VALUES,
                "measured": path in _MEASURED,
            }
            for (_, path), span, unit in zip(wanted, ranges, units, strict=True)
        ]

    async def variables(self, loop: str) -> dict[str, dict[str, Any]]:
        """What the faceplate must know of each variable that this loop has."""
        paths = [path for path in LOOP if not path.startswith(("Alarms.", "Shelve."))]
        levels = await self.read([self.node(loop, path) for path in paths], ua.AttributeIds.UserAccessLevel)
        variables = {
            path: {
                "description": LOOP[path].description,
                "choices": _choices(path),
                "writable": bool(_content(level) & ua.AccessLevel.CurrentWrite.mask),
            }
            for path, level in zip(paths, levels, strict=True)
            if level.StatusCode is None or status_name(level.StatusCode.value) == "Good"
        }
        numbers = [path for path in variables if isinstance(LOOP[path].type, Quantity)]
        for path, scale in zip(numbers, await self.scales([(loop, path) for path in numbers]), strict=True):
            variables[path] |= scale
        return variables

    async def write(self, loop: str, path: str, value: float) -> str:
        """Returns a message for the operator. Raises RefusedError with the server's reason."""
        kind = LOOP[path].type
        if isinstance(kind, Quantity):
            variant = ua.Variant(value, ua.VariantType.Double)
        elif value not in range(len(_choices(path) or ())):
            raise RefusedError("Refused: there is no such choice.")
        elif kind is Plain.BOOLEAN:
            variant = ua.Variant(bool(value))
        else:
            variant = ua.Variant(int(value), ua.VariantType.Int32)
        [status] = await self._client.write_values(
            [self.node(loop, path)], [variant], raise_on_partial_error=False
        )
        if status.is_bad():
            reason = (await self.samples([(loop, "LastRefusal")]))[loop]["LastRefusal"]["value"]
            raise refusal(status, str(reason or ""))
        if status.value == ua.StatusCodes.GoodPostActionFailed:
            return "Taken, but NOT SAVED: a restart would lose it."
        return "Taken."

    async def read(
        self, nodes: list[Node], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        readings: list[ua.DataValue] = []
        for start in range(0, len(nodes), BATCH):
            readings += await self._client.read_attributes(nodes[start : start + BATCH], attribute)
        return readings


def _content(reading: ua.DataValue) -> Any:
    if reading.StatusCode:
        reading.StatusCode.check()
    return reading.Value and reading.Value.Value
