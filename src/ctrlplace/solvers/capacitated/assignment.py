"""The switches' assignment to given sites, and the best sites for a given assignment."""

import math

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import kernel
from ctrlplace.solvers.capacitated.problem import Capacitated, Plan
from ctrlplace.solvers.common.transport import Limits, transport

_QUICK = 1e8


def flow(problem: Capacitated, sites: Ints, load_dual: Floats, budget: Budget) -> Plan:
    """The cheapest flow, from a guess at the load duals. A split switch's owner has most of it."""
    cost = problem.median.cost[sites]
    tried: dict[int, Plan] = {}
    # A first plan is wanted even at the limit, where it costs next to nothing.
    grace = 0 if cost.shape[1] * cost.size > _QUICK else 10 * sum(cost.shape)

    def above(least: int) -> Plan:
        nonlocal load_dual
        if least not in tried:
            limits = Limits(least, problem.room_above(least)[sites], problem.queue_at(sites))
            found = transport(cost, problem.demand, limits, load_dual, budget.flag, grace)
            if found is None:
                tried[least] = Plan(math.inf, sites, np.zeros(cost.shape[1], np.int64), load_dual)
            else:
                share, load_dual = found
                owner = share.argmax(axis=0)
                total = problem.total(sites, owner) if problem.counted else (share * cost).sum()
                tried[least] = Plan(float(total), sites, owner, load_dual)
        return tried[least]

    low, high = problem.fewest  # the total is convex in the least count
    high = min(high, int(problem.room[sites].min()))
    while low < high:
        middle = (low + high) // 2
        falling = above(middle).total == math.inf or above(middle + 1).total < above(middle).total
        low, high = (middle + 1, high) if falling else (low, middle)
    return above(low)


@kernel
def _domain_totals(cost: Floats, rows: Ints, owner: Ints, k: int) -> Floats:
    totals = np.zeros((len(rows), k))
    for i, c in enumerate(rows):
        for v in range(len(owner)):
            totals[i, owner[v]] += cost[c, v]
    return totals


def centred(problem: Capacitated, plan: Plan, rows: Ints) -> Ints:
    """Each site moved to the best of `rows` for its switches."""
    median, moved, k = problem.median, plan.sites.copy(), len(plan.sites)
    totals = _domain_totals(median.cost, rows, plan.owner, k)
    load, room = np.bincount(plan.owner, problem.demand, k), problem.room
    now = np.bincount(plan.owner, median.cost[moved[plan.owner], np.arange(len(plan.owner))], k)
    totals[room[rows, None] < np.minimum(load, room[moved])] = np.inf
    taken = np.zeros(len(room), bool)
    taken[moved] = True
    for slot in np.flatnonzero(totals.min(axis=0) < now * (1 - 1e-12)):
        barred = taken[rows]
        if len(median.conflict):
            barred |= median.conflict[np.ix_(np.delete(moved, slot), rows)].any(axis=0)
        best = np.where(barred, np.inf, totals[:, slot]).argmin()
        if not barred[best] and totals[best, slot] < now[slot] and moved[slot] not in median.kept:
            taken[moved[slot]], taken[rows[best]], moved[slot] = False, True, rows[best]
    return moved
