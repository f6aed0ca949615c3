"""The services that a server has, in one table, and the dispatch of each request to its service."""

from collections.abc import Awaitable, Callable
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from forebay_core.logs import log
from forebay_opcua.ids import standard_id
from forebay_opcua.security.access import Gate
from forebay_opcua.server.browsing import Browsing
from forebay_opcua.server.calling import Calling
from forebay_opcua.server.encoding import EMPTY, UINT32, array
from forebay_opcua.server.handlers import OnHistory, OnWrite
from forebay_opcua.server.limits import Limits
from forebay_opcua.server.monitoring import Monitoring
from forebay_opcua.server.notifying import Notifying
from forebay_opcua.server.pacing import Pacer
from forebay_opcua.server.publishing import Publishing
from forebay_opcua.server.reading import Reading
from forebay_opcua.server.request import Request
from forebay_opcua.server.sessions import Session, Sessions
from forebay_opcua.server.space import Space
from forebay_opcua.server.writing import Writing

_Service = Callable[[Request], Awaitable[bytes | None]]
"""Returns the body of the response, or None if it will answer later. It may raise a status."""


class Services:
    def __init__(
        self,
        url: str,
        application: ua.ApplicationDescription,
        gate: Gate,
        space: Space,
        limits: Limits,
        on_write: OnWrite | None,
        on_history: OnHistory | None,
    ) -> None:
        self._space, self._limits, self._on_history = space, limits, on_history
        self._pacer = pacer = Pacer()
        self.publishing = publishing = Publishing(space.table, limits, pacer)
        self.sessions = sessions = Sessions(url, application, gate, limits, publishing.session_closed)
        self.notifying = Notifying(publishing)
        self.calling = Calling(space, limits, pacer)
        self.calling.offer(
            standard_id(ua.ObjectIds.Server_GetMonitoredItems), self.notifying.get_monitored_items
        )
        self.calling.offer(standard_id(ua.ObjectIds.Server_ResendData), self.notifying.resend_data)
        browsing = Browsing(space, limits, pacer)
        monitoring = Monitoring(space, limits, pacer, publishing, self.notifying.subscribers)

        for_anyone: dict[str, _Service] = {
            "FindServers": sessions.find_servers,
            "GetEndpoints": sessions.get_endpoints,
            "CreateSession": sessions.create,
            "ActivateSession": sessions.activate,
            "CloseSession": sessions.close,
        }
        for_sessions: dict[str, Callable[[Request, Session], Awaitable[bytes | None]]] = {
            "Cancel": _cancel,
            "Browse": browsing.browse,
            "BrowseNext": browsing.browse_next,
            "TranslateBrowsePathsToNodeIds": browsing.translate,
            "RegisterNodes": browsing.register,
            "UnregisterNodes": browsing.unregister,
            "Read": Reading(space, limits, pacer).read,
            "Write": Writing(space, limits, pacer, on_write).write,
            "HistoryRead": self._history_read,
            "Call": self.calling.call,
            "CreateMonitoredItems": monitoring.create,
            "ModifyMonitoredItems": monitoring.modify,
            "SetMonitoringMode": monitoring.set_mode,
            "SetTriggering": monitoring.set_triggering,
            "DeleteMonitoredItems": monitoring.delete,
            "CreateSubscription": publishing.create,
            "ModifySubscription": publishing.modify,
            "SetPublishingMode": publishing.set_mode,
            "Publish": publishing.publish,
            "Republish": publishing.republish,
            "TransferSubscriptions": publishing.transfer,
            "DeleteSubscriptions": publishing.delete,
        }
        services = for_anyone | {name: self._in_session(service) for name, service in for_sessions.items()}
        self._table = {
            standard_id(_encoding(f"{name}Request")): (service, _encoding(f"{name}Response"))
            for name, service in services.items()
        }

    async def answer(self, request: Request) -> None:
        if request.service not in self._table:
            request.refuse(ua.StatusCodes.BadServiceUnsupported)
            return
        service, response = self._table[request.service]
        try:
            if (body := await service(request)) is not None:
                request.answer(response, body)
        except ua.UaStatusCodeError as error:
            request.refuse(error.code)
        except Exception:
            log.exception("a request failed", service=ua.ObjectIdNames[response].partition("Response")[0])
            request.refuse(ua.StatusCodes.BadInternalError)

    def _in_session(self, service: Callable[[Request, Session], Awaitable[bytes | None]]) -> _Service:
        return lambda request: service(request, self.sessions.of(request))

    async def _history_read(self, request: Request, _: Session) -> bytes:
        if self._on_history is None:
            raise ua.uaerrors.BadServiceUnsupported
        wanted = await request.body.parameters(
            ua.HistoryReadParameters, self._limits.nodes_per_history_read, self._pacer
        )
        space = self._space
        results = await self._on_history(wanted, lambda node: space.find(node) is not None, space.is_subtype)
        return array([struct_to_binary(result) for result in results]) + EMPTY


async def _cancel(*_: Any) -> bytes:
    """Cancels nothing, since no request runs long."""
    return UINT32.pack(0)


def _encoding(message: str) -> int:
    number: int = getattr(ua.ObjectIds, f"{message}_Encoding_DefaultBinary")
    return number
