"""Decides which actions are audited, and makes a record and an event of each."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from asyncua import ua

from forebay_core.logs import log
from forebay_core.roles import Role
from forebay_opcua.events import Event
from forebay_opcua.ids import status_name
from forebay_opcua.security.access import ANONYMOUS, Caller
from forebay_opcua.security.access_log import Access
from forebay_opcua.security.rates import RateLimiter
from forebay_opcua.server.conditions import audit_event
from forebay_server.channel import Verdict
from forebay_server.front.audit.actions import Action, of_access
from forebay_server.front.audit.trail import Trail

STRANGERS_FILES = 5
_REPEATS_WITHIN = 3600.0  # seconds


def is_bad(status: int) -> bool:
    return bool(status >> 31)


class Outlet(NamedTuple):
    """Where records and their events go."""

    trail: Trail
    announce: Callable[[Event], None]


class _Who(NamedTuple):
    user: str
    role: Role | None
    entry_id: str


class Auditor:
    def __init__(self, server_id: str, main: Outlet, strangers: Outlet) -> None:
        """`strangers` takes the comings and goings of clients without a name, and the repeated ones of observers."""
        self._server_id, self._main, self._strangers = server_id, main, strangers
        # Each kind has its own limit, so that a flood of one neither fills a trail nor hides another kind.
        self._refused_actions = RateLimiter(1000, 10.0)
        self._users_sessions = RateLimiter(1000, 10.0)
        self._refused_clients = RateLimiter(100, 1.0)
        self._nameless_sessions = RateLimiter(100, 1.0)
        self._signed_in_at: dict[tuple[str, ...], float] = {}
        self._repeats: set[ua.NodeId | None] = set()

    def wants(self, caller: Caller, verdict: Verdict) -> bool:
        """Every action of an operator or an engineer is audited. For other roles only refusals are."""
        return caller.role.may_act_as(Role.OPERATOR) or (
            is_bad(verdict.status) and _has_room(self._refused_actions, "refused actions")
        )

    def record(self, caller: Caller, action: Action, verdict: Verdict, owner: ua.NodeId | None) -> None:
        self._record(self._main, _Who(caller.name, caller.role, caller.entry_id), action, verdict, owner)

    def record_access(self, access: Access) -> None:
        caller = access.caller
        if caller and not self._is_repeat(caller, access) and caller.name != ANONYMOUS:
            outlet, limiter, what = self._main, self._users_sessions, "users' sessions"
        elif access.status:
            outlet, limiter, what = self._strangers, self._refused_clients, "refused clients"
        else:
            outlet, limiter, what = self._strangers, self._nameless_sessions, "nameless sessions"
        if _has_room(limiter, what):
            who = _Who(access.user, caller.role if caller else None, access.entry_id)
            verdict = Verdict(access.status, access.reason)
            self._record(outlet, who, of_access(access), verdict, None)

    async def flush(self) -> bool:
        """Says whether every record so far in the main trail is on the disk."""
        return await self._main.trail.saver.flush()

    def _is_repeat(self, caller: Caller, access: Access) -> bool:
        """Whether the session is of an observer who signed in from the same client within the hour.

        A monitor that signs in every minute would otherwise push the operators' records out of the main trail.
        """
        was_repeat = access.session in self._repeats
        self._repeats.discard(access.session)
        if access.action != "ActivateSession":
            return was_repeat
        if caller.role is not Role.OBSERVER or caller.name == ANONYMOUS:
            return False
        now = time.monotonic()
        self._signed_in_at = {
            client: then for client, then in self._signed_in_at.items() if now < then + _REPEATS_WITHIN
        }
        client = caller.name, access.channel.address, access.thumbprint
        if client not in self._signed_in_at:
            self._signed_in_at[client] = now
            return False
        self._repeats.add(access.session)
        return True

    def _record(
        self, outlet: Outlet, who: _Who, action: Action, verdict: Verdict, owner: ua.NodeId | None
    ) -> None:
        now, status = time.time(), status_name(verdict.status)
        outlet.trail.append(
            {
                "time": datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds"),
                **who._asdict(),
                **action.record,
                "status": status,
                "reason": verdict.reason,
            }
        )
        event = audit_event(
            action.event_type,
            action.source,
            now,
            f"{who.user or 'A client'} {action.words}: {status}. {verdict.reason}".rstrip(),
            user=who.user,
            taken=not is_bad(verdict.status),
            server_id=self._server_id,
            details={**action.details, "ClientAuditEntryId": ua.Variant(who.entry_id, ua.VariantType.String)},
            notifiers=(owner,) if owner else (),
        )
        outlet.announce(event)


def _has_room(limiter: RateLimiter, what: str) -> bool:
    if limiter.take():
        return True
    if limiter.skipped.bit_count() == 1:  # the first, second, fourth, eighth and so on
        log.warning(f"there are so many {what} that not all are audited", left_out=limiter.skipped)
    return False
