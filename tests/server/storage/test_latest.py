"""What a checkpoint keeps through `kill -9` and through a power cut, and how little it asks of the disk."""

import os
import shutil
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from pytest import approx  # noqa: PT013

from forebay_controllers.modes import Mode
from forebay_server.storage import latest
from forebay_server.storage.state_file import StateFile, read_records
from tests.controllers import rig
from tests.server.storage.test_state_file import SAMPLE, loop_of  # noqa: F401

# ruff: noqa: F811


@pytest.fixture
def disk(tmp_path, tmp_path_factory, monkeypatch):
    """`flushed` has each file as it was at its last flush, and `now` is the clock."""
    disk = SimpleNamespace(flushed={}, flushes=0, now=0.0)

    def flush(descriptor):
        disk.flushes += 1
        [path] = [each for each in tmp_path.iterdir() if os.path.samestat(each.stat(), os.fstat(descriptor))]
        disk.flushed[path.name] = path.read_bytes()

    def cut_power():
        """The record that is left if all that was not flushed is torn."""
        copy = shutil.copytree(tmp_path, tmp_path_factory.mktemp("cut") / "state")
        for path in copy.glob("loops.latest-*"):
            if (data := path.read_bytes()) != disk.flushed.get(path.name):
                path.write_bytes(data[:-8] + b"garbage!")
        return read_records(copy)["LIC101"]

    disk.cut_power = cut_power
    monkeypatch.setattr(latest, "os", SimpleNamespace(fsync=flush))
    monkeypatch.setattr(latest, "time", SimpleNamespace(monotonic=lambda: disk.now))
    return disk


@asynccontextmanager
async def checkpoints(loop, folder):
    async def checkpoint():
        loop.checkpoint(state)
        assert await state.saver.flush()
        return read_records(folder)["LIC101"]

    state = StateFile(folder)
    async with state.saver.running():
        loop.save(state)
        assert await state.saver.flush()
        yield checkpoint, state


def in_manual_at(loop, output):
    loop.block.step(1.0, 0.5, 0.5, output)
    loop.write("Mode", float(Mode.MANUAL))
    loop.block.set_output(output)
    return loop


@pytest.mark.parametrize("algorithm", ["pipp", "lagged_p", "forecast"])
async def test_each_checkpoint_is_exact_and_leaves_the_database_alone(tmp_path, loop_of, algorithm):
    loop = loop_of(algorithm=algorithm)
    tank = rig.Rig(loop.block)
    async with checkpoints(loop, tmp_path) as (checkpoint, _):
        tank.run(1, 0.6, time_of_day=0.0)
        await checkpoint()  # lagged_p has more numbers now, so this one is a row.
        database = (tmp_path / "loops.db").read_bytes()
        for _ in range(3):
            tank.run(1, 0.7, time_of_day=0.0)
            saved, memory = (await checkpoint()).memory, loop.block.memory()
            assert saved.keys() == memory.keys()
            assert all(saved[name] == memory[name] for name in memory.keys() - {"forecast.model"})
        assert (tmp_path / "loops.db").read_bytes() == database


async def test_a_power_cut_loses_only_a_small_move_of_the_last_ten_seconds(tmp_path, loop_of, disk):
    async def after_a_power_cut(output):
        loop.block.set_output(output)
        assert (await checkpoint()).memory["output"] == (output,)
        return disk.cut_power().memory["output"][0]

    loop = in_manual_at(loop_of(), 0.5)
    async with checkpoints(loop, tmp_path) as (checkpoint, _):
        kept = [await after_a_power_cut(output) for output in (0.502, 0.504, 0.506, 0.508, 0.6, 0.601)]
        assert (kept, disk.flushes) == ([0.5, 0.5, 0.506, 0.506, 0.6, 0.6], 2)
        disk.now += 10
        assert await after_a_power_cut(0.601) == 0.601
        disk.now += 10
        await checkpoint()
        assert disk.flushes == 3


async def test_a_remote_setpoint_is_flushed_and_never_undoes_an_operators(tmp_path, loop_of, disk):
    loop = loop_of(algorithm="pi")
    loop.write("SP", 0.4)
    async with checkpoints(loop, tmp_path) as (checkpoint, state):
        loop.block.setpoint = 0.4001
        await checkpoint()
        assert disk.cut_power().settings["SP"].online == approx(0.4001)
        loop.write("SP", 0.4)  # The loop is now exactly as its row has it.
        loop.save(state)
        assert await state.saver.flush()
        assert read_records(tmp_path)["LIC101"].settings["SP"].online == 0.4


async def test_mending_a_lost_database_never_leaves_only_its_old_numbers(tmp_path, loop_of, monkeypatch):
    def write(*arguments, **options):
        left_by_a_crash.append(read_records(tmp_path)["LIC101"].memory["output"])
        real_write(*arguments, **options)

    loop, left_by_a_crash, real_write = in_manual_at(loop_of(), 0.5), [], latest.LatestFiles.write
    async with checkpoints(loop, tmp_path) as (checkpoint, _):
        loop.block.set_output(0.7)
        await checkpoint()
        (tmp_path / "loops.db").unlink()
        monkeypatch.setattr(latest.LatestFiles, "write", write)
        await checkpoint()
    assert left_by_a_crash == [(0.7,)]


async def test_an_orderly_end_leaves_one_file(tmp_path, loop_of):
    loop = in_manual_at(loop_of(), 0.5)
    async with checkpoints(loop, tmp_path) as (checkpoint, state):
        loop.block.set_output(0.7)
        await checkpoint()
        state.expect_end()
        loop.save(state)
    assert [path.name for path in tmp_path.iterdir()] == ["loops.db"]
    assert read_records(tmp_path)["LIC101"].memory["output"] == (0.7,)


def test_what_a_killed_server_left_in_format_2_is_read(tmp_path):
    shutil.copytree(SAMPLE.parents[1] / "format-2-killed", tmp_path, dirs_exist_ok=True)
    record = StateFile(tmp_path).load()["LIC101"]
    assert (record.memory["output"], record.settings["SP"].online) == ((0.7,), 0.45)
