"""Branch and bound: on regions and the least count first, and last on sites and pairs.

Each half of the least counts repeats the branching on regions. So their range is halved only where
it costs the bound more than a region has gained on average.
"""

import numpy as np

from ctrlplace.runtime.arrays import Ints
from ctrlplace.solvers.capacitated.regions import Regions
from ctrlplace.solvers.capacitated.relaxation import Node, Relaxation
from ctrlplace.solvers.capacitated.search import Search
from ctrlplace.solvers.common.fixing import CLOSED, OPEN
from ctrlplace.solvers.common.nodes import OpenNodes

_AT_ONCE, _MOST_REGIONS = 4, 40
_FIRST_GAIN = 3.0
"""The guess of a region's gain, in shares of the gap for one controller."""
_SPANS = (1.0, 0.35)
"""What each round of a node aims for, as a share of its gap. The second smooths less."""
_LARGE = 4_000_000
_SHORT, _LONG = (30, 0.8), (80, 0.93)
"""The steps and the memory of a round. On a large table, the pass over it costs more than they."""


class Tree:
    """Raises `bound` from that of the search's root towards its cutoff."""

    def __init__(self, search: Search) -> None:
        assert search.root is not None
        self._problem, self._search = search.problem, search
        self._open, self.nodes = OpenNodes(search.root.node), 0
        self._gains = [_FIRST_GAIN * (search.cutoff - self.bound) / self._problem.median.k] * 4
        """What the nodes that a region made have gained, after a guess."""

    @property
    def bound(self) -> float:
        return min(self._open.bound, self._search.cutoff)

    def branch(self, nodes: int) -> None:
        """Work on about this many nodes."""
        budget = self._search.budget
        for _ in range(-(-nodes // _AT_ONCE)):
            if budget.expired or not (taken := self._open.take(_AT_ONCE, self._search.cutoff)):
                return
            for node, relaxation in zip(taken, budget.map(self._relax, taken), strict=True):
                self.nodes += 1
                children = self._split(node, relaxation)
                # A leaf whose assignment was cut short is still open.
                self._open.add([node] if budget.expired else children)

    def _relax(self, node: Node) -> Relaxation:
        relaxation = Relaxation(self._problem, node, self._search.budget)
        schedule = _LONG if self._problem.median.cost.size > _LARGE else _SHORT
        gap = self._search.cutoff - node.bound
        for share in _SPANS:
            if len(relaxation.free) or not self._problem.counted:
                relaxation.span = min(relaxation.span, share * gap)
                relaxation.climb(self._search.cutoff, *schedule)
        return relaxation

    def _split(self, node: Node, relaxation: Relaxation) -> list[Node]:
        search, (low, high) = self._search, node.fewest
        if node.regional:
            self._gains.append(min(relaxation.bound, search.cutoff) - node.bound)
        if relaxation.bound >= search.cutoff:
            return []
        regions, sites = Regions(self._problem, relaxation), relaxation.chosen
        search.visit(regions.rounded(0.618 * self.nodes % 1))
        if not self._problem.counted:
            search.take(sites, relaxation.owner)
        node = relaxation.node._replace(regional=False)
        if self._problem.counted and not len(relaxation.free):
            return []
        conflict, free = self._problem.median.conflict, relaxation.free
        clash = not self._problem.agree(sites)
        loose = low < high and relaxation.spread_loss > np.mean(self._gains[-64:])
        regional = not (clash or loose) and len(node.regions) < _MOST_REGIONS
        if regional and (found := regions.split()):
            return [node._replace(regions=(*node.regions, half), regional=True) for half in found]
        if low < high:
            halves = (low, (low + high) // 2), ((low + high) // 2 + 1, high)
            return [node._replace(fewest=half) for half in halves]
        by_pair = None if clash or self._problem.counted else self._by_pair(node, relaxation, sites)
        if by_pair is not None:
            return by_pair
        opened, closed = node.state.copy(), node.state.copy()
        if clash:  # the site in a conflict that rules out most others
            picks = sites[len(relaxation.opened) :]
            picks = picks[conflict[np.ix_(picks, sites)].any(axis=1)]
            site = picks[conflict[np.ix_(picks, free)].sum(axis=1).argmax()]
        else:
            site = free[np.abs(relaxation.share[free] - 0.6).argmin()]
        opened[site], closed[site] = OPEN, CLOSED
        return [node._replace(state=opened), node._replace(state=closed)]

    def _by_pair(self, node: Node, relaxation: Relaxation, sites: Ints) -> list[Node] | None:
        """Branch on whether one of `sites` serves a switch. None if a site would do better."""
        demand, last = self._problem.demand, not len(relaxation.free)
        allowed = relaxation.cost[sites] < self._problem.median.ceiling
        choices = allowed.sum(axis=0)
        doubt = np.where(choices > 1, (relaxation.doubt + 0.1 * last) * demand, -1.0)
        if last:
            cheapest = sites[relaxation.cost[sites].argmin(axis=0)]
            self._search.take(sites, cheapest)
            load = np.bincount(cheapest, demand * (choices == 1), len(node.state))
            if choices.min() == 0 or (load > self._problem.room).any() or doubt.max() <= 0:
                return []
        if doubt[switch := int(doubt.argmax())] <= 0:
            return None
        site, options = int(relaxation.owner[switch]), sites[allowed[:, switch]]
        if site not in options:
            site = int(options[relaxation.cost[options, switch].argmin()])
        opened = node.state.copy()
        opened[site] = OPEN
        return [
            node._replace(state=state, decided=(*node.decided, (site, switch, state is opened)))
            for state in (opened, node.state)
        ]
