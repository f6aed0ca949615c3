"""`forebay serve` on a copy of a whole state folder of format 1. The sample must never be made again.

It holds no private key, so the server's pair is made here, under format 1's names and encodings. Its two client
certificates are only listed, which their expiry will not change.
"""

import asyncio
import csv
import json
import shutil
from pathlib import Path

import pytest
from asyncua import ua
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from forebay_opcua.security.certificates import own_identity, thumbprint
from tests.harness import Rig, forebay, until
from tests.harness.events import Events, acknowledge
from tests.server.front.history.feed import at

SAMPLE = Path(__file__).with_name("format-1")
PASSWORD = "only for this test"
DOWN = (304.000001, "BadNoCommunication")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    async def running():
        async with rig.scada() as client:
            await client.until("LIC101.ActualMode", 1)

    folder = tmp_path_factory.mktemp("format-1")
    with Rig(folder, server={"anonymous": None}, history={"max_age": "365000 d"}) as rig:
        rig.state, rig.identity = (
            shutil.copytree(SAMPLE, folder / "state"),
            own_identity(folder / "pair", "test"),
        )
        (pair := rig.state / "pki/server").mkdir()
        key = rig.identity.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        (pair / "key.pem").write_bytes(key)
        (pair / "certificate.der").write_bytes(rig.identity.certificate.public_bytes(Encoding.DER))
        rig.start_plant()
        rig.serve = rig.start("serve")
        asyncio.run(running())
        yield rig


@pytest.fixture
async def client(site):
    async with site.scada(user="olga", password=PASSWORD) as client:
        yield client


async def test_the_settings_are_in_force(client):
    expected = {"Mode": 1, "Algorithm": 2, "SP": 0.35, "Tuning.Gain": 1.5}
    assert {path: await client.read(f"LIC101.{path}") for path in expected} == expected


@pytest.mark.parametrize(
    ("user", "writable"),
    [("otto", []), ("olga", ["SP"]), ("mpc", ["RemoteSP"]), ("erik", ["SP", "RemoteSP"])],
)
async def test_each_user_signs_in_with_their_role(site, user, writable):
    async with site.scada(user=user, password=PASSWORD) as client:
        levels = {
            path: await client.node(f"LIC101.{path}").get_user_access_level() for path in ("SP", "RemoteSP")
        }
    assert [path for path in levels if ua.AccessLevel.CurrentWrite in levels[path]] == writable


async def test_the_certificates_are_the_servers_the_trusted_and_the_rejected(site, client):
    assert {each.ServerCertificate for each in await client.client.get_endpoints()} == {site.identity.der}
    rows = json.loads(forebay("cert", "list", site.path, "--json").stdout)
    assert [(row["status"], row["thumbprint"]) for row in rows] == [
        ("server", thumbprint(site.identity.der)),
        ("trusted", "16a16cc1f078abc18b385cb6fa252a691147b780"),
        ("rejected", "9f8b27b3e558bd08917afb8f0e4dfc26f3eac7d3"),
    ]


async def test_the_alarm_is_still_to_be_acknowledged_and_the_audit_trail_goes_on(site, client):
    [event] = await (await Events.of(client)).refresh()
    assert event["Message"] == "Cleared: the level is high (0.912 m, limit 0.9 m)"
    assert [event[field] for field in ("Comment", "ClientUserId")] == ["Pump 2 tripped", "olga"]
    assert "LIC102.BadLevel" in site.serve.log  # dropped, since the site has no such loop

    assert await acknowledge(client, event) == "Good"
    before, after = (
        (folder / "audit/000001.jsonl").read_text().splitlines() for folder in (SAMPLE, site.state)
    )
    assert after[: len(before)] == before
    [new] = [each for each in map(json.loads, after[len(before) :]) if each["action"] == "Acknowledge"]
    assert new.keys() == json.loads(before[-1]).keys() | {"entry_id"}


async def test_the_values_are_in_the_history_and_the_new_ones_follow(client):
    async def stored(path, start, end):
        details = ua.ReadRawModifiedDetails(False, start, end, 0, False)
        samples = (await client.node(f"LIC101.{path}").history_read(details)).HistoryData.DataValues
        return [
            (
                (each.SourceTimestamp - at(0)).total_seconds(),
                each.Value.Value if each.StatusCode.is_good() else each.StatusCode.name,
            )
            for each in samples
        ]

    await until(lambda: stored("PV", at(1000), ua.get_win_epoch()))  # by now retention has had its turn
    levels = [(second, "BadSensorFailure" if second == 297 else second / 500) for second in range(295, 305)]
    assert await stored("PV", at(0), at(1000)) == [*levels, DOWN]
    assert await stored("SP", at(0), at(1000)) == [(295, 0.5), (300, 0.5), (302, 0.35), DOWN]
    constants = {"WorkingSP": 0.45, "OUT": 0.7, "Inflow": 0.6, "ActualMode": 2, "SelectedController": 1}
    for path, value in constants.items():
        assert await stored(path, at(0), at(1000)) == [(295, value), (300, value), DOWN]


def test_the_events_are_in_the_history(site):
    done = forebay("history", "export", site.path, "LIC101", "--events", "--end", "2025-01-02", check=True)
    assert [(row["user"], row["message"]) for row in csv.DictReader(done.stdout.splitlines())] == [
        ("", "The level is high (0.912 m, limit 0.9 m)"),
        ("olga", "olga wrote LIC101.SP from 0.5 to 0.35: Good."),
        ("olga", "olga called AddComment on LIC101.HighAlarm: Good."),
    ]


def test_the_report_counts_the_alarms_in_the_history(site):
    done = forebay("report", site.path, "--end", "2025-01-02", "--json", check=True)
    assert json.loads(done.stdout)["loops"]["LIC101"]["alarms"] == [{"name": "High", "count": 1}]
