"""A plan's cluster on real Raft: its measured writes, set beside the predicted ones."""

from typing import Any

import numpy as np

from ctrlplace.emulation.measure import AIM, BUSY, LONGEST
from ctrlplace.emulation.members import raft_address
from ctrlplace.emulation.writes import (
    ROUNDS,
    Blow,
    ClusterCourse,
    Writes,
    Written,
    longest,
    measure_writes,
)
from ctrlplace.errors import InputError, NoPlanError
from ctrlplace.metrics.cases import Homes
from ctrlplace.metrics.consensus import commit_times, write_times
from ctrlplace.network.failure import Failure
from ctrlplace.output.exports.inventory import Inventory
from ctrlplace.output.exports.ovsdb import election_timer, founder, ovsdb_script
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import context_of, placement_of
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget

_WIRES_A_WRITE = 4
"""To the leader, to a fellow, and both ways back."""
_TICK = 0.001
"""A wire's timer is late by up to so many seconds, which writes with no delays do not show."""


class Cluster:
    """Members are numbered as the plan lists its controllers."""

    def __init__(self, plan: Plan, failure: Failure | None, crash: bool) -> None:
        self.plan, self.failure = plan, failure
        homes = Homes(context_of(plan), placement_of(plan))
        sites = np.array([plan.network.index[node] for node in plan.controllers])
        self.between = self.left = homes.intact().reach(0, sites, sites)
        self.blow = None
        if failure is not None:
            down = np.isin(sites, failure.nodes)
            if crash and not down.any():
                raise InputError(
                    f"--crash says how a member fails, and {failure.words(plan.network)} takes "
                    "none along. Leave it out."
                )
            reach = next(homes.after([failure])).reach(0, sites, sites)
            gone = down | down[:, None]
            self.left = np.where(gone, np.inf, reach)
            # The sockets of a killed member close along the paths that it had.
            wires = np.where(gone, self.between, reach).tolist()
            self.blow = Blow(np.flatnonzero(down).tolist(), wires, crash)

    def emulate(self, dilation: float | None, share: float, budget: Budget) -> dict[str, Any]:
        """The parts of an `Emulation`. The usual dilation fits this `share` of the time left."""
        plan = self.plan
        addresses = {node: raft_address(number) for number, node in enumerate(plan.controllers)}
        course = ClusterCourse(
            self.between.tolist(),
            ovsdb_script(plan, Inventory(plan, "the emulation", {"raft": addresses})),
            plan.controllers.index(founder(plan)),
            election_timer(plan),
            lambda overhead: (
                dilation or self._dilation(overhead, share * min(budget.remaining, LONGEST))
            ),
            self.blow,
        )
        written = measure_writes(course, budget)
        if not written.before.times:
            raise NoPlanError(
                "the time ran out before a write was measured. Raise --time-limit, or lower "
                "--dilate."
            )
        overhead = written.undelayed.mean
        cluster = {
            "timer": course.timer / 1000,
            "dilation": written.dilation,
            "overhead": 1000 * overhead / written.dilation,
            **self._beside(self.between, written.before, written.dilation),
            "after": self._after(written),
        }
        unfinished = self.failure is not None and cluster["after"] is None
        return {
            "switch": written.version,
            "dilation": written.dilation,
            "busy": longest(course.between) > 0
            and any(_busy(writes, overhead) for writes in (written.before, written.after)),
            "cluster": cluster,
            "notes": ("The run ended before the cluster's failure was measured.",) * unfinished,
        }

    def _dilation(self, overhead: float, seconds: float) -> float:
        """Enough to hide `overhead` seconds in the quickest write, if all then end in time."""
        count = len(self.between)
        times = write_times(self.between, commit_times(self.between, count)) / 1000
        if not times.any():
            return 1.0
        tables = [self.between.tolist(), *([self.blow.between] if self.blow else [])]
        # A write crosses its wires, and the news of its commit one more.
        whole = ROUNDS * count * (_WIRES_A_WRITE + 1) * sum(map(longest, tables)) / 1000
        needed = (overhead + _WIRES_A_WRITE * _TICK) / (AIM * times[times > 0].min())
        return max(1.0, float(f"{min(needed, seconds / whole):.2g}"))

    def _beside(self, between: Floats, writes: Writes, dilation: float) -> dict[str, Any]:
        """For each member that runs. The prediction is for the leader that was elected."""
        ids, leader, predicted = self.plan.controllers, writes.leader, {}
        if leader is not None:
            piece = np.flatnonzero(between[leader] < np.inf).tolist()
            apart = between[np.ix_(piece, piece)]
            times = write_times(apart, commit_times(apart, len(ids)))[piece.index(leader)]
            predicted = dict(zip(piece, times.tolist(), strict=True))
        measured = {member: 1000 * time / dilation for member, time in writes.quickest.items()}
        return {
            "leader": None if leader is None else ids[leader],
            "commits": {
                ids[member]: {"predicted": predicted.get(member), "measured": measured.get(member)}
                for member in np.flatnonzero(between.diagonal() < np.inf).tolist()
            },
        }

    def _after(self, written: Written) -> dict[str, Any] | None:
        first = written.first_commits
        if self.failure is None or first is None or (first and written.after.leader is None):
            return None
        return {
            "failed": self.failure.words(self.plan.network),
            "majority": bool((self.left < np.inf).sum(axis=1).max() > len(self.left) // 2),
            "seconds": min(first.values(), default=None),
            **self._beside(self.left, written.after, written.dilation),
        }


def _busy(writes: Writes, overhead: float) -> bool:
    own = overhead + _WIRES_A_WRITE * writes.late
    return bool(writes.times) and own > BUSY * writes.mean
