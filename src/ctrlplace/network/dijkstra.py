"""Shortest-path kernels on adjacency arrays."""

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import inlined_kernel, kernel
from ctrlplace.units import TOLERANCE


@inlined_kernel
def _push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add to a binary heap whose entries are 1 to `size`. Returns the new size."""
    at = size + 1
    while at > 1 and keys[at >> 1] > key:
        keys[at], items[at] = keys[at >> 1], items[at >> 1]
        at >>= 1
    keys[at], items[at] = key, item
    return size + 1


@inlined_kernel
def _pop(keys: Floats, items: Ints, size: int) -> int:
    """Drop entry 1, which is the least. Returns the new size."""
    key, item = keys[size], items[size]
    keys[size] = np.inf
    at = 1
    while 2 * at < size:
        child = 2 * at + (keys[2 * at + 1] < keys[2 * at])
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item
    return size - 1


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
            size = _pop(keys, nodes, size)
            if reached > distance[node]:
                continue
            for link in range(first[node], first[node + 1]):
                other, through = neighbour[link], reached + latency[link]
                if through < distance[other]:
                    distance[other] = through
                    if first[other + 1] - first[other] > 1:  # no path leads on from a leaf
                        size = _push(keys, nodes, size, through, other)
        for column in range(len(targets)):
            out[row, column] = distance[targets[column]]


@kernel
def fill_nearest(
    first: Ints,
    neighbour: Ints,
    latency: Floats,
    sources: Ints,
    start: Floats,
    source: Ints,
    distance: Floats,
) -> None:
    """Each node's few nearest sources, in one search from all. Each begins at its `start`.

    `source` comes filled with -1, and has a row for each node and a column for each rank.
    """
    count, ranks = source.shape
    room = ranks * len(neighbour) + len(sources) + 2
    keys, items, size = np.empty(room), np.empty(room, np.int64), 0
    for i in range(len(sources)):
        size = _push(keys, items, size, start[i], i * count + sources[i])
    while size:
        reached, origin, node = keys[1], items[1] // count, items[1] % count
        size, rank = _pop(keys, items, size), 0
        while rank < ranks and source[node, rank] >= 0 and source[node, rank] != origin:
            rank += 1
        if rank == ranks or source[node, rank] == origin:
            continue
        source[node, rank], distance[node, rank] = origin, reached
        for link in range(first[node], first[node + 1]):
            if source[neighbour[link], ranks - 1] < 0:
                item = origin * count + neighbour[link]
                size = _push(keys, items, size, reached + latency[link], item)


@kernel
def fill_reached(
    first: Ints,
    neighbour: Ints,
    latency: Floats,
    sources: Ints,
    limit: Floats,
    counts: Ints,
    found: Ints,
    found_at: Floats,
) -> int:
    """List the nodes `v` within `limit[0, v]` of each source, passing none beyond `limit[1, v]`.

    Returns how many sources were done before the lists ran short of room.
    """
    count, listed = len(first) - 1, 0
    distance, seen = np.empty(count), np.zeros(count, np.int64)
    keys, nodes = np.empty(len(neighbour) + 2), np.empty(len(neighbour) + 2, np.int64)
    for row in range(len(sources)):
        if listed + count > len(found):
            return row
        distance[sources[row]], seen[sources[row]] = 0.0, row + 1
        size = _push(keys, nodes, 0, 0.0, sources[row])
        while size:
            reached, node = keys[1], nodes[1]
            size = _pop(keys, nodes, size)
            if reached > distance[node]:
                continue
            if reached <= limit[0, node]:
                found[listed], found_at[listed] = node, reached
                listed += 1
                counts[row] += 1
            for link in range(first[node], first[node + 1]):
                other, through = neighbour[link], reached + latency[link]
                if through <= limit[1, other] and (seen[other] <= row or through < distance[other]):
                    distance[other], seen[other] = through, row + 1
                    size = _push(keys, nodes, size, through, other)
    return len(sources)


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
