"""Every variable of a loop, of a device and of the site, declared once.

The nodes, the write rules, the scan's snapshots, the saved settings and the reference page follow from these
tables: see docs/extending.md. Paths and enumeration values are public and frozen. Nothing heavy is imported here.
"""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from operator import attrgetter
from typing import Any

from forebay_controllers.block import Block
from forebay_controllers.laws import PARAMETERS, Algorithm
from forebay_controllers.modes import Mode
from forebay_controllers.parameter import Parameter
from forebay_controllers.process import Process
from forebay_controllers.quantities import Plain as Plain
from forebay_controllers.quantities import Quantity as Quantity
from forebay_controllers.tuning import Tuning
from forebay_core.roles import Role
from forebay_nodesets.alarms import DEVICE_ALARMS, LOOP_ALARMS, SHELVE_GROUP, SITE_ALARMS

LOOPS_URI = "urn:forebay:loops"
MODEL_URI = "urn:forebay:model"
LOOPS_NAMESPACE = 2
MODEL_NAMESPACE = 3
LOOPS_FOLDER = "Loops"
DEVICES_FOLDER = "Devices"
SITE_OBJECT = "Forebay.Site"  # with a dot, since a loop may be named Site


@dataclass(frozen=True)
class Enumeration:
    """An OPC UA Enumeration whose values count from 0 in the order of `members`."""

    name: str
    description: str
    members: tuple[str, ...]


class Source(Enum):
    """Where a variable's value comes from."""

    SCAN = auto()  # the scan process, in every snapshot
    CHANGE = auto()  # the scan process, only when it changes
    SERVER = auto()  # the server process itself


class Kept(Enum):
    """Where a written value survives a restart."""

    ON_DISK = auto()
    IN_DEVICE = auto()  # the output: it is sent at once, and a restart reads it back
    NOWHERE = auto()


@dataclass(frozen=True)
class Variable:
    """`read`, `write` and `limits` deal with the block, in shares and seconds. `type` gives the client's unit."""

    path: str
    type: Quantity | Plain | Enumeration
    description: str
    source: Source = Source.SCAN
    _: KW_ONLY
    read: str | Callable[[Block], float] | None = None
    """The block's attribute, such as `law.gain`. With `Source.CHANGE` it may also be a function."""
    writer: Role | None = None
    write: Callable[[Block, Any], None] | None = None
    """It takes the value, or raises Refused and changes nothing."""
    limits: Callable[[Block], tuple[float, float]] | None = None
    """What `write` holds the value to, for the words of a refusal."""
    kept: Kept = Kept.ON_DISK
    heartbeat_of: Mode | None = None
    """The remote mode that each write keeps alive."""
    historized: bool = False

    @property
    def retunes(self) -> bool:
        """Whether a write may change the variables that are reported only when they change."""
        return self.writer is Role.ENGINEER or self.source is Source.CHANGE

    @property
    def acts_on_alarms(self) -> bool:
        """Whether a write is for the server process's alarms, and not for the scan."""
        return self is ACKNOWLEDGE or self.path.startswith(f"{SHELVE_GROUP}.")

    def read_from(self, block: Block) -> float:
        assert self.read, "a variable of the server process is not read from the block"
        return float(attrgetter(self.read)(block) if isinstance(self.read, str) else self.read(block))


MODE = Enumeration(
    "Mode",
    "The modes that an operator can ask for",
    ("OutOfService", "Manual", "Auto", "RemoteSetpoint", "RemoteOutput"),
)
ACTUAL_MODE = Enumeration(
    "ActualMode", "The modes that a loop can be in", (*MODE.members, "Initializing", "Hold", "Tracking")
)
SELECTED_CONTROLLER = Enumeration(
    "SelectedController", "The inputs of the mid-selector", ("None", "Normal", "HighLimit", "LowLimit")
)
ALGORITHM = Enumeration(
    "Algorithm",
    "The server's control laws",
    tuple(Algorithm(number).name.lower() for number in range(len(Algorithm))),
)
LINK_STATE = Enumeration("LinkState", "The states of a device link", ("Connecting", "Connected", "Lost"))


TUNING = {parameter.path: parameter for parameter in PARAMETERS.values() if parameter.node}
"""The parameters that have a node, by its path."""


def _tuning(parameter: Parameter[Any]) -> Variable:
    return Variable(
        parameter.path,
        parameter.kind,
        parameter.node,
        Source.CHANGE,
        read=lambda block: block.in_force(parameter),
        writer=Role.ENGINEER,
        write=lambda block, value: block.tune(**{parameter.key: value}),
        historized=True,
    )


def _band(block: Block) -> tuple[float, float]:
    return block.tuning.low_limit, block.tuning.high_limit


def _output_limits(block: Block) -> tuple[float, float]:
    return block.process.output_limits


def _of_alarms(alarms: dict[str, str]) -> Iterator[Variable]:
    for name, description in alarms.items():
        yield Variable(f"Alarms.{name}", Plain.BOOLEAN, description, Source.SERVER)
    yield from (UNACKNOWLEDGED, ACKNOWLEDGE)
    for name in alarms:
        words = f"How much longer {name} is shelved; write a time to shelve it, or 0 to unshelve it"
        yield Variable(f"{SHELVE_GROUP}.{name}", Quantity.TIME, words, Source.SERVER, writer=Role.OPERATOR)


# The scan knows one disturbance per loop and calls it Inflow; an inlet loop shows it as Outflow.
INFLOW = Variable(
    "Inflow", Quantity.FLOW, "Flow into the tank, measured or estimated", read="flow", historized=True
)
OUTFLOW = Variable(
    "Outflow", Quantity.FLOW, "Flow out of the tank, measured or estimated", Source.SERVER, historized=True
)

# These three are not in the block. The scan's report fills them in from what it knows of the device.
PV = Variable("PV", Quantity.LEVEL, "The measured level, as the loop believes it", historized=True)
STATUS = Variable("Status", Plain.STRING, "What the loop is doing, and why", Source.CHANGE)
CLOCK = Variable("Clock", Quantity.TIME, "The loop's time: that of the device's clock, if it has one")

UNACKNOWLEDGED = Variable(
    "UnacknowledgedAlarms", Plain.COUNT, "How many alarms await acknowledgement", Source.SERVER
)
ACKNOWLEDGE = Variable(
    "AcknowledgeAlarms",
    Plain.BOOLEAN,
    "Write true to acknowledge all of this object's alarms; reads false",
    Source.SERVER,
    writer=Role.OPERATOR,
)

LOOP_VARIABLES = (
    PV,
    INFLOW,
    OUTFLOW,
    Variable(
        "ExpectedInflow",
        Quantity.FLOW,
        "The mean inflow that forecast expects for the time that fills the band; on an inlet loop, the outflow",
        read="law.expected_flow",
        historized=True,
    ),
    Variable(
        "SP",
        Quantity.LEVEL,
        "The local setpoint, within the limits",
        read="setpoint",
        writer=Role.OPERATOR,
        write=Block.set_setpoint,
        limits=_band,
        historized=True,
    ),
    Variable(
        "WorkingSP",
        Quantity.LEVEL,
        "The setpoint in use: local, remote, ramped or mapped from the flow",
        read="working_setpoint",
        historized=True,
    ),
    Variable(
        "OUT",
        Quantity.OUTPUT,
        "The output sent to the device; writable while ActualMode is Manual",
        read="output",
        writer=Role.OPERATOR,
        write=Block.set_output,
        limits=_output_limits,
        kept=Kept.IN_DEVICE,
        historized=True,
    ),
    Variable(
        "Mode",
        MODE,
        "The wanted mode",
        read="mode",
        writer=Role.OPERATOR,
        write=Block.set_mode,
        historized=True,
    ),
    Variable("ActualMode", ACTUAL_MODE, "The mode in force", read="actual_mode", historized=True),
    STATUS,
    Variable(
        "SelectedController",
        SELECTED_CONTROLLER,
        "Which controller has the output",
        read="selected",
        historized=True,
    ),
    Variable("Selector.Normal", Quantity.OUTPUT, "The output that the algorithm asks for", read="normal"),
    Variable(
        "Selector.HighLimit",
        Quantity.OUTPUT,
        "The output that the high-level guard asks for",
        read="high_guard",
    ),
    Variable(
        "Selector.LowLimit", Quantity.OUTPUT, "The output that the low-level guard asks for", read="low_guard"
    ),
    Variable(
        "RemoteSP",
        Quantity.LEVEL,
        "The supervisor's setpoint; every write is also its heartbeat",
        read="remote_setpoint",
        writer=Role.SUPERVISOR,
        write=Block.set_remote_setpoint,
        limits=_band,
        kept=Kept.NOWHERE,
        heartbeat_of=Mode.REMOTE_SETPOINT,
    ),
    Variable(
        "RemoteOUT",
        Quantity.OUTPUT,
        "The supervisor's output; every write is also its heartbeat",
        read="remote_output",
        writer=Role.SUPERVISOR,
        write=Block.set_remote_output,
        limits=_output_limits,
        kept=Kept.NOWHERE,
        heartbeat_of=Mode.REMOTE_OUTPUT,
    ),
    CLOCK,
    Variable(
        "IgnoredReadings",
        Plain.COUNT,
        "Level readings that were ignored as impossible since the start",
        read="gauge.ignored_readings",
    ),
    Variable(
        "Algorithm",
        ALGORITHM,
        "The control law",
        Source.CHANGE,
        read="algorithm",
        writer=Role.ENGINEER,
        write=Block.set_algorithm,
        historized=True,
    ),
    Variable(
        "Holdup",
        Quantity.TIME,
        "Time that full flow takes to fill the level's range",
        Source.CHANGE,
        read="process.holdup",
    ),
    Variable(
        "GuaranteedRate",
        Quantity.OUTPUT_RATE,
        "The rate of change that the output of envelope or forecast will not exceed",
        Source.CHANGE,
        read="guaranteed_rate",
    ),
    Variable(
        "Estimates.A",
        Quantity.OUTFLOW_COEFFICIENT,
        "nonlinear_pi's outflow coefficient a",
        read="law.estimates.a",
    ),
    Variable(
        "Estimates.B",
        Quantity.INFLOW_COEFFICIENT,
        "nonlinear_pi's inflow coefficient b",
        read="law.estimates.b",
    ),
    *map(_tuning, TUNING.values()),
    *_of_alarms(LOOP_ALARMS),
    Variable("LastRefusal", Plain.STRING, "Why the last refused write was refused", Source.SERVER),
)

DEVICE_VARIABLES = (
    Variable("LinkState", LINK_STATE, "The state of the link to the device"),
    Variable("LastError", Plain.STRING, "The last thing that went wrong on the link"),
    Variable("ScanTime", Quantity.TIME, "How long the last scan took, from its read to its write"),
    Variable("Lateness", Quantity.TIME, "How late the last scan started"),
    Variable("Scans", Plain.COUNT, "Scans completed since the start"),
    Variable("Overruns", Plain.COUNT, "Scans missed since the start"),
    *_of_alarms(DEVICE_ALARMS),
)

SITE_VARIABLES = tuple(_of_alarms(SITE_ALARMS))

# The objects that hold the variables with a dot in their path.
GROUPS = {
    "Selector": "The three outputs that the mid-selector chooses from",
    "Estimates": "The tank model that nonlinear_pi uses, which self-tuning updates",
    "Tuning": "The tuning in force",
    "Alarms": "A Boolean for each alarm, true while it is active",
    SHELVE_GROUP: "The time for which each alarm is shelved",
}


def require_complete(variable: Variable) -> None:
    """Raises TypeError for a loop's variable that could not be read or written as it says."""
    if lack := _lack(variable):
        raise TypeError(f"the variable {variable.path} {lack}")


def _lack(variable: Variable) -> str | None:
    group = variable.path.rpartition(".")[0]
    if group and group not in GROUPS:
        return f"needs a line for {group} in GROUPS"
    if variable in (PV, STATUS, CLOCK) or variable.acts_on_alarms:
        return None
    if variable.source is Source.SERVER:
        in_scan = variable.read or variable.write or variable.writer
        return "is the server process's own, so it takes no `read`, `write` or `writer`" if in_scan else None
    if (variable.writer is None) != (variable.write is None):
        return "needs both `writer` and `write`, or neither"
    if variable.type is Plain.STRING:
        return "is text, but the scan reports only numbers"
    if variable.read is None or (variable.source is Source.SCAN and callable(variable.read)):
        return "needs `read`: the name of the block's attribute"
    try:
        variable.read_from(_ANY_BLOCK)
    except (AttributeError, TypeError, ValueError) as error:
        return f"cannot be read as a number: {error}"
    return None


def _by_path(variables: tuple[Variable, ...]) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    for variable in variables:
        require_complete(variable)
        if found.setdefault(variable.path, variable) is not variable:
            raise TypeError(f"the variable {variable.path} is declared twice")
    return found


_ANY_BLOCK = Block(Process(holdup=3600, scan=1), Tuning())
LOOP = _by_path(LOOP_VARIABLES)
DEVICE = {variable.path: variable for variable in DEVICE_VARIABLES}
SITE = {variable.path: variable for variable in SITE_VARIABLES}


def loop_paths(source: Source) -> tuple[str, ...]:
    """The loop variables from one source, in the order of their declaration."""
    return tuple(variable.path for variable in LOOP_VARIABLES if variable.source is source)


def loop_node(loop: str, path: str = "") -> str:
    """The NodeId of a loop, or of one of its variables: `ns=2;s=LIC101.PV`."""
    return f"ns={LOOPS_NAMESPACE};s={loop}.{path}" if path else f"ns={LOOPS_NAMESPACE};s={loop}"
