"""What is kept, what is deleted, and what happens when the disk or the clock misbehaves."""

import asyncio
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from asyncua import ua

from forebay_core.errors import InputError
from forebay_server.front.history import History
from forebay_server.front.history import history as history_module
from forebay_server.front.history.layout import history_file
from forebay_server.front.history.writer import Writer
from tests.harness.logs import capture_logs
from tests.server.front.history.feed import at, event, node, scan, site_in, stored, stored_messages

DOWN = "BadNoCommunication"
SAMPLES = Path(__file__).parents[2] / "stored"


async def record(site, snapshots, flush_every=100):
    async with History(site) as history:
        for count, snapshot in enumerate(snapshots, 1):
            history.record(snapshot)
            if count % flush_every == 0:
                await history.flush()


def database(site):
    return closing(sqlite3.connect(history_file(site.server.state_dir), isolation_level=None))


async def read_level(history):
    details = ua.ReadRawModifiedDetails(False, at(0), at(1000), 0, False)
    items = [ua.HistoryReadValueId(node("LIC101.PV"))]
    params = ua.HistoryReadParameters(details, ua.TimestampsToReturn.Source, False, items)
    [result] = await history.read(params, lambda _: True, lambda *_: True)
    return result.StatusCode.name


async def test_every_value_of_every_loop_comes_back_exactly(tmp_path):
    site = site_in(tmp_path, {name: {} for name in "ABC"})
    levels = np.random.default_rng(1).normal(size=(1000, 3))
    scans = []
    for second, level in enumerate(levels):  # two devices, of which one answers late
        scans += [scan(second + 0.5, [1], PV=level[1]), scan(second, [2, 0], PV=level[[2, 0]])]
    await record(site, scans, flush_every=37)
    for name, delay, level in zip("ABC", (0, 0.5, 0), levels.T, strict=True):
        *values, end = stored(site, f"{name}.PV")
        assert values == [(second + delay, value) for second, value in enumerate(level)]
        assert end == (999.500001, DOWN)


async def test_a_constant_is_stored_again_only_every_five_minutes(tmp_path):
    site = site_in(tmp_path)
    await record(site, (scan(second, SP=0.5 + (second >= 400)) for second in range(10, 700)))
    assert stored(site, "LIC101.SP") == [(10, 0.5), (300, 0.5), (400, 1.5), (600, 1.5), (699.000001, DOWN)]


async def test_the_deadband_passes_a_slow_ramp_a_change_of_quality_and_any_setpoint(tmp_path):
    site = site_in(tmp_path, {"LIC101": {"level": {"range": [0, 100]}}}, deadband=0.025)
    quality = {7: {"PV": "BadSensorFailure"}}
    await record(site, (scan(s, PV=s, SP=s / 1000, statuses=quality.get(s)) for s in range(10)))
    assert stored(site, "LIC101.PV")[:-1] == [(0, 0), (3, 3), (6, 6), (7, "BadSensorFailure"), (8, 8)]
    assert len(stored(site, "LIC101.SP")[:-1]) == 10


async def test_an_inlet_loop_keeps_its_flow_as_outflow(tmp_path):
    inlet = {"output": {"acts_on": "inlet"}, "inflow": None, "simulation": None}
    site = site_in(tmp_path, {"LIC101": inlet})
    await record(site, [scan(0, Inflow=0.3)])
    assert stored(site, "LIC101.Outflow")[0] == (0, 0.3)


async def test_a_loop_keeps_its_history_when_the_site_file_is_rearranged(tmp_path):
    await record(site_in(tmp_path, {"A": {}, "B": {}}), [scan(0, [0, 1], PV=[1, 2])])
    site = site_in(tmp_path, {"B": {}, "C": {}, "A": {}})
    await record(site, [scan(5, [0, 1, 2], PV=[20, 30, 10])])
    levels = {name: [value for _, value in stored(site, f"{name}.PV") if value != DOWN] for name in "ABC"}
    assert levels == {"A": [1, 10], "B": [2, 20], "C": [30]}


async def test_after_a_crash_the_values_end_at_the_last_scan_that_was_stored(tmp_path):
    (tmp_path / "after").mkdir()
    site, after = site_in(tmp_path), site_in(tmp_path / "after")
    async with History(site) as history:
        for second in range(4):
            history.record(scan(second, SP=0.5))
        await history.flush()
        shutil.copytree(site.server.state_dir, after.server.state_dir)
    await record(after, [])  # a run without a scan changes nothing
    await record(after, [scan(9, SP=0.5)])
    assert stored(after, "LIC101.SP") == [(0, 0.5), (3.000001, DOWN), (9, 0.5), (9.000001, DOWN)]


async def test_a_time_without_scans_is_a_gap(tmp_path):
    site = site_in(tmp_path)
    await record(site, [scan(second, SP=0.5) for second in (0, 1, 5, 60, 61)])
    assert stored(site, "LIC101.SP")[:-1] == [(0, 0.5), (5.000001, DOWN), (60, 0.5)]


async def test_a_clock_that_slips_keeps_the_values_in_order(tmp_path):
    site = site_in(tmp_path)
    await record(site, [scan(second, PV=level) for level, second in enumerate((5, 5, 3, 6))])
    assert stored(site, "LIC101.PV")[:-1] == [(5, 0), (5.000001, 1), (5.000002, 2), (6, 3)]


async def test_a_clock_that_is_set_far_back_loses_no_value(tmp_path):
    site = site_in(tmp_path)
    seconds = [*range(0, 900, 2), *range(101, 501, 2)]
    await record(site, [scan(second, PV=second) for second in seconds])
    values = [pair for pair in stored(site, "LIC101.PV") if pair[1] != DOWN]
    assert values == [(second, second) for second in sorted(seconds)]


async def test_old_values_and_events_are_deleted_but_not_a_value_still_in_force(tmp_path):
    site = site_in(tmp_path, max_age="1 h")
    async with History(site) as history:
        for second in range(0, 7300, 10):
            history.record(scan(second, PV=second, SP=0.5))
        history.record_event(event(3600, "old"))
        history.record_event(event(3700, "young"))
    assert stored(site, "LIC101.PV")[0] == (3600, 3600)
    assert stored(site, "LIC101.SP")[0] == (3600, 0.5)
    assert stored_messages(site) == ["young"]


async def test_the_file_keeps_to_its_size_and_shrinks_to_a_new_one(tmp_path):
    loops = {f"L{row}": {} for row in range(50)}
    for size, seconds in ((3, range(3000)), (1, range(3000, 3100))):
        site = site_in(tmp_path, loops, max_size=f"{size} MB")
        await record(site, (scan(s, range(50), PV=s, OUT=s, Inflow=s) for s in seconds), flush_every=10)
        assert 0.9e6 * size < history_file(site.server.state_dir).stat().st_size < 1.02e6 * size
        kept = [value for _, value in stored(site, "L7.PV") if value != DOWN]
        assert 400 * size < len(kept) < 3000
        assert kept == list(range(seconds.stop - len(kept), seconds.stop))


async def test_a_flood_of_events_does_not_push_out_the_values(tmp_path):
    site = site_in(tmp_path, max_size="1 MB")
    async with History(site) as history:
        for second in range(1000):
            history.record(scan(second, PV=second))
            history.record_event(event(second, f"{second:1000}"))
            if second % 50 == 0:
                await history.flush()
    assert stored(site, "LIC101.PV")[0] == (0, 0)
    messages = stored_messages(site)
    assert 100 < len(messages) < 250
    assert int(messages[-1]) == 999


@pytest.fixture
def disk(monkeypatch):
    """While this event is clear, every write hangs."""
    working, write = threading.Event(), Writer.write
    monkeypatch.setattr(Writer, "write", lambda *arguments: working.wait() and write(*arguments))
    working.set()
    return working


async def test_a_disk_that_hangs_stops_neither_recording_nor_reading(tmp_path, disk, monkeypatch):
    monkeypatch.setattr(history_module, "_READERS_PATIENCE", 0.01)
    site = site_in(tmp_path)
    async with History(site) as history:
        history.record(scan(0, PV=0))
        await history.flush()
        disk.clear()
        try:
            for second in range(1, 5):
                history.record(scan(second, PV=second))
                assert await read_level(history) == "Good"
            assert stored(site, "LIC101.PV") == [(0, 0)]
        finally:
            disk.set()
    assert stored(site, "LIC101.PV")[:-1] == [(second, second) for second in range(5)]


async def test_what_does_not_fit_in_memory_is_marked_as_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(history_module, "MAX_WAITING", 1000)
    site = site_in(tmp_path)
    with capture_logs() as logs:
        async with History(site) as history:
            for second in range(8):  # the writer gets no turn
                history.record(scan(second, PV=second))
            await history.flush()
            history.record(scan(8, PV=8))
    assert stored(site, "LIC101.PV")[3:-1] == [(3, 3), (3.000001, "BadDataLost"), (8, 8)]
    assert [entry["level"] for entry in logs] == ["error"]


async def test_a_batch_that_cannot_be_written_waits_for_the_disk(tmp_path):
    site = site_in(tmp_path)
    with capture_logs() as logs:
        async with History(site) as history:
            with database(site) as db:
                db.execute(
                    "CREATE TRIGGER full BEFORE INSERT ON chunks BEGIN SELECT raise(FAIL, 'full'); END"
                )
                for second in range(298, 303):
                    history.record(scan(second, PV=second))
                    history.record_event(event(second, str(second)))
                    await history.flush()
                db.execute("DROP TRIGGER full")
    assert stored(site, "LIC101.PV")[:-1] == [(second, second) for second in range(298, 303)]
    assert stored_messages(site) == [str(second) for second in range(298, 303)]
    assert [entry["level"] for entry in logs if "another program" not in entry["event"]] == ["error", "info"]


async def test_a_file_that_cannot_be_made_is_tried_again(tmp_path):
    site = site_in(tmp_path)
    (obstacle := history_file(site.server.state_dir)).mkdir(parents=True)
    async with History(site) as history:
        history.record(scan(0, PV=7))
        with pytest.raises(ua.uaerrors.BadDataUnavailable):
            await read_level(history)
        obstacle.rmdir()
    assert stored(site, "LIC101.PV")[0] == (0, 7)


@pytest.mark.parametrize("damage", [lambda data: b"junk" * 2000, lambda data: data[: len(data) // 2]])
async def test_a_damaged_file_is_kept_aside_and_a_new_one_begun(tmp_path, damage):
    site = site_in(tmp_path)
    await record(site, [scan(0, PV=1)])
    path = history_file(site.server.state_dir)
    path.write_bytes(damaged := damage(path.read_bytes()))
    await record(site, [scan(5, PV=2)])
    assert stored(site, "LIC101.PV")[0] == (5, 2)
    assert [aside.read_bytes() for aside in path.parent.glob("*.damaged-*")] == [damaged]


async def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    site = site_in(tmp_path)
    await record(site, [scan(0)])
    with database(site) as db:
        db.execute("PRAGMA user_version = 3")
    before = history_file(site.server.state_dir).read_bytes()
    with pytest.raises(InputError, match="format 3 needs a newer Forebay"):
        await record(site, [])
    assert history_file(site.server.state_dir).read_bytes() == before


async def test_a_disabled_history_makes_no_file_and_says_so(tmp_path):
    site = site_in(tmp_path, enabled=False)
    async with History(site) as history:
        history.record(scan(0))
        history.record_event(event(0, "unheard"))
        assert await read_level(history) == "BadHistoryOperationUnsupported"
    assert not site.server.state_dir.exists()


async def test_too_many_reads_at_once_are_refused(tmp_path):
    async with History(site_in(tmp_path)) as history:
        outcomes = await asyncio.gather(*(read_level(history) for _ in range(70)), return_exceptions=True)
    assert outcomes[:64] == ["GoodNoData"] * 64
    assert {type(outcome) for outcome in outcomes[64:]} == {ua.uaerrors.BadServerTooBusy}


def site_with_the_history_of(sample, folder):
    site = site_in(folder, max_age="365000 d")
    site.server.state_dir.mkdir(exist_ok=True)
    shutil.copy(SAMPLES / sample / "history.db", site.server.state_dir)
    return site


async def test_format_1_reads_the_same_before_and_after_it_is_upgraded(tmp_path):
    site = site_with_the_history_of("format-1", tmp_path)
    before = stored(site, "LIC101.OUT")
    assert before[:2] == [(295, 0.7), (300, 0.7)]
    assert stored(site, "LIC101.ExpectedInflow") == stored(site, "LIC101.Mode") == []
    await record(site, [scan(400, OUT=0.2, ExpectedInflow=0.3, Mode=2)])
    assert stored(site, "LIC101.Mode")[0] == (400, 2)
    assert stored(site, "LIC101.OUT")[: len(before)] == before
    assert (400, 0.2) in stored(site, "LIC101.OUT")
    assert (400, 0.3) in stored(site, "LIC101.ExpectedInflow")


def test_format_2_is_read(tmp_path):
    site = site_with_the_history_of("format-2-forecast", tmp_path)
    assert stored(site, "LIC101.Tuning.Gain")[:2] == [(298, 1.5), (300, 2.5)]
    values = stored(site, "LIC101.ExpectedInflow")
    assert values[:4] == [(second, second / 500) for second in range(298, 302)]
