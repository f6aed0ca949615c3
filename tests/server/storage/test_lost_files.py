"""Stored files that are deleted, renamed or replaced under a running server."""

import json
import shutil
import sys
from contextlib import closing
from pathlib import Path

import pytest
from asyncua import ua

from forebay_controllers.modes import Mode
from forebay_core.roles import Role
from forebay_server.front.access import own
from forebay_server.front.access.accounts import Accounts
from forebay_server.front.access.watched import watched_files
from forebay_server.front.alarms.alarm_file import AlarmFile
from forebay_server.front.audit.trail import Trail
from forebay_server.storage.lock import Lock, is_in_use, locked
from forebay_server.storage.state_file import Override, Record, StateFile, read_records
from forebay_server.storage.watch import WatchedByName
from forebay_sitefile.schema import load_site
from tests.harness import until
from tests.harness.events import Events
from tests.server.front.history.feed import site_in, stored
from tests.server.front.history.test_files import replace
from tests.server.front.test_audit_trail import numbers, record
from tests.server.front.tree.site import PASSWORD
from tests.server.scan.bench import Bench, logged
from tests.server.storage.test_state_file import SAMPLE

pytestmark = pytest.mark.skipif(
    sys.platform == "win32", reason="Windows does not let an open file be deleted"
)

LOSSES = pytest.mark.parametrize("lose", [Path.unlink, replace, lambda path: path.write_text("not ours")])


async def heal(owner):
    """As `keep_watch` does."""
    assert owner.watched.look()
    owner.watched.wake()
    assert await owner.saver.flush()
    assert not owner.watched.look()
    [news] = owner.watched.news
    return news


def kept_aside(folder):
    return [path.read_text() for path in folder.glob("*.replaced-*")]


async def test_without_its_whole_state_folder_a_server_tells_clients_heals_and_lets_nobody_in(tmp_path):
    def untold():
        told = [event["Message"] for event in events if event["SourceName"] == "Forebay.Site"]
        return [name for name in names if not any(str(state / name) in message for message in told)]

    def audited():
        return [json.loads(line) for line in (state / "audit/000001.jsonl").read_text().splitlines()]

    names = "history.db", "loops.db", "alarms.json", "audit", "accounts.db", "pki/server", "serve.lock"
    state = tmp_path / "state"
    Accounts(state).add("ann", Role.ENGINEER, PASSWORD)
    with Bench(tmp_path, {"A": {"mode": "manual"}}) as bench:
        site = load_site(bench.path)
        async with bench.running_plc() as plc:
            serve = bench.start("serve")
            async with bench.scada() as client:
                await client.until("A.ActualMode", Mode.MANUAL)
                events = await Events.of(client)
                assert await client.write("A.SP", 0.3) == "Good"
                plc.set("A.Level", 0.5, status=ua.StatusCodes.BadSensorFailure)
                await until(lambda: (state / "alarms.json").exists() and len(stored(site, "A.SP")) > 1)
                assert not logged(serve, "a stored file")
                setpoints, trail = stored(site, "A.SP"), audited()

                state.rename(tmp_path / "gone"), shutil.rmtree(tmp_path / "gone")
                await until(lambda: not untold(), lambda: f"an event about {untold()}")
                await until(lambda: (state / "alarms.json").exists() and is_in_use(state))
                assert await client.write("A.OUT", 0.7) == "Good"
                await until(lambda: 0.7 in dict(stored(site, "A.OUT")).values())
                with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                    async with bench.scada(user="ann", password=PASSWORD):
                        pass
            serve.kill()
    assert state.stat().st_mode & 0o777 == 0o700
    assert read_records(state)["A"].settings["SP"].online == 0.3
    assert stored(site, "A.SP")[: len(setpoints)] == setpoints
    assert audited()[: len(trail)] == trail != []
    assert "A.BadLevel" in AlarmFile(state / "alarms.json").load()
    assert logged(serve, "a stored file was deleted or renamed", files=[str(state / "accounts.db")])


@LOSSES
async def test_the_loops_state_is_saved_again_though_nothing_changes(tmp_path, lose):
    state = StateFile(tmp_path)
    async with state.saver.running():
        state.put("A", Record("", 0, {"SP": Override(0.3, None)}, {"output": (0.5,)}))
        assert state.refresh("A", 0.3, {"output": (0.6,)})
        await state.saver.flush()
        for name in ("loops.db", "loops.latest-0"):
            state.watched.news.clear()
            [path] = tmp_path.glob(name.replace("0", "?"))
            lose(path)
            assert str(path) in await heal(state)
            assert read_records(tmp_path)["A"][2:4] == ({"SP": (0.3, None)}, {"output": (0.6,)})
    assert kept_aside(tmp_path) == ([] if lose is Path.unlink else ["not ours"])


@LOSSES
async def test_the_alarms_are_saved_again_though_nothing_changes(tmp_path, lose):
    path = Path(shutil.copy(SAMPLE.parents[1] / "format-2/alarms.json", tmp_path))
    alarms = AlarmFile(path)
    async with alarms.saver.running():
        for key, state in (before := alarms.load()).items():
            alarms.put(key, state)
        await alarms.saver.flush()
        lose(path)
        assert str(path) in await heal(alarms)
    assert AlarmFile(path).load() == before != {}
    assert kept_aside(tmp_path) == ([] if lose is Path.unlink else ["not ours"])


@pytest.mark.parametrize(
    ("name", "lose", "left"),
    [
        ("000002.jsonl", Path.unlink, [0, 1, 2, 3]),
        ("000002.jsonl", replace, [0, 1, 2, 3]),
        ("000002.jsonl", lambda path: path.write_text(""), [0, 1, 3]),
        ("000001.jsonl", Path.unlink, [2, 3]),
        ("", shutil.rmtree, [2, 3]),
    ],
    ids=["deleted", "replaced", "emptied", "an older file", "the folder"],
)
async def test_the_audit_trails_newest_file_is_put_back_and_any_loss_is_told(tmp_path, name, lose, left):
    folder = tmp_path / "audit"
    async with (earlier := Trail(folder, file_bytes=50)).running():
        await record(earlier, 0, 1), await record(earlier, 2)
    async with (trail := Trail(folder, file_bytes=50)).running():
        lose(folder / name)
        assert str(folder / name) in await heal(trail)
        assert await record(trail, 3)
    assert kept_aside(folder) == (["not ours"] if lose is replace else [])
    assert numbers(folder) == left


def test_the_lock_is_taken_again_as_soon_as_nobody_else_has_it(tmp_path):
    with locked(tmp_path) as lock:
        (tmp_path / "serve.lock").unlink()
        with closing(Lock(tmp_path)) as rival:
            assert rival.take()
            lock.look(), lock.look()
        lock.look()
        assert is_in_use(tmp_path)
        assert ["Another process" in news for news in lock.news] == [False, True]
    assert not is_in_use(tmp_path)


def test_a_certificate_may_be_added_in_silence_but_its_removal_is_told(tmp_path):
    trusted = WatchedByName("So.", folders=[tmp_path / "trusted"])
    (tmp_path / "trusted").mkdir()
    (path := tmp_path / "trusted/client.der").touch()
    trusted.look()
    path.unlink()
    trusted.look(), trusted.look()
    assert list(trusted.news) == [f"{path} was deleted or renamed. So."]


def test_the_loss_of_each_of_the_sites_own_keys_is_told(tmp_path):
    site = site_in(tmp_path)
    keys = [own.folder(site, name) / "key.pem" for name in own.NAMES]
    for key in keys:
        key.parent.mkdir(parents=True), key.touch()
    watched = watched_files(site)
    for key in keys:
        key.unlink()
        for each in watched:
            each.look()
    assert [news.split(" was ")[0] for each in watched for news in each.news] == list(map(str, keys))
