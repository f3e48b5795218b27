"""The transportation problem: send the switches' demand to given sites at the least cost.

    minimise the sum of cost(c, v) x(c, v), where the sum over c of x(c, v) = 1
    and least <= sum over v of demand(v) x(c, v) <= room(c)

It goes by successive shortest paths on the sites alone: the arc from one site to another is the
cheapest move of a unit of demand between them. Each site has a quota within its limits, and a last
node, the pool, trades quota. The potentials are the loads' duals, so a near guess saves most paths.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, stopped


class Limits(NamedTuple):
    least: float
    room: Floats
    queue: Floats
    """What each site's first, second... switch adds to the cost; or with no columns."""


class Flow(NamedTuple):
    cost: Floats
    """Switches by sites, for a unit of demand."""
    least: float
    room: Floats
    queue: Floats
    sent: Floats
    """Sites by switches."""
    quota: Floats
    excess: Floats
    """Each site's load over its quota; for the pool, the quotas over the total demand."""
    load_dual: Floats


class _Graph(NamedTuple):
    arc: Floats
    mover: Ints
    stale: Bools
    """The sites whose arcs are out of date."""
    distance: Floats
    before: Ints
    settled: Bools


def transport(
    cost: Floats, demand: Floats, limits: Limits, load_dual: Floats, flag: Ints, grace: int = 0
) -> tuple[Floats, Floats] | None:
    """The share of each switch (a column of `cost`) at each site, and the load duals; or None.

    `load_dual` is a guess. No switch is split where demands and limits are whole and demands are 1.
    The `flag` counts only after `grace` paths.
    """
    (k, switches), (least, room, queue) = cost.shape, limits
    if (room < least).any():
        return None
    unit = np.where(demand > 0, demand, 1.0)
    per_unit = np.ascontiguousarray((cost / unit).T)
    owner = (per_unit + np.outer(demand > 0, load_dual)).argmin(axis=1)
    sent, load = np.zeros((k, switches)), np.bincount(owner, demand, k)
    sent[owner, np.arange(switches)] = demand
    quota = np.where(load_dual > 0, room, np.where(load_dual < 0, least, load.clip(least, room)))
    if queue.size:
        quota = (queue < load_dual[:, None]).sum(axis=1, dtype=np.float64)
    excess = np.append(load - quota, quota.sum() - load.sum())
    flow = Flow(per_unit, float(least), room, queue, sent, quota, excess, np.append(load_dual, 0.0))
    graph = _Graph(
        np.empty((k + 1, k + 1)),
        np.empty((k, k), np.int64),
        np.ones(k, bool),
        np.empty(k + 1),
        np.empty(k + 1, np.int64),
        np.empty(k + 1, bool),
    )
    if not _balance(flow, graph, 1e-13 * float(load.sum()), flag, grace):
        return None
    sent[owner[demand == 0], demand == 0] = 1.0
    return sent / unit, flow.load_dual[:k] - flow.load_dual[k]


def by_regret(cost: Floats, most: int) -> Ints:
    """A quick assignment: for each column of `cost` the cheapest row that has fewer than `most`.

    The columns that lose most by their second choice go first.
    """
    ranked, room = np.sort(cost, axis=0), np.full(len(cost), most)
    row = np.empty(cost.shape[1], np.int64)
    for column in np.argsort(ranked[0] - ranked[min(1, len(cost) - 1)], kind="stable"):
        row[column] = np.where(room > 0, cost[:, column], np.inf).argmin()
        room[row[column]] -= 1
    return row


@bare_kernel
def _find_arcs(flow: Flow, graph: _Graph, a: int, noise: float) -> None:
    pool, queued = len(flow.room), flow.queue.shape[1] > 0
    if a == pool:
        for b in range(pool):
            graph.arc[a, b] = np.inf
            if flow.quota[b] > flow.least + noise:
                graph.arc[a, b] = -flow.queue[b, int(flow.quota[b]) - 1] if queued else 0.0
        return
    graph.arc[a, pool] = np.inf
    if flow.quota[a] < flow.room[a] - noise:
        graph.arc[a, pool] = flow.queue[a, int(flow.quota[a])] if queued else 0.0
    if graph.stale[a]:
        graph.stale[a] = False
        for b in range(pool):
            graph.arc[a, b] = np.inf
        for v in range(len(flow.cost)):
            if flow.sent[a, v] > 0:
                for b in range(pool):
                    if flow.cost[v, b] - flow.cost[v, a] < graph.arc[a, b]:
                        graph.arc[a, b], graph.mover[a, b] = flow.cost[v, b] - flow.cost[v, a], v


@bare_kernel
def _shortest_path(flow: Flow, graph: _Graph, start: int, noise: float) -> int:
    """Dijkstra's search to the nearest node that lacks load, or -1. It raises the load duals."""
    distance, nodes, a = graph.distance, len(flow.load_dual), start
    for b in range(nodes):
        distance[b], graph.before[b], graph.settled[b] = 0.0 if b == start else np.inf, -1, False
    while flow.excess[a] >= -noise:
        graph.settled[a], nearest, shortest = True, -1, np.inf
        _find_arcs(flow, graph, a, noise)
        for b in range(nodes):
            if not graph.settled[b]:
                length = distance[a] + max(
                    0.0, graph.arc[a, b] + flow.load_dual[b] - flow.load_dual[a]
                )
                if length < distance[b]:
                    distance[b], graph.before[b] = length, a
                if distance[b] < shortest:
                    nearest, shortest = b, distance[b]
        if nearest < 0:
            return -1
        a = nearest
    for b in range(nodes):
        if graph.settled[b]:
            flow.load_dual[b] += distance[a] - distance[b]
    return a


@bare_kernel
def _augment(flow: Flow, graph: _Graph, start: int, end: int) -> None:
    pool, amount, b = len(flow.room), min(flow.excess[start], -flow.excess[end]), end
    if flow.queue.shape[1]:  # each place in a queue has its own cost
        amount = min(amount, 1.0)
    while b != start:
        a = graph.before[b]
        if a == pool:
            amount = min(amount, flow.quota[b] - flow.least)
        elif b == pool:
            amount = min(amount, flow.room[a] - flow.quota[a])
        elif graph.before[a] in (-1, pool) or graph.mover[graph.before[a], a] != graph.mover[a, b]:
            # A switch that only passes through `a` is not held to its share there, however slight.
            amount = min(amount, flow.sent[a, graph.mover[a, b]])
        b = a
    flow.excess[start] -= amount
    flow.excess[end] += amount
    b = end
    while b != start:
        a = graph.before[b]
        if a == pool:
            flow.quota[b] -= amount
        elif b == pool:
            flow.quota[a] += amount
        else:
            flow.sent[a, graph.mover[a, b]] -= amount
            flow.sent[b, graph.mover[a, b]] += amount
            graph.stale[a] = graph.stale[b] = True
        b = a


@bare_kernel
def _balance(flow: Flow, graph: _Graph, noise: float, flag: Ints, grace: int) -> bool:
    nodes = len(flow.excess)
    for start in range(nodes):
        # The excesses add up to 0, so one this large has a lack of more than `noise` to go to.
        while flow.excess[start] > 2 * nodes * noise:
            end, grace = _shortest_path(flow, graph, start, noise), grace - 1
            if end < 0 or (grace < 0 and stopped(flag)):
                return False
            _augment(flow, graph, start, end)
    return True
