"""The points that clustering works on: the switches, then the candidates that are no switches."""

from dataclasses import dataclass

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.problem import Problem
from ctrlplace.network.paths import distances
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import need_memory

# The latencies, the paths, one search's state, and the hops or the bound's costs.
_BYTES_A_PAIR = 32.0


@dataclass(frozen=True, eq=False)
class Points:
    """A switch's number as a point is its position in `network.switches`."""

    switches: int
    nodes: Ints
    """Each point's number in the network."""
    latency: Floats
    """Between each two points."""
    candidates: Ints
    """The points of `rules.candidates`, in file order."""
    fixed: Ints
    """The points of `rules.keep`."""

    @property
    def eligible(self) -> Bools:
        """Whether each switch may host a controller."""
        return np.isin(np.arange(self.switches), self.candidates)

    def placement(self, sites: Ints, owner: Ints) -> Placement:
        """From the points that host controllers, and each switch's choice among them."""
        return Placement(np.sort(self.nodes[sites]), self.nodes[owner])

    def of_nodes(self, nodes: Ints) -> Ints:
        order = np.argsort(self.nodes)
        return order[np.searchsorted(self.nodes, nodes, sorter=order)]


def points_of(problem: Problem, budget: Budget) -> Points:
    context, rules = problem.context, problem.rules
    network = context.network
    nodes = np.concatenate([network.switches, np.setdiff1d(rules.candidates, network.switches)])
    need_memory(
        _BYTES_A_PAIR * len(nodes) ** 2,
        f"clustering {len(network.switches):,} switches",
        "Plan fewer switches (--skip-transit), or place for avg-latency with --method auto.",
    )
    if len(nodes) == len(network.switches):
        latency = context.latency(nodes, budget)
    else:
        latency = context.kept(
            ("clustering table", nodes.tobytes()), lambda: distances(network, nodes, nodes, budget)
        )
    point = np.full(len(network), -1)
    point[nodes] = np.arange(len(nodes))
    latency = np.ascontiguousarray(latency)
    return Points(len(network.switches), nodes, latency, point[rules.candidates], point[rules.keep])
