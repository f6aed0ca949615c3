import json

from forebay_server.front.audit.trail import Trail
from tests.harness import until


def numbers(folder):
    lines = [line for file in sorted(folder.glob("*.jsonl")) for line in file.read_text().splitlines()]
    return [json.loads(line)["number"] for line in lines]


async def record(trail, *values):
    for number in values:
        trail.append({"number": number})
    return await trail.saver.flush()


async def test_only_the_oldest_files_are_deleted(tmp_path):
    trail = Trail(tmp_path, file_bytes=50, most_files=3)
    async with trail.running():
        for number in range(10):
            assert await record(trail, number)
    assert numbers(tmp_path) == [4, 5, 6, 7, 8, 9]


async def test_a_line_torn_by_a_power_cut_does_not_spoil_the_next(tmp_path):
    (tmp_path / "000001.jsonl").write_text('{"version": 1, "num')
    trail = Trail(tmp_path)
    async with trail.running():
        await record(trail, 1)
    assert (tmp_path / "000001.jsonl").read_text() == '{"version": 1, "num\n{"version": 2, "number": 1}\n'


async def test_records_wait_for_a_failed_disk_and_are_then_written_once(tmp_path):
    folder = tmp_path / "audit"
    folder.touch()
    trail = Trail(folder)
    async with trail.running():
        assert not await record(trail, 1, 2)
        assert not await record(trail, 3)
        folder.unlink()
        await until(lambda: not trail.saver.failing)
        assert numbers(folder) == [1, 2, 3]
