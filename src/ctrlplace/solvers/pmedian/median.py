"""The p-median problem: open k sites so that the switches' costs add up to the least.

Swap search gives a first plan. That tells how far a switch may have to go, so `proof.py` can work
on short lists of each switch's nearest sites. The lists grow if a good plan runs off their ends.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pmedian.lists import Lists, sorted_lists
from ctrlplace.solvers.pmedian.problem import SMALL, BestSites, Costs
from ctrlplace.solvers.pmedian.proof import Proof
from ctrlplace.solvers.pmedian.swap import swap_search

_LONG_LISTS = 10_000_000
"""From this many entries, lists that reach the third nearest controller cost too much memory."""


@dataclass(frozen=True, eq=False)
class Median(Costs):
    """A problem given as a table. Sites are row numbers of `cost`, which is sites by switches."""

    cost: Floats
    k: int
    kept: Ints
    weights: Floats
    grain: float = 0.0
    ceiling: float = math.inf
    conflict: Bools = field(default_factory=lambda: np.zeros((0, 0), bool))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.cost), self.cost.shape[1]

    def paid(self, sites: Ints | None) -> Floats:
        return np.asarray((self.cost if sites is None else self.cost[sites]).min(axis=0))

    def caps(self, sites: Ints | None, rank: int) -> Floats:
        if sites is None or rank > self.k:
            return np.asarray(self.cost.max(axis=0))
        cost = self.cost[sites]
        # Where sites tie, as for coverage, a cap at the least cost would hide the switch.
        dearer = cost.min(axis=0, where=cost > cost.min(axis=0), initial=np.inf)
        if (tied := np.isinf(dearer)).any():
            dearer[tied] = self.cost.max(axis=0)[tied]
        cost.partition(rank - 1, axis=0)
        return np.asarray(np.maximum(cost[rank - 1], dearer))

    def lists(self, cap: Floats, budget: Budget) -> Lists | None:
        return sorted_lists(self.cost, cap, budget)

    def descend(self, sites: Ints, budget: Budget) -> None:
        swap_search(self.cost, sites, len(self.kept), self.conflict, budget.flag)

    def only(self, sites: Ints) -> "Median":
        assert not len(self.conflict)
        cost = self.cost if len(sites) == len(self.cost) else self.cost[sites]
        return replace(self, cost=cost, kept=np.searchsorted(sites, self.kept))

    def entries(self, sites: Ints, cap: Floats) -> int:
        return sum(int((self.cost[site] < cap).sum()) for site in sites)

    def gains(self, sites: Ints, dual: Floats, budget: Budget) -> Floats:
        return np.array([np.maximum(dual - self.cost[site], 0).sum() for site in sites])


class MedianSearch(BestSites):
    """Call `search`, then `prove`."""

    dual: Floats | None = None
    """The switches' duals at the end of the last proof."""

    def prove(self, effort: float = math.inf) -> None:
        """Close the gap. A finite `effort` limits the branching, and leaves HiGHS out."""
        problem, pairs = self.problem, math.prod(self.problem.shape)
        rank = 2 if 3 * pairs / problem.k > _LONG_LISTS else 3
        if problem.has_matrix and (pairs <= SMALL or len(problem.conflict)):
            rank = problem.k + 1
        self.raise_bound(float(problem.paid(None).sum()))
        if isinstance(problem, Median) and problem.k == 1 and not len(problem.kept):
            totals = problem.cost.sum(axis=1)
            self.offer(totals.argmin(keepdims=True))
            self.raise_bound(float(totals.min()))
        cap = np.zeros(problem.shape[1])
        while not self.proven and not self.budget.expired:
            cap = np.maximum(cap, problem.caps(self.sites, rank))
            if (lists := problem.lists(cap, self.budget)) is None:
                return
            proof = Proof(self, lists, self.dual)
            proof.run(effort)
            self.dual, beyond = proof.dual, proof.beyond
            if beyond is None:
                return
            del proof, lists  # before the next ones take their memory
            cap = np.where(problem.paid(beyond) > cap, problem.caps(beyond, rank), cap)
