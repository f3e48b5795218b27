"""The least `stranded`, where the failures have too many cases to list.

At most t switches are stranded if and only if a controller stands in every set of more than t that
can be cut off. That is a set cover with countless rows. It starts with none: the attacks on each
cover that is found add some, until a cover outlasts them all or there is no cover of k sites. The
levels t are asked from above, for a plan and its proof, and then from below, for a bound.
"""

from collections.abc import Iterator

import numpy as np

from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.stranded import lost_pieces, worse_attacks
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.set_cover import Answer, Cover
from ctrlplace.solvers.incumbent import best_placement

_COVERS, _NODES = 1_000, 50_000
"""What a first round spends on one level: covers, and nodes of HiGHS's search for each."""


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    search = _Search(problem, budget)
    search.best.run(search.stages, "proof" if prove else "round")
    return search.best.solution()


class _Search:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget, self.best = problem, budget, best_placement(problem, budget)
        self._free = np.setdiff1d(problem.rules.candidates, problem.rules.keep)
        self._k = problem.k - len(problem.rules.keep)
        self._chosen = problem.rng.permutation(len(self._free))[: self._k]
        """Positions among the free sites."""
        self._rows: dict[bytes, int] = {}
        """The free sites of each set that is known to be cut off, and its switches."""
        first = nearest(problem.context, self._sites)
        self.best.plan, self.best.value = first, self.best.measure(first)

    @property
    def _sites(self) -> Ints:
        return np.union1d(self._free[self._chosen], self._problem.rules.keep)

    def stages(self, effort: int) -> Iterator[None]:
        best = self.best
        with self._budget.part(0.6) as part:
            while self._settle(int(best.value) - 1, effort, part):
                yield
        with self._budget.part(0.8) as part:
            while self._settle(int(3 * best.bound + best.value) // 4, effort, part):
                yield

    def _settle(self, level: int, effort: int, budget: Budget) -> bool:
        """Find a plan that strands at most `level`, or prove that there is none."""
        for _ in range(_COVERS * effort):
            answer = self._cover(level, effort, budget)
            if answer.impossible:
                self.best.raise_bound(level + 1)
            if answer.sets is None or budget.expired:
                return answer.impossible
            filling = self._problem.rng.permutation(len(self._free))
            self._chosen = np.array([*dict.fromkeys([*answer.sets, *filling])][: self._k], np.int64)
            if not self._refuted(level):
                return self.best.offer(nearest(self._problem.context, self._sites))
        return False

    def _cover(self, level: int, effort: int, budget: Budget) -> Answer:
        rows = [row for row, lost in self._rows.items() if lost > level]
        holds = np.frombuffer(b"".join(rows), bool).reshape(len(rows), len(self._free))
        if not holds.any(axis=1).all():
            return Answer(impossible=True)
        row, site = np.nonzero(holds)
        cover, rng = Cover(site, row, holds.T.shape, self._k, budget), self._problem.rng
        if not (answer := cover.search(self._chosen, 1, rng)).settled:
            answer = cover.relax()
        if not answer.settled:
            answer = cover.search(self._chosen, 10 * effort, rng)
        return answer if answer.settled else cover.decide(_NODES * effort)

    def _refuted(self, level: int) -> bool:
        """The first attack past the level makes the strongest row, and is the quickest to find."""
        context, sites = self._problem.context, self._sites
        for attack in worse_attacks(context, sites):
            if self._budget.expired:
                return True
            if attack is not None and attack.lost > level:
                row = (lost_pieces(context, sites, *attack[1:])[self._free] >= 0).tobytes()
                self._rows[row] = max(attack.lost, self._rows.get(row, 0))
                return True
        return False
