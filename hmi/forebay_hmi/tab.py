"""One browser tab's session: it sends the page a frame twice a second, and carries out what the page asks.

A frame is sent only after the server has answered a Read. So whatever fails on the way, the frames stop, and the
page shows that it is not live.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from aiohttp import WSMsgType, web
from asyncua import Client, ua

from forebay_core.lifetime import first_of
from forebay_hmi import messages
from forebay_hmi.lookups import Lookups
from forebay_hmi.loops import Loops, RefusedError
from forebay_hmi.typed import understand
from forebay_hmi.upsets import upset
from forebay_hmi.watch import Watch
from forebay_opcua.client.connection import describe

_FRAME_PERIOD = 0.5
_MAX_FRAME_AGE = 10.0
"""Seconds. An action that was based on an older frame is refused: it was delayed, and may be unwanted now."""

_OVERVIEW_PATHS = ("PV", "Tuning.LowLimit", "Tuning.HighLimit")


def _understood(request: messages.Understand) -> dict[str, Any]:
    try:
        return {"ok": True, "value": understand(request.text, request.unit, request.decimal_comma)}
    except ValueError as error:
        return {"ok": False, "text": str(error)}


class Tab:
    def __init__(
        self, socket: web.WebSocketResponse, client: Client, plant_of: Callable[[str], str | None] | None
    ) -> None:
        self._socket = socket
        self._plant_of = plant_of
        self._loops = Loops(client)
        self._watch = Watch(client)
        self._lookups = Lookups(socket, client)
        self._catalogue: dict[str, str] = {}
        self._show = messages.Show()
        self._show_changed = asyncio.Event()
        self._one_frame_at_a_time = asyncio.Lock()
        self._scales_sent: set[str] = set()
        self._faceplate: str | None = None
        self._faceplate_paths: list[str] = []

    async def run(self, welcome: dict[str, Any]) -> bool:
        """Serves the page until it leaves, and says whether it signed out. Raises when the link fails."""
        self._catalogue = await self._loops.catalogue()
        await self._watch.start(list(self._catalogue))
        loops = [{"name": name, "description": text} for name, text in self._catalogue.items()]
        await self._socket.send_json(
            {"type": "site", "loops": loops, "demo": bool(self._plant_of), **welcome}
        )
        return await first_of(self._listen(), self._stream(), self._lookups.run())

    async def _stream(self) -> NoReturn:
        while True:
            self._show_changed.clear()
            await self._send_frame()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._show_changed.wait(), _FRAME_PERIOD)

    async def _send_frame(self) -> None:
        async with self._one_frame_at_a_time:
            rows = [name for name in self._show.rows if name in self._catalogue]
            frame = await self._descriptions(rows, self._show.loop)
            wanted = [(name, path) for name in rows for path in _OVERVIEW_PATHS]
            wanted += [(self._faceplate, path) for path in self._faceplate_paths if self._faceplate]
            frame["samples"] = await self._loops.samples(wanted)
            frame["events"] = self._lookups.events.take()
            stamps = {"stamp": time.monotonic(), "time": 1000 * time.time()}
            await self._socket.send_json({"type": "frame", **stamps, **frame, **self._watch.take()})

    async def _descriptions(self, rows: list[str], faceplate: str | None) -> dict[str, Any]:
        """The units and ranges that the page does not have yet."""
        new = [name for name in rows if name not in self._scales_sent]
        scales = await self._loops.scales([(name, "PV") for name in new])
        self._scales_sent.update(new)
        descriptions: dict[str, Any] = {"scales": dict(zip(new, scales, strict=True))}
        if faceplate != self._faceplate and faceplate in self._catalogue:
            variables = await self._loops.variables(faceplate)
            self._faceplate, self._faceplate_paths = faceplate, list(variables)
            descriptions["variables"] = {"loop": faceplate, "paths": variables}
        return descriptions

    async def _listen(self) -> bool:
        async for message in self._socket:
            if message.type is not WSMsgType.TEXT:
                break
            match request := messages.MESSAGE.validate_json(message.data):
                case messages.SignOut():
                    return True
                case messages.Show():
                    if request.loop != self._show.loop:  # The page has dropped the variables that it had.
                        self._faceplate = None
                    self._show = request
                    self._show_changed.set()
                case messages.ReadTrend() | messages.ReadEvents():
                    await self._lookups.add(request)
                case _:
                    answer = await self._answer(request)
                    await self._socket.send_json({"type": "answer", "id": request.id, **answer})
        return False

    async def _answer(self, request: messages.Request) -> dict[str, Any]:
        if isinstance(request, messages.Understand):
            return _understood(request)
        try:
            if time.monotonic() - request.seen > _MAX_FRAME_AGE:
                raise RefusedError(
                    "Not sent: the request was delayed on its way. Check the values and try again."
                )
            text = await self._act(request)
        except RefusedError as refusal:
            return {"ok": False, "text": str(refusal)}
        except ua.UaStatusCodeError as error:
            return {"ok": False, "text": f"The server answered {describe(error)}."}
        await self._send_frame()  # so that the page never shows "Taken" beside the old value
        return {"ok": True, "text": text}

    async def _act(self, request: messages.Request) -> str:
        match request:
            case messages.SetVariable():
                return await self._loops.write(request.loop, request.path, request.value)
            case messages.AcknowledgeAlarms():
                return await self._watch.acknowledge(request.events)
            case messages.ShelveAlarm():
                return await self._loops.write(request.source, request.path, request.seconds)
            case messages.UpsetPlant() if self._plant_of:
                return await upset(self._plant_of(request.loop), self._loops, request)
        raise RefusedError("Only the demo can upset its plant.")
