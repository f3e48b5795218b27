"""The course of an emulation: a run with no delays, the run that counts, and a failure.

Everything here comes from time stamps, in seconds on the clock. It knows no prediction.
"""

import asyncio
import contextlib
import itertools
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ctrlplace.emulation.flows import USUAL_FLOWS
from ctrlplace.emulation.processes import Processes, Stopped
from ctrlplace.emulation.testbed import Packet, Testbed
from ctrlplace.output.exports.inventory import Address
from ctrlplace.output.exports.wiring import Wiring, timeout
from ctrlplace.runtime.budget import Budget

Pairs = Sequence[tuple[int, int]]

LONGEST = 1200.0
"""The pace and the dilation grow with the time limit as far as they need to, up to this limit."""
AIM = 0.025
"""The usual dilation makes the machine's own time this share of the flows' mean path latency, or
of the quickest write."""
BUSY = 0.05
"""From this share of the measured time on, the machine is too busy."""
_TRIAL_FLOWS = 20
_ECHOES = 5
_SILENCE = 3.0
"""A failure has lost a packet once nothing has moved for this long, or longer on a slow machine."""
_DOUBT = 4
"""Where no loss is expected, the wait is this many times longer."""


@dataclass
class Run:
    """Flows sent one after another. One that was cut short has only those that arrived."""

    times: dict[int, float | None] = field(default_factory=dict)
    """By position in the flows to send. None for one that was lost."""
    round_trips: dict[int, float] = field(default_factory=dict)
    """Each switch's median, from its controller."""
    requests: int = 0
    repeated: int = 0
    """The requests of packets that overtook their rule."""
    late: float = 0.0
    """The mean time by which the wires overshot a delay."""

    @property
    def mean(self) -> float:
        return statistics.fmean([t for t in self.times.values() if t is not None] or [0.0])


@dataclass
class Failure:
    taken_over: dict[int, float]
    """From the failure until a new master had each switch's confirmation, over the dilation."""
    new: list[Packet]
    established: list[Packet]
    """Packets sent meanwhile: each the first of a flow, and of flows that had their rules."""
    masters: dict[int, int | None]
    after: Run = field(default_factory=Run)


@dataclass
class Measured:
    version: str = ""
    dilation: float = 0.0
    roles: dict[int, dict[str, int]] = field(default_factory=dict)
    undelayed: Run = field(default_factory=Run)
    run: Run = field(default_factory=Run)
    undelayed_again: Run = field(default_factory=Run)
    """A few flows straight after `run`, which show whether the machine has become busy."""
    failure: Failure | None = None


@dataclass(frozen=True)
class Course:
    wiring: Wiring
    script: Callable[[Sequence[Address]], str]
    flows: Pairs
    dilation: Callable[[float], float]
    """Of the mean time that a flow takes with no delays."""
    fail: int | None
    crash: bool
    flows_after: Pairs


def measure(course: Course, budget: Budget) -> Measured:
    """As much as the budget allows."""
    measured = Measured()

    async def work() -> None:
        with (
            contextlib.closing(Processes(budget)) as processes,
            contextlib.closing(Testbed(course.wiring, processes, course.fail)) as testbed,
            contextlib.suppress(Stopped),
        ):
            await _Runner(testbed, budget).follow(course, measured)

    asyncio.run(work())
    return measured


class _Runner:
    def __init__(self, testbed: Testbed, budget: Budget) -> None:
        self.testbed, self.budget = testbed, budget
        self.until, self.pause = testbed.processes.until, testbed.processes.pause
        self.gap, self.silence = 0.0, _SILENCE

    async def follow(self, course: Course, measured: Measured) -> None:
        testbed, wires, flows = self.testbed, self.testbed.wires, course.flows
        self.budget.report("starting the switches and controllers")
        await testbed.start(course.script)
        measured.version = testbed.version
        self.budget.report("sending flows with no delays")
        await self._set_pace(flows)
        await self._run(flows[:USUAL_FLOWS], measured.undelayed)
        measured.roles = await testbed.roles()
        wires.dilation = measured.dilation = course.dilation(measured.undelayed.mean)
        self.budget.report(f"sending flows at a dilation of {measured.dilation:g}")
        first = len(testbed.packets)
        await self._run(flows, measured.run)
        established = [packet for packet in testbed.packets[first:] if packet.seconds is not None]
        wires.dilation = 0.0
        await self._run(flows[:_TRIAL_FLOWS], measured.undelayed_again, echoes=0)
        if course.fail is not None and established:
            # Beside a timeout the machine's own time is small, and a dilated one takes minutes.
            wires.dilation = measured.dilation if course.crash else 1.0
            self.budget.report("failing a controller")
            measured.failure = await self._fail(course.fail, course.crash, established)
            wires.dilation = measured.dilation
            self.budget.report("sending flows after the failure")
            await self._run(course.flows_after, measured.failure.after)

    async def _set_pace(self, flows: Pairs) -> None:
        """Flows start so far apart that the machine handles one at a time, if time allows."""
        trial = []
        for pair in itertools.islice(itertools.cycle(flows), _TRIAL_FLOWS):
            trial.append(self.testbed.send(*pair))
            await self._await(trial[-1:])
        times = [packet.seconds or 0.0 for packet in trial]
        sending = min(self.budget.remaining, LONGEST) / 5
        self.gap = min(2 * statistics.fmean(times), sending / min(len(flows), USUAL_FLOWS))
        self.silence = max(_SILENCE, 30 * max(times))

    async def _await(self, packets: list[Packet], more: Callable[[], bool] = lambda: True) -> None:
        def done() -> bool:
            arrived = all(packet.seconds is not None for packet in reversed(packets))
            return arrived and not self.testbed.wires.held and more()

        await self.until(lambda: done() or self.testbed.still(_DOUBT * self.silence))

    async def _run(self, flows: Pairs, run: Run, echoes: int = _ECHOES) -> None:
        testbed, wires, began = self.testbed, self.testbed.wires, time.monotonic()
        wires.late, wires.released = 0.0, 0
        echo_at = {len(flows) * n // echoes for n in range(echoes)}
        due = len(echo_at) * len(testbed.wiring["nodes"])
        packets: list[Packet] = []
        whole = False
        try:
            for position, pair in enumerate(flows):
                if position in echo_at:
                    testbed.echo()
                    await self.pause(self.gap)
                packets.append(testbed.send(*pair))
                await self.pause(self.gap)
            await self._await(packets, lambda: len(testbed.told("echo", began)) >= due)
            whole = True
        finally:
            run.times = {n: p.seconds for n, p in enumerate(packets) if whole or p.seconds}
            trips: dict[int, list[float]] = {}
            for echo in testbed.told("echo", began):
                trips.setdefault(echo["node"], []).append(echo["seconds"])
            run.round_trips = {node: statistics.median(each) for node, each in trips.items()}
            requests = testbed.told("request", began)
            run.requests, run.repeated = len(requests), sum(each["again"] for each in requests)
            run.late = wires.late / max(1, wires.released)

    async def _fail(self, site: int, crash: bool, flows: list[Packet]) -> Failure:
        testbed, wiring, dilation = self.testbed, self.testbed.wiring, self.testbed.wires.dilation
        orphans = {n for n, node in enumerate(wiring["nodes"]) if node["sites"][0] == site}
        orphans = {node for node in orphans if wiring["nodes"][node]["switch"]}
        failed = time.monotonic()
        testbed.fail(site, crash)

        def taken_over() -> dict[int, float]:
            roles = (each for each in testbed.told("role", failed) if each["master"])
            return {r["node"]: (r["at"] - failed) / dilation for r in roles if r["node"] in orphans}

        # A backup hears of it, asks the switch, and hears its answer: no more than this.
        reach = max(wiring["between"][site]) + 2 * max(max(n["latency"]) for n in wiring["nodes"])
        hopeless = failed + timeout(wiring) + reach * dilation / 1000 + _DOUBT * self.silence
        new, established = [], []
        for flow in itertools.cycle(flows):
            new.append(testbed.send(flow.source, flow.target))
            established.append(testbed.send(flow.source, flow.target, flow.flow))
            await self.pause(2 * self.gap)
            if len(taken_over()) == len(orphans) or time.monotonic() > hopeless:
                break
        await self.until(lambda: testbed.still(self.silence))
        masters = {node: roles.get("master") for node, roles in (await testbed.roles()).items()}
        return Failure(taken_over(), new, established, masters)
