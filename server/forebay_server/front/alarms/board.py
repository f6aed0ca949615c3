"""The plain variables that show the alarms, for clients that know nothing of conditions."""

import math
from collections.abc import Mapping

import numpy as np
from asyncua import ua
from numpy.typing import ArrayLike, NDArray

from forebay_nodesets.variables import ACKNOWLEDGE, UNACKNOWLEDGED, Variable
from forebay_opcua.server import Family
from forebay_server.front.alarms.conditions import UNSURE
from forebay_server.front.alarms.kinds import KINDS
from forebay_server.front.alarms.owners import Group, Owners
from forebay_server.front.alarms.triggers import Cell, Triggers

_COUNTDOWN_STEP = 10.0  # seconds: a finer one would flood subscribers


class Board:
    def __init__(self, owners: Owners, families: Mapping[Group, Family]) -> None:
        self.owners = owners
        self.loops = families[owners.loops]
        self._families = families
        self._groups: dict[object, Group] = {family: group for group, family in families.items()}
        self._twins = {}
        for group, family in families.items():
            kinds = [KINDS[column] for column in group.columns]
            self._twins[group] = family.columns(kind.path for kind in kinds)
            zeros = family.columns([UNACKNOWLEDGED.path, ACKNOWLEDGE.path, *(kind.shelve for kind in kinds)])
            family.put(np.arange(len(group.names)), zeros, 0)

    def row_of(self, family: object, place: int) -> int | None:
        """The row of a family's instance. None if the family has no alarms."""
        return self._groups[family].first_row + place if family in self._groups else None

    def variable(self, family: object, path: str) -> Variable | None:
        return self._groups[family].variables.get(path) if family in self._groups else None

    def show_twins(self, rows: NDArray[np.intp], triggers: Triggers, when: float) -> None:
        """The rows are of one group."""
        if not len(rows):
            return
        group = self.owners.groups[rows[0]]
        active: ArrayLike = False
        statuses: ArrayLike = ua.StatusCodes.Good
        if not triggers.are_quiet(rows):
            active = triggers.active[rows][:, group.columns]
            statuses = np.where(
                triggers.unsure[rows][:, group.columns], np.uint32(UNSURE), np.uint32(ua.StatusCodes.Good)
            )
        self._families[group].put(rows - group.first_row, self._twins[group], active, statuses, when)

    def show_change(self, cell: Cell, unacknowledged: int, time_left: float) -> None:
        family, place = self._place(cell.row)
        family.set(place, UNACKNOWLEDGED.path, unacknowledged)
        family.set(place, KINDS[cell.column].shelve, math.ceil(time_left))
        family.touch(place)

    def count_down(self, cell: Cell, time_left: float) -> None:
        family, place = self._place(cell.row)
        path = KINDS[cell.column].shelve
        if abs(family.get(place, path).value - time_left) >= _COUNTDOWN_STEP:
            family.set(place, path, math.ceil(time_left))
            family.touch(place)

    def _place(self, row: int) -> tuple[Family, int]:
        group = self.owners.groups[row]
        return self._families[group], row - group.first_row
