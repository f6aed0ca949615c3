"""`forebay supervise`: an ordinary client that reads every supervised loop, and writes its strategy's answer."""

import asyncio
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import NoReturn
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from forebay_core import lifetime
from forebay_core.day import since_midnight
from forebay_core.errors import InputError, RunError
from forebay_core.logs import log
from forebay_core.units import spell
from forebay_opcua.client.batch import Batch
from forebay_opcua.client.connection import LINK_ERRORS, connect, describe
from forebay_opcua.ids import status_name
from forebay_sitefile.built.login import supervisor_login
from forebay_sitefile.built.strategies import make_supervision
from forebay_sitefile.schema import Site, load_site
from forebay_sitefile.schema.fields import reachable
from forebay_supervisor.adviser import Adviser
from forebay_supervisor.view import LoopView

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
_BAD = 1 << 31
_CURES = {
    "BadUserAccessDenied": "check supervisor.user and its password; it needs the role supervisor",
    "BadIdentityTokenRejected": "the server wants a named user: set supervisor.user",
    "BadCertificateUntrusted": "on the server, run `forebay cert init`; if this is another machine, "
    "run `forebay cert list` and `forebay cert trust` there",
    "BadNodeIdUnknown": "the server has no such loop; give both the same site file",
}


def supervise(site: Site) -> None:
    """Runs until SIGINT or SIGTERM, and reloads the site file at SIGHUP. Raises InputError."""
    supervisors = [Supervisor(site)]
    lifetime.run(_run(supervisors, site.path))
    # A solver's thread that outlives the interpreter would abort the process.
    if any(each.is_deciding for each in supervisors):
        logging.shutdown()
        os._exit(0)


async def _run(supervisors: list["Supervisor"], site_file: Path) -> None:
    """The last of `supervisors` runs. Any others were replaced in the middle of a decision."""
    hangup = asyncio.Event()
    lifetime.on_hangup(hangup.set)
    while True:
        successor = await lifetime.first_of(supervisors[-1].run(), _next_supervisor(site_file, hangup))
        supervisors[-1].close()
        supervisors[:] = [*(each for each in supervisors if each.is_deciding), successor]
        log.info("the site file is reloaded", site=str(site_file))


async def _next_supervisor(site_file: Path, hangup: asyncio.Event) -> "Supervisor":
    while True:
        await hangup.wait()
        hangup.clear()
        try:
            return await asyncio.to_thread(lambda: Supervisor(load_site(site_file)))
        except (InputError, RunError) as error:
            log.error("the site file is not reloaded; the old one stays in force", cause=str(error))
        except Exception:  # Whatever is in the new file, the old one goes on.
            log.exception("the site file is not reloaded; the old one stays in force")


class Supervisor:
    def __init__(self, site: Site) -> None:
        names = [name for name, loop in site.loops.items() if loop.supervisor]
        if not names:
            raise InputError(
                f"{site.path}: no loop has a strategy; add a table [loops.{next(iter(site.loops))}.supervisor] "
                'with, for example, strategy = "inflow_map"'
            )
        self._endpoint = site.supervisor.endpoint or reachable(site.server.endpoint)
        self._period = _period(site, min(site.loops[name].remote_timeout for name in names))
        zone = site.supervisor.time_zone or site.server.time_zone
        self._zone = ZoneInfo(zone) if zone else None
        self._new_advice = asyncio.Event()
        supervisions = [make_supervision(site, name) for name in names]
        self._login = supervisor_login(site)
        self._loops = {
            each.name: (LoopView(site, each), Adviser(each, self._new_advice.set)) for each in supervisions
        }
        self._refusals: dict[str, str] = {}
        for each in supervisions:
            log.info("supervising", loop=each.name, strategy=each.summary)

    @property
    def is_deciding(self) -> bool:
        return any(adviser.is_deciding for _, adviser in self._loops.values())

    def close(self) -> None:
        for _, adviser in self._loops.values():
            adviser.close()

    async def run(self) -> NoReturn:
        views = [view for view, _ in self._loops.values()]
        reads, writes = [node for view in views for node in view.reads], [view.target for view in views]
        pause, fault = _FIRST_PAUSE, None
        while True:
            try:
                async with connect(self._endpoint, self._login, name="Forebay supervisor") as client:
                    batch = await Batch.open(client, reads, writes)
                    log.info("connected", endpoint=self._endpoint)
                    pause, fault = _FIRST_PAUSE, None
                    # A node whose data type could not be read cannot be written. Its status says why.
                    self._note_refusals(np.where(batch.targets.types, 0, batch.targets.statuses).tolist())
                    while True:
                        await self._cycle(batch)
            except LINK_ERRORS as error:
                if describe(error) != fault:
                    fault = describe(error)
                    log.warning("no link to the server", endpoint=self._endpoint, **_explained(fault))
            for _, adviser in self._loops.values():
                adviser.withdraw()
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    async def _cycle(self, batch: Batch) -> None:
        """One read and one write. Advice that changes later in the period is written at once."""
        end = asyncio.get_running_loop().time() + self._period
        readings = await batch.read()
        self._observe(iter(np.where(readings.statuses & _BAD, np.nan, readings.values).tolist()))
        self._new_advice.clear()
        sent = self._advice()
        await self._write(batch, sent)
        while await self._wait_for_advice(end):
            before, sent = sent, self._advice()
            await self._write(batch, np.where(sent == before, np.nan, sent))

    def _observe(self, values: Iterator[float]) -> None:
        time_of_day = since_midnight(datetime.now(UTC).astimezone(self._zone))
        for view, adviser in self._loops.values():
            if seen := view.observation(list(islice(values, len(view.reads))), time_of_day):
                adviser.observe(seen)
            else:
                adviser.withdraw("the loop's tuning cannot be read")

    def _advice(self) -> NDArray[np.float64]:
        return np.array([view.value(adviser.advice) for view, adviser in self._loops.values()])

    async def _wait_for_advice(self, end: float) -> bool:
        """Whether new advice came before `end`."""
        if asyncio.get_running_loop().time() >= end:
            return False
        with suppress(TimeoutError):
            async with asyncio.timeout_at(end):
                await self._new_advice.wait()
            self._new_advice.clear()
            return True
        return False

    async def _write(self, batch: Batch, values: NDArray[np.float64]) -> None:
        """A loop whose value is NaN is skipped."""
        statuses = await batch.write(values)
        self._note_refusals(
            [None if skipped else code for skipped, code in zip(np.isnan(values), statuses, strict=True)]
        )

    def _note_refusals(self, statuses: Sequence[int | None]) -> None:
        """Logs a refusal when it starts and when it ends. None is for a loop that was not written to."""
        for name, status in zip(self._loops, statuses, strict=True):
            if status is None:
                continue
            if status & _BAD:
                if self._refusals.get(name) != (reason := status_name(status)):
                    self._refusals[name] = reason
                    log.warning("write refused", loop=name, **_explained(reason))
            elif name in self._refusals:
                del self._refusals[name]
                log.info("writes accepted again", loop=name)


def _explained(reason: str) -> dict[str, str]:
    return {"reason": reason} | ({"cure": _CURES[reason]} if reason in _CURES else {})


def _period(site: Site, remote_timeout: float) -> float:
    period = site.supervisor.period
    if period and period > remote_timeout / 2:
        raise InputError(
            f"{site.path}: supervisor.period: must be at most half of the shortest `remote_timeout`, "
            f"{spell(remote_timeout)}, or the loop would keep falling back to Auto"
        )
    return period or max(min(site.server.scan, remote_timeout / 4), 0.01)
