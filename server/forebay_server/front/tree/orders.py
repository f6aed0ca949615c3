"""Sends clients' writes to the scan, and waits for its verdicts."""

import asyncio
from itertools import count

from asyncua import ua

from forebay_server.channel import Answer, Channel, Item, Order, Verdict

_MOST_WAITING = 1000
_BUSY = Verdict(ua.StatusCodes.BadServerTooBusy, "Too many writes are waiting for the scan.")
_UNKNOWN = Verdict(ua.StatusCodes.Uncertain, "The scan ended before it said whether it took the value.")
_HELD = Verdict(ua.StatusCodes.BadServerTooBusy, "The site file is being reloaded; write again.")
_ENDED = Verdict(ua.StatusCodes.BadShutdown, "The server is stopping.")


class Orders:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._numbers = count()
        self._waiting: dict[int, asyncio.Future[list[Verdict] | None]] = {}
        self._ended = False
        self.held = False
        """Set while the scan may be changing to another site, in which a row is another loop."""

    async def send(self, items: list[Item], expiry: float) -> list[Verdict]:
        if self.held or self._ended:
            return [_HELD if self.held else _ENDED] * len(items)
        if len(self._waiting) >= _MOST_WAITING:
            return [_BUSY] * len(items)
        number = next(self._numbers)
        answered = self._waiting[number] = asyncio.get_running_loop().create_future()
        self._channel.send(Order(number, items, expiry))
        return await answered or [_UNKNOWN] * len(items)

    def answer(self, answer: Answer) -> None:
        self._waiting.pop(answer.number).set_result(answer.verdicts)

    def end(self) -> None:
        """No more answers will come."""
        self._ended = True
        while self._waiting:
            self._waiting.popitem()[1].set_result(None)
