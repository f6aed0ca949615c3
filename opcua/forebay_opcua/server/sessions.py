"""Discovery and sessions (Part 4, 5.4 and 5.6). The gate decides who gets one."""

import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from urllib.parse import urlsplit
from uuid import uuid4

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary
from cryptography.exceptions import InvalidSignature

from forebay_core.logs import log
from forebay_core.roles import Role
from forebay_opcua.ids import string_id
from forebay_opcua.security.access import Caller, Channel, Gate
from forebay_opcua.security.access_log import Access
from forebay_opcua.security.authorities import REVOCATION_UNKNOWN, REVOKED
from forebay_opcua.server.connection import Connection
from forebay_opcua.server.encoding import array
from forebay_opcua.server.limits import Limits, revised
from forebay_opcua.server.request import LONGEST_LABEL, Request

_NONCE_BYTES = 32
_NOBODY = Caller("", Role.OBSERVER)
# Part 4, 6.1.3: of these the client learns only that the security checks failed.
_KEPT_FROM_CLIENT = (*REVOKED, *REVOCATION_UNKNOWN, ua.StatusCodes.BadCertificateChainIncomplete)


@dataclass(eq=False)
class Session:
    connection: Connection
    timeout: float
    max_response_size: int
    """The client's MaxResponseMessageSize. 0 means no limit."""
    application: str
    node_id: ua.NodeId = field(default_factory=lambda: string_id(f"Session-{uuid4()}", 1))
    token: ua.NodeId = field(default_factory=lambda: ua.NodeId(ua.ByteString(secrets.token_bytes(32))))
    nonce: bytes = field(default_factory=lambda: secrets.token_bytes(_NONCE_BYTES))
    last_request: float = field(default_factory=time.monotonic)
    caller: Caller = _NOBODY
    closed: bool = False

    @property
    def activated(self) -> bool:
        return self.caller is not _NOBODY

    def role(self) -> Role:
        return self.caller.role

    def caller_of(self, request: Request) -> Caller:
        return replace(self.caller, entry_id=request.entry_id) if request.entry_id else self.caller

    def report(self, action: str, entry_id: str = "") -> None:
        access = Access(
            action,
            self.connection.channel,
            application=self.application,
            session=self.node_id,
            timeout=self.timeout,
            caller=self.caller if self.activated else None,
            user=self.caller.name,
            entry_id=entry_id,
        )
        self.connection.access_log.report(access)


class Sessions:
    def __init__(
        self,
        url: str,
        application: ua.ApplicationDescription,
        gate: Gate,
        limits: Limits,
        on_close: Callable[[Session, bool], None],
    ) -> None:
        """`on_close` is told whether the session's subscriptions end with it."""
        self._url, self._application, self._gate, self._limits = url, application, gate, limits
        self._on_close = on_close
        self._by_token: dict[ua.NodeId, Session] = {}

    def __iter__(self) -> Iterator[Session]:
        return iter(list(self._by_token.values()))

    def of(self, request: Request) -> Session:
        """The activated session of a request. Raises the status if there is none."""
        session = self._find(request)
        if not session.activated:
            raise ua.uaerrors.BadSessionNotActivated
        if not self._keep_if_admitted(session):
            raise ua.uaerrors.BadSessionClosed
        session.last_request = time.monotonic()
        request.max_response_size = min(
            request.max_response_size, session.max_response_size or request.max_response_size
        )
        return session

    def sweep(self, now: float) -> None:
        for session in self:
            if now > session.last_request + session.timeout:
                self._end(session, "Timeout", with_subscriptions=False)
            elif session.activated:
                self._keep_if_admitted(session)

    async def find_servers(self, request: Request) -> bytes:
        wanted = request.body.decode(ua.FindServersParameters)
        if wanted.ServerUris and self._application.ApplicationUri not in wanted.ServerUris:
            return array([])
        return array([struct_to_binary(self._endpoints(wanted.EndpointUrl)[0].Server)])

    async def get_endpoints(self, request: Request) -> bytes:
        wanted = request.body.decode(ua.GetEndpointsParameters)
        offered = self._endpoints(wanted.EndpointUrl)
        matching = [
            each
            for each in offered
            if not wanted.ProfileUris or each.TransportProfileUri in wanted.ProfileUris
        ]
        return array([struct_to_binary(each) for each in matching])

    async def create(self, request: Request) -> bytes:
        wanted = request.body.decode(ua.CreateSessionParameters)
        application = (wanted.ClientDescription.ApplicationUri or "")[:LONGEST_LABEL]
        try:
            return self._create(request, wanted, application)
        except ua.UaStatusCodeError as error:
            access = Access("CreateSession", request.connection.channel, error.code, application)
            raise _refusal(request, access) from None

    def _create(self, request: Request, wanted: ua.CreateSessionParameters, application: str) -> bytes:
        connection = request.connection
        self._gate.check_channel(connection.channel, wanted.ClientDescription.ApplicationUri or "")
        server_signature = ua.SignatureData()
        if certificate := connection.channel.certificate:
            if len(wanted.ClientNonce or b"") < _NONCE_BYTES:
                raise ua.uaerrors.BadNonceInvalid
            signature = connection.security.asymmetric_cryptography.signature(
                certificate + wanted.ClientNonce
            )
            server_signature = ua.SignatureData(connection.security.AsymmetricSignatureURI, signature)
        self._make_room()
        timeout = revised(wanted.RequestedSessionTimeout / 1000, *self._limits.session_timeouts)
        session = Session(connection, timeout, wanted.MaxResponseMessageSize, application)
        self._by_token[session.token] = session
        connection.created_sessions.add(session.node_id)
        session.report("CreateSession", request.entry_id)
        return struct_to_binary(
            ua.CreateSessionResult(
                SessionId=session.node_id,
                AuthenticationToken=session.token,
                RevisedSessionTimeout=timeout * 1000,
                ServerNonce=session.nonce,
                ServerCertificate=self._gate.certificate,
                ServerEndpoints=self._endpoints(wanted.EndpointUrl),
                ServerSignature=server_signature,
                MaxRequestMessageSize=self._limits.message_size,
            )
        )

    async def activate(self, request: Request) -> bytes:
        wanted = request.body.decode(ua.ActivateSessionParameters)
        # An unknown token is not reported: every client tries its old one after the server has restarted.
        session = self._find(request, on_any_channel=True)
        try:
            await self._activate(session, request.connection, wanted)
        except ua.UaStatusCodeError as error:
            access = Access(
                "ActivateSession",
                request.connection.channel,
                error.code,
                session.application,
                session.node_id,
                user=self._gate.name_in(wanted.UserIdentityToken),
            )
            raise _refusal(request, access) from None
        session.report("ActivateSession", request.entry_id)
        return struct_to_binary(ua.ActivateSessionResult(ServerNonce=session.nonce))

    async def _activate(
        self, session: Session, connection: Connection, wanted: ua.ActivateSessionParameters
    ) -> None:
        moves = connection is not session.connection
        if moves and not (
            session.activated and _same_security(connection.channel, session.connection.channel)
        ):
            raise ua.uaerrors.BadSecureChannelIdInvalid
        if connection.channel.certificate:
            signed = (connection.security.host_certificate or b"") + session.nonce
            try:
                connection.security.asymmetric_cryptography.verify(
                    signed, wanted.ClientSignature.Signature or b""
                )
            except InvalidSignature:
                raise ua.uaerrors.BadApplicationSignatureInvalid from None
        caller = await self._gate.admit(connection.channel, wanted.UserIdentityToken, session.nonce)
        if session.closed:
            raise ua.uaerrors.BadSessionClosed
        if moves and caller.name != session.caller.name:
            raise ua.uaerrors.BadIdentityTokenRejected
        session.connection.created_sessions.discard(session.node_id)
        session.connection, session.caller = connection, caller
        session.nonce = secrets.token_bytes(_NONCE_BYTES)
        session.last_request = time.monotonic()
        connection.sign_in()

    async def close(self, request: Request) -> bytes:
        session, delete = self._find(request), bool(request.body.decode(ua.Boolean))
        self._end(session, "CloseSession", request.entry_id, with_subscriptions=delete)
        return b""

    def _find(self, request: Request, *, on_any_channel: bool = False) -> Session:
        session = self._by_token.get(request.token)
        if session is None:
            raise ua.uaerrors.BadSessionIdInvalid
        if session.connection is not request.connection and not on_any_channel:
            raise ua.uaerrors.BadSecureChannelIdInvalid
        return session

    def _keep_if_admitted(self, session: Session) -> bool:
        if self._gate.still_admits(session.connection.channel, session.caller):
            return True
        log.info("closed a session whose user or certificate is no longer accepted", user=session.caller.name)
        self._end(session, "Terminated", with_subscriptions=True)
        return False

    def _make_room(self) -> None:
        """At the limit, ends an unused session: one never activated, or else one whose connection is closed.

        Of those never activated it is the oldest (Part 4, 5.6.2), from the address that has most of them.
        """
        if len(self._by_token) < self._limits.sessions:
            return
        if waiting := [session for session in self if not session.activated]:
            crowd = Counter(session.connection.channel.address for session in waiting)
            chosen = max(waiting, key=lambda session: crowd[session.connection.channel.address])
        elif left := [session for session in self if not session.connection.is_open]:
            chosen = min(left, key=lambda session: session.last_request)
        else:
            raise ua.uaerrors.BadTooManySessions
        self._end(chosen, "Terminated", with_subscriptions=True)

    def _end(self, session: Session, cause: str, entry_id: str = "", *, with_subscriptions: bool) -> None:
        session.closed = True
        session.connection.created_sessions.discard(session.node_id)
        session.report(cause, entry_id)
        del self._by_token[session.token]
        self._on_close(session, with_subscriptions)

    def _endpoints(self, asked: str | None) -> list[ua.EndpointDescription]:
        """The endpoints, with the host and port that the client used: it may come through a forwarded port."""
        url = self._url
        if asked and asked.startswith("opc.tcp://") and (address := asked.split("/")[2].rpartition("@")[2]):
            url = urlsplit(url)._replace(netloc=address).geturl()
        return self._gate.endpoints(url, replace(self._application, DiscoveryUrls=[url]))


def _refusal(request: Request, access: Access) -> ua.UaStatusCodeError:
    """Reports a refusal, and returns the error for the client."""
    request.connection.access_log.report(access._replace(entry_id=request.entry_id))
    is_kept = access.status in _KEPT_FROM_CLIENT
    return ua.UaStatusCodeError(ua.StatusCodes.BadSecurityChecksFailed if is_kept else access.status)


def _same_security(new: Channel, old: Channel) -> bool:
    return (new.policy, new.mode, new.certificate) == (old.policy, old.mode, old.certificate)
