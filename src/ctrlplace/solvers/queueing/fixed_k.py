"""`place` where controllers are queues: the best k, with none overloaded."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.mip.metrics import EXPRESSIONS
from ctrlplace.mip.response import avg_response
from ctrlplace.model import program as exact
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.budget import Budget, whole_bound
from ctrlplace.solvers.capacitated.limits import LoadLimits, has_bound
from ctrlplace.solvers.enumeration import Enumeration
from ctrlplace.solvers.incumbent import best_placement
from ctrlplace.solvers.queueing.annealing import Annealer
from ctrlplace.solvers.queueing.count_bound import lagrangian_bound
from ctrlplace.solvers.queueing.counting import counting_bound
from ctrlplace.solvers.queueing.covering import Covering
from ctrlplace.solvers.queueing.mean_bound import MOST_PAIRS, lone_times, mean_bound
from ctrlplace.solvers.queueing.reach import is_whole, list_pairs
from ctrlplace.solvers.queueing.starts import padded, rounded, served, unloaded
from ctrlplace.units import TOLERANCE

_HALVINGS = 12
_SMALL, _PLANS = 50_000, 50_000


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    """The optimum. Without `prove`, a good plan and a weak bound."""
    problem.site_latency(budget)
    search = _Search(problem, budget)
    best, worst = search.best, problem.objective.name.startswith("max")
    with budget.part(0.93 if worst else 1.0) as part:
        best.run(partial(search.stages, part, prove), "proof" if prove else "round", part)
    if worst and best.plan is not None:  # among the ties, a low mean
        timed = problem.objective.name == "max-response"
        best.plan = Annealer(search.within(best.value), budget, timed=timed).lower(best.plan)
    return best.solution()


class _Search:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.instance = problem.instance
        self.best = best_placement(problem, budget)
        self.enumeration = Enumeration(problem, self.best)

    @cached_property
    def loads(self) -> LoadLimits:
        return LoadLimits(self.problem, self.best, self.budget)

    def raise_bound(self, bound: float | None) -> None:
        """For a bound that holds among the plans that are better than the best."""
        self.best.raise_bound(bound and min(bound, self.best.value))

    def within(self, level: float) -> Instance:
        """The instance in which a worst-case objective is at most `level`."""
        return self.instance.within(self.problem.objective, level)

    def stages(self, budget: Budget, prove: bool, effort: int) -> Iterator[None]:
        """From cheap to dear, pausing wherever the gap may have closed."""
        self.instance = instance = self.instance.reseeded(effort)
        k, name = self.problem.k, self.problem.objective.name
        if counting_bound(instance) > k:
            self.raise_bound(math.inf)
            return
        start = self._unloaded(budget, prove and effort == 1)
        yield
        sites = None if start is None else start.controllers
        if has_bound(self.problem) and sites is not None:
            self.loads.offer(sites)
            yield
            sites = sites if self.loads.controllers is None else self.loads.controllers
        if sites is not None and not (self._capacitated and self.best.plan):
            reach = list_pairs(instance, budget)
            self.best.offer(served(instance, reach, sites, budget, 4 * effort))
            yield
        if self.best.plan is None:
            found = self._decide(instance, budget, prove=True)
            self.best.offer(found.placement)
            self.raise_bound(found.bound)
        yield
        if self.best.plan is not None:
            yield from (self._worst if name.startswith("max") else self._mean)(
                budget, prove, effort
            )
            yield
        if prove or self.best.plan is None:
            yield from self.enumeration.advance(_PLANS * effort)

    @property
    def _capacitated(self) -> bool:
        """Whether the question is no more than a capacitated p-median problem."""
        return has_bound(self.problem) and self.loads.whole

    def _unloaded(self, budget: Budget, prove: bool) -> Placement | None:
        """The optimum with no regard to load: a start, a bound, and often the answer."""
        problem, instance = self.problem, self.instance
        name, k = problem.objective.name, problem.k
        like = name.replace("response", "latency")
        found = unloaded(instance, k, budget, like, prove=prove and name == like)
        idle = instance.wait / (instance.capacity.max() - instance.rates.min())
        self.best.offer(found.placement)
        if name.endswith("latency"):
            self.raise_bound(found.bound)
        elif name == "max-response":
            fullest = instance.wait / (instance.capacity.max() - instance.rates.sum() / k)
            far = instance.trips * (found.bound or 0.0) + idle
            self.raise_bound(max(far, fullest, lone_times(instance).max()))
        else:
            self.raise_bound(lone_times(instance).mean())
            if not problem.context.settings.weighted:
                self.raise_bound(instance.trips * (found.bound or 0.0) + idle)
        return found.placement

    def _decide(self, instance: Instance, budget: Budget, *, prove: bool) -> Solution:
        """Whether k controllers can keep `instance`: a plan, an infinite bound, or neither."""
        k, none = self.problem.k, Solution(None, math.inf)
        if counting_bound(instance) > k:
            return none
        useful = np.ones(instance.site_count, bool)
        if is_whole(instance):
            relaxed = lagrangian_bound(instance, list_pairs(instance, budget), k + 1, budget)
            if whole_bound(relaxed.bound) > k:
                return none
            useful = relaxed.useful(k)
        if not prove or budget.expired:
            return Solution(None)
        with budget.part(0.2) as part:
            sites, low = Covering(instance, part).solve(nodes=200)
        if whole_bound(low) > k:
            return none
        if sites is not None and len(sites) <= k:
            nodes = instance.rules.candidates[sites]
            start = padded(instance, Placement(nodes, nodes[:0]), k).controllers
            if (
                found := served(instance, list_pairs(instance, budget), start, budget, 8)
            ) is not None:
                return Solution(found)
        if (model := exact.program(instance, k, useful[:, None])) is None:
            return Solution(None)
        outcome = exact.checked(model, instance, budget)
        return none if outcome.bound == math.inf else Solution(outcome.placement)

    def _mean(self, budget: Budget, prove: bool, effort: int) -> Iterator[None]:
        instance, k, name = self.instance, self.problem.k, self.problem.objective.name
        timed = name == "avg-response"
        allowed = None
        assert self.best.plan is not None
        if has_bound(self.problem) and prove:
            self.loads.offer(self.best.plan.controllers)
            yield from self.loads.prove(branch=True)
            allowed = self.loads.usable
        if not (self._capacitated and self.loads.controllers is not None):
            annealer = Annealer(instance, budget, timed=timed)
            starts = [self.best.plan]
            if has_bound(self.problem) and (sites := self.loads.controllers) is not None:
                reach = list_pairs(instance, budget)
                starts += filter(None, [served(instance, reach, sites, budget, effort)])
            self.best.offer(
                annealer.lower(min(starts, key=annealer.measure), 4 * effort if prove else 1)
            )
        if not prove:
            return
        yield
        if instance.latency.size <= MOST_PAIRS and not self._capacitated:
            with budget.part(0.4) as part:
                relaxed = mean_bound(
                    instance, k, self.best.plan, self.best.cutoff, part, timed=timed
                )
            self.raise_bound(relaxed.bound)
            yield
            reach = list_pairs(instance, budget)
            for sites in rounded(instance, relaxed.share, k):
                if (start := served(instance, reach, sites, budget)) is not None:
                    self.best.offer(annealer.lower(start, 4))
                yield
            allowed = (relaxed.pair_bounds <= self.best.value) & (
                True if allowed is None else allowed
            )
        if (model := exact.program(instance, k, allowed)) is not None:
            objective = avg_response(model, self.best.value) if timed else EXPRESSIONS[name](model)
            if objective is not None:
                model.mip.objective = objective
                with budget.part(0.3 if self._capacitated else 1.0) as part:
                    found = exact.checked(model, instance, part, self.best.cutoff, self.best.report)
                self.best.offer(found.placement)
                self.raise_bound(found.bound)

    def _worst(self, budget: Budget, prove: bool, effort: int) -> Iterator[None]:
        """Bisect on the level, with the search from above and the Lagrangian bound from below."""

        def reaches(level: float, boost: int) -> bool:
            tighter = self.within(level)
            if self.best.plan is None or counting_bound(tighter) > self.problem.k or budget.expired:
                return False
            reach = list_pairs(tighter, budget)
            return self.best.offer(
                served(tighter, reach, self.best.plan.controllers, budget, boost * effort)
            )

        def better() -> float:
            return self.best.cutoff - 2 * TOLERANCE

        low = self.best.bound
        for _ in range(_HALVINGS):
            middle = min((low + self.best.value) / 2, better())
            low = low if reaches(middle, 1) else middle
            yield
            if low >= self.best.value * 0.999:
                break
        while reaches(better(), 4):
            yield
        if not prove:
            return
        high, small = better(), self.instance.latency.size <= _SMALL
        for done in range(_HALVINGS // 2):
            whole = small and not done  # a small question is often settled in one step
            middle = high if whole else (self.best.bound + high) / 2
            with budget.part(0.3) as part:
                ruled_out = self._decide(self.within(middle), part, prove=False).bound == math.inf
            self.raise_bound((self.best.cutoff if whole else middle) if ruled_out else None)
            high = high if ruled_out else middle
            yield
        while self.best.offer(
            (found := self._decide(self.within(better()), budget, prove=True)).placement
        ):
            while reaches(better(), 1):
                yield
            yield
        self.raise_bound(self.best.cutoff if found.bound == math.inf else None)
