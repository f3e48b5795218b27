"""`disjoint-paths`: how many node-disjoint paths lead from the switches to the controllers.

A path is a sequence of nodes, so a direct link is one path, and so are parallel links together.
"""

from collections.abc import Iterator

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.deadline import STEPS_A_TURN, before_deadline
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.model import Network
from ctrlplace.network.paths import distances
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import kernel


def disjoint_paths(context: Context, placement: Placement) -> float:
    """Borcoci et al., formula (6)."""
    return paths_to(context, *placement.controllers.tolist()) / len(context.network.switches)


def paths_to(context: Context, *sites: int) -> int:
    """The disjoint paths to each of `sites` from each other switch, in all."""
    return before_deadline(context, "disjoint-paths", sites, _turns(context, sites))


def _turns(context: Context, sites: tuple[int, ...]) -> Iterator[int | None]:
    known: dict[int, int] = context.kept("disjoint paths", dict)
    network, (first, tails, heads) = context.network, _simple_graph(context)
    flows, flows_a_turn = 0, 2 * STEPS_A_TURN // (len(network) + len(heads)) + 1
    for site in (site for site in sites if site not in known):
        # With the neighbour nearest the site last, a depth-first search heads straight for it.
        toward = heads[np.lexsort((-distances(network, np.array([site]))[0, heads], tails))]
        total = 0
        for start in range(0, len(network.switches), flows_a_turn):
            if flows >= flows_a_turn:
                flows = 0
                yield None
            lot = np.array(network.switches[start : start + flows_a_turn], np.int64)
            total, flows = total + _count_paths(first, toward, lot, site), flows + len(lot)
        known[site] = total
    yield sum(known[site] for site in sites)


def most_paths_to(context: Context, sites: Ints) -> Floats:
    """A bound on `paths_to` for each site: a pair has no more paths than either has neighbours."""
    degree = np.diff(_simple_graph(context)[0])
    switches = np.bincount(degree[context.network.switches], minlength=degree.max() + 1)
    by_degree = np.concatenate([[0], np.cumsum(np.cumsum(switches[::-1])[::-1][1:])])
    own = degree[sites] * (context.switch_position[sites] >= 0)
    return np.asarray(by_degree[degree[sites]] - own, np.float64)


def _simple_graph(context: Context) -> tuple[Ints, Ints, Ints]:
    def build(network: Network) -> tuple[Ints, Ints, Ints]:
        count, ends = len(network), network.links.astype(np.int64)
        arcs = np.unique(np.concatenate([ends @ [count, 1], ends @ [1, count]]))
        tails, heads = np.divmod(arcs, count)
        return np.searchsorted(tails, np.arange(count + 1)), tails, heads

    return context.kept("simple graph", lambda: build(context.network))


@kernel
def _count_paths(first: Ints, neighbour: Ints, switches: Ints, site: int) -> int:
    """Maximum flows, with one unit through each node: `2u` is its way in, `2u + 1` its way out."""
    count = len(first) - 1
    scratch = np.zeros((4, 2 * count), np.int64)
    feeder, seen, came_from, stack = scratch[0], scratch[1], scratch[2], scratch[3]
    total, search = 0, 0
    for v in switches:
        if v == site:
            continue
        for node in range(count):
            feeder[node] = -1
        paths, most = 0, min(first[v + 1] - first[v], first[site + 1] - first[site])
        for entry in range(first[v], first[v + 1]):
            paths += neighbour[entry] == site
        while paths < most:
            search += 1
            seen[2 * v] = seen[2 * v + 1] = search
            stack[0], size = 2 * v + 1, 1
            while size and seen[2 * site] != search:
                size -= 1
                here = stack[size]
                node = here >> 1
                # One step goes through the node, or back along the path that uses it.
                for entry in range(first[node] - 1, first[node + 1] if here & 1 else first[node]):
                    if entry >= first[node]:
                        there = 2 * neighbour[entry]
                    elif here & 1:
                        there = 2 * node if feeder[node] >= 0 else here
                    else:
                        there = 2 * (feeder[node] if feeder[node] >= 0 else node) + 1
                    if seen[there] != search and not (node == v and there == 2 * site):
                        seen[there], came_from[there], stack[size] = search, here, there
                        size += 1
            if seen[2 * site] != search:
                break
            paths += 1
            here = came_from[2 * site]
            while here != 2 * v + 1:
                if not here & 1:
                    source = came_from[here] >> 1
                    feeder[here >> 1] = -1 if source == here >> 1 else source
                here = came_from[here]
        total += paths
    return total


def _check_size(context: Context) -> None:
    context.need_paths_from(len(context.network.switches), "disjoint-paths")


DISJOINT_PATHS = Definition(
    disjoint_paths, assignment="ignored", monotone="always", needs="links", check=_check_size
)
