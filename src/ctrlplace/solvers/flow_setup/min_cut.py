"""The set of switches whose gains most outweigh the arcs that leave it: a minimum cut."""

from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.flow_setup import Shares
from ctrlplace.mip.flow_setup import edges
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import kernel

_WORTH_A_TRUNK = 40


class Arcs(NamedTuple):
    """The switches that follow each other. Switch `v` has the arcs `first[v]` to `first[v + 1]`."""

    first: Ints
    other: Ints
    twin: Ints
    """The same arc, from its other end."""
    trunk: Ints
    """The arcs of the busiest spanning forest, from the leaves to the roots."""


def arcs_of(shares: Shares) -> tuple[Arcs, Floats]:
    """The arcs, and for each the share of the flows that come from its other end."""
    count, (low, high, to_low, to_high) = len(shares.start), edges(shares)
    ends = np.column_stack([low, high]).ravel()
    order = np.argsort(ends, kind="stable")
    owner, other = ends[order], ends[order ^ 1]
    trunk: Ints = np.empty(0, np.int64)
    if count >= _WORTH_A_TRUNK:
        child, parent = _forest(count, low, high, to_low + to_high)
        trunk = np.searchsorted(owner * count + other, child * count + parent)
    first, twin = np.searchsorted(owner, np.arange(count + 1)), np.argsort(order)[order ^ 1]
    # Unsigned, so that the kernels need not check for negative indices.
    arcs = Arcs(*(array.astype(np.uint32) for array in (first, other, twin, trunk)))
    return arcs, np.column_stack([to_low, to_high]).ravel()[order]


def _forest(count: int, low: Ints, high: Ints, share: Floats) -> tuple[Ints, Ints]:
    from scipy.sparse import csgraph, csr_array

    # One more node, far from all, joins the components.
    ends = np.append(low, np.arange(count)), np.append(high, np.full(count, count))
    graph = csr_array((np.append(3 - share, np.full(count, 4.0)), ends), (count + 1,) * 2)
    tree = csgraph.minimum_spanning_tree(graph)
    order, parent = csgraph.breadth_first_order(tree, count, directed=False)
    child = order[:0:-1].astype(np.int64)
    child = child[parent[child] < count]
    return child, parent[child].astype(np.int64)


@kernel
def best_set(arcs: Arcs, room: Floats, excess: Floats) -> Bools:
    """Push `excess` through the arcs' `room`, in place, until none can reach a node that is short.

    The nodes that cannot reach one are the best set, and the positive excess is its worth. The
    method is push-relabel. One pass along the trunk first lets most excess meet its shortage.
    """
    first, other, twin, trunk = arcs
    count = len(excess)
    for arc in trunk:
        amount = max(-room[twin[arc]], min(excess[other[twin[arc]]], room[arc]))
        room[arc] -= amount
        room[twin[arc]] += amount
        excess[other[twin[arc]]] -= amount
        excess[other[arc]] += amount
    depth, queue = np.empty(count, np.int64), np.empty(count + 1, np.uint32)
    active, inside = np.empty(count + 1, np.uint32), np.empty(count, np.bool_)
    while True:
        size = 0
        for v in range(count):
            depth[v] = 0 if excess[v] < 0 else count
            queue[size] = v
            size += excess[v] < 0
        head = 0
        while head < size:
            node = queue[head]
            head += 1
            for arc in range(first[node], first[node + 1]):
                u = other[arc]
                new = (depth[u] == count) & (room[twin[arc]] > 0)
                depth[u] = depth[node] + 1 if new else depth[u]
                queue[size] = u
                size += new
        # Every node gets a turn, farthest first. Those left with excess then get a few more.
        head, tail, relabels, pushed = 0, 0, count // 8, False
        while size > 0 or (head != tail and relabels > 0):
            sweeping = size > 0
            if sweeping:
                size -= 1
                node = queue[size]
            else:
                node, head = active[head], (head + 1) % (count + 1)
            while excess[node] > 0 and depth[node] < count:
                lowest, pushed = count, True
                for arc in range(first[node], first[node + 1]):
                    u = other[arc]
                    if room[arc] > 0 and depth[u] >= depth[node]:
                        lowest = min(lowest, depth[u])
                    elif room[arc] > 0:
                        amount = min(excess[node], room[arc])
                        if not sweeping and excess[u] <= 0 < excess[u] + amount:
                            active[tail], tail = u, (tail + 1) % (count + 1)
                        room[arc] -= amount
                        room[twin[arc]] += amount
                        excess[node] -= amount
                        excess[u] += amount
                if sweeping and excess[node] > 0:
                    active[tail], tail = node, tail + 1
                    break
                if excess[node] > 0:
                    depth[node], relabels = min(count, lowest + 1), relabels - 1
        if not pushed:
            for v in range(count):
                inside[v] = depth[v] == count
            return inside
