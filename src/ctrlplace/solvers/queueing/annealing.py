"""Repairing a placement, and lowering its mean response time, at a fixed count (see `moves`)."""

import math

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement, control_latency, nearest
from ctrlplace.metrics.cases import Homes
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.draws import seeded
from ctrlplace.solvers.queueing import moves
from ctrlplace.units import loose

_SAMPLE = 40


def near_sites(instance: Instance, budget: Budget) -> Ints:
    """`Model.near`. The ranks that are sampled grow further and further apart."""
    latency = instance.latency
    sites, switches = latency.shape
    ranks = np.unique((np.linspace(0, 1, _SAMPLE) ** 3 * (sites - 1)).astype(np.int64))
    ranks = np.union1d(ranks, np.arange(min(sites, _SAMPLE // 2)))
    key = "near sites", instance.rules.candidates.tobytes()
    near, done = instance.context.kept(
        key, lambda: (np.zeros((switches, len(ranks)), np.int64), np.zeros(switches, bool))
    )
    step = max(1, (1 << 20) // sites)
    for first in range(0, switches, step):
        if not done[first] and not budget.expired:
            block = slice(first, first + step)
            near[block], done[first] = np.argsort(latency[:, block].T.copy())[:, ranks], True
    return near


class Annealer:
    """With `timed` the measure is the mean response time, and otherwise `avg-latency`."""

    def __init__(self, instance: Instance, budget: Budget, *, timed: bool = True) -> None:
        self._instance, self._budget = instance, budget
        self._timed = timed = timed and instance.wait > 0
        context, latency = instance.context, instance.latency
        self._mean = METRICS["avg-response" if timed else "avg-latency"]
        after = instance.in_failure
        self._worst_case = instance.survive and after.rules.most(self._mean.name) < math.inf
        near = near_sites(instance, budget)
        self._model = moves.Model(
            latency=np.require(latency, requirements="W"),
            rate=instance.rates.copy(),
            weight=np.ones(len(near)) if timed else context.weights / context.weights.mean(),
            capacity=instance.capacity.copy(),
            fixed=instance.fixed,
            near=near,
            home=latency.argmin(axis=1),
            trips=instance.trips,
            wait=instance.wait,
            counted_wait=instance.wait * timed,
            limit=queue.inside(instance.limit),
            limit_after=queue.inside(after.limit),
            radius=loose(instance.radius),
            radius_after=loose(after.radius),
            most=instance.most,
            stable=queue.STABLE,
            typical_rate=float(instance.rates.mean()) or 1.0,
            typical_latency=1.0,
            worst_case=False,
            backups_only=False,
        )
        self.effort = int(min(8_000 * len(near), 1e8)) * (4 if instance.survive else 1)

    def measure(self, placement: Placement) -> float:
        """What `lower` lowers. Under a limit on the mean, that is the mean in the worst case."""
        context, in_cases = self._instance.context, self._mean.definition.in_cases
        if not self._worst_case or in_cases is None:
            return self._mean(context, placement) or 0.0
        cases = self._instance.rules.cases(context, placement)
        return max(float(in_cases(outcomes).max()) for outcomes, _ in cases)

    def repair(
        self, start: Placement, boost: float = 1, stream: int = 0, *, backups_only: bool = False
    ) -> tuple[Placement, Floats]:
        """The placement that a repair ends at, and each controller's excess: all 0 on success."""
        instance = self._instance
        reach = min(instance.limit / instance.trips, instance.radius)
        reach = min(reach, 4 * control_latency(instance.context, start).max())
        model = self._model._replace(
            typical_latency=(2, 5)[stream % 2] * float(reach) or 1.0, backups_only=backups_only
        )
        return self._run(
            model, start, True, (0.15, 0.4)[stream // 2 % 2], 0.04, int(self.effort * boost), stream
        )

    def lower(self, start: Placement, boost: float = 1, runs: int = 2) -> Placement:
        """A placement that is no worse than `start`. Both keep every limit but `mean`."""
        instance = self._instance
        hard = instance.taken.unbounded
        if not instance.survive:
            closest = nearest(instance.context, start.controllers)
            if self.measure(closest) < self.measure(start) and hard.holds(closest):
                start = closest
        scale = self.measure(start) * (1 if self._timed else instance.trips)
        if not scale:
            return start
        model = self._model._replace(worst_case=self._worst_case)

        def run(stream: int) -> Placement:
            hot = scale * (0.3, 0.05)[stream % 2]
            return self._run(
                model, start, False, hot, scale / 500, int(self.effort * boost), stream
            )[0]

        found = sorted([start, *self._budget.map(run, range(runs))], key=self.measure)
        return next(each for each in found if each is start or hard.holds(each))

    def _run(
        self,
        model: moves.Model,
        start: Placement,
        repair: bool,
        hot: float,
        cold: float,
        effort: int,
        stream: int,
    ) -> tuple[Placement, Floats]:
        instance, k = self._instance, len(start.controllers)
        at = start.domain
        if instance.survive:
            at = Homes(instance.context, start).ranked.ravel()
        site = instance.rows(start.controllers)
        slot_of_site = np.full(len(instance.capacity), -1)
        slot_of_site[site] = np.arange(k)
        layout = moves.Layout(
            site=site,
            slot_of_site=slot_of_site,
            at=np.full(len(at), -1),
            head=np.full(k, -1),
            after=np.empty(len(at), np.int64),
            before=np.empty(len(at), np.int64),
            own=np.zeros((k, 4)),
            moved=np.zeros((k, 4)),
            cost=np.zeros((k, 3)),
            extra=np.zeros((k + 1, k if model.worst_case else 0)),
            dirty=np.zeros(4, np.int64),
            saved=np.zeros((4, 3)),
            work=np.zeros(1, np.int64),
            random=seeded(instance.seed, stream, k),
        )
        moves.anneal(model, layout, at, repair, (hot, cold), effort, self._budget.flag)
        nodes = instance.rules.candidates[layout.site]
        assignment, backup = np.split(nodes[layout.at], [len(instance.rates)])
        placement = Placement(np.sort(nodes), assignment, backup if instance.survive else None)
        return placement, layout.cost[np.argsort(nodes), moves.EXCESS]
