"""A question's limits on load, through the capacitated p-median problem.

Those are `--max-switches`, a limit on `imbalance`, `max-load` or `fairness`, and the capacities.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement
from ctrlplace.mip.fairness import fair_range
from ctrlplace.mip.metrics import load_range
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.capacitated.assignment import flow
from ctrlplace.solvers.capacitated.cuts import cut_bounds
from ctrlplace.solvers.capacitated.neighbourhoods import improve
from ctrlplace.solvers.capacitated.problem import Capacitated, Plan
from ctrlplace.solvers.capacitated.search import Search
from ctrlplace.solvers.capacitated.tree import Tree
from ctrlplace.solvers.incumbent import Best
from ctrlplace.solvers.pmedian.costs import averaging, conflicts, counting
from ctrlplace.solvers.pmedian.median import Median
from ctrlplace.units import loose

_FIRST_BRANCHING, _SHAKING = 2e7, 2e8
"""Nodes, and shakes, times the pairs of site and switch."""
_MOST_FIRST_NODES, _NARROWING, _FOR_HIGHS = 256, 0.7, 60_000
_FAR_BEHIND = 0.1
_MANY, _SMALL = 25, 50
"""Cuts pay from so many controllers, with up to so many switches each. Else a tree is better."""


def count_limits(problem: Problem) -> tuple[int, int, int]:
    """The fewest and most switches that a controller may have, and the widest spread."""
    context, rules = problem.context, problem.rules
    switches = len(context.network.switches)
    least, most, spread = 0, switches, switches
    if (limit := rules.limit("imbalance")) is not None and not context.settings.weighted:
        least, most = map(int, load_range(context, limit, problem.k))
        spread = math.floor(loose(limit))
    if (limit := rules.limit("fairness")) is not None and not context.settings.weighted:
        low, high = map(int, fair_range(context, limit, problem.k))
        least, most = max(least, low), min(most, high)
    if (limit := rules.limit("max-load")) is not None and not context.settings.weighted:
        most = min(most, math.floor(loose(limit)))
    most = min(most, switches, rules.max_switches or switches)
    return max(least, switches - (problem.k - 1) * most), most, spread


def loads_bind(problem: Problem) -> bool:
    """Whether some assignment breaks a limit on load."""
    (least, most, _), context = count_limits(problem), problem.context
    if least > 0 or most < len(context.network.switches):
        return True
    return context.has_queue and bool(context.rates.sum() > _rooms(problem).min())


def _rooms(problem: Problem) -> Floats:
    """The most load of each site."""
    return problem.instance.most_loads


def counts_fail(problem: Problem) -> bool:
    """Whether the switches cannot be dealt out at all."""
    least, most, _ = count_limits(problem)
    return not problem.k * least <= len(problem.context.network.switches) <= problem.k * most


def has_bound(problem: Problem) -> bool:
    """Whether the objective is a total that the capacitated problem can hold."""
    if problem.objective.name == "avg-response":
        return bool(0 < problem.context.rates.min() == problem.context.rates.max())
    return problem.objective.name in ("avg-latency", "coverage")


def _queued(problem: Problem, allowed: Bools, budget: Budget) -> Capacitated:
    """For `avg-response` at equal rates, where a queue's wait follows from its count."""
    context, latency = problem.context, problem.site_latency()
    rate, switches = context.rates[0], latency.shape[1]
    room = np.minimum(np.rint(_rooms(problem) / rate), problem.rules.max_switches or switches)
    room = np.minimum(room, switches)
    counts = np.arange(max(room.max(), 1) + 1)
    fits = counts <= room[:, None]
    spare = np.where(fits, context.capacities[problem.rules.candidates, None] - rate * counts, 1)
    waits = fits * counts * queue.wait_factor(context.settings) / queue.trips(context.settings)
    waits = waits / np.maximum(spare, 1e-100)
    ceiling = 2 * float(latency.max(axis=0).sum() + problem.k * waits.max()) or 1.0
    cost = latency if allowed.all() else np.where(allowed, latency, ceiling)
    ones, conflict = np.ones(switches), conflicts(problem, budget)
    median = Median(cost, problem.k, problem.rules.kept, ones, 0.0, ceiling, conflict)
    return Capacitated(median, ones, room, queue=np.where(fits[:, 1:], np.diff(waits), np.inf))


def _capacitated(problem: Problem, budget: Budget) -> tuple[Capacitated, set[str]]:
    """The problem, and the constraints that it holds in full."""
    context, taken = problem.context, {"max-latency", "inter-latency", "pairs"}
    allowed = problem.rules.allowed(context)
    if problem.objective.name == "avg-response" and has_bound(problem):
        return _queued(problem, allowed, budget), taken | {"capacity", "max-switches"}
    costs = counting if problem.objective.name == "coverage" else averaging
    median = costs(problem, None if allowed.all() else ~allowed)
    median = dataclasses.replace(median, conflict=conflicts(problem, budget))
    (least, most, spread), (sites, switches) = count_limits(problem), median.cost.shape
    counts = {"max-switches"} | (set() if context.settings.weighted else {"imbalance", "max-load"})
    room = np.full(sites, float(most))
    if context.has_queue and (rates := context.rates).any():
        loads = _rooms(problem)
        lightest, heaviest = np.cumsum(np.sort(rates)), np.cumsum(np.sort(rates)[::-1])
        fitting = np.searchsorted(lightest, loads * (1 + 1e-12), "right")
        if rates.min() == rates.max():
            room, taken = np.minimum(room, np.rint(loads / rates[0])), taken | {"capacity"}
        elif heaviest[most - 1] <= loads.min():
            taken |= {"capacity"}
        elif problem.rules.limit("imbalance") is None and fitting.max() <= most:
            return Capacitated(median, rates.copy(), loads), taken | {"capacity", "max-switches"}
        elif loads.mean() / rates.mean() < most:  # both bind, and the loads more
            return Capacitated(median, rates.copy(), loads), taken | {"capacity"}
    else:
        taken |= {"capacity"}
    return Capacitated(median, np.ones(switches), room, least, spread), taken | counts


class LoadLimits:
    """Offers plans that keep the limits, and bounds the objective under them if `has_bound`."""

    def __init__(self, problem: Problem, best: Best, budget: Budget) -> None:
        self._problem, self._best, self._budget = problem, best, budget
        capacitated, taken = _capacitated(problem, budget)
        self.bounds = has_bound(problem)
        """Whether the bound is one on the problem's objective."""
        self.whole = self.bounds and problem.rules.names <= taken
        """Whether the capacitated problem is all of the question."""
        self.usable: Bools | None = None
        """The pairs that a better plan may use, once they are known."""
        self._median = capacitated.median
        self._tree: Tree | None = None
        self._cut_bound: float | None = None
        # The incumbent's value is `_base + total / _weight`.
        self._base = -1.0 * (problem.objective.name == "coverage")
        self._weight = float(self._median.weights.sum())
        if capacitated.queue.size:
            self._weight /= queue.trips(problem.context.settings)
        known = (lambda: (best.value - self._base) * self._weight) if self.bounds else None
        self._search = Search(capacitated, budget, problem.seed, known, self._offer_plan)
        self._nodes, self._size = (
            max(4, min(_MOST_FIRST_NODES, int(_FIRST_BRANCHING / self._median.cost.size))),
            5,
        )

    @property
    def controllers(self) -> Ints | None:
        """Those of the best plan that keeps the limits on load, whatever else it breaks."""
        plan = self._search.plan
        return None if plan is None else np.sort(self._problem.rules.candidates[plan.sites])

    def by_count(self) -> Floats | None:
        """A bound on `avg-response` for 0, 1, 2... controllers, once `prove` has begun."""
        root = self._search.root
        return None if root is None else root.by_count() / self._weight

    @property
    def ascended(self) -> bool:
        return self.usable is not None

    def offer(self, controllers: Ints) -> None:
        """Assign to these nodes, then improve from there."""
        self._search.visit(np.searchsorted(self._problem.rules.candidates, controllers), math.inf)

    def may_improve(self, controllers: Ints) -> bool:
        """Whether the cheapest flow to these nodes is below the best plan. It needs `bounds`."""
        sites = np.searchsorted(self._problem.rules.candidates, controllers)
        found = flow(self._search.problem, sites, np.zeros(len(sites)), self._budget)
        return found.total * (1 - 1e-9) < min(self._search.cutoff, 0.6 * self._median.ceiling)

    def _offer_plan(self, plan: Plan) -> None:
        nodes = self._problem.rules.candidates[plan.sites]
        self._best.offer(Placement(np.sort(nodes), nodes[plan.owner]))

    def shake(self, effort: int) -> None:
        """Move one site of the best plan at random, and descend; again and again."""
        median, search = self._median, self._search
        if not len(median.kept) < median.k < len(median.cost):
            return
        for _ in range(min(20 * median.k * effort, int(_SHAKING * effort / median.cost.size))):
            if self._budget.expired or search.plan is None:
                return
            sites = search.plan.sites.copy()
            slot = search.rng.choice(np.flatnonzero(~np.isin(sites, median.kept)))
            sites[slot] = search.rng.choice(np.setdiff1d(np.arange(len(median.cost)), sites))
            search.visit(sites, math.inf)

    def prove(self, *, branch: bool) -> Iterator[None]:
        """Raise the bound and improve the plan, with pauses. It goes on where it left off.

        Branching ends once it pays too little, if what is left is small enough for HiGHS.
        """
        search, budget = self._search, self._budget
        if search.root is None:
            yield from self._ascend(search.ascend())
            if self._nodes < _MOST_FIRST_NODES or not (branch and self.whole):
                yield from self._improve()
                yield from self._ascend(search.ascend(), search.polish())
        elif not (branch and self.whole):
            yield from self._improve()
        if not (branch and self._may_branch):
            yield from self._cut() if branch else ()
            return
        assert search.root is not None
        tree = self._tree = self._tree or Tree(search)
        while self._may_branch and not budget.expired and (gap := search.cutoff - tree.bound) > 0:
            for _ in range(0, self._nodes, 4):
                tree.branch(4)
                self._learn()
                yield
            yield from self._improve()
            yield from self._cut()
            # A tree that is far behind the cuts leaves the time to the neighbourhoods.
            behind = (self._cut_bound or 0.0) - tree.bound > _FAR_BEHIND * gap
            if not (behind and self._improvable):
                self._nodes *= 2
            self.usable = search.root.usable(search.cutoff)
            stalled = self._nodes > 256 and search.cutoff - tree.bound > _NARROWING * gap
            if stalled and self.usable.sum() <= _FOR_HIGHS:
                return
        self._learn()
        yield

    @property
    def _may_branch(self) -> bool:
        """Whether a tree can close the gap: no plan beats the best by breaking a rule left out."""
        return self.whole or (self.bounds and self._search.total >= self._search.cutoff)

    def _ascend(self, *climbs: Iterator[None]) -> Iterator[None]:
        for _ in itertools.chain(*climbs):
            self._learn()
            yield
        assert self._search.root is not None
        self._learn()
        self.usable = self._search.root.usable(self._search.cutoff)
        yield

    def _cut(self) -> Iterator[None]:
        """Once, when there is a plan to aim for."""
        search, k = self._search, self._median.k
        pays = k >= _MANY and len(search.problem.demand) <= _SMALL * k
        if pays and self._cut_bound is None and search.plan is not None:
            assert search.root is not None
            self._cut_bound, node = 0.0, search.root.node
            for bound in cut_bounds(search.problem, node, lambda: search.cutoff, self._budget):
                self._cut_bound = bound
                self._learn()
                yield

    @property
    def _improvable(self) -> bool:
        return self._size <= 0.6 * self._median.k

    def _improve(self) -> Iterator[None]:
        """Through larger neighbourhoods each time."""
        if self._improvable:
            yield from improve(self._search, self._size)
            self._size += self._size // 2

    def _learn(self) -> None:
        median, search = self._median, self._search
        assert search.root is not None
        # The tree drops a leaf once it has its best plan, which a rule left out may refuse.
        bound = search.root.bound if self._tree is None else min(self._tree.bound, search.total)
        bound = min(max(bound, self._cut_bound or 0.0), search.cutoff)
        value = self._base + median.round_up(bound) / self._weight
        self._best.raise_bound(math.inf if bound > 0.6 * median.ceiling else value)
