"""The Lagrangian bound of one node of the search tree, and the sites that it fixes."""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.capacitated.bound import (
    Ascent,
    Pairs,
    Sites,
    ascend,
    list_entries,
    site_gains,
)
from ctrlplace.solvers.capacitated.knapsack import new_items
from ctrlplace.solvers.capacitated.problem import Capacitated
from ctrlplace.solvers.capacitated.smoothing import Choice
from ctrlplace.solvers.common.fixing import CLOSED, FREE, OPEN, close_conflicts, reduced_costs

_BLOCK = 500_000
"""The pairs that one thread works through before it looks at the clock."""
_SMALL_DOMAIN = 15


class Region(NamedTuple):
    """At least `least` of the sites `inside` are open."""

    inside: Bools
    least: int
    count_dual: float = 0.0


class Node(NamedTuple):
    bound: float
    state: Ints
    dual: Floats
    load_dual: Floats
    """Where each site's knapsack starts its search."""
    fewest: tuple[int, int]
    """The range of the least count."""
    decided: tuple[tuple[int, int, bool], ...] = ()
    """A site, a switch, and whether the one serves the other."""
    regions: tuple[Region, ...] = ()
    regional: bool = False
    """Whether its last region sets it apart from its parent."""


class Relaxation:
    """`bound` holds for the plans of `node` below the cutoff, and `state` for all of those."""

    def __init__(self, problem: Capacitated, node: Node, budget: Budget) -> None:
        self._problem, self._node, self._budget = problem, node, budget
        self.bound, self.state = node.bound, node.state.copy()
        self.cost = problem.median.cost.copy() if node.decided else problem.median.cost
        for site, switch, serves in node.decided:
            self.cost[(np.arange(len(self.cost)) != site) == serves, switch] = np.inf
        rows, switches = self.cost.shape
        self._room, self._items = problem.room_above(node.fewest[1]), new_items(switches)
        self._queue = problem.queue if problem.queue.size else np.zeros((rows, 0))
        self._load_dual, (self._gain, self._merit) = node.load_dual, np.zeros((2, rows))
        self._reduced_cost, self.share = np.zeros((2, rows))
        self._subsidy, self._owed = np.zeros(rows), 0.0
        """What relaxed cuts add to each open site's gain, and take from the bound."""
        self.dual, self._momentum = node.dual, np.zeros(switches)
        self.owner, self.doubt = np.full(switches, -1), np.zeros(switches)
        self.value = -math.inf
        """What `dual` proves, which may be less than the node's parent did."""
        self.span = math.inf
        """The most gain that a round aims for. It halves whenever one falls far short."""
        self._inside = np.array([np.ones(rows, bool), *(each.inside for each in node.regions)])
        self._counts = np.array([problem.median.k, *(each.least for each in node.regions)])
        self._count_dual = np.array([0.0, *(each.count_dual for each in node.regions)])
        self._propagate()

    @property
    def node(self) -> Node:
        """The node with all that has been learnt of it."""
        count_duals = zip(self._node.regions, self._count_dual[1:].tolist(), strict=True)
        regions = tuple(
            Region(each.inside, each.least, count_dual) for each, count_dual in count_duals
        )
        return self._node._replace(
            bound=self.bound,
            state=self.state,
            dual=self.dual,
            load_dual=self._load_dual,
            regions=regions,
        )

    @property
    def chosen(self) -> Ints:
        """The open sites, and the free ones of greatest gain."""
        best = np.argsort(-self._merit[self.free], kind="stable")[: self.wanted]
        return np.concatenate([self.opened, self.free[best]])

    @property
    def spread_loss(self) -> float:
        """About how much the bound loses by leaving the least count a range.

        The full sites have the room of the range's top, and the empty ones the least of its bottom.
        """
        share, (low, high) = np.where(self.state == OPEN, 1.0, self.share), self._node.fewest
        full, empty = (share @ (sign * self._load_dual).clip(min=0) for sign in (1, -1))
        return math.sqrt(full * empty) * (high - low)

    def by_count(self) -> Floats:
        """What `dual` proves for 0, 1, 2... sites. This needs a root, and no `least`."""
        rows, kept = np.arange(len(self.cost)), self._problem.median.kept
        sites = self._sites()
        site_gains(self.cost, sites, self.dual, self._items, rows)
        gains = sites.gain[np.lexsort((-sites.gain, ~np.isin(rows, kept)))]
        return np.cumsum([self.dual.sum(), *-gains])

    def usable(self, cutoff: float) -> Bools:
        """The pairs (sites by switches) that a plan below `cutoff` may use."""
        problem, dual, usable = self._problem, self.dual, np.zeros(self.cost.shape, bool)
        for c in (*self.opened, *self.free):
            if self._budget.expired:
                return np.ones_like(usable)
            load_dual = self._load_dual[c]
            reduced = dual - self.cost[c] - load_dual * problem.demand
            limit = self._room[c] if load_dual > 0 else self._node.fewest[0]
            earned = (
                (load_dual - self._queue[c]).clip(min=0).sum()
                if self._queue.size
                else load_dual * limit
            )
            gain = earned + reduced.clip(min=0).sum() + reduced.clip(max=0)
            usable[c] = self.value + self._reduced_cost[c] + self._gain[c] - gain < cutoff
        return usable

    def climb(self, cutoff: float, steps: int, memory: float) -> None:
        """A round of `steps` on fresh lists. Its steps and smoothing shrink with the gap."""
        if self.value == -math.inf and self.bound < cutoff:
            self._measure(self.dual, self._count_dual, cutoff)
        if self.bound >= cutoff or self._budget.expired:
            return
        problem, before, sites = self._problem, self.value, self._sites()
        median, switches = problem.median, len(self.dual)
        domain, upper = switches / median.k, cutoff * (1 + 1e-6) + median.grain
        # Before there is a plan, the cutoff is far too high to aim for.
        level = max(abs(before), 0.01 * upper, 0.3 * np.abs(self.dual).sum())
        span = min(upper - before, 0.3 * level, self.span)
        typical = np.abs(self.dual).mean() or span / switches
        scale = (np.abs(self.dual) / typical + median.weights / median.weights.mean()) / 2 + 0.02
        rise = max(3 * span / switches, (0.03 if problem.counted else 0.1) * typical)
        pairs = self._list(sites, self.dual + rise * scale)
        # Large domains need little smoothing, and overshoot on long steps.
        softness, damping = 0.1 + 0.4 * min(1, _SMALL_DOMAIN / domain), min(0.5, domain / 400)
        count_dual, smoothing = self._count_dual.copy(), softness * span / median.k
        bonus = count_dual @ self._inside + self._subsidy
        choice = Choice(
            self._inside, self._lacking, count_dual, bonus, np.zeros(len(bonus)), smoothing
        )
        dual, rate = self.dual.copy(), 4 * softness * span / switches * scale
        ascent = Ascent(dual, rate, self._momentum, self.share, cutoff, steps, memory, damping)
        self._ascend(pairs, sites, choice, ascent)
        self._measure(dual, count_dual, cutoff)
        if self.value - before < 0.05 * span:
            self.span = span / 2

    def _ascend(self, pairs: Pairs, sites: Sites, choice: Choice, ascent: Ascent) -> None:
        ascend(pairs, sites, choice, self._items, ascent, self._budget.flag)

    def _list(self, sites: Sites, cap: Floats) -> Pairs:
        # A small knapsack is often best filled with switches far from paying for their load.
        domain = len(cap) / self._problem.median.k
        part = 1.0 if self._problem.counted else max(0.0, 1 - _SMALL_DOMAIN / domain)
        first, switch, cost = list_entries(self.cost, sites, cap, part)
        taken, solved = np.empty(len(cost), bool), np.empty(len(first), bool)
        self.doubt *= 0.5
        return Pairs(first, switch, cost, taken, solved, cap, self.owner, self.doubt)

    def _sites(self) -> Sites:
        """With copies of the load duals and gains, which stay those of the best duals."""
        return Sites(
            np.concatenate([self.opened, self.free]),
            len(self.opened),
            self._problem.demand,
            self._problem.counted,
            float(self._node.fewest[0]),
            self._room,
            self._queue,
            self._load_dual.copy(),
            self._gain.copy(),
        )

    def _measure(self, dual: Floats, count_dual: Floats, cutoff: float) -> None:
        """Work out the bound at `dual`. If it is the best yet, keep it and fix sites."""
        sites, free, wanted, budget = self._sites(), self.free, self.wanted, self._budget

        def solve(rows: Ints) -> None:
            if not budget.expired:
                site_gains(self.cost, sites, dual, new_items(len(dual)), rows)

        step = max(1, _BLOCK // len(dual))
        budget.map(solve, (sites.live[i : i + step] for i in range(0, len(sites.live), step)))
        merit = sites.gain + self._subsidy + count_dual[1:] @ self._inside[1:]
        free = free[np.argsort(-merit[free], kind="stable")]
        gain = merit[free]
        value = float(dual.sum() - sites.gain[self.opened].sum() - gain[:wanted].sum())
        value += float(count_dual[1:] @ self._lacking[1:])
        value -= self._owed + float(self._subsidy[self.opened].sum())
        if budget.expired or not value > self.value:
            return
        self.value, self.bound, self.dual = value, max(self.bound, value), dual
        self._load_dual, self._gain, self._merit, self._count_dual = (
            sites.load_dual,
            sites.gain,
            merit,
            count_dual,
        )
        self._count_dual[0] = -(gain[wanted - 1] + gain[wanted]) / 2 if wanted else 0.0
        self._reduced_cost[:] = 0.0
        if wanted and self.bound < cutoff:
            chosen = np.arange(len(free)) < wanted
            reduced_cost = reduced_costs(gain, chosen)
            self._reduced_cost[free] = reduced_cost * ~chosen
            if (fixed := value + reduced_cost >= cutoff).any():
                self.state[free[fixed]] = np.where(chosen[fixed], OPEN, CLOSED)
                self._propagate()

    def _propagate(self) -> None:
        """Draw the consequences of `state`, so that `wanted` is 0 or under the `free` count."""
        state, median = self.state, self._problem.median
        while True:
            agree = not len(median.conflict) or close_conflicts(state, median.conflict)
            self.opened, self.free = (state == OPEN).nonzero()[0], (state == FREE).nonzero()[0]
            self._lacking = self._counts - self._inside[:, self.opened].sum(axis=1)
            self.wanted, inside = int(self._lacking[0]), self._inside[:, self.free]
            available = inside.sum(axis=1)
            short = (self._lacking > np.minimum(available, self.wanted)).any()
            if not agree or short or self.wanted < 0:
                self.bound = math.inf
                return
            closing = (~inside[self._lacking == self.wanted]).any(axis=0) | (self.wanted == 0)
            opening = inside[self._lacking == available].any(axis=0)
            if not (closing | opening).any():
                return
            state[self.free[opening]], state[self.free[closing]] = OPEN, CLOSED
