"""The kernels of the local search.

A switch asks when its neighbour has another controller, so whole regions must change hands at
once. The best region for one controller to take over is a minimum cut: the expansion move of
Boykov, Veksler and Zabih, "Fast approximate energy minimization via graph cuts".
"""

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped
from ctrlplace.solvers.flow_setup.min_cut import best_set
from ctrlplace.solvers.flow_setup.task import Costs

NOISE = 1e-13
"""A gain of less than this share of the total is rounding."""


@bare_kernel
def total(costs: Costs, sites: Ints, slot: Ints, load_dual: Floats) -> float:
    """The cost of a plan with no limit on switches, but a `load_dual` for each of a slot's."""
    first, other, inflow = costs.arcs.first, costs.arcs.other, costs.inflow
    value, moves = 0.0, 0
    for i in range(len(sites)):
        moves += sites[i] != costs.origin[i]
    for v in range(len(slot)):
        requests, latency = costs.start[v], costs.latency[sites[slot[v]], v]
        for arc in range(first[v], first[v + 1]):
            requests += inflow[arc] * (slot[other[arc]] != slot[v])
        value += requests * latency + costs.penalty * (latency > costs.radius)
        value += costs.reassign_cost * (slot[v] != costs.home[v]) + load_dual[slot[v]]
    return value + costs.move_cost * moves + costs.penalty * max(0, moves - costs.most_moves)


@kernel
def expand(costs: Costs, sites: Ints, slot: Ints, load_dual: Floats, taker: int, out: Ints) -> None:
    """Write to `out` the best assignment in which each switch stays, or goes to `taker`."""
    (first, other, twin, _), inflow = costs.arcs, costs.inflow
    count, new = len(slot), costs.latency[sites[taker]]
    old, excess, room = np.empty(count), np.empty(count), np.empty(len(other))
    for v in range(count):
        old[v] = costs.latency[sites[slot[v]], v]
    for v in range(count):
        own = slot[v]
        gain = costs.start[v] * (old[v] - new[v]) + load_dual[own] - load_dual[taker]
        gain += costs.reassign_cost * (1.0 * (costs.home[v] == taker) - (costs.home[v] == own))
        gain += costs.penalty * (1.0 * (old[v] > costs.radius) - (new[v] > costs.radius))
        for arc in range(first[v], first[v + 1]):
            u = other[arc]
            room[arc] = 0.0
            if own == taker:
                continue
            if slot[u] == taker:
                gain += inflow[arc] * old[v] + inflow[twin[arc]] * old[u]
            elif slot[u] == own:
                room[arc] = inflow[arc] * new[v] + inflow[twin[arc]] * old[u]
            else:
                room[arc] = inflow[arc] * new[v]
                gain += inflow[arc] * old[v]
        excess[v] = gain
    taken = best_set(costs.arcs, room, excess)
    for v in range(count):
        out[v] = taker if taken[v] else slot[v]


@kernel
def recentre(costs: Costs, sites: Ints, slot: Ints, noise: float) -> bool:
    """Move each controller to the best free site for its switches. Says whether any moved."""
    latency, first, other, inflow = costs.latency, costs.arcs.first, costs.arcs.other, costs.inflow
    k, count = len(sites), len(slot)
    taken = np.zeros(len(latency), np.bool_)
    members, requests = np.empty(count, np.int64), np.empty(count)
    moves, changed = 0, False
    for i in range(k):
        taken[sites[i]] = True
        moves += sites[i] != costs.origin[i]
    for i in range(k):
        if costs.pinned[i]:
            continue
        size = 0
        for v in range(count):
            if slot[v] == i:
                members[size], requests[size] = v, costs.start[v]
                for arc in range(first[v], first[v + 1]):
                    requests[size] += inflow[arc] * (slot[other[arc]] != i)
                size += 1
        moves -= sites[i] != costs.origin[i]
        leaving = costs.move_cost + costs.penalty * (moves >= costs.most_moves)
        best, here = np.inf, sites[i]
        for turn in range(-1, len(latency)):
            site = here if turn < 0 else turn
            if turn >= 0 and taken[site]:
                continue
            value = leaving * (site != costs.origin[i]) + (0.0 if turn < 0 else noise)
            for m in range(size):
                d = latency[site, members[m]]
                value += requests[m] * d + costs.penalty * (d > costs.radius)
                if value >= best:
                    break
            if value < best:
                best, sites[i] = value, site
        taken[here] = False
        taken[sites[i]] = True
        moves += sites[i] != costs.origin[i]
        changed |= sites[i] != here
    return changed


@kernel
def descend(costs: Costs, sites: Ints, slot: Ints, load_dual: Floats, flag: Ints) -> None:
    """Expand and recentre, in place, until neither helps."""
    k, count = len(sites), len(slot)
    trial, due = np.empty(count, np.int64), np.empty(k, np.bool_)
    moved = True
    while moved and not stopped(flag):
        value = total(costs, sites, slot, load_dual)
        for i in range(k):
            due[i] = True
        taker, idle = k - 1, 0
        while idle < k and not stopped(flag):
            taker, idle = (taker + 1) % k, idle + 1
            if not due[taker]:
                continue
            expand(costs, sites, slot, load_dual, taker, trial)
            after = total(costs, sites, trial, load_dual)
            if after < value * (1 - NOISE):
                value, idle = after, 0
                for v in range(count):
                    if trial[v] != slot[v]:  # only the controllers nearby get another turn
                        due[slot[v]] = True
                        for arc in range(costs.arcs.first[v], costs.arcs.first[v + 1]):
                            due[slot[costs.arcs.other[arc]]] = True
                        slot[v] = taker
            due[taker] = False
        moved = recentre(costs, sites, slot, value * NOISE)
