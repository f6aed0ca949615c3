"""Clients that have not signed in: the time that they get, and what they cannot take from others."""

import time
from dataclasses import replace

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256

from forebay_opcua.security.access import Channel
from forebay_opcua.security.access_log import Access, AccessLog
from forebay_opcua.security.certificates import own_identity
from forebay_opcua.server.items import marker
from tests.harness import until
from tests.harness.events import Events
from tests.harness.logs import capture_logs


async def channel(tanks, address=None):
    """A client without a session, which the server takes to be at `address`."""
    made = Client(tanks.url, timeout=60)
    await made.connect_sessionless()
    tanks.callback(made.disconnect_socket)
    if address:
        *_, connection = tanks.server._listener._connections
        connection.channel = replace(connection.channel, address=address)
    return made


async def create_session(made):
    await made.uaclient.create_session(ua.CreateSessionParameters(RequestedSessionTimeout=1_200_000))


async def activate_session(made):
    await made.uaclient.activate_session(ua.ActivateSessionParameters())


async def test_a_person_at_a_dialog_has_the_sessions_timeout_and_an_idle_socket_does_not(tanks):
    await tanks.serve()
    person, _ = await channel(tanks), await channel(tanks, "idle")
    await create_session(person)
    with capture_logs() as logs:
        tanks.server._listener.sweep(time.monotonic() + 600)
    assert [(entry["address"], entry["status"]) for entry in logs] == [("idle", "BadTimeout")]
    await activate_session(person)


async def test_a_flood_of_sessions_and_connections_displaces_only_its_own(tanks):
    await tanks.serve(sessions=4, connections=5)
    person = await channel(tanks, "control room")
    await create_session(person)
    for _ in range(8):
        await create_session(await channel(tanks))
    await activate_session(person)
    await tanks.connect()


async def test_a_policy_that_is_not_offered_is_refused_as_such_and_logged(tanks, client, tmp_path):
    own, made = own_identity(tmp_path / "own", "own"), Client(tanks.url, timeout=60)
    await made.set_security(
        SecurityPolicyBasic256, own.certificate_file, own.key_file, None, own.certificate_file
    )
    with capture_logs() as logs, pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
        await made.connect_sessionless()
    assert [(entry["address"], entry["policy"]) for entry in logs] == [("127.0.0.1", "Basic256")]


def test_a_client_that_keeps_trying_is_logged_once_and_a_crowd_at_a_limited_rate():
    access_log = AccessLog("site.toml")

    def refuse(address):
        plain = Channel("", ua.MessageSecurityMode.None_, None, address)
        access_log.report(Access("ActivateSession", plain, ua.StatusCodes.BadUserAccessDenied))

    with capture_logs() as logs:
        for address in ["again"] * 100 + list(map(str, range(100))):
            refuse(address)
    assert [entry["address"] for entry in logs] == ["again", *map(str, range(29))]
    assert "forebay user passwd site.toml" in logs[0]["cure"]


async def test_a_flood_of_strangers_events_leaves_a_subscriber_its_other_events(tanks, client):
    events, kind = await Events.of(client), ua.NodeId(ua.ObjectIds.BaseEventType)
    await events.subscription.unsubscribe(events.item)
    await events.subscription.subscribe_events(evfilter=events.filter, queuesize=12)
    tanks.server.emit(marker(kind, "before"))
    for _ in range(100):
        tanks.server.emit_if_room(marker(kind, "stranger"))
    for message in ["between"] * 9 + ["after"]:
        tanks.server.emit(marker(kind, message))
    await until(lambda: events and events[-1]["Message"] == "after", "the last event")
    assert [event["Message"] for event in events] == ["before", "stranger", *["between"] * 9, "after"]
