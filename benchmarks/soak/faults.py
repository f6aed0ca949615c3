"""Each fault: how it is made, and the sign that Forebay must give. A function takes the `Soak`, and perhaps a loop."""

import shutil
import signal
from collections.abc import Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial
from typing import NamedTuple

import psutil

from benchmarks.soak.site import LOOPS, WITH_FAULT_BIT, WITH_SECOND
from forebay_controllers.modes import Mode
from tests.harness import until

SINGLE = [loop for loop in LOOPS if loop not in WITH_SECOND]
ANY_LOOP = LOOPS[0]


class Kind(NamedTuple):
    make: Callable
    loops: Sequence[str] = LOOPS
    """Those that it can strike, or for a fault of the site, that it keeps in service."""
    sets_mode: bool = False
    """Its sign depends on the mode, so the operator must leave the mode and the output alone."""


@asynccontextmanager
async def switched_on(soak, node):
    await soak.write_to_plant(node, True)
    yield
    await soak.write_to_plant(node, False)


@asynccontextmanager
async def alarming(soak, loop, alarm):
    """The alarm must be off before and after. The block gets a function that waits for it."""
    name = f"{loop}.Alarms.{alarm}"
    await soak.expect(name, False)
    yield partial(soak.expect, name, True, is_sign=True)
    await soak.expect(name, False)


async def switch(fault, alarm, soak, loop):
    async with alarming(soak, loop, alarm) as raised, switched_on(soak, f"{loop}.Faults.{fault}"):
        await raised()
        await soak.linger()


async def switch_in_service(fault, alarm, soak, loop):
    await soak.put_in_service(loop)
    await switch(fault, alarm, soak, loop)


async def stay_quiet(node, alarm, soak, loop):
    """For what is no fault, or none that can be seen."""
    name = f"{loop}.Alarms.{alarm}"
    was_on = await soak.client.read(name)
    async with switched_on(soak, node.format(loop)):
        await soak.scans(30)
        if await soak.client.read(name) and not was_on:
            soak.note(soak.wrong_states, f"{name} is raised by {node.format(loop)}")


async def _far_lie(soak, loop):
    return "LevelZero" if await soak.field.read(f"{loop}.TrueLevel") > 0.5 else "LevelEcho"


async def _ignored(soak, loop, count):
    await soak.expect(f"{loop}.IgnoredReadings", lambda now: now > count, is_sign=True)


async def blip(soak, loop):
    count = await soak.client.read(f"{loop}.IgnoredReadings")
    async with switched_on(soak, f"{loop}.Faults.{await _far_lie(soak, loop)}"):
        await _ignored(soak, loop, count)


async def jump_and_stay(alarm, soak, loop):
    await switch(await _far_lie(soak, loop), alarm, soak, loop)


async def jump_and_turn_bad(soak, loop):
    count, lie = await soak.client.read(f"{loop}.IgnoredReadings"), await _far_lie(soak, loop)
    async with alarming(soak, loop, "BadLevel") as raised:
        async with switched_on(soak, f"{loop}.Faults.{lie}"):
            await _ignored(soak, loop, count)
            await soak.write_to_plant(f"{loop}.Faults.LevelBad", True)
        await raised()
        await soak.linger()
        await soak.write_to_plant(f"{loop}.Faults.LevelBad", False)


async def _move_by_hand(soak, loop):
    """Moves the output in Manual, by at least 10 %, to 30 % or more. Returns where."""
    await soak.put_in_service(loop, Mode.MANUAL)
    is_high = await soak.field.read(f"{loop}.Readback") > 0.5
    output = soak.chance.uniform(0.3, 0.4) if is_high else soak.chance.uniform(0.6, 0.7)
    await soak.write(loop, "OUT", output)
    return output


async def limit_output(fault, soak, loop):
    """An interlock or a clamp. In Auto, its end must not step the valve."""
    output = await _move_by_hand(soak, loop)
    await soak.expect(f"{loop}.Alarms.NotFollowing", False)
    await soak.scans(3)
    # At a low level the guard may shut the valve itself, and then there is nothing not to follow.
    if await soak.field.read(f"{loop}.TrueLevel") > 0.3 and soak.chance.random() < 0.7:
        await soak.put_in_service(loop, Mode.AUTO)
    else:
        soak.operator.outputs[loop].append(output)  # In Manual the valve goes back to the operator's output.
    async with switched_on(soak, f"{loop}.Faults.{fault}"):
        if fault == "Clamp":
            await soak.write_to_plant(f"{loop}.Readback", output - 0.2)
        await soak.expect(f"{loop}.Alarms.NotFollowing", True, is_sign=True)
        await soak.scans(3)
        await soak.linger()


async def drop_writes(soak, loop):
    await _move_by_hand(soak, loop)
    await soak.scans(3)
    async with (
        alarming(soak, loop, "NotFollowing") as raised,
        switched_on(soak, f"{loop}.Faults.WritesDropped"),
    ):
        await _move_by_hand(soak, loop)
        await raised()


async def move_unseen(soak, loop):
    await soak.put_in_service(loop)
    await soak.scans(3)
    soak.events[:] = [event for event in soak.events if event["SourceName"] != loop]
    before = await soak.field.read(f"{loop}.Readback")
    await switch("OutputMoved", "OutputFault", soak, loop)
    # A watchdog that trips meanwhile can put the output back where it was. Then there is nothing to tell.
    if abs(await soak.field.read(f"{loop}.Readback") - before) > 0.03:
        await soak.expect_event(loop, "was moved from")


async def operate_locally(soak, loop):
    await soak.put_in_service(loop)
    async with switched_on(soak, f"{loop}.Local"):
        await soak.write_to_plant(f"{loop}.Readback", soak.chance.uniform(0.2, 0.8))
        await soak.expect(f"{loop}.ActualMode", Mode.TRACKING, is_sign=True)
        await soak.scans(3)
        await soak.linger()


async def fail_device(fault, soak):
    async with alarming(soak, ANY_LOOP, "DeviceLost") as raised, switched_on(soak, f"Faults.{fault}"):
        await raised()
        await soak.linger(0.5)


async def intrude(soak):
    """The other writer never yields, so Forebay does. It stays out until the operator writes Mode."""
    await soak.put_in_service(ANY_LOOP)
    async with alarming(soak, ANY_LOOP, "OtherWriter") as raised:
        async with switched_on(soak, "Faults.OtherWriter"):
            await raised()
            await soak.scans(20)
        await soak.scans(3)
        await soak.write_modes_again()


async def clear_heartbeats(soak):
    await soak.put_in_service(ANY_LOOP)
    await stay_quiet("Faults.HeartbeatCleared", "OtherWriter", soak, ANY_LOOP)


async def fill_disk(soak):
    scan = soak.process("scan")
    async with alarming(soak, ANY_LOOP, "NotSaved") as raised:
        scan.rlimit(psutil.RLIMIT_FSIZE, (0, psutil.RLIM_INFINITY))
        await raised()
        await soak.linger()
        scan.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)


async def stall(name, alarm, soak):
    process = soak.process(name)
    async with alarming(soak, ANY_LOOP, alarm) as raised:
        process.send_signal(signal.SIGSTOP)
        await raised()
        process.send_signal(signal.SIGCONT)


async def stall_briefly(soak):
    process = soak.process(soak.chance.choice(["plant", "scan", "server"]))
    process.send_signal(signal.SIGSTOP)
    await soak.linger(3)  # shorter or longer than the watchdog and the link's timeout
    process.send_signal(signal.SIGCONT)


async def kill_plant(soak):
    soak.levels = [(loop, await soak.field.read(f"{loop}.TrueLevel")) for loop in LOOPS]
    soak.plant.kill()
    await until(lambda: soak.plant.poll() is not None)
    await soak.expect(f"{ANY_LOOP}.Alarms.DeviceLost", True, is_sign=True)


async def kill(name, soak):
    await soak.linger()
    soak.process(name).kill()
    await until(lambda: soak.serve.poll() is not None)
    if soak.weaken == "state":
        shutil.rmtree(soak.rig.folder / "state")


OF_LOOP = {
    **{
        f"level {words}": Kind(partial(switch, f"Level{fault}", "BadLevel"), SINGLE)
        for words, fault in {
            "NaN": "NaN",
            "Bad": "Bad",
            "frozen": "Frozen",
            "at 3.6 mA": "Low",
            "at 21 mA": "High",
        }.items()
    },
    "fault bit": Kind(partial(switch, "LevelFlagged", "BadLevel"), WITH_FAULT_BIT),
    # A write to Mode vouches for a reading that has jumped.
    "false echo": Kind(blip, sets_mode=True),
    "level jumps and stays": Kind(partial(jump_and_stay, "BadLevel"), SINGLE, sets_mode=True),
    "level jumps and turns Bad": Kind(jump_and_turn_bad, SINGLE, sets_mode=True),
    "first of two levels jumps": Kind(partial(jump_and_stay, "LevelsDisagree"), WITH_SECOND, sets_mode=True),
    "first of two levels fails": Kind(partial(switch, "LevelLow", "LevelsDisagree"), WITH_SECOND),
    "second level fails": Kind(partial(switch, "SecondLevelHigh", "LevelsDisagree"), WITH_SECOND),
    "flow meter Bad": Kind(partial(switch, "FlowBad", "FlowMeterFailed")),
    "writes refused": Kind(partial(switch_in_service, "WritesRefused", "OutputFault"), sets_mode=True),
    "output unscaled": Kind(partial(switch_in_service, "OutputUnscaled", "OutputFault"), sets_mode=True),
    "interlock": Kind(partial(limit_output, "Interlock"), sets_mode=True),
    "clamp": Kind(partial(limit_output, "Clamp"), sets_mode=True),
    "writes dropped": Kind(drop_writes, sets_mode=True),
    "output moved unseen": Kind(move_unseen, sets_mode=True),
    "local control": Kind(operate_locally, sets_mode=True),
    "readback late": Kind(partial(stay_quiet, "{}.Faults.ReadbackLate", "NotFollowing")),
    "valve stuck": Kind(partial(stay_quiet, "{}.Faults.ValveStuck", "BadLevel")),
}
OF_SITE = {
    "CPU in STOP": Kind(partial(fail_device, "CpuStop")),
    "gateway cache": Kind(partial(fail_device, "GatewayCache")),
    "server not Running": Kind(partial(fail_device, "NotRunning")),
    "clock frozen": Kind(partial(fail_device, "ClockFrozen")),
    "other writer": Kind(intrude, sets_mode=True),
    "heartbeat cleared": Kind(clear_heartbeats, [ANY_LOOP], sets_mode=True),
    "disk full": Kind(fill_disk),
    "plant restarted": Kind(kill_plant),
    "plant stalled": Kind(partial(stall, "plant", "DeviceLost")),
    "scan stalled": Kind(partial(stall, "scan", "ScanStalled")),
    "brief SIGSTOP": Kind(stall_briefly),
}
FATAL = {f"kill -9 {name}": Kind(partial(kill, name)) for name in ("scan", "server")}
