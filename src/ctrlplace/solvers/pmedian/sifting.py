"""The p-median problem on a network so large that even the lists of nearest sites must be cut.

With few controllers a switch has thousands of sites within reach. So plans and duals come from a
sample of the sites. One pass over all of them, which keeps nothing but each one's gain, turns
those duals into a bound. It also shows which sites the next sample needs, and which no better
plan can use. Once the rest fit, the proof goes on with them.
"""

import contextlib
import itertools
import math

import numpy as np

from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pmedian.core import Core
from ctrlplace.solvers.pmedian.median import MedianSearch
from ctrlplace.solvers.pmedian.problem import BestSites, Costs
from ctrlplace.solvers.pmedian.proof import Proof

_ENTRIES, _ENTRIES_A_SWITCH = 3_000_000, 50
"""The size of a sample's lists: the greater of these. An entry takes 50 bytes with its copies."""
_ROUNDS = 16
"""After so many samples, each next one is a tenth larger."""
_LARGE_TABLE = 20_000_000


def median_search(problem: Costs, budget: Budget, seed: int) -> MedianSearch:
    """The search that suits the problem's size."""
    large = math.prod(problem.shape) > _LARGE_TABLE and problem.k > 1 and not len(problem.conflict)
    return (Sifting if large or not problem.has_matrix else MedianSearch)(problem, budget, seed)


class Sifting(MedianSearch):
    def __init__(self, problem: Costs, budget: Budget, seed: int) -> None:
        super().__init__(problem, budget, seed)
        self._alive = np.arange(problem.shape[0])
        """The sites that a better plan may use, and those of the best."""
        self._gain = np.zeros(problem.shape[0])
        self._size = max(_ENTRIES, _ENTRIES_A_SWITCH * problem.shape[1])

    def search(self, starts: list[Ints], random_starts: int = 0) -> None:
        """With no table, the swaps are made on lists that follow the plan."""
        super().search(starts, random_starts)
        before = 0.0 if self.problem.has_matrix else math.inf
        while self.sites is not None and self.value < 0.98 * before and not self.budget.expired:
            before, cap = self.value, self.problem.caps(self.sites, 3)
            sites = self._sample(self._size / 2 / self._entries(cap))
            part = self.problem.only(sites)
            if (lists := part.lists(cap, self.budget)) is not None:
                core = Core(lists, len(sites), np.arange(len(sites)), part.kept)
                start = np.searchsorted(sites, self.sites)
                self.offer(sites[core.anneal([start], 0.0, 0, self.rng, self.budget.flag)[0]])

    def prove(self, effort: float = math.inf) -> None:
        if self.sites is None:
            super().prove(effort)
            return
        self.raise_bound(float(self.problem.paid(None).sum()))
        for round_ in itertools.count():
            if self.proven or self.budget.expired:
                return
            size = self._size * 1.1 ** max(0, round_ - _ROUNDS)
            cap = self.problem.caps(self.sites, 3)
            # The longer sifting has taken, the longer the lists on which it gives way.
            if (entries := self._entries(cap)) <= size * min(1.7 + round_ / 4, 3):
                self._finish(effort)
                return
            self._estimate(self._sample(size / entries), cap, anneals=round_ % 3 == 2)
            with contextlib.suppress(OutOfTimeError):
                self._sift()

    def _entries(self, cap: Floats) -> float:
        """About how many the lists of all living sites would have."""
        some = self.rng.permutation(self._alive)[:128]
        return max(1, self.problem.entries(some, cap)) * len(self._alive) / len(some)

    def _sample(self, share: float) -> Ints:
        """The best plan, and this share of the sites: half for their gain, and half at random."""
        assert self.sites is not None
        alive, count = self.rng.permutation(self._alive), max(int(share * len(self._alive)), 8)
        best = np.argsort(-self._gain[alive], kind="stable")[: count // 2]
        drawn = np.append(alive[best], np.delete(alive, best))[:count]
        return np.union1d(drawn, self.sites)

    def _follow(self, search: BestSites, sites: Ints, *, bounds: bool) -> None:
        """Start `search`, which has these `sites` alone, from the best plan, and listen to it."""
        assert self.sites is not None
        search.offer(np.searchsorted(sites, self.sites))

        def hear(best: BestSites, bound: float) -> None:
            if best.sites is not None and best.value < self.value:
                self.sites, self.value = sites[best.sites], best.value
            if bounds:
                self.raise_bound(best.bound)
            self.on_progress(self, max(self.bound, bound if bounds else 0.0))

        search.on_progress, search.rng = hear, self.rng

    def _estimate(self, sites: Ints, cap: Floats, *, anneals: bool) -> None:
        search = BestSites(self.problem.only(sites), self.budget, 0)
        self._follow(search, sites, bounds=False)
        if (lists := search.problem.lists(cap, self.budget)) is not None:
            proof = Proof(search, lists, self.dual)
            proof.estimate(patience=int(anneals))
            self.dual = proof.dual

    def _sift(self) -> None:
        """Take the bound of the duals, and drop the sites that it rules out."""
        problem, alive, gain = self.problem, self._alive, self._gain
        if self.dual is None or self.sites is None:
            return
        gain[alive] = problem.gains(alive, self.dual, self.budget)
        others = np.sort(gain[np.setdiff1d(alive, problem.kept)])[::-1]
        chosen = others[: problem.k - len(problem.kept)]
        bound = float(self.dual.sum() - gain[problem.kept].sum() - chosen.sum())
        self.raise_bound(bound)
        useful = chosen.min(initial=np.inf) - gain[alive] < problem.cutoff(self.value) - bound
        self._alive = np.union1d(alive[useful], self.sites)

    def _finish(self, effort: float) -> None:
        search = MedianSearch(self.problem.only(self._alive), self.budget, 0)
        search.dual = self.dual
        self._follow(search, self._alive, bounds=True)
        search.prove(effort)
