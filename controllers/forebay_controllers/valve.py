"""Who has the valve, and so where the loop's output comes from.

Each scan brings the output that the device applies, and `Evidence` about the way to the valve. From these
and the wanted mode, `CHANGES` gives the valve's holder. The holder decides the actual mode, in `modes.py`.

While Forebay holds the valve, the output is the loop's own. At all other times the output follows what the
device applies. So the loop always takes over from where the valve is, with no step and no windup.

Three things refine that:

- A device's watchdog moves the valve when a heartbeat pauses, and no flag tells of it. So an output that moves
  by itself in such a pause is followed too.
- A readback may be late by `readback_delay`. One that may only be late, or may come from a gateway's cache, is
  not followed until that time is over.
- A device may take the output and apply another. `following.py` notices that.
"""

from enum import IntEnum, auto
from functools import cache
from math import isnan, nan
from typing import NamedTuple

from forebay_controllers.following import Following

_MOVED = 0.005
"""A smaller difference between two outputs is rounding."""
_WORTH_TELLING = 0.02


class Holder(IntEnum):
    UNKNOWN = auto()  # The output has not been read, so any write could be a step.
    NOBODY = auto()  # The loop is out of service.
    DEVICE = auto()  # The device has it, in local control.
    DEVICE_ECHOED = auto()  # The same, and its readback is written back to it, so that it will hand over.
    OTHER_WRITER = auto()  # Another controller has it, until an operator says otherwise.
    UNREACHABLE = auto()  # A link or a node has failed.
    REFUSED = auto()  # The device refuses writes. One is offered on each scan, to learn when that ends.
    OPERATOR = auto()  # In Manual with no readback. Nothing is written until the operator sets the output.
    FOREBAY = auto()


class Evidence(NamedTuple):
    """What one scan has learnt about the way to the valve."""

    local: bool = False
    unlinked: bool = False  # The link is lost, or the output's node or the local flag has failed.
    refused: bool = False  # The device refused the last write to the output, or to the loop's heartbeat.
    readback_failed: bool = False
    reconnected: bool = False  # This is the first read on a new connection.
    heartbeat_paused: bool = False  # Lately, so a watchdog may have moved the valve.
    listening: bool = False  # It is not known yet whether another controller moves the heartbeat.
    other_writer: bool = False  # One has just been found.


ALL_CLEAR = Evidence()


class Facts(NamedTuple):
    """What the loop itself knows."""

    out_of_service: bool
    manual: bool
    unread: bool  # This scan has no value for the applied output.
    never_read: bool
    echo: bool  # The site file asks for `output.echo`.


class Change(NamedTuple):
    before: tuple[Holder, ...]
    when: tuple[str, ...]
    """The fields of `Evidence` and `Facts` that must all be true, or false after `not`."""
    after: Holder


_FOREBAY, _OTHER_WRITER = Holder.FOREBAY, Holder.OTHER_WRITER
_ANY, _OURS = tuple(Holder), (_FOREBAY,)
_WRITING = (_FOREBAY, Holder.REFUSED)
_AWAY = (Holder.UNKNOWN, Holder.UNREACHABLE)
_SENDING = (*_WRITING, Holder.DEVICE_ECHOED)
LOCAL = (Holder.DEVICE, Holder.DEVICE_ECHOED)
_HANDED_OVER = (Holder.NOBODY, *LOCAL, Holder.OTHER_WRITER)

# The first row that fits decides.
CHANGES = (
    Change(_ANY, ("out_of_service",), Holder.NOBODY),
    Change(_ANY, ("other_writer",), Holder.OTHER_WRITER),
    Change((Holder.OTHER_WRITER,), (), Holder.OTHER_WRITER),
    Change(_ANY, ("never_read", "not manual"), Holder.UNKNOWN),
    Change(_ANY, ("never_read", "not readback_failed"), Holder.UNKNOWN),
    Change(_ANY, ("local", "echo", "not unread", "not unlinked", "not listening"), Holder.DEVICE_ECHOED),
    Change(_ANY, ("local",), Holder.DEVICE),
    Change(_ANY, ("unlinked",), Holder.UNREACHABLE),
    Change(_ANY, ("listening",), Holder.UNKNOWN),
    Change(_ANY, ("refused", "unread"), Holder.UNREACHABLE),
    Change(_ANY, ("refused",), Holder.REFUSED),
    # A failed readback must not keep an operator from the valve.
    Change(_OURS, ("readback_failed", "manual"), Holder.FOREBAY),
    Change(_ANY, ("readback_failed", "manual"), Holder.OPERATOR),
    Change(_ANY, ("readback_failed",), Holder.UNREACHABLE),
    Change(_OURS, (), Holder.FOREBAY),
    Change(_ANY, ("unread",), Holder.UNKNOWN),
    Change(_ANY, (), Holder.FOREBAY),
)


@cache
def next_holder(before: Holder, evidence: Evidence, facts: Facts) -> Holder:
    known = evidence._asdict() | facts._asdict()
    known |= {f"not {key}": not value for key, value in known.items()}
    return next(row.after for row in CHANGES if before in row.before and all(known[key] for key in row.when))


class Valve:
    """One loop's valve. Outputs are shares of the range, and times are seconds on the machine's clock."""

    __slots__ = (
        "_applied", "_cache_time", "_displaced", "_echo", "_evidence", "_operators_time",
        "_refused_for", "following", "found_moved", "holder", "left_at", "output",
    )  # fmt: skip

    def __init__(self, readback_delay: float, *, echo: bool = False) -> None:
        self.holder = Holder.UNKNOWN
        self.output = nan
        """The loop's output. While Forebay holds the valve, the loop block sets it after each `step`."""
        self.following = Following(readback_delay)
        self.left_at = nan
        """The output when Forebay lost touch with the valve."""
        self.found_moved: tuple[float, float] | None = None
        """The output before and after something else moved it unseen. Whoever reports that clears it."""
        self._echo = echo
        self._evidence = ALL_CLEAR
        self._applied = nan
        self._displaced = False
        self._refused_for = 0.0
        self._operators_time = 0.0
        """For how much longer the operator's output stands, whatever the device shows."""
        self._cache_time = 0.0
        """For how much longer an unchanged readback may come from a cache."""

    def step(self, dt: float, applied: float, evidence: Evidence, out_of_service: bool, manual: bool) -> bool:
        """One scan. Returns whether the output has changed under a loop that held the valve, and still does."""
        before = self.holder
        self._operators_time -= dt
        if before is _FOREBAY and (evidence is ALL_CLEAR or evidence == ALL_CLEAR) and not out_of_service:
            # The usual scan, for which the rest gives the same at three times the cost.
            self._applied, self._evidence = applied, evidence
            self._displaced, self._refused_for = False, 0.0
            self.following.step(dt, applied, self.output)
            return False

        if before in _AWAY or evidence.reconnected:
            applied = self._unless_stale(dt, applied, evidence.reconnected)
        applied_before, self._applied, self._evidence = self._applied, applied, evidence
        self.holder = self.holder_for(out_of_service, manual)
        was_displaced = self._displaced
        self._displaced = evidence.heartbeat_paused and self._is_displaced(applied_before)
        if before is _FOREBAY:
            self.left_at, self._refused_for = self.output, 0.0
        if self.holder in _HANDED_OVER:
            self.left_at = nan
        if self.holder is Holder.REFUSED:
            self._refused_for += dt

        if isnan(applied):
            return False
        if self._keeps_output(before):
            if self.holder is _FOREBAY:
                self.following.step(dt, applied, self.output)
            return False
        is_news = not (was_displaced and before is _FOREBAY)
        if self.holder is _FOREBAY and is_news and abs(applied - self.left_at) > _WORTH_TELLING:
            self.found_moved = self.left_at, applied
        self.output = applied
        self.following.reset()
        return before is self.holder is _FOREBAY

    def holder_for(self, out_of_service: bool, manual: bool) -> Holder:
        """Who has the valve in such a mode, by the last scan's evidence."""
        unread = isnan(self._applied)
        facts = Facts(
            out_of_service, manual, unread, never_read=unread and isnan(self.output), echo=self._echo
        )
        is_anew = self._evidence.reconnected and self.holder is _FOREBAY
        return next_holder(Holder.UNKNOWN if is_anew else self.holder, self._evidence, facts)

    def set_by_operator(self, output: float) -> None:
        """The output then stands, whatever the device did before."""
        self.output, self.holder = output, _FOREBAY
        self._displaced = False
        self._operators_time = self.following.delay

    def claim(self) -> None:
        """An operator asks for the valve back from another controller. The heartbeat is listened to first."""
        if self.holder is Holder.OTHER_WRITER:
            self.holder = Holder.UNKNOWN
            self._evidence = self._evidence._replace(other_writer=False, listening=True)

    @property
    def has_other_writer(self) -> bool:
        return self.holder is _OTHER_WRITER

    @property
    def to_write(self) -> float:
        """What is sent to the device. NaN for nothing."""
        return self.output if self.holder in _SENDING else nan

    def _keeps_output(self, before: Holder) -> bool:
        """A refusal that is shorter than the readback's delay leaves the output as it is."""
        if self._displaced or self._evidence.reconnected:
            return False
        return before in _WRITING and self.holder in _WRITING and self._refused_for <= self.following.delay

    def _is_displaced(self, applied_before: float) -> bool:
        """Whether something else has moved the valve, and it has not come back to the output."""
        rounding = _MOVED + self.following.resolution
        if self._operators_time > 0 or not abs(self._applied - self.output) > rounding:
            return False
        # A valve that is still on its way lies between where it was and the output.
        low, high = sorted((applied_before, self.output))
        return self._displaced or self._applied < low - rounding or self._applied > high + rounding

    def _unless_stale(self, dt: float, applied: float, reconnected: bool) -> float:
        """NaN in place of a readback that may be older than the valve's position."""
        if isnan(applied):
            self._cache_time = min(self._cache_time + dt, self.following.delay)
            return nan
        # A gateway that has lost its PLC may first serve what it last had. A new connection waits in any case.
        self._cache_time = 0.0 if reconnected else max(self._cache_time - dt, 0.0)
        is_unchanged = abs(applied - self.output) <= _MOVED + self.following.resolution
        may_be_stale = self._cache_time > 0 if is_unchanged else self._operators_time > 0
        return nan if may_be_stale else applied
