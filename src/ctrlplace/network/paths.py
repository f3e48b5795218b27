"""Latencies between nodes, and the paths that traffic takes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ctrlplace.errors import NoPlanError
from ctrlplace.network.dijkstra import fill_distances, fill_trees
from ctrlplace.network.model import Matrix, Network
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import need_memory

_STEPS_A_TASK = 1_000_000
_STEPS_NEVER_CUT = 20_000_000


class OutOfTimeError(NoPlanError):
    """The budget ended before the latencies were known."""


def need_time(budget: Budget) -> None:
    """End the finding of paths once the budget has run out."""
    if budget.expired:
        raise OutOfTimeError("time ran out while finding paths. Raise --time-limit.")


class Adjacency(NamedTuple):
    """Node `v`'s links are the entries `first[v]` to `first[v + 1]` of the other arrays."""

    first: Ints
    neighbour: Ints
    latency: Floats
    link: Ints
    """Each entry's row in `Network.links`."""


class Trees(NamedTuple):
    """Row `i` of each array describes the paths from one source to every node."""

    distance: Floats
    parent: Ints
    """Each node's predecessor, and -1 at the source (int32)."""
    order: Ints
    """The nodes, source first and each after its parent (int32)."""


_ADJACENCIES: WeakKeyDictionary[Network, Adjacency] = WeakKeyDictionary()


def adjacency(network: Network) -> Adjacency:
    """The network's links in both directions, grouped by the node that they leave."""
    if network not in _ADJACENCIES:
        tails = network.links.ravel()
        order = np.argsort(tails, kind="stable")
        first = np.searchsorted(tails[order], np.arange(len(network) + 1))
        heads = tails[order ^ 1].astype(np.int64)
        _ADJACENCIES[network] = Adjacency(first, heads, network.latency[order // 2], order // 2)
    return _ADJACENCIES[network]


def distances(
    network: Network, sources: Ints, targets: Ints | None = None, budget: Budget | None = None
) -> Floats:
    """The least latency from each source (a row) to each target (a column; default all nodes).

    A latency matrix is used as given, with NaN for a pair that it lacks. With a budget the work
    is threaded, and long work raises `OutOfTimeError` when the budget ends.
    """
    rows = np.array(sources, np.int64)
    columns = np.arange(len(network)) if targets is None else np.array(targets, np.int64)
    need_memory(
        8.0 * len(rows) * len(columns),
        f"the table of {len(rows):,} by {len(columns):,} latencies",
        "Narrow the sites with --candidates or --skip-transit.",
    )
    if network.matrix is not None:
        return _measured(network.matrix, len(network), rows, columns)
    graph = adjacency(network)[:3]
    out = np.empty((len(rows), len(columns)))
    steps = 4 * len(network) + len(network.links)
    cuttable = steps * len(rows) > _STEPS_NEVER_CUT

    def fill(part: slice) -> None:
        if budget is not None and cuttable:
            need_time(budget)
            budget.report(f"finding paths, {part.start / len(rows):.0%}")
        fill_distances(*graph, rows[part], columns, out[part])

    size = max(1, _STEPS_A_TASK // steps)
    (budget or Budget(jobs=1)).map(fill, [slice(i, i + size) for i in range(0, len(rows), size)])
    return out


def _measured(matrix: Matrix, count: int, sources: Ints, targets: Ints) -> Floats:
    """A source is taken as a site (a column) where the matrix has both directions."""
    row_of, column_of = np.full(count, -1), np.full(count, -1)
    row_of[matrix.rows] = np.arange(len(matrix.rows))
    column_of[matrix.columns] = np.arange(len(matrix.columns))
    out = np.where(sources[:, None] == targets, 0.0, np.nan)
    for table, down, across in (
        (matrix.latency, row_of[sources], column_of[targets]),
        (matrix.latency.T, column_of[sources], row_of[targets]),
    ):
        out[np.ix_(down >= 0, across >= 0)] = table[np.ix_(down[down >= 0], across[across >= 0])]
    return out


def trees(network: Network, sources: Ints, budget: Budget | None = None) -> Trees:
    """The paths from each source: least latency, then fewest hops, then first in file order."""
    network.need_links("a path")
    need_memory(16.0 * len(sources) * len(network), "the table of paths", "Plan a smaller network.")
    rows = np.array(sources, np.int64)
    distance = distances(network, rows, budget=budget)
    found = Trees(distance, np.empty(distance.shape, np.int32), np.empty(distance.shape, np.int32))
    graph = adjacency(network)[:3]

    def fill(part: slice) -> None:
        fill_trees(*graph, rows[part], distance[part], found.parent[part], found.order[part])

    (budget or Budget(jobs=1)).map(fill, [slice(i, i + 256) for i in range(0, len(rows), 256)])
    return found
