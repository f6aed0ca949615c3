"""Backup and restore of a state folder. `tests/integration/test_securing.py` runs them as commands on a live site."""

import asyncio
import hashlib
import json
import os
import shutil
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile, ZipInfo

import pytest

from forebay_core.errors import InputError, RunError
from forebay_server.front.history import History
from forebay_server.storage import backup, lock
from forebay_server.storage.archive import MANIFEST
from forebay_server.storage.backup import back_up
from forebay_server.storage.restore import restore
from forebay_server.storage.state_file import read_records
from forebay_sitefile.schema import load_site
from tests.harness import Rig
from tests.server.front.history.feed import stored
from tests.server.front.history.test_files import feed, levels
from tests.server.stored.test_format_1 import SAMPLE
from tests.studies.command import run

STORED = SAMPLE.with_name("backup-format-1.zip")
"""A backup of SAMPLE. It must never be made again."""
KEY = "pki/server/key.pem"
as_root = pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="needs root")


def site_in(folder, **server):
    folder.mkdir(exist_ok=True)
    return load_site(Rig(folder, server=server).path)


@pytest.fixture
def site(tmp_path):
    state = shutil.copytree(SAMPLE, tmp_path / "state")
    (state / KEY).parent.mkdir()
    (state / KEY).write_text("a key")
    return site_in(tmp_path)


@pytest.fixture
def file(site, tmp_path):
    back_up(site, tmp_path / "backup.zip", "0.2.0")
    return tmp_path / "backup.zip"


def contents(folder):
    """Each file's bytes, or a database's format and rows."""

    def read(path):
        if path.suffix != ".db":
            return path.read_bytes()
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as db:
            return db.execute("PRAGMA user_version").fetchone(), list(db.iterdump())

    return {path.relative_to(folder).as_posix(): read(path) for path in folder.rglob("*") if path.is_file()}


def rewritten(file, change):
    """`change` edits the members and the manifest."""
    with ZipFile(file) as old:
        members = {name: old.read(name) for name in old.namelist()}
    manifest = json.loads(members.pop(MANIFEST))
    change(members, manifest)
    with ZipFile(file, "w") as new:
        for name, data in (members | {MANIFEST: json.dumps(manifest)}).items():
            new.writestr(name, data)


def adding(name, mode=stat.S_IFREG):
    def change(members, manifest):
        entry = ZipInfo(name)
        entry.external_attr = (mode | 0o644) << 16
        members[entry] = b"x"
        manifest["members"][name] = {"size": 1, "sha256": hashlib.sha256(b"x").hexdigest()}

    return change


def test_a_state_folder_of_the_first_release_comes_back_whole_where_there_was_none(site, file, tmp_path):
    new = site_in(tmp_path / "new")
    assert restore(new, file, {})[1] is None
    assert contents(new.server.state_dir) == contents(site.server.state_dir) | {"serve.lock": b""}
    secrets = [file, new.server.state_dir, new.server.state_dir / KEY, new.server.state_dir / "accounts.db"]
    assert [stat.S_IMODE(path.stat().st_mode) for path in secrets] == [0o600, 0o700, 0o600, 0o600]


@pytest.mark.parametrize("is_zipped_again", [False, True])
def test_a_stored_backup_of_format_1_is_restored_whole(tmp_path, is_zipped_again):
    file = STORED
    if is_zipped_again:
        shutil.unpack_archive(STORED, tmp_path / "unpacked")
        file = Path(shutil.make_archive(tmp_path / "again", "zip", tmp_path / "unpacked"))
    restore(site_in(tmp_path), file, {})
    assert contents(tmp_path / "state") == contents(SAMPLE) | {"serve.lock": b""}


def test_a_backup_has_the_site_file_and_no_lock_draft_half_record_or_other_backup(site, file):
    state, trail = site.server.state_dir, "audit/000001.jsonl"
    expected = {MANIFEST, "site.toml", "state/plc.der", *(f"state/{name}" for name in contents(state))}
    for name in ("serve.lock", "reload.request", "alarms.new", "history.db.damaged-1", "plc.der"):
        (state / name).write_text("x")
    shutil.copy(file, state / "monday.zip")
    (state / "loop").symlink_to(state)
    with (state / trail).open("a") as audit:
        audit.write('{"version": 2, "act')
    assert back_up(site, state / "tuesday.zip", "0.2.0")[1] == [state / "loop"]
    with ZipFile(state / "tuesday.zip") as archive:
        assert set(archive.namelist()) == expected
        assert archive.read(f"state/{trail}") == (SAMPLE / trail).read_bytes()
        assert archive.read("site.toml") == site.path.read_bytes()


WRITER = """
import sqlite3, sys, time
db = sqlite3.connect(sys.argv[1], timeout=60)
db.executescript(f'''PRAGMA journal_mode = {sys.argv[2]}; PRAGMA synchronous = OFF;
    CREATE TABLE first AS SELECT 0 AS n; CREATE TABLE filler AS SELECT zeroblob(20000000);
    CREATE TABLE last AS SELECT 0 AS n''')
while True:
    db.executescript("BEGIN; UPDATE first SET n = n + 1; UPDATE last SET n = n + 1; COMMIT")
    if db.total_changes == 2:
        print(flush=True)
    time.sleep(0.001)
"""


@pytest.mark.parametrize("journal", ["WAL", "TRUNCATE"])
def test_a_database_that_is_written_all_the_time_is_copied_as_of_one_moment(tmp_path, journal):
    (tmp_path / "state").mkdir()
    command = [sys.executable, "-c", WRITER, tmp_path / "state/history.db", journal]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        try:
            writer.stdout.readline()
            back_up(site_in(tmp_path), tmp_path / "backup.zip", "0.2.0")
            assert writer.poll() is None
        finally:
            writer.kill()
    restore(site_in(tmp_path / "new"), tmp_path / "backup.zip", {})
    with closing(sqlite3.connect(tmp_path / "new/state/history.db")) as db:
        first, last = db.execute("SELECT first.n, last.n FROM first, last").fetchone()
    assert first == last > 0


@pytest.mark.parametrize("meanwhile", [[], [300]], ids=["in the tail", "leaves the tail during the backup"])
async def test_a_backup_has_the_last_seconds_of_a_running_history(tmp_path, monkeypatch, meanwhile):
    site, new = site_in(tmp_path), site_in(tmp_path / "new")
    add, loop, seconds = backup._add, asyncio.get_running_loop(), iter(meanwhile)

    def add_and_record(packed, name, *paths):
        member = add(packed, name, *paths)
        if name.startswith("state/history"):
            asyncio.run_coroutine_threadsafe(feed(history, seconds), loop).result()
        return member

    monkeypatch.setattr(backup, "_add", add_and_record)
    async with History(site) as history:
        await feed(history, range(295, 300))
        await asyncio.to_thread(back_up, site, tmp_path / "backup.zip", "0.2.0")
    restore(new, tmp_path / "backup.zip", {})
    assert stored(new, "LIC101.PV") == levels([*range(295, 300), *meanwhile])


def test_the_latest_numbers_of_the_loops_come_back_and_never_outlast_a_restore(tmp_path):
    state = shutil.copytree(SAMPLE.with_name("format-2-killed"), tmp_path / "state")
    site, new = site_in(tmp_path), site_in(tmp_path / "new")
    back_up(site, tmp_path / "backup.zip", "0.2.0")
    restore(new, tmp_path / "backup.zip", {})
    assert read_records(new.server.state_dir)["LIC101"].memory["output"] == (0.7,)
    _, kept = restore(site, STORED, {})
    assert {"loops.latest-0", "loops.latest-1", "history.tail"} <= set(contents(kept))
    shutil.rmtree(kept)
    assert contents(state) == contents(SAMPLE) | {"serve.lock": b""}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("site.toml", "is not a backup"),
        ("state", "is not a backup"),
        ("state/pki/new.zip", "keeps the site's state there"),
        ("gone/backup.zip", "there is no folder"),
    ],
)
def test_a_backup_replaces_nothing_but_a_backup(site, tmp_path, name, message):
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        back_up(site, tmp_path / name, "0.2.0")
    assert contents(tmp_path) == before


def test_a_site_without_state_gets_no_empty_backup(tmp_path):
    with pytest.raises(InputError, match="no state to back up"):
        back_up(site_in(tmp_path), tmp_path / "backup.zip", "0.2.0")


@pytest.mark.parametrize("place", [0, 4096])
def test_a_damaged_database_leaves_the_last_backup_as_it_is(site, file, tmp_path, place):
    before = file.read_bytes()
    with (site.server.state_dir / "loops.db").open("r+b") as database:
        database.seek(place)
        database.write(b"junk" * 20)
    with pytest.raises(RunError, match=r"loops\.db: it is damaged"):
        back_up(site, file, "0.2.0")
    assert file.read_bytes() == before
    assert not list(tmp_path.glob(".*"))


def test_neither_command_fills_the_disk(site, file, monkeypatch):
    usage = shutil.disk_usage(file)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(RunError, match="0 MB are free"):
        back_up(site, file, "0.2.0")
    with pytest.raises(RunError, match="0 MB are free"):
        restore(site, file, {})


def test_what_is_replaced_is_kept_with_its_journals_and_the_folder_itself_stays(site, file):
    state = site.server.state_dir
    then, folder = contents(state), state.stat().st_ino
    (state / "audit-strangers").mkdir()
    for name in ("alarms.json", "history.db-wal", "audit-strangers/000001.jsonl"):
        (state / name).write_text("later")
    before = contents(state)
    _, kept = restore(site, file, {})
    assert contents(kept) == before
    shutil.rmtree(kept)
    assert (contents(state), state.stat().st_ino) == (then | {"serve.lock": b""}, folder)


def test_in_the_site_files_own_folder_only_forebays_files_are_taken_and_replaced(tmp_path):
    site = site_in(shutil.copytree(SAMPLE, tmp_path / "both"), state_dir=".")
    notes, file = tmp_path / "both/notes.txt", tmp_path / "both/backup.zip"
    notes.write_text("old")
    back_up(site, file, "0.2.0")
    notes.write_text("new")
    _, kept = restore(site, file, {})
    assert contents(kept) == contents(SAMPLE)
    assert (notes.read_text(), site.path.exists(), file.exists()) == ("new", True, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda members, _: members.update({f"state/{KEY}": b"b key"}), "checksum"),
        (lambda members, _: members.pop("state/loops.db"), "not those that its manifest lists"),
        (lambda _, manifest: manifest.pop("members"), "manifest is not valid"),
        (lambda _, manifest: manifest.update(format=2), "format 2 needs a newer Forebay"),
        (
            lambda _, manifest: manifest["members"]["state/loops.db"].update(version=9),
            "format 9, which needs",
        ),
        (adding("state/../outside"), "not a file of a state folder"),
        (adding("state//outside"), "not a file of a state folder"),
        (adding("state/..\\outside"), "not a file of a state folder"),
        (adding("outside"), "not a file of a state folder"),
        (adding("state/serve.lock"), "not a file of a state folder"),
        (adding("state/link", stat.S_IFLNK), "is a link"),
    ],
)
def test_a_faulty_backup_is_refused_before_anything_is_changed(file, tmp_path, change, message):
    rewritten(file, change)
    with pytest.raises(InputError, match=message):
        restore(site_in(tmp_path / "new"), file, {"loops.db": 2})
    assert not (tmp_path / "new/state").exists()


def test_no_cut_or_changed_byte_gives_a_wrong_restore(tmp_path):
    whole, file, site = STORED.read_bytes(), tmp_path / "backup.zip", site_in(tmp_path)
    expected, refused = contents(SAMPLE) | {"serve.lock": b""}, 0
    for place in range(0, len(whole), len(whole) // 97):
        for data in (whole[:place], whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :]):
            file.write_bytes(data)
            try:
                restore(site, file, {})
            except InputError:
                refused += 1
                assert not site.server.state_dir.exists()
            else:  # a byte that means nothing, such as one of a file's time
                assert contents(site.server.state_dir) == expected
                shutil.rmtree(site.server.state_dir)
    assert refused > 150


def test_a_running_site_is_refused(site, file):
    with lock.locked(site.server.state_dir):
        before = contents(site.server.state_dir)
        with pytest.raises(RunError, match="The site is running"):
            restore(site, file, {})
    assert contents(site.server.state_dir) == before


def test_a_restore_that_fails_half_way_puts_everything_back(site, file, monkeypatch):
    state, rename = site.server.state_dir, Path.rename
    (state / "alarms.json").write_text("later")
    before = contents(state)

    def failing(path, goal):
        if path.name == "loops.db" and ".new-" in str(path):
            raise PermissionError(13, "Permission denied", str(path))
        return rename(path, goal)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(RunError, match="Nothing was restored"):
        restore(site, file, {})
    assert contents(state) == before | {"serve.lock": b""}


@as_root
@pytest.mark.parametrize("is_there", [True, False])
def test_root_restores_for_the_folders_owner_or_else_for_the_backups(site, tmp_path, is_there):
    new = site_in(tmp_path / "new")
    shutil.chown(site.server.state_dir, "daemon")
    back_up(site, tmp_path / "backup.zip", "0.2.0")
    if is_there:
        new.server.state_dir.mkdir()
        shutil.chown(new.server.state_dir, "nobody")
    restore(new, tmp_path / "backup.zip", {})
    owners = {path.owner() for path in (new.server.state_dir, *new.server.state_dir.rglob("*"))}
    assert owners == {"nobody" if is_there else "daemon"}


def test_swapped_arguments_and_a_new_machine_without_the_site_file_are_explained(site, file, tmp_path):
    for command in ("backup", "restore"):
        assert "is a backup. Name the site file first" in run(command, file, site.path).err
    assert f"first take site.toml out of {file}" in run("restore", tmp_path / "new.toml", file).err
