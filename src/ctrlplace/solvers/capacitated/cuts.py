"""A higher bound where controllers are many and small: each town needs a whole number of them.

The relaxation serves 20 switches in one town by 1.43 controllers with room for 14. A plan opens
two, or sends 6 away. Such losses add up over the towns, and a tree has to branch on each of them.
Take sites R with room for at most U, and switches S whose demand is `q U + r`, with `0 <= r < U`.
Mixed-integer rounding gives

    demand of S that R serves <= r (open sites of R) + (U - r) q

which is Magnanti, Mirchandani and Vachani's residual capacity inequality ("The convex hull of two
core capacitated network design problems"). Each cut is relaxed with a toll: pairs within the town
pay it, its sites earn r times it, and the knapsacks stay as they are.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csc_array
from scipy.spatial.distance import squareform

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import memory_limit
from ctrlplace.solvers.capacitated.bound import Ascent, Pairs, Sites, ascend
from ctrlplace.solvers.capacitated.problem import Capacitated
from ctrlplace.solvers.capacitated.relaxation import Node, Relaxation
from ctrlplace.solvers.capacitated.smoothing import Choice

_MOST_CONTROLLERS = 20
"""In a larger town, rounding the count gains next to nothing."""
_TOLL_RATE = 3.0
"""A toll's step over that of a switch's dual, times the switches in its town."""
_ROUNDS, _STEPS, _MEMORY = 10, 150, 0.95
_WIDER = 8
"""The duals in a town rise with its toll, so the lists must reach so many times further."""
_MOST_PAIRS, _BYTES_A_PAIR = 40_000_000, 40


def cut_bounds(
    problem: Capacitated, root: Node, cutoff: Callable[[], float], budget: Budget
) -> Iterator[float]:
    """Rising bounds on the plans of `root` below the cutoff, while a round pays."""
    pairs = len(problem.room) * max(problem.median.cost.shape)
    if pairs > min(_MOST_PAIRS, memory_limit() / _BYTES_A_PAIR) or budget.expired:
        return
    if root.bound >= cutoff() or not (towns := _towns(problem)):
        return
    relaxation, gap = _WithCuts(problem, root, budget, towns), cutoff() - root.bound
    for done in range(_ROUNDS):
        before, relaxation.span = relaxation.bound, 0.4 * gap * 0.7**done
        relaxation.climb(cutoff(), _STEPS, _MEMORY)
        yield relaxation.bound
        if done > 1 and not relaxation.bound - before > 0.005 * gap:
            return


def _towns(problem: Capacitated) -> list[tuple[Ints, Ints]]:
    """The sites and the switches of each cluster in Ward's tree that has a cut."""
    median = problem.median
    weights = np.where(median.weights > 0, median.weights, np.nan)
    beside = np.array([np.nanargmin(row / weights) for row in median.cost])
    table = median.cost.take(beside, axis=1)
    table /= weights[beside]
    apart = squareform(table, checks=False)
    del table
    np.minimum(apart, 2 * apart.max(initial=0.0, where=apart < np.inf), out=apart)
    home = median.cost.argmin(axis=0)
    load, room = np.bincount(home, problem.demand, len(beside)).tolist(), problem.room.tolist()
    sites, found = [[c] for c in range(len(beside))], list[tuple[Ints, Ints]]()
    for a, b in linkage(apart, "ward")[:, :2].astype(int).tolist():
        sites.append(sites[a] + sites[b])
        load.append(load[a] + load[b])
        room.append(max(room[a], room[b]))
    for inside, demand, most in zip(sites, load, room, strict=True):
        if most < demand < min(_MOST_CONTROLLERS, median.k) * most and demand % most:
            found.append((np.array(inside), np.flatnonzero(np.isin(home, inside))))
    return found


def _members(groups: list[Ints], size: int) -> csc_array:
    """A column of ones for each group."""
    first, rows = np.cumsum([0, *map(len, groups)]), np.concatenate(groups)
    return csc_array((np.ones(len(rows)), rows, first), shape=(size, len(groups)))


def _ahead(momentum: Floats, subgradient: Floats, memory: float) -> Floats:
    """Take `subgradient` into `momentum`, and give Nesterov's direction."""
    momentum += (1 - memory) * (subgradient - momentum)
    return memory * momentum + (1 - memory) * subgradient


class _WithCuts(Relaxation):
    """Only its `bound` is of use: the costs and gains are those with the tolls."""

    def __init__(
        self, problem: Capacitated, node: Node, budget: Budget, towns: list[tuple[Ints, Ints]]
    ) -> None:
        super().__init__(problem, node, budget)
        self._towns, unit = towns, problem.demand.mean()
        self._demand = problem.demand / unit
        self._site_in, self._switch_in = (
            _members([town[side] for town in towns], size).tocsr()
            for side, size in enumerate(self.cost.shape)
        )
        room = np.array([problem.room[sites].max() for sites, _ in towns]) / unit
        self._load = self._demand @ self._switch_in
        whole, self._rest = np.divmod(self._load, room)
        self._allowed = (room - self._rest) * whole
        self._toll, self._toll_momentum = np.zeros((2, len(towns)))
        self.cost = self.cost.copy()

    def climb(self, cutoff: float, steps: int, memory: float) -> None:
        if self.value == -np.inf and self.bound < cutoff:
            self._measure(self.dual, self._count_dual, cutoff)
        before, toll = self.value, self._toll
        super().climb(cutoff, steps, memory)
        if not self.value > before:
            self._charge(toll)

    def _list(self, sites: Sites, cap: Floats) -> Pairs:
        return super()._list(sites, self.dual + _WIDER * (cap - self.dual))

    def _charge(self, toll: Floats) -> None:
        np.copyto(self.cost, self._problem.median.cost)
        for town in np.flatnonzero(toll):
            sites, switches = self._towns[town]
            self.cost[np.ix_(sites, switches)] += toll[town] * self._demand[switches]
        self._toll, self._owed = toll, float(toll @ self._allowed)
        self._subsidy = self._site_in @ (toll * self._rest)

    def _ascend(self, pairs: Pairs, sites: Sites, choice: Choice, ascent: Ascent) -> None:
        """The steps of `bound.ascend`, on the duals and the tolls together.

        One step of that, with no memory, solves the knapsacks and leaves the duals' subgradient.
        """
        switch, memory = pairs.switch[:-1].astype(np.int64), ascent.memory
        lengths = np.diff(pairs.first).astype(np.int64)
        site, cost = np.repeat(sites.live, lengths), pairs.cost[:-1]
        within = self._site_in[site].multiply(self._switch_in[switch])
        within = within.multiply(self._demand[switch, None]).tocsc()
        plain, bonus = cost - within @ self._toll, choice.bonus
        dual, toll, subsidy, square = ascent.dual.copy(), self._toll, self._subsidy, 0.0
        toll_rate = _TOLL_RATE * ascent.rate.mean() / self._load
        best, kept, unserved = -np.inf, toll, np.zeros(len(dual))
        for step in range(ascent.steps):
            here = ascent._replace(dual=dual, momentum=unserved, cutoff=np.inf, steps=1, memory=0.0)
            value = ascend(pairs, sites, choice, self._items, here, self._budget.flag)
            value -= toll @ self._allowed + subsidy[self.opened].sum()
            if value > best:
                best, kept, ascent.dual[:] = value, toll, dual
            if self._budget.expired:
                break
            share = choice.share[sites.live] * pairs.solved[:-1]
            served = np.repeat(share, lengths) * pairs.taken[:-1]
            over = served @ within - self._rest * (choice.share @ self._site_in) - self._allowed
            over[(toll == 0) & (over < 0)] = 0.0
            square += (0.3 if step else 1) * (float(np.square(unserved).mean()) - square)
            length = (1 - 0.8 * step / ascent.steps) / (square + ascent.damping)
            dual = np.minimum(
                dual + length * ascent.rate * _ahead(ascent.momentum, unserved, memory), pairs.cap
            )
            toll = (toll + length * toll_rate * _ahead(self._toll_momentum, over, memory)).clip(0)
            bonus -= subsidy
            bonus += (subsidy := self._site_in @ (toll * self._rest))
            cost[:] = plain + within @ toll
        self._charge(kept)
