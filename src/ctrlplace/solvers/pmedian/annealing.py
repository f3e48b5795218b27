"""Simulated annealing for the p-median problem, on lists of nearest sites.

A swap is priced as in `swap.py`, but from the few switches that list the entering site. So its
cost follows the size of a domain, and not that of the network.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import inlined_kernel, kernel, stopped
from ctrlplace.solvers.pmedian.lists import Lists


class Served(NamedTuple):
    """`Lists` turned round: site `c` has the entries `first[c]` to `first[c + 1]`."""

    first: Ints
    switch: Ints
    cost: Floats


class Cooling(NamedTuple):
    temperature: float
    """At the start. It falls evenly to 0 over the `effort`."""
    effort: int
    noise: Floats
    """Exponential draws, used round and round."""


COLD = Cooling(0.0, 0, np.ones(1))


class Nearest(NamedTuple):
    """Each switch's two cheapest open sites. The number of sites stands for the switch's cap."""

    site: Ints
    cost: Floats
    loss: Floats
    """What the total would rise by if a site closed."""


def served(lists: Lists, sites: int) -> Served:
    from scipy.sparse import csr_array

    first, site, cost, cap = lists.trimmed()
    table = csr_array((cost, site.view(np.int32), first.astype(np.int32)), (len(cap), sites))
    turned = table.tocsc()
    return Served(turned.indptr.astype(np.uint64), turned.indices.astype(np.uint32), turned.data)


@inlined_kernel
def _rank(lists: Lists, is_open: Bools, nearest: Nearest, v: int) -> int:
    """Find switch `v`'s two cheapest open sites anew. Returns the work."""
    site, cost, loss = nearest
    loss[site[v, 0]] -= cost[v, 1] - cost[v, 0]
    site[v, 0] = site[v, 1] = len(is_open)
    cost[v, 0] = cost[v, 1] = lists.cap[v]
    found = work = 0
    for entry in range(lists.first[v], lists.first[v + 1]):
        work += 1
        if is_open[lists.site[entry]]:
            site[v, found], cost[v, found] = lists.site[entry], lists.cost[entry]
            found += 1
            if found == 2:
                break
    loss[site[v, 0]] += cost[v, 1] - cost[v, 0]
    return work // 2 + 8


def anneal(
    lists: Lists, by_site: Served, is_open: Bools, free: Ints, cooling: Cooling, flag: Ints
) -> Nearest:
    """Swap the `free` sites in `is_open`, tried in that order, and end where no swap helps."""
    shape = len(lists.cap), 2
    nearest = Nearest(np.zeros(shape, np.uint32), np.zeros(shape), np.zeros(len(is_open) + 1))
    _anneal(lists, by_site, is_open, free, nearest, cooling, flag)
    return nearest


@kernel
def _anneal(
    lists: Lists,
    by_site: Served,
    is_open: Bools,
    free: Ints,
    nearest: Nearest,
    cooling: Cooling,
    flag: Ints,
) -> None:
    first, switch, cost = by_site
    near_site, near_cost, loss = nearest
    temperature, effort, noise = cooling
    sites = len(is_open)
    rounding = 0.0
    for v in range(len(lists.cap)):
        _rank(lists, is_open, nearest, v)
        rounding += 1e-13 * lists.cap[v]
    movable, opened, count = np.zeros(sites + 1, np.bool_), np.empty(len(free), np.int64), 0
    place = np.empty(sites, np.int64)
    for c in free:
        movable[c] = True
        if is_open[c]:
            opened[count], place[c] = c, count
            count += 1
    # What the entering site takes off each open one's loss, and the sites for which that is not 0.
    relief, touched = np.zeros(sites + 1), np.empty(len(lists.cap) + 1, np.int64)
    work = idle = at = draw = 0
    cheapest, since = -1, 0
    while count and (work < effort or idle < len(free)) and not stopped(flag):
        at = at + 1 if at + 1 < len(free) else 0
        entering = free[at]
        idle, work = idle + 1, work + 1
        if is_open[entering]:
            continue
        since += 1
        if cheapest < 0 or since > count:
            cheapest, since = opened[0], 0
            for i in range(count):
                if loss[opened[i]] < loss[cheapest]:
                    cheapest = opened[i]
        gain, size = 0.0, 0
        for entry in range(first[entering], first[entering + 1]):
            v = switch[entry]
            near, second = near_cost[v, 0], near_cost[v, 1]
            if cost[entry] < second:
                gain += max(near - cost[entry], 0.0)
                touched[size] = near_site[v, 0]
                size += relief[near_site[v, 0]] == 0
                relief[near_site[v, 0]] += second - max(cost[entry], near)
        work += int(np.int64(first[entering + 1] - first[entering])) + 8
        leaving, least = cheapest, loss[cheapest] - relief[cheapest]
        for i in range(size):
            other = touched[i]
            if movable[other] and loss[other] - relief[other] < least:
                leaving, least = other, loss[other] - relief[other]
            relief[other] = 0.0
        allowed = -rounding
        if work < effort:
            draw = draw + 1 if draw + 1 < len(noise) else 0
            allowed, idle = temperature * (1 - work / effort) * noise[draw], 0
        if least - gain >= allowed:
            continue
        is_open[entering], is_open[leaving], idle = True, False, 0
        opened[place[leaving]], place[entering] = entering, place[leaving]
        cheapest = -1 if leaving == cheapest else cheapest
        for c in (entering, leaving):
            for entry in range(first[c], first[c + 1]):
                v = switch[entry]
                if cost[entry] <= near_cost[v, 1]:
                    work += _rank(lists, is_open, nearest, v)
