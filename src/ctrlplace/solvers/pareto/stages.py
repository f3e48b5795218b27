"""The slower measures, made only for placements that the walk's bounds could not rule out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.bulk import Candidates
from ctrlplace.metrics.detour import Detour, worst_detour
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.witnesses import Witnesses
from ctrlplace.network.dijkstra import fill_distances
from ctrlplace.network.paths import adjacency, distances
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.units import TOLERANCE

_MOST_DETOURS = 128
_QUICK_CELLS = 1e6


@dataclass(frozen=True, eq=False)
class Inputs(Candidates):
    """What every column of a question is worked out from."""

    k: int
    detours: list[Floats] = field(default_factory=list)
    """For the latest worst cases of `detour-latency`: the switch's latency to each candidate."""
    witnesses: list[Floats] = field(default_factory=list)
    """The same for `risk-latency`."""


class Stage(NamedTuple):
    measure: Callable[[Inputs, Ints, Budget], Floats]
    """A column's value, or a bound on it, for each row of ascending sites. NaN rules a row out."""
    steps: float
    """The work for one placement. A step is about a nanosecond."""
    rare: bool = False
    """Whether so few placements come this far that an enumeration need not count on it."""


def signed_values(metric: Metric, inputs: Inputs, batch: Ints, budget: Budget) -> Floats:
    return metric.sign * inputs.measure(batch, [metric], budget)[:, 0]


def known_floors(witnesses: Witnesses, inputs: Inputs, batch: Ints, _: Budget) -> Floats:
    return witnesses.floors(inputs.nodes[batch])


def probes(witnesses: Witnesses, inputs: Inputs, batch: Ints, _: Budget) -> Floats:
    """A bound, which the next placements gain from."""
    return np.array([witnesses.probe(sites, np.inf) for sites in inputs.nodes[batch]])


def known_detours(inputs: Inputs, batch: Ints, _: Budget) -> Floats:
    """A bound: what was the worst case for one placement is often a bad one for the next."""
    return witnessed(inputs.detours, batch)


def witnessed(rows: list[Floats], batch: Ints) -> Floats:
    """The greatest, over `rows`, of the least entry at a placement's sites, if it is finite."""
    if not rows:
        return np.zeros(len(batch))
    table = np.stack(rows, axis=1)
    reach = table[batch[:, 0]]
    for slot in range(1, batch.shape[1]):
        np.minimum(reach, table[batch[:, slot]], out=reach)
    return np.asarray(reach.max(axis=1, where=np.isfinite(reach), initial=0.0))


def detours(inputs: Inputs, batch: Ints, budget: Budget) -> Floats:
    context, network, nodes = inputs.context, inputs.context.network, inputs.nodes
    to_nodes = inputs.latency if len(network.switches) == len(network) else None
    if to_nodes is None and len(nodes) * len(network) <= _QUICK_CELLS:
        key = "to every node", nodes.tobytes()
        to_nodes = context.kept(key, lambda: distances(network, nodes))
    values = known_detours(inputs, batch, budget)
    for row, sites in enumerate(batch):
        unharmed = None if to_nodes is None else to_nodes[sites].min(axis=0)
        worst = worst_detour(context, nodes[sites], unharmed)
        if worst.latency > values[row] + TOLERANCE:
            _remember(inputs, worst)
        values[row] = worst.latency
    return values


def _remember(inputs: Inputs, worst: Detour) -> None:
    first, neighbour, latency, link = adjacency(inputs.context.network)
    broken = (neighbour[:, None] == worst.nodes).any(axis=1)
    broken |= (link[:, None] == worst.links).any(axis=1)
    reach = np.empty((1, len(inputs.nodes)))
    lengths, source = np.where(broken, np.inf, latency), np.array([worst.switch])
    fill_distances(first, neighbour, lengths, source, inputs.nodes, reach)
    if not any(np.array_equal(reach[0], known) for known in inputs.detours[-8:]):
        inputs.detours.append(reach[0])
        del inputs.detours[:-_MOST_DETOURS]
