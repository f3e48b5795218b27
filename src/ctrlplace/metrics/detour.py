"""`detour-latency`: the worst latency of a switch that still has a controller after failures.

The metric is that of POCO, the tool of Hock et al.

Only a failure on a switch's present path changes its latency, so the search branches on the parts
of that path, and again on the detour. A branch ends where more disjoint paths are left than
failures, none of them longer than the worst case so far.
"""

import functools
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.failures import MOST_STEPS, failing, too_many_cases
from ctrlplace.metrics.scenario import Scenario
from ctrlplace.network.model import Network
from ctrlplace.network.paths import adjacency, distances
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import kernel
from ctrlplace.units import TOLERANCE

# The state of a part: a node, or after the nodes a link. From _SPARED on, a part may not fail,
# because a branch at the depth `state - _SPARED` has tried that already.
_TAKEN, _DOWN, _FREE, _SPARED = -2, -1, 0, 1


class Detour(NamedTuple):
    """A worst case."""

    latency: float
    switch: int
    nodes: Ints
    links: Ints
    steps: int
    """The work that it took to find."""


def detour_latency(scenario: Scenario, placement: Placement) -> float:
    controllers = tuple(placement.controllers.tolist())
    return _remembered(scenario.network, controllers, scenario.settings.failures).latency


def detour_latency_cause(scenario: Scenario, placement: Placement) -> str:
    network, controllers = scenario.network, tuple(placement.controllers.tolist())
    worst = _remembered(network, controllers, scenario.settings.failures)
    return (
        f"{failing(network, worst.nodes, worst.links)}, and {network.label(worst.switch)} "
        "is the farthest from a controller"
    )


@functools.lru_cache(maxsize=4)
def _remembered(network: Network, controllers: tuple[int, ...], failures: int) -> Detour:
    sites = np.array(controllers, np.int64)
    return worst_detour(network, sites, distances(network, sites).min(axis=0), failures)


def worst_detour(network: Network, controllers: Ints, unharmed: Floats, failures: int) -> Detour:
    """`unharmed` is each node's latency to its nearest controller while nothing fails."""
    count = len(network)
    is_site = np.bincount(controllers, minlength=count) > 0
    switches = network.switches[np.argsort(-unharmed[network.switches], kind="stable")]
    failed = np.full(min(failures, count + len(network.links)), -1)
    latency, switch, steps = _worst_detour(*adjacency(network), is_site, unharmed, switches, failed)
    if steps > MOST_STEPS:
        raise too_many_cases("detour-latency", "--failures", failures)
    failed = np.sort(failed[failed >= 0])
    return Detour(latency, switch, failed[failed < count], failed[failed >= count] - count, steps)


@kernel
def _worst_detour(
    first: Ints,
    neighbour: Ints,
    latency: Floats,
    link: Ints,
    is_site: Bools,
    unharmed: Floats,
    switches: Ints,
    failed: Ints,
) -> tuple[float, int, int]:
    """The worst latency, its switch, and the steps, of which it stops at the most.

    `failed` gets the parts that fail.
    """
    count, most = len(is_site), len(failed)
    state = np.zeros(count + len(link) // 2, np.int64)
    paths = np.zeros((most + 2, 2 * count + 1), np.int64)
    at, taken = np.zeros(most + 1, np.int64), np.zeros(len(state), np.int64)
    reached, scratch = np.empty(count), np.zeros((5, count + 1), np.int64)
    graph = first, neighbour, latency, link, is_site, unharmed, state, reached, scratch
    worst, victim = 0.0, switches[0]
    for v in switches:
        depth, entering = 0, True
        while depth >= 0:
            if scratch[4, 1] > MOST_STEPS:
                return worst, victim, scratch[4, 1]
            path = paths[depth]
            if entering:
                length = _route(graph, v, np.inf, path)
                if worst + TOLERANCE < length < np.inf:
                    worst, victim = length, v
                    for level in range(most):
                        failed[level] = paths[level, at[level]] if level < depth else -1
                at[depth], entering = 0, False
                if depth == most:
                    path[0] = 0
            else:
                state[path[at[depth]]] = _SPARED + depth
            at[depth] += 1
            while at[depth] <= path[0] and state[path[at[depth]]] != _FREE:
                at[depth] += 1
            if at[depth] <= path[0]:
                spare, last, size = 0, path, 0
                while spare < most - depth:
                    for i in range(1, last[0] + 1):
                        if state[last[i]] == _FREE:
                            state[last[i]], taken[size] = _TAKEN, last[i]
                            size += 1
                    last = paths[most + 1]
                    if _route(graph, v, worst + TOLERANCE, last) == np.inf:
                        break
                    spare += 1
                for i in range(size):
                    state[taken[i]] = _FREE
                if spare < most - depth:
                    state[path[at[depth]]] = _DOWN
                    depth, entering = depth + 1, True
                    continue
            for i in range(1, path[0] + 1):
                if state[path[i]] == _SPARED + depth:
                    state[path[i]] = _FREE
            depth -= 1
    return worst, victim, scratch[4, 1]


@kernel
def _route(
    graph: tuple[Ints, Ints, Floats, Ints, Bools, Floats, Ints, Floats, Ints],
    start: int,
    longest: float,
    path: Ints,
) -> float:
    """A* from `start` to any controller: the latency, or infinity if it exceeds `longest`.

    `path` gets the number of parts on the way and then those parts, in order.
    """
    first, neighbour, latency, link, is_site, unharmed, state, reached, scratch = graph
    seen, before, by, waiting, tally = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    tally[0] += 1
    count, search = len(is_site), tally[0]
    seen[start], reached[start], waiting[0], size, path[0] = search, 0.0, start, 1, 0
    while size:
        # The search keeps close to one path, so few nodes wait, and a scan beats a heap.
        pick, least = 0, np.inf
        for i in range(size):
            if reached[waiting[i]] + unharmed[waiting[i]] < least:
                pick, least = i, reached[waiting[i]] + unharmed[waiting[i]]
        node = waiting[pick]
        size -= 1
        waiting[pick] = waiting[size]
        tally[1] += size + 4 * (first[node + 1] - first[node])
        if least > longest:
            break
        if is_site[node]:
            step = node
            while step != start:
                path[0], step = path[0] + 2, before[step]
            step = node
            for i in range(path[0], 0, -2):
                path[i], path[i - 1], step = step, count + by[step], before[step]
            return float(reached[node])
        seen[node] = -search
        for entry in range(first[node], first[node + 1]):
            other, through = neighbour[entry], reached[node] + latency[entry]
            if seen[other] == -search or min(state[other], state[count + link[entry]]) < _FREE:
                continue
            if seen[other] != search:
                seen[other], waiting[size] = search, other
                size += 1
            elif through >= reached[other]:
                continue
            reached[other], before[other], by[other] = through, node, link[entry]
    return np.inf
