"""Every set of sites in turn: those that the bound cannot rule out, and the best nearest plan."""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.install import total_time
from ctrlplace.model.install_state import Paths
from ctrlplace.model.points import Points
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import kernel, stopped
from ctrlplace.units import TOLERANCE

_MOST_STEPS = 10**9
_MOST_LISTED = 4_000_000


class Listing(NamedTuple):
    sets: Ints | None
    """As points. None where they are too many, or time ran out."""
    bounds: Floats
    nearest: tuple[Ints, Ints] | None
    """The sites and owners of the best plan with nearest assignment, if it is below the cutoff."""


class _Candidates(NamedTuple):
    cost: Floats
    points: Ints
    """The point of each row of `cost`."""
    nodes: Ints
    fixed: int
    """So many of the first rows are in every set."""


def countable(points: Points, k: int, effort: float) -> bool:
    free, wanted = len(points.candidates) - len(points.fixed), k - len(points.fixed)
    return math.comb(free + 1, wanted) <= effort * _MOST_STEPS // (points.switches + 20)


def list_sets(
    points: Points, paths: Paths, cost: Floats, k: int, most: int, cutoff: float, budget: Budget
) -> Listing:
    """The sets of k sites whose total of `cost` (see `bound`) is below `cutoff`."""
    is_fixed = np.isin(points.candidates, points.fixed)
    sets = np.empty((_MOST_LISTED // k, k), np.int64)
    bounds, sites, owner = np.empty(len(sets)), np.full(k, -1), np.empty(points.switches, np.int64)
    rows = np.argsort(~is_fixed, kind="stable")
    table = _Candidates(cost[rows], points.candidates[rows], points.nodes, len(points.fixed))
    found = _list(paths, table, most, cutoff, (sets, bounds, sites, owner), budget.flag)
    nearest = (sites, owner) if sites[0] >= 0 else None
    if found > len(sets) or budget.flag[0]:
        return Listing(None, bounds[:0], nearest)
    return Listing(sets[:found], bounds[:found], nearest)


@kernel
def _list(
    paths: Paths,
    candidates: _Candidates,
    most: int,
    cutoff: float,
    out: tuple[Ints, Floats, Ints, Ints],
    flag: Ints,
) -> int:
    """Depth first, with each prefix's least costs at hand."""
    cost, points, nodes, fixed = candidates
    sets, bounds, best_sites, best_owner = out
    latency, count, k = paths.latency, cost.shape[1], len(best_sites)
    least, row, sites = (
        np.full((k + 1, count), np.inf),
        np.empty(k, np.int64),
        np.empty(k, np.int64),
    )
    owner, load = np.empty(count, np.int64), np.empty(len(latency), np.int64)
    reach, scratch = np.empty(count), np.empty(count)
    found, depth, row[0] = 0, 0, -1
    while depth >= 0 and not stopped(flag):
        row[depth] += 1
        if row[depth] > (depth if depth < fixed else len(cost) - k + depth):
            depth -= 1
            continue
        bound, sites[depth] = 0.0, points[row[depth]]
        for v in range(count):
            least[depth + 1, v] = value = min(least[depth, v], cost[row[depth], v])
            bound += value
        if depth + 1 < k:
            depth += 1
            row[depth] = row[depth - 1]
            continue
        if bound >= cutoff:
            continue
        if found < len(sets):
            bounds[found] = bound
            for slot in range(k):
                sets[found, slot] = sites[slot]
        found += 1

        # The nearest assignment. It is scored only if the paths' ends alone leave it a chance.
        ends, crowded = 0.0, False
        for site in sites:
            load[site] = 0
        for v in range(count):
            closest, chosen = np.inf, np.int64(-1)
            for site in sites:
                closest = min(closest, latency[site, v])
            for site in sites:
                first = chosen < 0 or (chosen != v and nodes[site] < nodes[chosen])
                if site == v or (first and latency[site, v] <= closest + TOLERANCE):
                    chosen = np.int64(site)
            owner[v], reach[v] = chosen, latency[chosen, v]
            load[chosen] += 1
            ends += 2 * (count - 1) * reach[v]
        for site in sites:
            crowded |= load[site] > most
            for other in sites:
                ends += load[site] * load[other] * latency[site, other]
        if crowded or ends >= cutoff:
            continue
        total = total_time(paths.switch, paths.up, latency, owner, reach, scratch)
        if total < cutoff:
            cutoff = total
            for slot in range(k):
                best_sites[slot] = sites[slot]
            for v in range(count):
                best_owner[v] = owner[v]
    return found
