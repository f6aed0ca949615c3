"""Opens an OPC UA session for each page's socket, as that page's user. Only the server checks passwords."""

import asyncio
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from aiohttp import WSCloseCode, WSMessageTypeError, web
from asyncua import ua
from pydantic import ValidationError

from forebay_core.lifetime import first_of
from forebay_core.logs import log
from forebay_hmi import messages
from forebay_hmi.tab import Tab
from forebay_opcua.client.connection import LINK_ERRORS, Login, connect, describe

MAX_TABS = 20
SIGN_IN_LASTS = 12 * 3600
_MAX_TOKENS = 1000
_TIMEOUT = 10.0
_CHECK_PERIOD = 1.0

_BAD_LOGIN = (
    ua.StatusCodes.BadUserAccessDenied,
    ua.StatusCodes.BadIdentityTokenRejected,
    ua.StatusCodes.BadIdentityTokenInvalid,
)


class _SignIn(NamedTuple):
    login: Login
    began: tuple[float, float]

    @property
    def age(self) -> float:
        return max(now - then for now, then in zip(_clocks(), self.began, strict=True))


def _clocks() -> tuple[float, float]:
    """The first stands still while the machine sleeps, and the second may be set back."""
    return time.monotonic(), time.time()


@dataclass
class Sessions:
    server: str
    anonymous: Login
    """How to connect; a user's name and password are added to it."""
    plant_of: Callable[[str], str | None] | None
    """In a demo: gives the endpoint of a loop's simulator."""
    sockets: set[web.WebSocketResponse] = field(default_factory=set)
    # A page holds a token and never the password, which stays in our memory to open the next session.
    _signed_in: dict[str, _SignIn] = field(default_factory=dict)

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(max_msg_size=messages.MAX_BYTES, heartbeat=30, compress=False)
        await socket.prepare(request)
        self.sockets.add(socket)
        try:
            hello = messages.Hello.model_validate_json(await socket.receive_str(timeout=_TIMEOUT))
            if last_message := await self._session(socket, hello):
                with suppress(ConnectionError):
                    await socket.send_json(last_message)
        except (ValidationError, WSMessageTypeError, TimeoutError):
            await socket.close(code=WSCloseCode.POLICY_VIOLATION)
        finally:
            self.sockets.discard(socket)
        return socket

    async def close(self, _: web.Application) -> None:
        for socket in list(self.sockets):
            await socket.close(code=WSCloseCode.GOING_AWAY)

    async def _session(self, socket: web.WebSocketResponse, hello: messages.Hello) -> dict[str, str] | None:
        """Runs a session to its end. Returns what to tell the page, unless it was the page that left."""
        if len(self.sockets) > MAX_TABS:
            return {"type": "lost", "reason": f"{MAX_TABS} pages are open already, which is the limit"}
        token, login = self._identify(hello)
        try:
            async with connect(self.server, login, timeout=_TIMEOUT, name="Forebay faceplate") as client:
                if login.user is not None and token is None:
                    token = self._remember(login, replacing=hello.token)
                    log.info("signed in", user=login.user)
                welcome = {"server": self.server, "user": login.user, "token": token}
                tab = Tab(socket, client, self.plant_of)
                if await first_of(self._until_ended(token), tab.run(welcome)):
                    self._signed_in.pop(token or "", None)
                    return {"type": "signed_out"}
        except LINK_ERRORS as error:
            if isinstance(error, ua.UaStatusCodeError) and error.code in _BAD_LOGIN:
                self._signed_in.pop(token or "", None)
                return {"type": "refused", "reason": "The server refused this user name and password."}
            return {"type": "lost", "reason": f"no connection to the server ({describe(error)})"}
        return None

    async def _until_ended(self, token: str | None) -> bool:
        """Returns true when the sign-in has run out, or was ended on another page. A visitor has no end."""
        while True:
            await asyncio.sleep(_CHECK_PERIOD)
            if token and not self._is_valid(token):
                return True

    def _is_valid(self, token: str) -> bool:
        return token in self._signed_in and self._signed_in[token].age < SIGN_IN_LASTS

    def _identify(self, hello: messages.Hello) -> tuple[str | None, Login]:
        if hello.user is not None:
            return None, replace(self.anonymous, user=hello.user, password=hello.password)
        self._signed_in = {token: entry for token, entry in self._signed_in.items() if self._is_valid(token)}
        if hello.token in self._signed_in:
            return hello.token, self._signed_in[hello.token].login
        return None, self.anonymous

    def _remember(self, login: Login, replacing: str | None) -> str:
        self._signed_in.pop(replacing or "", None)
        if len(self._signed_in) >= _MAX_TOKENS:
            del self._signed_in[next(iter(self._signed_in))]
        token = secrets.token_urlsafe()
        self._signed_in[token] = _SignIn(login, _clocks())
        return token
