"""The history's files: how little is written to them, what a crash leaves, and what becomes of a lost one."""

import shutil
from pathlib import Path

import pytest

from forebay_server.front.history import History, writer
from tests.harness.logs import capture_logs
from tests.server.front.history.feed import event, scan, site_in, stored, stored_messages
from tests.server.front.history.test_store import DOWN, SAMPLES, record


async def feed(history, seconds):
    for second in seconds:
        history.record(scan(second, PV=second, SP=0.5, Mode=2))
        await history.flush()


def levels(seconds):
    return [(second, second) for second in seconds]


async def test_within_a_slot_only_the_tail_is_written_and_readers_see_it(tmp_path):
    def database():
        return [
            (site.server.state_dir / name).stat().st_mtime_ns for name in ("history.db", "history.db-wal")
        ]

    site = site_in(tmp_path)
    async with History(site) as history:
        await feed(history, range(298, 302))
        before = database()
        await feed(history, range(302, 320))
        assert database() == before
        assert stored(site, "LIC101.PV") == levels(range(298, 320))
    assert [path.name for path in site.server.state_dir.iterdir()] == ["history.db"]


@pytest.mark.parametrize(
    ("crash", "last"),
    [
        (lambda tail, old: tail[:-1], 303),
        (lambda tail, old: tail + bytes(100), 304),
        (lambda tail, old: old, 300),
    ],
    ids=["a torn record", "zeros at the end", "a tail that the database has taken"],
)
async def test_after_a_crash_the_whole_records_of_the_tail_count_once(tmp_path, crash, last):
    (tmp_path / "after").mkdir()
    site, after = site_in(tmp_path), site_in(tmp_path / "after")
    async with History(site) as history:
        await feed(history, range(297, 300))
        old = (site.server.state_dir / "history.tail").read_bytes()
        await feed(history, range(300, 305))
        shutil.copytree(site.server.state_dir, after.server.state_dir)
    tail = after.server.state_dir / "history.tail"
    tail.write_bytes(crash(tail.read_bytes(), old))
    assert stored(after, "LIC101.PV") == levels(range(297, last + 1))
    await record(after, [])
    assert stored(after, "LIC101.PV") == [*levels(range(297, last + 1)), (last + 1e-6, DOWN)]


def replace(path):
    path.with_name("other").write_text("not ours")
    path.with_name("other").replace(path)


@pytest.mark.parametrize("name", ["history.db", "history.db-wal", "history.db-shm", "history.tail"])
@pytest.mark.parametrize("lose", [Path.unlink, lambda path: path.rename(path.with_name("away")), replace])
async def test_a_lost_file_is_told_once_and_costs_no_value(tmp_path, name, lose):
    site = site_in(tmp_path)
    with capture_logs() as logs:
        async with History(site) as history:
            await feed(history, range(298, 302))
            history.record_event(event(302, "before"))
            await feed(history, [302])
            lose(site.server.state_dir / name)
            await feed(history, range(303, 306))
            assert stored(site, "LIC101.PV") == levels(range(298, 306))
    assert stored(site, "LIC101.PV")[:-1] == levels(range(298, 306))
    assert (stored(site, "LIC101.Mode")[:-1], stored_messages(site)) == ([(298, 2)], ["before"])
    assert [line["files"] for line in logs if "files" in line] == [[str(site.server.state_dir / name)]]
    kept = [path.read_text() for path in site.server.state_dir.glob("*.replaced-*")]
    assert kept == (["not ours"] if lose is replace else [])


@pytest.mark.parametrize(
    "lose", [Path.unlink, lambda path: path.write_bytes(b"")], ids=["no room", "emptied"]
)
async def test_if_nothing_can_be_put_back_a_new_file_gets_every_value_and_setting(
    tmp_path, monkeypatch, lose
):
    monkeypatch.setattr(writer, "_SPARE", 2**62)
    site = site_in(tmp_path)
    async with History(site) as history:
        await feed(history, range(298, 302))
        lose(site.server.state_dir / "history.db")
        await feed(history, range(302, 305))
    assert stored(site, "LIC101.PV")[:-1] == levels(range(302, 305))
    assert (stored(site, "LIC101.SP")[0], stored(site, "LIC101.Mode")[0]) == ((303, 0.5), (303, 2))


async def test_what_a_killed_server_left_in_format_2_is_read(tmp_path):
    site = site_in(tmp_path, max_age="365000 d")
    shutil.copytree(SAMPLES / "format-2-killed", site.server.state_dir)
    assert stored(site, "LIC101.PV") == levels(range(298, 304))
    await record(site, [])
    assert stored(site, "LIC101.PV") == [*levels(range(298, 304)), (303.000001, DOWN)]
