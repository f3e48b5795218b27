"""The p-median problem where each controller takes between two numbers of switches.

The plans come from alternating the cheapest assignment with the best site for each domain. The
bound is Lagrangian, as in `lagrangian.py`, but a site gains only from as many switches as it may
take. Its prices also tell which pairs no better plan can use, which leaves HiGHS a small program.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ctrlplace.latency.lagrangian import step_scale
from ctrlplace.latency.median import Median
from ctrlplace.latency.transport import rebalance
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import kernel

_MEMORY = 0.9


class Balanced(NamedTuple):
    median: Median
    least: int
    most: int
    spread: int
    """How far the counts of two controllers may differ."""


def assign(problem: Balanced, sites: Ints, budget: Budget) -> tuple[Ints, float]:
    """Each switch's position in `sites`, and the total: infinite if the counts do not hold."""
    cost = problem.median.cost[sites]
    (k, switches), cheapest = cost.shape, cost.argmin(axis=0)
    tried: dict[int, tuple[Ints, float]] = {}

    def from_least(least: int) -> tuple[Ints, float]:
        if least not in tried:
            owner, most = cheapest.copy(), min(problem.most, least + problem.spread)
            # A first plan is wanted even at the limit, where it costs next to nothing.
            rebalance(cost, owner, least, most, budget.flag * (switches * cost.size > 1e8))
            counts, total = np.bincount(owner, minlength=k), cost[owner, np.arange(switches)].sum()
            tried[least] = (
                owner,
                total if least <= counts.min() <= counts.max() <= most else math.inf,
            )
        return tried[least]

    # The total is convex in the least count.
    low = max(problem.least, -(-switches // k) - problem.spread)
    high = switches // k if problem.spread < problem.most - problem.least else low
    while low < high:
        middle = (low + high) // 2
        falling = from_least(middle + 1)[1] < from_least(middle)[1]
        low, high = (middle + 1, high) if falling else (low, middle)
    return from_least(low)


def settle(problem: Balanced, start: Ints, budget: Budget) -> tuple[Ints, Ints, float]:
    """Move each site to the best one for its domain, and assign anew, while that helps."""
    median, sites = problem.median, start
    owner, total = assign(problem, sites, budget)
    while not budget.expired:
        moved = sites.copy()
        for slot in np.flatnonzero(~np.isin(sites, median.kept)):
            members, others = np.flatnonzero(owner == slot), np.delete(moved, slot)
            totals = median.cost.take(members, axis=1).sum(axis=1)
            totals[others] = np.inf
            if len(median.conflict):
                totals[median.conflict[others].any(axis=0)] = np.inf
            moved[slot] = totals.argmin() if totals.min() < totals[moved[slot]] else moved[slot]
        if (moved == sites).all() or (after := assign(problem, moved, budget))[1] >= total:
            break
        sites, (owner, total) = moved, after
    return sites, owner, total


@kernel
def _edges(cost: Floats, price: Floats, least: int, most: int, edge: Floats, gain: Floats) -> None:
    """Each site's best gain, and the margin `edge` at which it stops taking switches.

    A site's gain is the least, over e, of the sum of max(0, margin - e), plus e times `most`
    (or `least`, for e below 0). Quickselect finds that e.
    """
    margins = np.empty(cost.shape[1])
    for c in range(len(cost)):
        row, size = cost[c], 0
        for v in range(len(row)):
            margins[size] = price[v] - row[v]
            size += price[v] > row[v]
        wanted = min(max(size, least), most)
        at, total = 0.0, 0.0
        if wanted != size:
            if size < least:
                size = len(row)
                for v in range(size):
                    margins[v] = price[v] - row[v]
            low, high = 0, size - 1
            while low < high:
                pivot, i, j = margins[wanted - 1], low, high
                while i <= j:
                    while margins[i] > pivot:
                        i += 1
                    while margins[j] < pivot:
                        j -= 1
                    if i <= j:
                        margins[i], margins[j] = margins[j], margins[i]
                        i, j = i + 1, j - 1
                low, high = (i if j < wanted - 1 else low), (j if wanted - 1 < i else high)
            at = margins[wanted - 1]
        for i in range(wanted):
            total += margins[i]
        edge[c], gain[c] = at, total


class Priced(NamedTuple):
    """The bound at some prices."""

    bound: float
    price: Floats
    chosen: Ints
    edge: Floats
    penalty: Floats
    """How much the bound rises if a site must open."""

    def usable(self, problem: Balanced, cutoff: float) -> Bools:
        """The pairs that a plan below `cutoff` may use."""
        extra = np.maximum(problem.median.cost - self.price + self.edge[:, None], 0)
        return np.asarray(self.bound + self.penalty[:, None] + extra < cutoff)


def _priced(problem: Balanced, price: Floats, budget: Budget) -> Priced:
    median = problem.median
    edge, gain = np.empty(len(median.cost)), np.empty(len(median.cost))
    step = max(1, 1_000_000 // len(price))

    def fill(part: slice) -> None:
        _edges(median.cost[part], price, problem.least, problem.most, edge[part], gain[part])

    budget.map(fill, [slice(i, i + step) for i in range(0, len(gain), step)])
    rank = gain.copy()
    rank[median.kept] = np.inf
    chosen = np.argsort(-rank, kind="stable")[: median.k]
    penalty = np.maximum(rank[chosen[-1]] - gain, 0)
    penalty[chosen] = 0
    return Priced(float(price.sum() - gain[chosen].sum()), price, chosen, edge, penalty)


def ascend(
    problem: Balanced, price: Floats, budget: Budget, visit: Callable[[Priced, Ints], float]
) -> Priced:
    """Raise the bound by the volume algorithm.

    Now and then `visit` gets the best bound and promising sites, and returns the total to beat.
    """
    median = problem.median
    best = trial = _priced(problem, price, budget)
    typical = float(np.median(median.cost[0])) or 1.0
    direction, share = np.zeros(len(price)), np.zeros(len(median.cost))
    pace, failures, target, checked = 0.1, 0, math.inf, -math.inf
    for step in range(4000):
        share *= 0.97
        share[trial.chosen] += 1
        if step % 20 == 0:
            scale = step_scale(median.weights, best.price)
            likely = np.argsort(-share - np.isin(range(len(share)), median.kept), kind="stable")
            target = visit(best, likely[: median.k] if step % 40 else best.chosen)
        if best.bound >= target or budget.expired:
            break
        distance = min(target, 1.2 * abs(best.bound) + typical) - best.bound
        if step % 200 == 0:
            if best.bound - checked < 0.01 * distance:
                break
            checked = best.bound
        margins = trial.price - median.cost[trial.chosen]
        counts = np.clip((margins > 0).sum(axis=1), problem.least, problem.most)
        order = np.argsort(-margins, axis=1, kind="stable")
        slope = 1 - np.bincount(order[np.arange(len(price)) < counts[:, None]], None, len(price))
        if trial is best and slope @ (scale * direction) > 0:
            pace = min(2.0, 1.1 * pace)
        direction = _MEMORY * direction + (1 - _MEMORY) * slope
        length = pace * distance / max(direction @ (scale * direction), 1e-3)
        trial = _priced(problem, best.price + length * scale * direction, budget)
        best, failures = (trial, 0) if trial.bound > best.bound else (best, failures + 1)
        if failures and failures % 15 == 0:
            pace *= 0.66
    return best
