"""Shortest-path kernels on adjacency arrays."""

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import kernel
from ctrlplace.units import TOLERANCE


@kernel
def fill_distances(
    first: Ints, neighbour: Ints, latency: Floats, sources: Ints, targets: Ints, out: Floats
) -> None:
    """Dijkstra's algorithm from each source. Unreachable targets get infinity."""
    count = len(first) - 1
    distance = np.empty(count)
    # A binary heap that keeps outdated entries: each directed link pushes once at most.
    keys = np.empty(len(neighbour) + 2)
    nodes = np.empty(len(neighbour) + 2, np.int64)
    for row in range(len(sources)):
        for node in range(count):
            distance[node] = np.inf
        distance[sources[row]] = 0.0
        keys[1], nodes[1], size = 0.0, sources[row], 1
        while size:
            reached, node = keys[1], nodes[1]
            last_key, last_node = keys[size], nodes[size]
            keys[size] = np.inf
            size -= 1
            at = 1
            while 2 * at <= size:
                child = 2 * at + (keys[2 * at + 1] < keys[2 * at])
                if keys[child] >= last_key:
                    break
                keys[at], nodes[at] = keys[child], nodes[child]
                at = child
            keys[at], nodes[at] = last_key, last_node
            if reached > distance[node]:
                continue
            for link in range(first[node], first[node + 1]):
                other, through = neighbour[link], reached + latency[link]
                if through < distance[other]:
                    distance[other] = through
                    size += 1
                    at = size
                    while at > 1 and keys[at >> 1] > through:
                        keys[at], nodes[at] = keys[at >> 1], nodes[at >> 1]
                        at >>= 1
                    keys[at], nodes[at] = through, other
        for column in range(len(targets)):
            out[row, column] = distance[targets[column]]


@kernel
def fill_trees(
    first: Ints,
    neighbour: Ints,
    latency: Floats,
    sources: Ints,
    distances: Floats,
    parents: Ints,
    orders: Ints,
) -> None:
    """Breadth-first search from each source, over the links that lie on a fastest path."""
    count = len(first) - 1
    hops = np.empty(count, np.int64)
    for row in range(len(sources)):
        distance, parent, order = distances[row], parents[row], orders[row]
        for node in range(count):
            hops[node] = -1
        order[0], parent[sources[row]], hops[sources[row]] = sources[row], -1, 0
        head, size = 0, 1
        while head < size:
            node = order[head]
            head += 1
            for link in range(first[node], first[node + 1]):
                other = neighbour[link]
                if distance[node] + latency[link] > distance[other] + TOLERANCE:
                    continue
                if hops[other] < 0:
                    hops[other], parent[other], order[size] = hops[node] + 1, node, other
                    size += 1
                elif hops[other] == hops[node] + 1 and node < parent[other]:
                    parent[other] = node
