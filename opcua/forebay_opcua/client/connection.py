"""The one way to open a session on an OPC UA server: a device, or Forebay's own.

A `Client` is never reused. Whoever loses a link calls `connect` again, and resolves its NodeIds again,
because a restarted server may number its namespaces differently.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, Literal, get_args

from asyncua import Client, ua
from asyncua.client.ua_client import UaClientState
from asyncua.crypto import security_policies

from forebay_core.errors import in_words
from forebay_core.lifetime import first_of
from forebay_opcua.ids import status_name, string_id
from forebay_opcua.security.certificates import load_identity, read_certificate

Policy = Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]
SecurityMode = Literal["SignAndEncrypt", "Sign"]

LINK_ERRORS = (OSError, ua.UaError)
"""All that `connect`, or a request after it, raises for a server that is away or says no."""

# PLCs allow few sessions, and each one that a crash leaves behind takes a place until it times out.
_SESSION_TIMEOUT = 30.0
# One unanswered farewell may only mean a dead socket, so it must not delay the next session. Two do.
_MOST_FAREWELLS = 2
_SHORTEST_IDLE = 0.1  # seconds between two probes, whatever session timeout a server grants
_LARGEST_MESSAGE = 2**26  # bytes
_CHUNK_OVERHEAD = 128  # bytes of headers, padding and signature

_farewells: dict[asyncio.Task[None], asyncio.Task[Any] | None] = {}
"""Each task that is closing a session, and the task that had the session."""


@dataclass(frozen=True)
class Encryption:
    """Sign and encrypt, or only sign, with the one server whose certificate this is. Files are PEM or DER."""

    server_certificate: Path
    certificate: Path
    private_key: Path
    policy: Policy = "Basic256Sha256"
    mode: SecurityMode = "SignAndEncrypt"


@dataclass(frozen=True)
class Login:
    """Who connects, and how. The default is anonymous and unencrypted."""

    user: str | None = None
    password: str | None = field(default=None, repr=False)
    encryption: Encryption | None = None


ANONYMOUS = Login()


class _Client(Client):
    """asyncua's client hangs up when a handshake fails or is late, and may leave a session behind."""

    _creating: asyncio.Task[ua.CreateSessionResult] | None = None
    largest_request = _LARGEST_MESSAGE
    idle_since = 0.0

    def __init__(self, endpoint: str, timeout: float) -> None:
        super().__init__(endpoint, timeout=timeout, watchdog_intervall=timeout)
        self._has_subscribed = asyncio.Event()

    async def create_subscription(self, *arguments: Any, **options: Any) -> Any:
        self._has_subscribed.set()
        return await super().create_subscription(*arguments, **options)

    async def _stale_watchdog_loop(self) -> None:
        """asyncua's wakes twice a second, even with no subscription to watch."""
        with suppress(asyncio.CancelledError):
            await self._has_subscribed.wait()
            await super()._stale_watchdog_loop()

    async def send_hello(self) -> None:
        """The server's limits are those of requests (Part 6, 7.1.2.4). asyncua applies them to answers."""
        stated = await self.uaclient.send_hello(self.server_url.geturl())
        assert self.uaclient.protocol is not None
        limits = self.uaclient.protocol._connection._limits
        # Servers mix up the two buffers, so take the safe one for each direction.
        chunk, limits.max_recv_buffer = sorted((stated.ReceiveBufferSize, stated.SendBufferSize))
        limits.max_send_buffer, limits.max_chunk_count, limits.max_message_size = chunk, 0, _LARGEST_MESSAGE
        sizes = stated.MaxMessageSize, stated.MaxChunkCount * (chunk - _CHUNK_OVERHEAD), _LARGEST_MESSAGE
        self.largest_request = min(size for size in sizes if size > 0)

    async def leave(self) -> None:
        """Closes the session, if there is one. A slow server gets as long as the session would last."""
        try:
            if self._creating is not None and (protocol := self.uaclient.protocol) is not None:
                protocol.timeout = self.session_timeout / 1000
                await asyncio.gather(self._creating, return_exceptions=True)
            await self.disconnect()
        finally:
            _drop(self)

    async def _connect_sequence(self) -> None:
        await self.connect_sessionless()
        protocol = self.uaclient.protocol
        assert protocol is not None
        # Even an answer that comes too late is needed: it has the token with which to close the session.
        timeout, protocol.timeout = protocol.timeout, self.session_timeout / 1000
        self._creating = asyncio.create_task(self.create_session())
        await asyncio.wait([self._creating], timeout=timeout)
        if not self._creating.done():
            raise TimeoutError
        self._creating.result()
        protocol.timeout = timeout
        await self._activate_with_credentials()
        self._start_renew_loop()

    async def _wait_for_health_signal(self) -> None:
        """Probes an idle link by reading the server's state, often enough to keep the session alive between scans."""
        pause = max(_SHORTEST_IDLE, min(self._watchdog_intervall, self.session_timeout / 1000 / 3))
        self.idle_since = time.monotonic()
        async with self.uaclient.subscribe_state() as states:
            while (left := self.idle_since + pause - time.monotonic()) > 0:
                with suppress(TimeoutError):
                    await states.next_change(left)
                    break
        if self.uaclient.state is not UaClientState.CONNECTED:
            return
        errors = ua.uaerrors  # A server that withholds its state has still answered.
        with suppress(errors.BadNodeIdUnknown, errors.BadNotReadable, errors.BadUserAccessDenied):
            await asyncio.wait_for(self.nodes.server_state.read_value(), self._watchdog_intervall)


@asynccontextmanager
async def connect(
    endpoint: str, login: Login = ANONYMOUS, *, timeout: float = 5.0, name: str = "Forebay"
) -> AsyncIterator[Client]:
    """One attempt at a session. Each request, and the probe of an idle link, waits for `timeout` seconds.

    Raises one of LINK_ERRORS, which `describe` puts into words, or InputError for an unreadable certificate.
    """
    client = _Client(endpoint, timeout)
    client.name = client.description = name
    client.application_uri = client.product_uri = "urn:forebay:client"
    client.session_timeout = round(1000 * max(_SESSION_TIMEOUT, 3 * timeout))
    if login.user is not None:
        client.set_user(login.user)
        client.set_password(login.password or "")
    if login.encryption is not None:
        await _encrypt(client, login.encryption)
    await _wait_for_farewells(timeout)
    try:
        await _open(client, login)
        yield client
    finally:
        await _leave(client, min(timeout, 1.0))


def note_answer(client: Client) -> None:
    """A good answer proves the link as well as a probe would, and so puts the next probe off."""
    if isinstance(client, _Client):
        client.idle_since = time.monotonic()


def largest_request(client: Client) -> int:
    """In bytes, as the server stated it on connecting."""
    return client.largest_request if isinstance(client, _Client) else _LARGEST_MESSAGE


def describe(error: BaseException) -> str:
    """Why a link failed, in a few words."""
    if isinstance(error, ua.UaStatusCodeError):
        return status_name(error.code)
    if isinstance(error, OSError):
        return in_words(error)
    return str(error) or type(error).__name__


def resolve(node: str, namespaces: Sequence[str]) -> ua.NodeId | None:
    """The NodeId for `nsu=URI;s=Name` or `ns=2;s=Name` on a server. None if it lacks the namespace."""
    if not node.startswith("nsu="):
        namespace, identifier = node[3:].split(";", 1) if node.startswith("ns=") else ("0", node)
        index = int(namespace)
    else:
        uri, identifier = node[4:].split(";", 1)
        uri = uri.replace("%3B", ";").replace("%3b", ";")
        if uri not in namespaces:
            return None
        index = namespaces.index(uri)
    if identifier.startswith("s="):  # asyncua would cut a name at a semicolon, and trim it
        return string_id(identifier[2:], index)
    return ua.NodeId.from_string(f"ns={index};{identifier}")


async def _open(client: Client, login: Login) -> None:
    try:
        # A task of its own, because asyncua can swallow a cancellation that arrives with the socket's answer.
        await first_of(client.connect())
    except Exception as error:
        # A plain link is asked only after a refusal, since a server that just hangs up may be short of sockets.
        if not isinstance(error, ConnectionRefusedError | TimeoutError if login.encryption else OSError):
            await _check_server(client, login.encryption)
        if isinstance(error, LINK_ERRORS):
            raise
        raise ConnectionError(f"the handshake failed: {describe(error)}") from error


async def _leave(client: _Client, patience: float) -> None:
    """After `patience` seconds the farewell goes on in the background."""
    protocol = client.uaclient.protocol
    if protocol is not None and protocol.transport is not None and protocol.transport.get_write_buffer_size():
        _drop(client)
    farewell = asyncio.create_task(client.leave())
    _farewells[farewell] = asyncio.current_task()
    farewell.add_done_callback(_farewells.pop)
    try:
        await asyncio.wait([farewell], timeout=patience)
    except asyncio.CancelledError:
        _drop(client)  # asyncua's farewell can swallow a cancellation, but ends at once without its socket
        raise


async def _wait_for_farewells(timeout: float) -> None:
    """A caller that tries again and again must not use up the sessions of a slow server."""
    own = [farewell for farewell, owner in _farewells.items() if owner is asyncio.current_task()]
    if len(own) >= _MOST_FAREWELLS:
        done, _ = await asyncio.wait(own, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        if not done:
            raise TimeoutError


async def _check_server(client: Client, encryption: Encryption | None) -> None:
    """Raises ConnectionError if the server's endpoints show which setting is wrong."""
    plain = Client(client.server_url.geturl(), timeout=2)
    try:
        endpoints = await first_of(plain.connect_and_get_server_endpoints())
    except LINK_ERRORS:
        return
    finally:
        _drop(plain)
    wanted = client.security_policy
    offers = [
        endpoint.ServerCertificate or b""
        for endpoint in endpoints
        if (endpoint.SecurityPolicyUri, endpoint.SecurityMode) == (wanted.URI, wanted.Mode)
    ]
    if endpoints and not offers:
        asked = f"{encryption.policy} with {encryption.mode}" if encryption else "a link without security"
        raise ConnectionError(f"the server does not offer {asked}; {_cure(endpoints, encryption)}")
    if encryption and not any(offer.startswith(wanted.peer_certificate or b"") for offer in offers):
        raise ConnectionError(
            f"the server's certificate is not the trusted one, {encryption.server_certificate}"
        )


def _cure(endpoints: Sequence[ua.EndpointDescription], encryption: Encryption | None) -> str:
    """The settings that lead to the safest endpoint that the server has."""
    offered = {(each.SecurityPolicyUri, each.SecurityMode.name) for each in endpoints}
    present = encryption or Encryption  # whose class attributes are the defaults
    for mode, policy in product(get_args(SecurityMode), (present.policy, *get_args(Policy))):
        if (_policy_class(policy).URI, mode) in offered:
            changes = {
                "`server_certificate`": encryption is None,
                f'`security_policy` to "{policy}"': policy != present.policy,
                f'`security_mode` to "{mode}"': mode != present.mode,
            }
            return "set " + " and ".join(change for change, is_needed in changes.items() if is_needed)
    return f"enable one of {', '.join(get_args(Policy))} in it"


def _policy_class(policy: str) -> Any:
    return getattr(security_policies, f"SecurityPolicy{policy}")


def _drop(client: Client) -> None:
    """Close the socket at once, discarding what is unsent, so that no old write follows later."""
    protocol = client.uaclient.protocol
    if protocol is not None and protocol.transport is not None:
        protocol.transport.abort()


async def _encrypt(client: Client, encryption: Encryption) -> None:
    # Checking an RSA key takes tens of milliseconds, which other devices' scans must not wait for.
    own = await asyncio.to_thread(load_identity, encryption.certificate, encryption.private_key)
    server = await asyncio.to_thread(read_certificate, encryption.server_certificate)
    policy, mode = _policy_class(encryption.policy), ua.MessageSecurityMode[encryption.mode]
    client.application_uri = own.uri
    client.security_policy = policy(server, own.certificate, own.key, mode)
    client.uaclient.set_security(client.security_policy)
