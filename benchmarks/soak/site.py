"""The soak's site. Its delays are short, so that each fault shows within about a second."""

from tests.harness import PLANT, Rig

LOOPS = [f"LIC{number}" for number in range(24)]
WITH_SECOND, WITH_FAULT_BIT, WITH_SAFE = LOOPS[2::5], LOOPS[1::5], LOOPS[::4]
SAFE, WATCHDOGS_OUTPUT = 0.45, 0.4
RIDE_THROUGH = 10  # seconds of plant time, which is as many scans
LOW_LIMIT, HIGH_LIMITS = 0.1, (0.85, 0.95)
COUNTS = 27648


def make_rig(folder, seed, weaken):
    loops = {name: _tank(number, name, weaken) for number, name in enumerate(LOOPS)}
    device = {"timeout": "2 s", "alive": f"{PLANT}Alive", "alive_timeout": "1 s"}
    simulation = {"lockstep": True, "step": "1 s", "watchdog": "1 s", "seed": seed}
    return Rig(folder, loops, quiet=True, devices={"plant": device}, simulation=simulation)


def _tank(number, name, weaken):
    level = {"frozen_after": "20 s", "ride_through": f"{RIDE_THROUGH} s", "hold_on_jump": True}
    output = {"local": f"{PLANT}{name}.Local", "readback_delay": "0.6 s"}
    loop = {
        "tank": {"volume": "20 m3"},
        "level": level,
        "output": output,
        "simulation": {
            "initial_level": 0.15 + 0.7 * number / (len(LOOPS) - 1),  # Some start on a guard.
            "level_noise": 1e-4,
            "upsets": {"size": 0.2, "every": "10 min"},
            "safe_output": WATCHDOGS_OUTPUT,
            "readback_lateness": "0.3 s",
        },
    }
    if number % 2:
        loop["heartbeat"] = f"{PLANT}{name}.Heartbeat"
    signals = f"{PLANT}{name}"
    if number % 3 == 0:
        signals += ".Raw"
        output |= {"node": f"{signals}.Output", "raw": [0, COUNTS]}
    if number % 8 < 4:
        output["readback"] = f"{signals}.Readback"
    if name in WITH_SAFE:
        output["safe"] = SAFE
    if name in WITH_SECOND:
        level["second"] = {"node": f"{PLANT}{name}.SecondLevel"}
    if name in WITH_FAULT_BIT:
        level["bad"] = f"{PLANT}{name}.LevelFailed"
    if weaken == "max_jump":
        level["max_jump"] = "off"
    return loop
