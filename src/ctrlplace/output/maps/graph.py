"""Positions for a network without coordinates: near on the page where near in latency.

Classical scaling on some pivots gives the start (Brandes and Pich's pivot MDS), and stress
majorisation on the pivots and the links refines it. Both take time linear in the network's size.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctrlplace.network.matrix import Points
from ctrlplace.network.model import Network
from ctrlplace.runtime.arrays import Floats, Ints

_PAIRS = 100_000
_ROUNDS = 80


def graph_positions(network: Network) -> Floats:
    """One row of (x, y) for each node, the long side lying flat. Points stay where they are."""
    count = len(network)
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)])
    if isinstance(network.matrix, Points):
        return network.matrix.position[:, :2].copy()
    links, length = _lengths(network)
    pivots, distance = _pivots(count, links, length)
    squares = distance**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(squares @ squares.T)[1][:, :-3:-1]
    start = squares.T @ axes
    start = start[:, 0] + 1j * start[:, 1]
    start *= distance.mean() / max(abs(start[pivots, None] - start).mean(), 1e-12)
    # Twins, such as the leaves of one hub, would otherwise stay on one spot.
    rng = np.random.default_rng(0)
    start += 0.05 * length.mean() * (rng.normal(size=count) + 1j * rng.normal(size=count))
    found = _relax(start, pivots, distance, links, length)
    points = np.column_stack([found.real, found.imag])
    points -= points.mean(axis=0)
    return np.asarray(points @ np.linalg.eigh(points.T @ points)[1][:, ::-1])


def _lengths(network: Network) -> tuple[Ints, Floats]:
    """Distinct links and the length to draw each, which is never 0."""
    links, latency = network.links, network.latency
    if (matrix := network.matrix) is not None:
        # Each switch's nearest sites, each site's nearest switch, and a few sites to join it all.
        table = matrix.latency  # in which an empty cell is drawn as the longest
        table = np.minimum(table, table.max(where=table < np.inf, initial=0.0))
        used = np.zeros(table.shape, bool)
        np.put_along_axis(used, np.argsort(table, axis=1)[:, :8], True, axis=1)
        used[table.argmin(axis=0), np.arange(table.shape[1])] = True
        used[:, :: max(1, table.shape[1] // 16)] = True
        rows, columns = np.nonzero(used)
        links, latency = np.column_stack([matrix.rows[rows], matrix.columns[columns]]), table[used]
    order = np.argsort(latency, kind="stable")
    links, first = np.unique(np.sort(links[order], axis=1), axis=0, return_index=True)
    latency = latency[order][first]
    length = latency / (latency.mean() or 1.0) + (0.1 if matrix else 0.5)
    proper = links[:, 0] != links[:, 1]
    return links[proper], length[proper]


def _pivots(count: int, links: Ints, length: Floats) -> tuple[Ints, Floats]:
    """Nodes that lie far from each other, and their distances to every node."""
    graph = csr_array((length, (links[:, 0], links[:, 1])), (count, count))
    graph = graph + graph.T
    pivots, rows, nearest = [], [], np.full(count, np.inf)
    for _ in range(min(count, max(25, _PAIRS // count))):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    distance = np.array(rows)
    # A matrix can hold a node that is neither switch nor site, and so has no latency at all.
    return np.array(pivots), np.minimum(distance, distance[np.isfinite(distance)].max())


def _relax(
    points: np.ndarray, pivots: Ints, distance: Floats, links: Ints, length: Floats
) -> np.ndarray:
    """Move each node, a complex number, towards where its pivots and neighbours want it."""
    count = len(points)
    moving = np.r_[np.tile(np.arange(count), len(pivots)), links[:, 0], links[:, 1]]
    anchor = np.r_[np.repeat(pivots, count), links[:, 1], links[:, 0]]
    wanted = np.r_[distance.ravel(), length, length]
    weight = np.divide(1, wanted**2, out=np.zeros(len(wanted)), where=wanted > 0)
    weight[: distance.size] *= count / len(pivots)  # a pivot stands for the nodes around it
    weight[distance.size :] *= np.sqrt(count / len(pivots))
    total = np.bincount(moving, weight, count)
    for _ in range(_ROUNDS):
        away = points[moving] - points[anchor]
        step = away * (weight * (wanted / np.maximum(abs(away), 1e-12) - 1))
        pull = np.bincount(moving, step.real, count) + 1j * np.bincount(moving, step.imag, count)
        points = points + 0.8 * pull / total
    return points
