"""`--max-switches` and a limit on `imbalance`, through the balanced p-median problem."""

import dataclasses
import math

import numpy as np

from ctrlplace.engines.problem import Problem
from ctrlplace.formulations.metrics import allowed_pairs, load_range
from ctrlplace.latency import balanced
from ctrlplace.latency.costs import averaging, conflicts
from ctrlplace.metrics.assignment import Placement
from ctrlplace.placement.incumbent import Incumbent
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.units import TOLERANCE


def count_limits(problem: Problem) -> tuple[int, int, int]:
    """The fewest and most switches that a controller may have, and the widest spread."""
    scenario, rules = problem.scenario, problem.rules
    switches = len(scenario.network.switches)
    least, most, spread = 0, switches, switches
    if (limit := rules.limit("imbalance")) is not None and not scenario.settings.weighted:
        least, most = map(int, load_range(scenario, rules, problem.k))
        spread = math.floor(limit + TOLERANCE)
    most = min(most, switches, rules.max_switches or switches)
    return max(least, switches - (problem.k - 1) * most), most, spread


def counts_bind(problem: Problem) -> bool:
    least, most, _ = count_limits(problem)
    return least > 0 or most < len(problem.scenario.network.switches)


def counts_fail(problem: Problem) -> bool:
    """Whether the switches cannot be dealt out at all."""
    least, most, _ = count_limits(problem)
    return not problem.k * least <= len(problem.scenario.network.switches) <= problem.k * most


class Counted:
    """Offers plans that keep the counts and have a low `avg-latency`, and bounds that metric."""

    def __init__(self, best: Incumbent, budget: Budget) -> None:
        self._best, self._budget = best, budget
        problem = best.problem
        allowed = allowed_pairs(problem.scenario, problem.rules)
        median = averaging(problem, None if allowed.all() else ~allowed)
        median = dataclasses.replace(median, conflict=conflicts(problem, budget))
        self._problem = balanced.Balanced(median, *count_limits(problem))
        self._weight = float(median.weights.sum())
        self._tried: set[bytes] = set()
        self._sites, self._total = np.empty(0, np.int64), math.inf

    def offer(self, controllers: Ints) -> None:
        """Assign to these nodes, then improve from there."""
        sites = np.searchsorted(self._best.problem.rules.candidates, controllers)
        self._keep(sites, *balanced.assign(self._problem, sites, self._budget))
        self._settle(sites)

    def _settle(self, sites: Ints) -> None:
        if (key := np.sort(sites).tobytes()) not in self._tried:
            self._tried.add(key)
            self._keep(*balanced.settle(self._problem, sites, self._budget))

    def _keep(self, sites: Ints, owner: Ints, total: float) -> None:
        nodes = self._best.problem.rules.candidates[sites]
        if total < self._problem.median.ceiling:
            self._best.offer(Placement(np.sort(nodes), nodes[owner]))
        if total < self._total:
            self._sites, self._total = sites, total

    def shake(self, rounds: int) -> None:
        """Move one site of the best plan at random, and settle; `rounds` times."""
        median, rng = self._problem.median, np.random.default_rng(self._best.problem.seed)
        for _ in range(rounds if len(median.kept) < len(self._sites) < len(median.cost) else 0):
            if self._budget.expired or self._best.closed:
                return
            sites = self._sites.copy()
            slot = rng.choice(np.flatnonzero(~np.isin(sites, median.kept)))
            sites[slot] = rng.choice(np.setdiff1d(np.arange(len(median.cost)), sites))
            self._settle(sites)

    def bound(self, budget: Budget, *, first: bool) -> balanced.Priced:
        """Raise the bound of `avg-latency`, trying the sites that it favours on the way."""
        best, median = self._best, self._problem.median

        def visit(priced: balanced.Priced, sites: Ints) -> float:
            self._settle(sites)
            self._learn(priced)
            return -math.inf if first and best.placement is not None else self._cutoff

        start = self._sites if len(self._sites) else np.arange(median.k)
        price = median.cost[start].min(axis=0)
        price = np.where(price < median.ceiling, price, 0.0)
        priced = balanced.ascend(self._problem, price, budget, visit)
        self._learn(priced)
        return priced

    @property
    def _cutoff(self) -> float:
        return min(self._best.cutoff * self._weight, self._problem.median.ceiling)

    def _learn(self, priced: balanced.Priced) -> None:
        median = self._problem.median
        hopeless = priced.bound >= 0.75 * median.ceiling  # no plan costs more than half of it
        self._best.raise_bound(
            math.inf if hopeless else median.round_up(priced.bound) / self._weight
        )

    def usable(self, priced: balanced.Priced) -> Bools:
        """The pairs that a better plan may use."""
        return priced.usable(self._problem, self._cutoff)
