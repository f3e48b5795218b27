"""An assignment whose `install-latency` is kept up to date as switches move.

Values here are totals over all ordered pairs. A move is priced in two steps.

The first is a screen. A pair's time is at least `cl(s) + d(a(s), a(t)) + cl(t)`, and the sum of
that follows from the controllers' numbers of switches alone. The rest of the pair's time, its
excess, can fall only if its source, its target or its slowest switch moves. So a move is
turned away if it raises the sum by more than the excess of the switches that it moves.

The second is exact. It redoes the trees of the moved switches, and in every other tree only the
places whose maximum changes.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.install import all_routes, source_time, total_time
from ctrlplace.model.points import Points
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel

Count: TypeAlias = int | np.int64
"""A kernel passes `np.int64(1)`, since a bare literal would compile its callee once more."""

LEAST_GAIN = 1e-11
"""The share of the total that a move must gain, so that rounding alone is no gain."""

# Measured: to move one switch and undo that costs about as much as this many whole trees.
_TREES_A_MOVE = 12


class Paths(NamedTuple):
    """What no move changes: `Points.latency`, the arrays of `Routes`, and their inverse."""

    latency: Floats
    switch: Ints
    up: Ints
    end: Ints
    place: Ints
    """`place[v, s]` is where switch `v` stands in the tree of `s`."""


class Walk(NamedTuple):
    """To propose a move, list its switches in `moved` and their new controllers in `target`."""

    owner: Ints
    """Each switch's controller, as a point."""
    reach: Floats
    slowest: Floats
    """Each path's maximum, by source and place."""
    time: Floats
    """Each source's total."""
    total: Floats
    """One entry."""
    excess: Floats
    """The excess of the pairs in which each switch has a part, as of the last `survey`."""
    load: Ints
    """Each point's number of switches."""
    pull: Floats
    """From each point, the sum of the latencies to every switch's controller."""
    work: Ints
    """One entry: the steps spent, which stand in for the clock."""
    moved: Ints
    target: Ints
    # The rest is room for the kernels to work in.
    shift: Ints
    touched: Ints
    marked: Bools
    bottleneck: Ints
    scratch: Floats
    surrogate: bool = False
    """Whether the screen's sum alone decides. The maxima and totals are then not kept up."""


def paths_of(context: Context, points: Points, budget: Budget) -> Paths:
    routes = all_routes(context, budget)

    def invert() -> Ints:
        place = np.empty_like(routes.switch)
        steps = np.arange(len(place), dtype=place.dtype)
        for source, switches in enumerate(routes.switch):
            place[source, switches] = steps
        return np.ascontiguousarray(place.T)

    return Paths(points.latency, *routes, context.kept("install places", invert))


def new_walk(paths: Paths, owner: Ints) -> Walk:
    switches, size = len(owner), len(paths.latency)
    walk = Walk(
        owner=np.array(owner, np.int64),
        reach=np.empty(switches),
        slowest=np.empty((switches, switches)),
        time=np.empty(switches),
        total=np.zeros(1),
        excess=np.empty(switches),
        load=np.zeros(size, np.int64),
        pull=np.empty(size),
        work=np.zeros(1, np.int64),
        moved=np.empty(switches, np.int64),
        target=np.empty(switches, np.int64),
        shift=np.zeros(size, np.int64),
        touched=np.empty((size, 2), np.int64),
        marked=np.zeros(switches, np.bool_),
        bottleneck=np.empty(switches, np.int64),
        scratch=np.empty(switches),
    )
    survey(paths, walk)
    return walk


@bare_kernel
def survey(paths: Paths, walk: Walk) -> None:
    """Work out everything from `walk.owner`."""
    latency, owner, reach, excess = paths.latency, walk.owner, walk.reach, walk.excess
    count, bottleneck = len(owner), walk.bottleneck
    for point in range(len(latency)):
        walk.load[point], walk.pull[point] = 0, 0.0
    for v in range(count):
        reach[v], excess[v] = latency[owner[v], v], 0.0
        walk.load[owner[v]] += 1
    for site in range(len(latency)):
        if walk.load[site]:
            for point in range(len(latency)):
                walk.pull[point] += walk.load[site] * latency[site, point]
    walk.total[0] = 0.0
    for s in range(count):
        switch, up, row, slowest = paths.switch[s], paths.up[s], latency[owner[s]], walk.slowest[s]
        walk.time[s] = source_time(switch, up, row, owner, reach, slowest)
        walk.total[0] += walk.time[s]
        bottleneck[0], own = s, 0.0
        for place in range(1, count):
            t = switch[place]
            over = slowest[place] - (row[owner[t]] + reach[t])
            bottleneck[place] = bottleneck[up[place]] if over > 0 else t
            own += over
            excess[t] += over
            excess[bottleneck[place]] += over
        excess[s] += own
    walk.work[0] += 3 * count * count


@bare_kernel
def attempt(paths: Paths, walk: Walk, size: Count, allowance: float, caution: float) -> bool:
    """Make the proposed move of `size` switches if it raises the total by less than `allowance`.

    With a `caution` of 1 and fresh excesses, the screen turns away no such move. Less is bolder.
    """
    latency, owner, moved, target = paths.latency, walk.owner, walk.moved, walk.target
    count, shift, touched = len(owner), walk.shift, walk.touched
    rise, sites = 0.0, 0
    for i in range(size):
        v = moved[i]
        rise += 2 * (count - 1) * (latency[target[i], v] - walk.reach[v])
        rise -= 0.0 if walk.surrogate else caution * walk.excess[v]
        shift[owner[v]] -= 1
        shift[target[i]] += 1
    for i in range(2 * size):
        site = target[i - size] if i >= size else owner[moved[i]]
        if shift[site]:
            touched[sites, 0], touched[sites, 1], shift[site] = site, shift[site], 0
            sites += 1
    for i in range(sites):
        site, change = touched[i, 0], touched[i, 1]
        rise += 2 * change * walk.pull[site]
        for j in range(i):
            rise += 2 * change * touched[j, 1] * latency[site, touched[j, 0]]
    walk.work[0] += 20 + 4 * size + sites * sites // 2
    if rise >= allowance:
        return False

    before = after = walk.total[0]
    whole = size * _TREES_A_MOVE > count and not walk.surrogate
    for undoing in range(2):
        for i in range(size):
            v = moved[i]
            owner[v], target[i] = target[i], owner[v]
            walk.reach[v] = latency[owner[v], v]
        if walk.surrogate:
            break
        if not whole:
            after = before + _repair(paths, walk, size)
        elif not undoing:
            after = total_time(paths.switch, paths.up, latency, owner, walk.reach, walk.scratch)
            walk.work[0] += count * count
        if undoing:
            return False
        if after - before < allowance:
            break
    if whole:
        survey(paths, walk)
        return True
    walk.total[0] = after
    walk.work[0] += sites * len(latency)
    for i in range(sites):
        site, change = touched[i, 0], touched[i, 1]
        walk.load[site] += change
        for point in range(len(latency)):
            walk.pull[point] += change * latency[site, point]
    return True


@bare_kernel
def _repair(paths: Paths, walk: Walk, size: Count) -> float:
    """Bring the maxima in line with the new owners of the moved switches. Returns the change."""
    owner, reach, moved, marked = walk.owner, walk.reach, walk.moved, walk.marked
    count, change, steps = len(owner), 0.0, 0
    for i in range(size):
        marked[moved[i]] = True
    for s in range(count):
        switch, up, end, slowest = paths.switch[s], paths.up[s], paths.end[s], walk.slowest[s]
        row, time = paths.latency[owner[s]], walk.time[s]
        if marked[s]:
            time = source_time(switch, up, row, owner, reach, slowest)
        else:
            for i in range(size):
                place = np.int64(paths.place[moved[i], s])
                last = np.int64(end[place])
                while place < last:
                    m = switch[place]
                    value = max(slowest[up[place]], row[owner[m]] + reach[m])
                    steps += 1
                    if value == slowest[place]:
                        place = np.int64(end[place])
                    else:
                        time += value - slowest[place]
                        slowest[place] = value
                        place += 1
        change += time - walk.time[s]
        walk.time[s], marked[s] = time, False
    walk.work[0] += size * count + 4 * steps
    return change
