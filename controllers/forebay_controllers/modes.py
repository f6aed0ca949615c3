"""The loop's modes, and the one table that says which is in force.

The values of these enumerations are public: clients read and write them.
"""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import cache

from forebay_controllers.valve import Holder


class Mode(IntEnum):
    OUT_OF_SERVICE = 0
    MANUAL = 1
    AUTO = 2
    REMOTE_SETPOINT = 3
    REMOTE_OUTPUT = 4
    INITIALIZING = 5  # This one and the next two are only ever actual modes.
    HOLD = 6
    TRACKING = 7


class Selected(IntEnum):
    """Which input of the mid-selector has the output."""

    NONE = 0
    NORMAL = 1
    HIGH_LIMIT = 2
    LOW_LIMIT = 3


class Trouble(Enum):
    """What can stand between a loop that has its valve and its wanted mode."""

    BAD_LEVEL = auto()
    LAW_FAILED = auto()
    REMOTE_SILENT = auto()


@dataclass(frozen=True, slots=True)
class Rule:
    wanted: tuple[Mode, ...]
    when: Holder | Trouble | None
    """Who has the valve, or what is wrong. None fits always."""
    actual: Mode
    sentence: str


REMOTE = (Mode.REMOTE_SETPOINT, Mode.REMOTE_OUTPUT)
AUTOMATIC = (Mode.AUTO, *REMOTE)
IN_SERVICE = (Mode.MANUAL, *AUTOMATIC)
WANTED = (Mode.OUT_OF_SERVICE, *IN_SERVICE)
_MANUAL = (Mode.MANUAL,)

# The first row that fits is in force. Manual stands above a bad level and a failed law, so that an operator
# can move the valve whenever there is a link to move it by.
RULES = (
    Rule((Mode.OUT_OF_SERVICE,), None, Mode.OUT_OF_SERVICE, "Out of service: nothing is written"),
    Rule(IN_SERVICE, Holder.UNKNOWN, Mode.INITIALIZING, "Initializing: waiting to read the output back"),
    Rule(IN_SERVICE, Holder.DEVICE, Mode.TRACKING, "Tracking: the device has the valve"),
    Rule(IN_SERVICE, Holder.DEVICE_ECHOED, Mode.TRACKING, "Tracking: the device has the valve"),
    Rule(IN_SERVICE, Holder.OTHER_WRITER, Mode.TRACKING, "Tracking: stop the other writer, then write Mode"),
    Rule(IN_SERVICE, Holder.UNREACHABLE, Mode.HOLD, "Hold: the output cannot be reached"),
    Rule(IN_SERVICE, Holder.REFUSED, Mode.HOLD, "Hold: the output cannot be reached"),
    Rule(
        _MANUAL, Holder.OPERATOR, Mode.MANUAL, "Manual: nothing is written until the operator sets the output"
    ),
    Rule(_MANUAL, None, Mode.MANUAL, "Manual: the operator sets the output"),
    Rule(AUTOMATIC, Trouble.BAD_LEVEL, Mode.HOLD, "Hold: the level is bad"),
    Rule(AUTOMATIC, Trouble.LAW_FAILED, Mode.HOLD, "Hold: the control law failed; write Mode to try again"),
    Rule(REMOTE, Trouble.REMOTE_SILENT, Mode.AUTO, "Auto: the supervisor is silent"),
    Rule((Mode.AUTO,), None, Mode.AUTO, "Auto: the algorithm sets the output"),
    Rule((Mode.REMOTE_SETPOINT,), None, Mode.REMOTE_SETPOINT, "The supervisor sets the setpoint"),
    Rule((Mode.REMOTE_OUTPUT,), None, Mode.REMOTE_OUTPUT, "The supervisor sets the output"),
)


@cache
def rule_for(wanted: Mode, holder: Holder, *, bad_level: bool, law_failed: bool, remote_silent: bool) -> Rule:
    """The row in force."""
    holds = {
        None: True,
        holder: True,
        Trouble.BAD_LEVEL: bad_level,
        Trouble.LAW_FAILED: law_failed,
        Trouble.REMOTE_SILENT: remote_silent,
    }
    return next(rule for rule in RULES if wanted in rule.wanted and holds.get(rule.when))
