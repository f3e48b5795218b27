"""The cheapest choice that no row rules out, again and again: Benders's decomposition.

The program knows the sites and their servers, and nothing of who goes where. A choice that cannot
carry the load brings rows (see `cuts`). Any other is tried, and then left out.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ctrlplace.mip import highs
from ctrlplace.mip.program import linear
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.facility.cuts import Cut, Cuts
from ctrlplace.solvers.facility.ranking import Ranking
from ctrlplace.solvers.queueing.covering import covering as site_cover

_ROUNDS = 60
_MOST_MIXES = 60


def _mixes(sizes: list[float], need: float, spare: bool) -> Iterator[tuple[int, ...]]:
    """Counts of the falling `sizes` that just make up `need`; with `spare`, less the largest."""
    if need <= 1e-7:
        yield (0,) * len(sizes)
    elif sizes and sizes[0] > 0:
        enough = math.ceil(need / sizes[0] - 1e-6) + spare
        for count in range(enough, -1 if len(sizes) > 1 else enough - 1, -1):
            left = 0.0 if count == enough else need - max(count - spare, 0) * sizes[0]
            yield from ((count, *rest) for rest in _mixes(sizes[1:], left, spare and not count))


class Master:
    def __init__(self, ranking: Ranking, cuts: Cuts, budget: Budget) -> None:
        self._ranking, self._cuts, self._budget = ranking, cuts, budget
        self._task = task = ranking.task
        self._covering = covering = site_cover(task.instance, budget)
        self._mip = mip = covering.mip
        self._take = covering.open[:, None]
        if task.has_kinds:
            kinds = mip.variables(task.cost.size, upper=task.allowed.ravel(), integer=True)
            self._take = kinds.reshape(task.cost.shape)
            terms = ((column, 1.0) for column in self._take.T)
            mip.each((covering.open, -1.0), *terms, lower=0, upper=0)
        mip.row(linear(covering.open), *task.counts)
        for table, limit in task.budgets:
            mip.row(linear(self._take, table), upper=limit)
        mip.objective = linear(self._take, task.cost)
        self.add(cuts.totals())

    def add(self, cuts: list[Cut]) -> bool:
        mip, take = self._mip, self._take
        for worth, spare in cuts:
            site, kind = np.nonzero(worth)
            held = linear(take[site, kind], worth[site, kind])
            if spare:
                (lost,), sites = mip.variables(1), np.arange(len(take))
                terms = (site, held.variables, held.factors), (sites, lost, -1.0)
                mip.sums(len(take), *terms, upper=0)
                held += linear(lost, -1.0)
            mip.row(held, lower=1)
            self._add_mixes(worth, spare)
        return bool(cuts)

    def _add_mixes(self, worth: Floats, spare: bool) -> None:
        """Whole servers: the sites of some worth hold one of the mixes of kinds that suffice."""
        mip, order = self._mip, np.argsort(-self._task.capacity.max(axis=0), kind="stable")
        sizes = np.maximum.accumulate(worth.max(axis=0)[order][::-1])[::-1].tolist()
        mixes = list(itertools.islice(_mixes(sizes, 1.0, spare), _MOST_MIXES + 1))
        if len(mixes) > _MOST_MIXES:
            order, mixes = order[None], list(_mixes(sizes[:1], 1.0, spare))
        pick, take = mip.variables(len(mixes), integer=True), self._take[worth.any(axis=1)]
        mip.row(linear(pick), lower=1)
        for j, needed in enumerate(np.cumsum(mixes, axis=1).T if mixes else ()):
            mip.row(linear(take[:, order[: j + 1]]) + linear(pick, -needed), lower=0)

    def _separate(self, opened: Floats, *, deep: bool = False) -> bool:
        """Add rows that these shares break. False if none is found."""
        missed = self._covering.add_missed(np.flatnonzero(opened.sum(axis=1) > 1e-6))
        found = self._cuts.broken(opened, deep=deep)
        return self.add(list(itertools.islice(found, 2 if deep else 50))) or missed

    def relax(self) -> None:
        """Gather rows from the linear relaxation, until its bound stalls."""
        bounds = [-math.inf] * 5
        for _ in range(_ROUNDS):
            outcome = highs.solve(self._mip, self._budget, relax=True)
            self._ranking.raise_bound(outcome.bound)
            if outcome.values is None or not outcome.closed:
                return
            opened, bounds = outcome.values[self._take], [*bounds[1:], outcome.bound]
            if not self._separate(opened) or bounds[-1] < bounds[0] * (1 + 2e-4):
                break

    def run(self, tries: int, effort: int = 1, *, ties: bool = False) -> bool:
        """Go on until `tries` choices were tried in vain. True once no choice is left to try.

        With `ties`, those at the last value of the ranking count too.
        """
        ranking, task, budget = self._ranking, self._task, self._budget
        options = {"mip_max_nodes": 20 * effort} if task.large else highs.PLAIN
        for _ in range(10 * tries + 2 * task.wanted):
            last = ranking.last[0]
            if not tries or (not ties and task.reaches(ranking.unseen, last)):
                break
            cutoff = task.cutoff(last, ties=ties) if last < math.inf else None
            with budget.part(0.15 if task.large else 1.0) as part:
                outcome = highs.solve(self._mip, part, cutoff=cutoff, options=options)
            ranking.raise_bound(outcome.bound)
            if outcome.bound >= (math.inf if cutoff is None else cutoff):
                ranking.raise_bound(last)
                return True
            if outcome.values is None:
                break
            opened = outcome.values[self._take]
            choice = np.where(opened.any(axis=1), opened.argmax(axis=1), -1)
            if self._separate(opened):
                tries -= task.large
            elif outcome.closed and ranking.is_dearer(choice):
                self._leave_out(self._covering.open, choice >= 0)
            else:
                entry = ranking.offer(choice)
                if entry.plan is not None or not self._separate(opened, deep=True):
                    tries -= entry.plan is None or ties
                self._leave_out(self._take, opened > 0)
        return False

    def _leave_out(self, variables: Ints, taken: Bools) -> None:
        self._mip.row(linear(variables, np.where(taken, 1.0, -1.0)), upper=taken.sum() - 1)
