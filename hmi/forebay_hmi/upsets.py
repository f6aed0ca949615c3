"""The demo's buttons, which write to the plant simulator."""

from asyncua import ua

from forebay_hmi.loops import Loops, RefusedError, refusal
from forebay_hmi.messages import UpsetPlant
from forebay_opcua.client.connection import LINK_ERRORS, connect, describe, resolve
from forebay_opcua.ids import status_code

_STEP = 0.25  # of the flow's range


async def upset(plant: str | None, loops: Loops, request: UpsetPlant) -> str:
    if plant is None:
        raise RefusedError("This loop's tank is not simulated over OPC UA, so it cannot be upset from here.")
    variables = await loops.variables(request.loop)
    if not variables.get("Mode", {}).get("writable"):
        raise refusal(status_code(ua.StatusCodes.BadUserAccessDenied))
    low, high = (variables.get("Inflow") or variables["Outflow"])["range"]
    effects: dict[str, tuple[str, dict[str, float | bool]]] = {
        "surge": ("The flow is up until you restore it.", {"Upset": _STEP * (high - low)}),
        "drop": ("The flow is down until you restore it.", {"Upset": -_STEP * (high - low)}),
        "fail_sensor": ("The level is Bad until you restore it.", {"Faults.LevelBad": True}),
        "restore": ("Restored.", {"Upset": 0.0, "Faults.LevelBad": False}),
    }
    text, values = effects[request.kind]
    try:
        async with connect(plant) as client:
            namespaces = await client.get_namespace_array()
            ids = [resolve(f"nsu=urn:forebay:plant;s={request.loop}.{path}", namespaces) for path in values]
            await client.write_values([client.get_node(each or ua.NodeId()) for each in ids], values.values())
    except LINK_ERRORS as error:
        raise RefusedError(f"The simulator did not take it: {describe(error)}.") from None
    return text
