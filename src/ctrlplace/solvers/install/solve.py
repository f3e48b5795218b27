"""`--method auto` for `install-latency`: a bound, annealing, the paper's methods, then a proof."""

import functools
import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from ctrlplace.baselines.aziz import dbcp, rcls, spici
from ctrlplace.baselines.aziz.growth import Thresholds
from ctrlplace.baselines.aziz.partition import Partition, finish, hosted
from ctrlplace.metrics.install import total_time
from ctrlplace.model.install_state import new_walk, paths_of, survey
from ctrlplace.model.points import points_of
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import memory_limit
from ctrlplace.solvers.common.transport import by_regret
from ctrlplace.solvers.incumbent import Incumbent
from ctrlplace.solvers.install.anneal import anneal, choices_of, descend
from ctrlplace.solvers.install.bound import source_costs
from ctrlplace.solvers.install.proof import Proof
from ctrlplace.solvers.install.site_sets import countable, list_sets
from ctrlplace.solvers.pmedian.median import Median, MedianSearch

_BOUND_EFFORT = 2e7
_TRIAL = 0.01
"""The effort of a first try at the proof. It ends most small questions, with no annealing."""
_CLOSED = 1 - 1e-9
_MOST_SWITCHES_FOR_BASELINES = 1000
_BYTES_A_PAIR = 48  # with two chains

# Each chain's temperature, as a share of a source's mean total. On a large network few moves of a
# site can be scored in full, so the first chains (None) anneal on the sum over the paths' ends.
_Temperatures: TypeAlias = list[tuple[float | None, ...]]
_SMALL, _SURROGATE_TEMPERATURE = 400, 0.01
_WHEN_SMALL: _Temperatures = [(1.5, 0.5, 0.15, 0.03)] * 4
_WHEN_LARGE: _Temperatures = [(None, None), (None, None), (None, None), (0.15, 0.03), (0.15, 0.03)]

_Plan: TypeAlias = tuple[Ints, Ints]
"""The sites, and each switch's controller, as points."""


def solve(problem: Problem, budget: Budget) -> Solution:
    switches = len(problem.context.network.switches)
    most = min(problem.rules.max_switches or switches, switches)
    if problem.k * most < switches:
        return Solution(None, math.inf)
    search = _Search(problem.within(budget), most)
    search.best.run(search.stages)
    cut = budget.expired and not search.best.closed
    notes = ("The search was cut short: a longer --time-limit may find a better plan.",) * cut
    return Solution(search.points.placement(*search.plan), search.best.bound, notes)


class _Search:
    """The kernels count in totals over all pairs, and the incumbent in their mean."""

    cost: Floats

    def __init__(self, problem: Problem, most: int) -> None:
        self.problem, self.budget, self.most = problem, problem.budget, most
        self.points = points_of(problem, self.budget)
        self.paths = paths_of(problem.context, self.points, self.budget)
        count = self.points.switches
        self.pairs = max(1, count * (count - 1))
        # For one chain, in steps of the kernels. A core does some 400 million a second.
        self.steps = min(400.0 * count**2 + 2e4 * count, 4e8 + 80 * count**2)
        self.best = Incumbent("install-latency", self.budget, self._measure)
        self.proof: Proof | None = None
        self.relax()

    def _measure(self, plan: _Plan) -> float:
        paths, owner, count = self.paths, plan[1], self.points.switches
        reach = paths.latency[owner, np.arange(count)]
        total = total_time(paths.switch, paths.up, paths.latency, owner, reach, np.empty(count))
        return total / self.pairs

    @property
    def plan(self) -> _Plan:
        assert self.best.plan is not None
        return self.best.plan

    @property
    def total(self) -> float:
        return self.best.value * self.pairs

    def _raise_bound(self, total: float) -> None:
        closed = total >= self.total * _CLOSED
        self.best.raise_bound(self.best.value if closed else total / self.pairs)

    def stages(self, effort: int) -> Iterator[None]:
        yield  # the first plan needs no stage
        if effort == 1:
            yield from self.prove(_TRIAL)
        yield from self.anneal(effort)
        if effort == 1:
            yield from self.match_baselines()
        yield from self.prove(effort)

    def relax(self) -> None:
        """Solve the bound's p-median problem, whose sites are also the first plan."""
        problem, points = self.problem, self.points
        with self.budget.part(0.4, quiet=True) as budget:
            cost = source_costs(points, self.paths, budget)
            least = cost.min(axis=0)
            cost -= least
            ceiling = 2 * float(cost.max(axis=0).sum()) + 1
            median = Median(cost, problem.k, problem.rules.kept, np.ones(len(least)), 0.0, ceiling)
            search = MedianSearch(median, budget, problem.seed)
            search.search([], 2)
            if not countable(points, problem.k, _TRIAL):  # else the list of sets gives the bound
                search.prove(_BOUND_EFFORT)
        assert search.sites is not None
        cost += least
        self.cost = cost
        self.best.offer((points.candidates[search.sites], self._deal(search.sites)))
        self._raise_bound(float(least.sum()) + search.bound)

    def _deal(self, rows: Ints) -> Ints:
        """Owners among these candidates: each switch's cheapest that has room, hosts first."""
        sites, cost = self.points.candidates[rows], self.cost[rows]
        hosts = np.flatnonzero(sites < self.points.switches)
        cost[hosts, sites[hosts]] = -cost.max() - 1
        return np.asarray(sites[by_regret(cost, self.most)])

    def anneal(self, effort: int) -> Iterator[None]:
        """Batches of independent chains. Their number and length depend on the size alone."""
        problem, paths, budget, count = self.problem, self.paths, self.budget, self.points.switches
        if _BYTES_A_PAIR * count**2 > 0.8 * memory_limit():
            return
        choices, steps = choices_of(self.points, self.most), self.steps * effort
        temperatures = _WHEN_SMALL if count <= _SMALL else _WHEN_LARGE

        def run(batch: int, chain: int) -> _Plan:
            rng = np.random.default_rng([problem.seed + effort - 1, batch, chain])
            sites, walk = self.plan[0].copy(), new_walk(paths, self.plan[1])
            if (share := temperatures[batch][chain]) is None:
                temperature, quick = (
                    _SURROGATE_TEMPERATURE * self.total / problem.k,
                    walk._replace(surrogate=True),
                )
                anneal(paths, quick, choices, sites, temperature, steps / 4, rng, budget)
                survey(paths, walk)
                descend(paths, walk, sites, self.most, steps / 4, budget)
            else:
                anneal(paths, walk, choices, sites, share * self.total / count, steps, rng, budget)
            return sites, walk.owner

        self._descend()
        yield
        for batch, chains in enumerate(temperatures):
            for found in budget.map(functools.partial(run, batch), range(len(chains))):
                self.best.offer(found)
            yield
        self._descend()
        yield

    def _descend(self) -> None:
        if not self.budget.expired:
            sites, walk = self.plan[0], new_walk(self.paths, self.plan[1])
            descend(self.paths, walk, sites, self.most, self.steps, self.budget)
            self.best.offer((sites, walk.owner))

    def match_baselines(self) -> Iterator[None]:
        """Run each of the paper's methods that ends with this k, so that none can be better."""
        problem, points = self.problem, self.points
        if len(points.fixed) or problem.rules.max_switches or points.eligible.sum() < problem.k:
            return
        if points.switches > _MOST_SWITCHES_FOR_BASELINES:
            return
        for partition, search in self._partitions():
            if hosted(points, partition.label).max() + 1 == problem.k:
                with problem.part(quiet=True) as part:
                    plan = finish(part, points, partition, search=search).placement
                assert plan is not None
                if self.best.offer(
                    (points.of_nodes(plan.controllers), points.of_nodes(plan.assignment))
                ):
                    self._descend()
            yield

    def _partitions(self) -> Iterator[tuple[Partition, bool]]:
        """Each method's clusters, and whether it searches on. `dbcp-local` stands for `dbcp`."""
        problem, points = self.problem, self.points
        yield rcls.partition(problem, points), True
        for hops in (True, False):
            yield dbcp.partition(problem, points, hops=hops), hops
        for name in spici.VARIANTS:
            yield spici.partition(problem, points, name, Thresholds()), name != "spici"

    def prove(self, effort: float) -> Iterator[None]:
        """Go through the sets of sites that the bound leaves, the most promising first."""
        points, budget, k = self.points, self.budget, self.problem.k
        if self.proof is None and countable(points, k, effort):
            sets, bounds, nearest = list_sets(
                points, self.paths, self.cost, k, self.most, self.total * _CLOSED, budget
            )
            if self.best.offer(nearest) and effort >= 1:
                self._descend()
            self.proof = None if sets is None else Proof(self.paths, sets, bounds, self.most)
        while self.proof is not None:
            self._raise_bound(self.proof.bound)
            yield
            if not self.proof.promising(self.total * _CLOSED, effort):
                return
            for found in self.proof.advance(self.total * _CLOSED, budget):
                self.best.offer(found)
