"""A Lagrangian bound on the choices that are left at a node of the tree.

It has some sums over the controllers and one mean over the switches. One is the goal, and each
other gets a multiplier for its limit. Two kinds of row are dualised: "each switch has one
controller", and "a site's load is the sum of its switches' rates". A site then picks its cheapest
switches and its best server alone, and the cheapest sites open.
"""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped
from ctrlplace.solvers.common.adam import adam_step
from ctrlplace.solvers.facility.task import Mean, Task
from ctrlplace.units import loose


class Tables(NamedTuple):
    cost: Floats
    """Sites by switches. It is infinite for a pair that cannot be used."""
    spare: Floats
    """Sites by switches: the capacity that must stay free for an answer in time."""
    own: Bools
    """The pairs that can be used before a failure. Only the failed site's switches get others."""
    rate: Floats
    lightest: Floats
    """The least load of 0, 1, 2... switches, up to the most at one controller."""
    heaviest: Floats
    capacity: Floats
    top: Floats
    """By site and kind: the most load."""
    wait: float
    sums: Floats
    """By sum, site and kind."""


class Node(NamedTuple):
    allowed: Bools
    """By site and kind."""
    forced: Bools
    fewest: int
    most: int
    failed: int = -1
    """A site that is paid for, and serves nobody."""


class Bound(NamedTuple):
    value: float
    by_kind: Floats
    """What each site adds to `value` with each kind."""
    opened: Bools
    share: Floats
    """How often each site was open of late."""
    duals: Floats


class _Goal(NamedTuple):
    enough: float
    rounds: int


@bare_kernel
def _rank(costs: Floats, members: Ints, size: int) -> None:
    """Shell's sort of the first `size` entries, by cost."""
    gap = size
    while gap > 1:
        gap = (gap + 3) // 4 if gap > 16 else 1
        for i in range(gap, size):
            cost, member, j = costs[i], members[i], i
            while j >= gap and costs[j - gap] > cost:
                costs[j], members[j], j = costs[j - gap], members[j - gap], j - gap
            costs[j], members[j] = cost, member


@bare_kernel
def _best_domain(
    t: Tables, c: int, kind: int, costs: Floats, members: Ints, weight: float, load_dual: float
) -> tuple[float, int, float]:
    """The least that some of `members` add, their count, and their load.

    For each count they are the first, and so the cheapest, that its load leaves in reach.
    """
    best, count, carried = 0.0, 0, 0.0
    total, needed, taken, seen = 0.0, 0.0, 0, 0
    for m in range(1, len(t.lightest)):
        waits, load = weight * m * t.wait, t.lightest[m]
        left = t.capacity[c, kind] - load
        if needed > left:
            total, needed, taken, seen = 0.0, 0.0, 0, 0
        for i in range(seen, len(members)):
            spare = t.spare[c, members[i]]
            if spare <= left:
                total += costs[i]
                needed, taken, seen = max(needed, spare), taken + 1, i + 1
                if taken == m:
                    break
        if taken < m or load > t.top[c, kind]:
            break
        if load_dual > 0:
            free = t.capacity[c, kind] - np.sqrt(waits / load_dual)
            load = max(load, min(free, min(t.heaviest[m], t.top[c, kind])))
        value = total + waits / (t.capacity[c, kind] - load) - load_dual * load
        if value < best:
            best, count, carried = value, m, load
    return best, count, carried


@kernel
def _relax(
    t: Tables, node: Node, duals: Floats, limits: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The bound, its subgradient, the open sites, and what each site adds with each kind.

    `duals` are those of the switches, the load duals, and the multipliers of the sums and the mean.
    """
    (sites, switches), kinds, sums = t.cost.shape, t.top.shape[1], len(t.sums)
    first, weight = switches + sites, duals[-1]
    by_kind, value = np.full((sites, kinds), np.inf), np.full(sites, np.inf)
    members, costs = np.empty((sites, switches), np.int64), np.empty(switches)
    taken, count, load = np.empty(sites, np.int64), np.empty(sites, np.int64), np.empty(sites)
    for c in range(sites):
        load_dual, size = duals[switches + c], -1
        for kind in range(kinds):
            if not node.allowed[c, kind]:
                continue
            if size < 0:
                size = 0
                for v in range(switches * (c != node.failed)):
                    if not (t.own[c, v] or (node.failed >= 0 and t.own[node.failed, v])):
                        continue
                    cost = weight * t.cost[c, v] - duals[v] + load_dual * t.rate[v]
                    if cost < load_dual * t.heaviest[1]:  # false for a pair that cannot be used
                        costs[size], members[c, size], size = cost, v, size + 1
                _rank(costs, members[c], size)
            own, m, carried = _best_domain(t, c, kind, costs, members[c, :size], weight, load_dual)
            for j in range(sums):
                own += duals[first + j] * t.sums[j, c, kind]
            by_kind[c, kind] = own
            if own < value[c]:
                value[c], taken[c], count[c], load[c] = own, kind, m, carried
    bound, subgradient, opened = 0.0, np.zeros(len(duals)), np.zeros(sites)
    for v in range(switches):
        bound, subgradient[v] = bound + duals[v], 1.0
    for j in range(sums + 1):
        bound, subgradient[first + j] = bound - duals[first + j] * limits[j], -limits[j]
    for done in range(node.most):
        c, least = -1, np.inf if done < node.fewest else 0.0
        for other in range(sites):
            if not opened[other] and (node.forced[other] or value[other] < least):
                c, least = other, -np.inf if node.forced[other] else value[other]
        if c < 0:
            break
        bound, opened[c] = bound + value[c], 1.0
        subgradient[switches + c] -= load[c]
        subgradient[-1] += count[c] * t.wait / (t.capacity[c, taken[c]] - load[c])
        left, wanted = t.capacity[c, taken[c]] - t.lightest[count[c]], count[c]
        for v in members[c]:
            if not wanted:
                break
            if t.spare[c, v] <= left:
                subgradient[v], wanted = subgradient[v] - 1, wanted - 1
                subgradient[switches + c] += t.rate[v]
                subgradient[-1] += t.cost[c, v]
        for j in range(sums):
            subgradient[first + j] += t.sums[j, c, taken[c]]
    return bound, subgradient, opened, by_kind


@kernel
def _climb(
    t: Tables, node: Node, start: Floats, scale: Floats, limits: Floats, goal: _Goal, flag: Ints
) -> tuple[float, Floats, Floats, Floats, Floats]:
    """`adam.ascend`, compiled: at a node its steps in Python cost more than the bounds."""
    best, subgradient, opened, by_kind = _relax(t, node, start, limits)
    duals, top, share = start.copy(), start, opened.copy()
    moments = np.empty((2, len(start)))
    for done in range(goal.rounds):
        if best >= goal.enough or stopped(flag):
            break
        adam_step(duals, subgradient, moments, scale, done / goal.rounds, 0.0)
        value, subgradient, now, added = _relax(t, node, duals, limits)
        for c in range(len(share)):
            share[c] += min(1.0, 8 / goal.rounds) * (now[c] - share[c])
        if value > best:
            best, top, opened, by_kind = value, duals.copy(), now, added
    return best, by_kind, opened, share, top


class Relaxation:
    """The goal is the task's objective or, `for_mean`, the mean. `typical` is a mean's size."""

    def __init__(
        self, task: Task, instance: Instance, mean: Mean, typical: float, *, for_mean: bool
    ) -> None:
        rates, (sites, switches) = instance.rates, instance.latency.shape
        unit, time = rates.mean() or 1.0, typical or float(mean.cost.mean()) or 1.0
        sums = np.stack([task.cost, *(table for table, _ in task.budgets)])
        self._units = np.array([*(table.mean() or 1.0 for table in sums), time / switches])
        self._limits = [limit for _, limit in task.budgets], loose(mean.limit)
        self._goal = -1 if for_mean else 0
        top = np.column_stack([kind.most_loads for kind in task.by_kind(instance)])
        ranked = np.sort(rates) / unit
        left = np.maximum(loose(instance.limit) - instance.trips * instance.latency, 1e-100)
        self._tables = Tables(
            np.where(instance.usable, mean.cost / time, np.inf),
            (instance.wait / left - 1e-10 * task.capacity.max(axis=1, keepdims=True)) / unit,
            task.pairs[0],
            rates / unit,
            np.cumsum([0.0, *ranked[: instance.most]]),
            np.cumsum([0.0, *ranked[::-1][: instance.most]]),
            task.capacity / unit,
            top / unit * (1 + 1e-12),
            mean.wait / time / unit,
            sums / self._units[:-1, None, None],
        )
        self._timed = for_mean or mean.limit < math.inf
        self._uneven = ranked[0] < ranked[-1] and instance.context.has_queue
        self._for_mean, self._shape = for_mean, (sites, switches)

    def _first_duals(self, count: int) -> tuple[Floats, Floats]:
        """Where an ascent starts, and the sizes of its steps, for about `count` controllers."""
        (sites, switches), sums = self._shape, len(self._tables.sums)
        site = switches / (2 * count) if self._for_mean else 1.0  # in the goal's unit
        time = 1.0 if self._for_mean else 2 * count / switches * self._timed
        dual = 1.2 * time + site * count / switches
        parts = [np.full(switches, dual), np.zeros(sites), np.zeros(sums), np.full(1, time)]
        steps = [parts[0], np.full(sites, dual / 4 * self._uneven), np.full(sums, site), parts[-1]]
        start, scale = np.concatenate(parts), np.concatenate(steps)
        goal = -1 if self._for_mean else switches + sites
        start[goal], scale[goal] = 1.0, 0.0
        return start, scale

    def bound(
        self,
        node: Node,
        duals: Floats | None,
        value: float,
        enough: float,
        rounds: int,
        budget: Budget,
    ) -> Bound:
        """Raise the bound from `duals` up to `enough`. `value` limits the task's objective."""
        start, scale = self._first_duals(max(1, node.fewest))
        limits = np.array([value, *self._limits[0], self._limits[1]]) / self._units
        limits[self._goal], unit = 0.0, self._units[self._goal]
        scale[-len(limits) :] *= np.isfinite(limits)
        limits[np.isinf(limits)] = 0.0
        if duals is not None:
            start, scale = duals, 0.5 * scale
        goal = _Goal(enough / unit * (1 + 1e-8), rounds)
        top, by_kind, opened, share, duals = _climb(
            self._tables, node, start, scale, limits, goal, budget.flag
        )
        return Bound(top * unit * (1 - 1e-9), by_kind * unit, opened > 0, share, duals)
