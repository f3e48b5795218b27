"""Branch and bound over the assignments to one set of sites.

A node of the search allows each switch some of the controllers. Its bound has two parts.

1. As in `bound`, each source takes its cheapest controller, and each switch on a path is reached
   through whichever of its allowed controllers suits that source.
2. A switch has one controller for all sources, which costs more. Each path charges that to its
   last undecided switch. A source may dodge the charge by another controller of its own, at a
   cost that is split among its paths.

The assignment is free: a host may use another controller. That never helps without a limit on
the switches at a controller, so only under such a limit are those assignments searched.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.model.install_state import Paths
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped


class _Tables(NamedTuple):
    """What is known of one node. `v` is a switch, and `c` a position among the sites."""

    options: Ints
    """How many controllers each switch is allowed."""
    through: Floats
    """`through[c, v, other]`: the way from controller `c` by way of `other` to `v`."""
    as_source: Floats
    """What it adds to the first part of the bound to give `v` controller `c`."""
    extra: Floats
    """What it adds to the whole."""
    reached: Floats
    slowest: Floats
    undecided: Ints


@kernel
def branch(
    paths: Paths,
    batch: tuple[Ints, Floats, Floats],
    most: int,
    cutoff: float,
    best: Ints,
    flag: Ints,
) -> tuple[int, int]:
    """Search sets of sites for totals below `cutoff`. `batch` has the sets, efforts and bounds.

    Each set's bound rises to what was proven, at most the cutoff or the best total. Its effort, a
    number of steps, becomes infinite if its search ended. Returns the steps taken, and the row (or
    -1) of the best plan found. That plan's owners are left in `best`.
    """
    sets, efforts, bounds = batch
    count, k = len(best), sets.shape[1]
    allowed, waiting = np.empty((count + 2, count, k), np.bool_), np.empty(count + 2)
    options, through = np.empty(count, np.int64), np.empty((k, count, k))
    as_source, extra = np.empty((count, k)), np.empty((count, k))
    reached, slowest = np.empty((count, k)), np.empty((count, k))
    tables = _Tables(options, through, as_source, extra, reached, slowest, np.empty_like(options))
    load, passing = np.empty(k, np.int64), np.zeros(count)
    for s in range(count):
        for place in range(count):
            passing[paths.switch[s, place]] += paths.end[s, place] - place
    best_row, work = -1, 0
    for row in range(len(sets)):
        sites, until, floor = sets[row], work + efforts[row], cutoff
        for v in range(count):
            hosting = False
            for c in range(k):
                hosting |= sites[c] == v and most >= count
                for other in range(k):
                    way = paths.latency[sites[c], sites[other]] + paths.latency[sites[other], v]
                    through[c, v, other] = way
            for c in range(k):
                allowed[0, v, c] = sites[c] == v or not hosting
        depth, waiting[0] = 0, bounds[row]
        while depth >= 0 and work < until and not stopped(flag):
            node = allowed[depth]
            if not _within_limit(node, most, options, load):
                depth -= 1
                continue
            first, second, steps = _bounds(paths, sites, node, tables)
            work, waiting[depth] = work + steps, max(waiting[depth], second)
            if second >= cutoff:
                depth -= 1
                continue
            dropped, split, pick = _narrow(node, tables, cutoff - first, cutoff - second, passing)
            if dropped:
                continue
            if split >= 0:
                for v in range(count):
                    for c in range(k):
                        allowed[depth + 1, v, c] = node[v, c] and (v != split or c == pick)
                node[split, pick], waiting[depth + 1], depth = False, waiting[depth], depth + 1
                continue
            best_row, cutoff, floor, depth = row, second, second, depth - 1
            for v in range(count):
                for c in range(k):
                    if node[v, c]:
                        best[v] = sites[c]
        bounds[row] = floor if depth < 0 else min(floor, waiting[0])  # deeper nodes' are higher
        if depth < 0:
            efforts[row] = np.inf
    return work, best_row


@bare_kernel
def _narrow(
    node: Bools, tables: _Tables, first_slack: float, slack: float, passing: Floats
) -> tuple[bool, int, int]:
    """Drop the choices that cost too much. Returns whether any did, and the one to branch on.

    That is the best choice of a switch that many paths pass, and whose next best is dear.
    """
    dropped, split, pick, widest = False, -1, 0, -np.inf
    as_source, extra = tables.as_source, tables.extra
    for v in range(len(node)):
        if tables.options[v] == 1:
            continue
        least, next_least, choice = np.inf, np.inf, 0
        for c in range(node.shape[1]):
            if not node[v, c]:
                continue
            rise = as_source[v, c] + extra[v, c]
            if as_source[v, c] >= first_slack or extra[v, c] >= slack:
                node[v, c], dropped = False, True
            elif rise < least:
                least, next_least, choice = rise, least, c
            else:
                next_least = min(next_least, rise)
        if passing[v] * next_least > widest:
            split, pick, widest = v, choice, passing[v] * next_least
    return dropped, split, pick


@bare_kernel
def _within_limit(node: Bools, most: int, options: Ints, load: Ints) -> bool:
    """Count each switch's options, less the full controllers. False if no assignment is left."""
    count, k = node.shape
    again = True
    while again:
        again = False
        for c in range(k):
            load[c] = 0
        for v in range(count):
            options[v] = last = 0
            for c in range(k):
                if node[v, c]:
                    options[v], last = options[v] + 1, c
            load[last] += options[v] == 1
            if options[v] == 0 or load[last] > most:
                return False
        for c in range(k):
            if load[c] < most:
                continue
            for v in range(count):
                if options[v] > 1 and node[v, c]:
                    node[v, c], again = False, True
    return True


@bare_kernel
def _bounds(paths: Paths, sites: Ints, node: Bools, tables: _Tables) -> tuple[float, float, int]:
    """The first part of the bound, the whole, and the steps taken."""
    options, through, as_source, extra, reached, slowest, undecided = tables
    count, k = node.shape
    steps = count * k * k
    for v in range(count):
        for c in range(k):
            extra[v, c], reached[v, c] = 0.0, np.inf
            for other in range(k):
                if node[v, other]:
                    reached[v, c] = min(reached[v, c], through[c, v, other])
    first = 0.0
    for s in range(count):
        switch, up, least = paths.switch[s], paths.up[s], np.inf
        for c in range(k):
            if node[s, c]:
                slowest[0, c] = paths.latency[sites[c], s]
                total = (count - 1) * slowest[0, c]
                for place in range(1, count):
                    slowest[place, c] = max(slowest[up[place], c], reached[switch[place], c])
                    total += slowest[place, c]
                as_source[s, c], least = total, min(least, total)
        first += least
        for c in range(k):
            as_source[s, c] = as_source[s, c] - least if node[s, c] else np.inf
        undecided[0], charged = -1, 0
        for place in range(1, count):
            undecided[place] = switch[place] if options[switch[place]] > 1 else undecided[up[place]]
            charged += undecided[place] >= 0
        share = 1 / max(1, charged)
        for place in range(1, count):
            t = undecided[place]
            if t < 0:
                continue
            for other in range(k):
                if node[t, other]:
                    least = np.inf
                    for c in range(k):
                        if node[s, c]:
                            detour = max(through[c, t, other] - slowest[place, c], 0.0)
                            least = min(least, detour + share * as_source[s, c])
                    extra[t, other] += least
                    steps += 2 * k
        steps += 2 * count * (options[s] + 1)
    second = first
    for v in range(count):
        least = np.inf
        for c in range(k):
            if node[v, c]:
                least = min(least, extra[v, c])
        second += least
        for c in range(k):
            extra[v, c] -= least
    return first, second, steps
