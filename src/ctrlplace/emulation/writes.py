"""The course of a cluster's emulation: writes with no delays, those that count, and a failure.

Everything here comes from time stamps, in seconds on the clock. It knows no prediction.
"""

import asyncio
import contextlib
import math
import statistics
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from ctrlplace.emulation.members import Between, Members
from ctrlplace.emulation.processes import Processes, Stopped
from ctrlplace.emulation.switches import version
from ctrlplace.output.exports.ovsdb import LONGEST_TIMER, ROUND_TRIPS
from ctrlplace.runtime.budget import Budget

ROUNDS = 2
"""The writes at each member. The quicker counts, since a busy machine can only add time."""
_ELECTIONS = 5
"""A write that has waited for so many does not commit."""
_SPREAD = 1.0
"""`ovsdb-server` adds up to so many seconds to its election timer, at random."""
_GLANCE = 0.02


@dataclass
class Writes:
    """One after another, all under one `leader`."""

    leader: int | None = None
    times: dict[int, list[float]] = field(default_factory=dict)
    late: float = 0.0
    """The mean time by which the wires overshot a delay."""

    @property
    def quickest(self) -> dict[int, float]:
        return {member: min(times) for member, times in self.times.items()}

    @property
    def mean(self) -> float:
        return statistics.fmean(self.quickest.values() or [0.0])


@dataclass
class Written:
    version: str = ""
    dilation: float = 0.0
    undelayed: Writes = field(default_factory=Writes)
    before: Writes = field(default_factory=Writes)
    first_commits: dict[int, float] | None = None
    """From the failure until each member's first commit, in real time, if it had one."""
    after: Writes = field(default_factory=Writes)


@dataclass(frozen=True)
class Blow:
    """What a failure does to the cluster."""

    down: Collection[int]
    between: Between
    crash: bool


@dataclass(frozen=True)
class ClusterCourse:
    between: Between
    script: str
    founder: int
    timer: int
    """The script's election timer, in ms."""
    dilation: Callable[[float], float]
    """Of the mean time that a write takes with no delays."""
    blow: Blow | None


def longest(between: Between) -> float:
    """In ms, one way, among the members that have a path."""
    return max(latency for row in between for latency in row if latency < math.inf)


def measure_writes(course: ClusterCourse, budget: Budget) -> Written:
    """As much as the budget allows."""
    written = Written()

    async def work() -> None:
        with (
            contextlib.closing(Processes(budget)) as processes,
            contextlib.closing(Members(course.between, processes)) as members,
            contextlib.suppress(Stopped),
        ):
            await _Runner(members, course, budget).follow(written)

    asyncio.run(work())
    return written


class _Runner:
    def __init__(self, members: Members, course: ClusterCourse, budget: Budget) -> None:
        self.members, self.course, self.budget = members, course, budget
        self.pause, self.wait = members.processes.pause, members.processes.wait
        self.writers: Sequence[int] = range(len(course.between))

    async def follow(self, written: Written) -> None:
        course = self.course
        self.budget.report("starting the cluster")
        written.version = await version(self.members.processes)
        await self.members.start(course.script, course.founder)
        await self._measure(written.undelayed)
        written.dilation = course.dilation(written.undelayed.mean)
        self.budget.report(f"writing at a dilation of {written.dilation:g}")
        await self._dilate(written.dilation)
        await self._measure(written.before)
        if course.blow is None:
            return
        self.budget.report("writing through the failure")
        await self._return_to_real_time()
        written.first_commits = await self._strike(course.blow)
        self.writers = sorted(written.first_commits)
        if self.writers:
            self.budget.report("writing after the failure")
            written.after.leader, _ = await self._leader()
            await self._dilate(written.dilation)
            await self._measure(written.after)

    async def _leader(self) -> tuple[int, int]:
        """It and its term, once all writers follow it."""
        while True:
            said = {member: await self.members.status(member) for member in self.writers}
            agreed = len({status.term for status in said.values()}) == 1
            if agreed and all(status.has_leader for status in said.values()):
                for member in (member for member, status in said.items() if status.leads):
                    return member, said[member].term
            await self.pause(_GLANCE)

    async def _settle(self) -> None:
        """Until every member has heard of the last commit. A write on older data starts over."""
        await self.pause(longest(self.members.between) * self.members.wires.dilation / 1000)
        await self.pause(_GLANCE)

    async def _measure(self, writes: Writes) -> None:
        """An election in between makes it start anew."""
        wires, reign = self.members.wires, None
        while True:
            await self._settle()
            if reign != (reign := await self._leader()):
                writes.leader, writes.times = reign[0], {}
                wires.late, wires.released = 0.0, 0
            member = min(self.writers, key=lambda member: len(writes.times.get(member, ())))
            if len(writes.times.get(member, ())) == ROUNDS:
                return
            if (seconds := await self.wait(self.members.write(member))) is not None:
                writes.times.setdefault(member, []).append(seconds)
                writes.late = wires.late / max(1, wires.released)

    async def _set_timer(self, timer: int) -> None:
        members = self.members
        while {(await members.status(member)).timer for member in self.writers} != {timer}:
            leader, _ = await self._leader()
            if (present := (await members.status(leader)).timer) != timer:
                await members.ask_for_timer(leader, min(timer, 2 * present))
            await self._settle()
        # A member winds its timer anew when it next hears from the leader.
        await self.wait(members.write((await self._leader())[0]))
        await self._settle()

    async def _dilate(self, dilation: float) -> None:
        """The election timer grows first, or the dilated round trips would unseat the leader."""
        needed = math.ceil(ROUND_TRIPS * 2 * longest(self.members.between) * dilation)
        await self._set_timer(min(max(self.course.timer, needed), LONGEST_TIMER))
        self.members.wires.dilation = dilation

    async def _return_to_real_time(self) -> None:
        """The random part of an election's timer cannot be dilated."""
        wires = self.members.wires
        wires.dilation = 0.0
        await self.members.processes.until(lambda: not wires.held)
        wires.dilation = 1.0
        await self._set_timer(self.course.timer)

    async def _strike(self, blow: Blow) -> dict[int, float]:
        members, first = self.members, dict[int, float]()
        members.fail(blow.down, blow.between, blow.crash)
        struck = time.monotonic()
        hopeless = struck + _ELECTIONS * (self.course.timer / 1000 + _SPREAD)

        async def attempt(member: int) -> None:
            if await members.write(member) is not None:
                first.setdefault(member, time.monotonic() - struck)

        attempts: dict[int, asyncio.Task[None]] = {}
        views: dict[int, tuple[int, bool]] = {}
        with contextlib.ExitStack() as pending:
            while (waiting := set(members.running) - first.keys()) and time.monotonic() < hopeless:
                for member in waiting:
                    # A write that went to the old leader hangs, so each new one gets another.
                    status = await members.status(member)
                    view = status.term, status.has_leader
                    news = views.get(member) != view and status.has_leader
                    if member not in first and (
                        member not in views or news or attempts[member].done()
                    ):
                        attempts[member] = asyncio.create_task(attempt(member))
                        pending.callback(attempts[member].cancel)
                    views[member] = view
                await self.pause(_GLANCE)
        return first
