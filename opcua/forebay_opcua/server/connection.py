"""One client's socket and secure channel (Part 6, 6.7 and 7.1). asyncua signs, encrypts and cuts the chunks."""

import asyncio
import secrets
import struct
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto.security_policies import SecurityPolicyFactory, SecurityPolicyNone
from asyncua.ua.ua_binary import header_from_binary, struct_to_binary, uatcp_to_binary

from forebay_core.logs import log
from forebay_opcua.ids import status_code
from forebay_opcua.security.access import Channel
from forebay_opcua.security.access_log import Access, AccessLog
from forebay_opcua.server.decoding import Reader
from forebay_opcua.server.limits import Limits, revised

_Message: Any = ua.MessageType  # Its members are bytes, which asyncua's annotations do not know.
_CHUNK_HEAD = struct.Struct("<3scI")
_MIN_CHUNK, _MAX_CHUNK = 8192, 65_535
_CHUNK_OVERHEAD = 100  # headers, padding and signature, at most
_MAX_OPEN_REQUEST = 16_384  # Every 256 bytes of it cost an RSA operation.
_MAX_REQUEST_BEFORE_SIGN_IN = 65_536
_REQUESTS_AT_ONCE = 32
_MIN_TOKEN_LIFETIME, _MAX_TOKEN_LIFETIME = 1_000, 3_600_000  # ms
_TOKEN_GRACE = 10.0  # s
_LONGEST_POLICY = 200


class Connection:
    def __init__(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        policies: Sequence[SecurityPolicyFactory],
        limits: Limits,
        access_log: AccessLog,
    ) -> None:
        self.opened = time.monotonic()
        self.caught_up = self.opened
        """When a request last came with nothing ahead of it. No request that follows had arrived before."""
        self.signed_in = False
        self.created_sessions: set[ua.NodeId] = set()
        """While one of them lasts, the client may take its time to sign in: a person may be at a dialog."""
        self.access_log = access_log
        self._policy_uris = {policy.cls.URI for policy in policies}
        self.max_response_size = limits.message_size
        self._reader, self._writer, self._limits = reader, writer, limits
        self._sizes = TransportLimits(max_chunk_count=0, max_message_size=_MAX_REQUEST_BEFORE_SIGN_IN)
        self._sizes.max_chunk_count = limits.message_size // (_MIN_CHUNK - _CHUNK_OVERHEAD) + 1
        self._secure = SecureConnection(SecurityPolicyNone(), self._sizes)
        self._secure.set_policy_factories(list(policies))
        self._token_expires = float("inf")
        self._running: dict[asyncio.Future[None], int] = {}  # with the size of each one's request
        self.security = self._secure.security_policy
        self.channel = Channel.of(self.security, writer.get_extra_info("peername"))

    @property
    def is_open(self) -> bool:
        return not self._writer.is_closing()

    @property
    def congested(self) -> bool:
        """Whether the client has fallen behind in reading its responses."""
        return self._writer.transport.get_write_buffer_size() > self._limits.message_size

    def sign_in(self) -> None:
        self.signed_in = True
        self._sizes.max_message_size = self._limits.message_size

    def is_overdue(self, now: float) -> bool:
        has_session = self.signed_in or self.created_sessions
        if not has_session and now > self.opened + self._limits.time_to_sign_in:
            return True
        return now > self._token_expires

    async def serve(self, answer: Callable[[int, bytes], Awaitable[None]]) -> None:
        """Calls `answer` with the RequestId and body of each request, until the connection ends.

        Running requests are then awaited and not cancelled, because a write may already have been applied.
        """
        try:
            await self._answer_hello()
            while message := await self._receive():
                body = bytes(message.body())
                task = asyncio.ensure_future(answer(message.SequenceHeader().RequestId, body))
                self._running[task] = len(body)
                task.add_done_callback(self._running.pop)
                await self._wait_for_capacity()
        except (OSError, EOFError):
            pass
        except ua.UaStatusCodeError as error:
            self.close(error.code)
        except Exception as error:  # asyncua has no single exception for a chunk that is forged or malformed.
            log.debug("a connection broke the protocol", address=self.channel.address, cause=repr(error))
            self.close(ua.StatusCodes.BadSecurityChecksFailed)
        finally:
            self.close()
        await asyncio.gather(*self._running)

    def send(self, number: int, message: bytes, kind: Any = _Message.SecureMessage) -> None:
        if self.is_open:
            self._writer.write(self._secure.message_to_binary(message, kind, number))

    def close(self, status: int = 0) -> None:
        if status and self.is_open:
            if not self.signed_in:
                action = "CloseSecureChannel" if self._secure.is_open() else "OpenSecureChannel"
                self.access_log.report(Access(action, self.channel, status))
            code = status_code(status)
            with suppress(OSError):
                self._writer.write(
                    uatcp_to_binary(_Message.Error, ua.ErrorMessage(code, ua.String(code.name)))
                )
        self._writer.transport.abort()  # An orderly close would wait for ever on a client that does not read.

    def get_new_channel_id(self) -> int:
        """Called by asyncua."""
        return secrets.randbelow(2**32 - 1) + 1

    async def _wait_for_capacity(self) -> None:
        """Back-pressure: waits while too many requests are running, or while responses pile up unsent."""
        most = _REQUESTS_AT_ONCE if self.signed_in else 1
        while len(self._running) >= most or sum(self._running.values()) > self._limits.message_size:
            await asyncio.wait(self._running, return_when=asyncio.FIRST_COMPLETED)
        await self._writer.drain()

    async def _chunk(self, *expected: bytes) -> tuple[ua.Header, Buffer]:
        head = await self._reader.readexactly(_CHUNK_HEAD.size)
        kind, finality, size = _CHUNK_HEAD.unpack(head)
        is_message = kind == _Message.SecureMessage
        if kind not in expected or size < 16 or not (is_message or finality == ua.ChunkType.Single):
            raise ua.uaerrors.BadTcpMessageTypeInvalid
        if size > (self._sizes.max_recv_buffer if is_message else _MAX_OPEN_REQUEST):
            raise ua.uaerrors.BadTcpMessageTooLarge
        data = Buffer(head + await self._reader.readexactly(size - len(head)))
        return header_from_binary(data), data

    async def _answer_hello(self) -> None:
        _, data = await self._chunk(_Message.Hello)
        hello = Reader(bytes(data)).decode(ua.Hello)
        if min(hello.ReceiveBufferSize, hello.SendBufferSize) < _MIN_CHUNK:
            raise ua.uaerrors.BadConnectionRejected
        sizes = self._sizes
        sizes.max_recv_buffer = min(hello.SendBufferSize, _MAX_CHUNK)
        sizes.max_send_buffer = min(hello.ReceiveBufferSize, _MAX_CHUNK)
        in_chunks = hello.MaxChunkCount * (sizes.max_send_buffer - _CHUNK_OVERHEAD)
        size_limits = self.max_response_size, hello.MaxMessageSize, in_chunks
        self.max_response_size = min(size for size in size_limits if size)  # 0 means no limit
        parameters = (
            0,  # ProtocolVersion
            sizes.max_recv_buffer,
            sizes.max_send_buffer,
            self._limits.message_size,
            sizes.max_chunk_count,
        )
        self._writer.write(uatcp_to_binary(_Message.Acknowledge, ua.Acknowledge(*map(ua.UInt32, parameters))))

    async def _receive(self) -> ua.Message | None:
        """The next request, or None when the client closes the channel."""
        is_idle = not self._reader._buffer  # type: ignore[attr-defined]  # asyncio has no public way to ask.
        while True:
            once_open = (_Message.SecureMessage, _Message.SecureClose) if self._secure.is_open() else ()
            header, data = await self._chunk(_Message.SecureOpen, *once_open)
            if is_idle:
                self.caught_up, is_idle = time.monotonic(), False
            if not self._secure.is_open():
                self._check_policy(data)
            message: ua.Message | None = self._secure.receive_from_header_and_body(header, data)
            if header.MessageType == _Message.SecureClose:
                return None
            if message and header.MessageType == _Message.SecureMessage:
                return message
            if message:
                self._open(message)
            await self._writer.drain()
            await asyncio.sleep(0)  # Buffered chunks must not block the event loop.

    def _check_policy(self, chunk: Buffer) -> None:
        """Part 6, 6.7.6. asyncua's own check does not tell this fault from a forged message."""
        policy = Reader(bytes(chunk)).decode(ua.String) or ""
        self.channel = replace(self.channel, policy=policy[:_LONGEST_POLICY])
        if policy not in self._policy_uris:
            raise ua.uaerrors.BadSecurityPolicyRejected

    def _open(self, message: ua.Message) -> None:
        """OpenSecureChannel, which also renews the keys."""
        request = Reader(bytes(message.body())).decode(ua.OpenSecureChannelRequest)
        wanted, secure = request.Parameters, self._secure
        if secure.is_open() != (wanted.RequestType == ua.SecurityTokenRequestType.Renew):
            raise ua.uaerrors.BadRequestTypeInvalid
        if not secure.is_open():
            header = message.SecurityHeader()
            try:
                secure.select_policy(header.SecurityPolicyURI, header.SenderCertificate, wanted.SecurityMode)
            except ua.UaError:
                raise ua.uaerrors.BadSecurityModeRejected from None
            self.security = secure.security_policy
            self.channel = Channel.of(self.security, self._writer.get_extra_info("peername"))
        if len(wanted.ClientNonce or b"") < self.security.secure_channel_nonce_length:
            raise ua.uaerrors.BadNonceInvalid
        lifetime = wanted.RequestedLifetime or _MAX_TOKEN_LIFETIME
        wanted.RequestedLifetime = int(revised(lifetime, _MIN_TOKEN_LIFETIME, _MAX_TOKEN_LIFETIME))
        self._token_expires = time.monotonic() + 1.25 * wanted.RequestedLifetime / 1000 + _TOKEN_GRACE
        response = ua.OpenSecureChannelResponse(Parameters=secure.open(wanted, self))
        self.channel = replace(self.channel, id=secure.security_token.ChannelId)
        response.ResponseHeader.RequestHandle = request.RequestHeader.RequestHandle
        self.send(message.SequenceHeader().RequestId, struct_to_binary(response), _Message.SecureOpen)
