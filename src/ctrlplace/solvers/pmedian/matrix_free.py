"""A p-median problem whose costs are looked up in the network, with no table of all pairs."""

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from ctrlplace.network.model import Network
from ctrlplace.network.nearby import Pairs, nearest_sites, within
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pmedian.lists import Lists
from ctrlplace.solvers.pmedian.problem import Costs


@dataclass(frozen=True, eq=False)
class MatrixFree(Costs):
    """Sites are positions in `nodes`. A switch pays its weight times its latency."""

    network: Network
    nodes: Ints
    k: int
    kept: Ints
    weights: Floats
    grain: float = 0.0
    ceiling: float = math.inf
    radius: float = math.inf
    """A pair that lies farther apart costs the `ceiling`."""
    conflict: Bools = field(default_factory=lambda: np.zeros((0, 0), bool))
    has_matrix: ClassVar[bool] = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.nodes), len(self.weights)

    def _ranked(self, sites: Ints | None, count: int) -> Floats:
        nodes = self.nodes if sites is None else self.nodes[sites]
        latency = nearest_sites(self.network, nodes, self.network.switches, count)[1]
        return np.where(latency > self.radius, self.ceiling, latency * self.weights[:, None])

    def paid(self, sites: Ints | None) -> Floats:
        return self._ranked(sites, 1)[:, 0]

    def caps(self, sites: Ints | None, rank: int) -> Floats:
        assert sites is not None
        cost = self._ranked(sites, min(rank, self.k))
        # Where sites tie, as in hops, a cap at the least cost would hide the switch.
        step = self.grain or 0.01 * cost[:, 0]
        dearer = np.maximum(cost[:, 0] + step, cost[:, -1] * (1 if rank <= self.k else 3))
        return np.asarray(np.minimum(dearer, self.ceiling))

    def descend(self, sites: Ints, budget: Budget) -> None:
        """Nothing: swaps need lists, and `Proof` makes its own on them."""

    def _reach(self, cap: Floats) -> Floats:
        """The latency within which a switch may pay less than its cap."""
        reach = np.full(len(cap), np.inf)
        np.divide(cap * (1 + 1e-12), self.weights, reach, where=self.weights > 0)
        return np.where(cap > 0, np.minimum(reach, self.radius), -np.inf)

    def only(self, sites: Ints) -> "MatrixFree":
        return replace(self, nodes=self.nodes[sites], kept=np.searchsorted(sites, self.kept))

    def gains(self, sites: Ints, dual: Floats, budget: Budget) -> Floats:
        gain, switches = np.zeros(len(sites)), self.network.switches

        def take(pairs: Pairs) -> None:
            saved = np.maximum(dual[pairs.target] - pairs.latency * self.weights[pairs.target], 0)
            own = np.repeat(np.arange(len(pairs.sites)), pairs.counts)
            gain[pairs.sites] = np.bincount(own, saved, len(pairs.sites))

        within(self.network, self.nodes[sites], switches, self._reach(dual), take, budget)
        return gain

    def entries(self, sites: Ints, cap: Floats) -> int:
        nodes, switches, reach = self.nodes[sites], self.network.switches, self._reach(cap)
        return sum(within(self.network, nodes, switches, reach, lambda pairs: len(pairs.target)))

    def lists(self, cap: Floats, budget: Budget) -> Lists | None:
        from scipy.sparse import csc_array

        def take(pairs: Pairs) -> tuple[Ints, Ints, Ints, Floats]:
            cost = pairs.latency * self.weights[pairs.target]
            below = cost < cap[pairs.target]
            ends = np.append(0, np.cumsum(below))[np.cumsum(pairs.counts)]
            switch = pairs.target[below].astype(np.int32)
            return pairs.sites, np.diff(ends, prepend=0), switch, cost[below]

        switches = self.network.switches
        try:
            parts = within(self.network, self.nodes, switches, self._reach(cap), take, budget)
        except OutOfTimeError:
            return None
        sites, counts, switch, cost = map(np.concatenate, zip(*parts, strict=True))
        del parts
        starts = np.append(0, np.cumsum(counts)).astype(np.int32)
        table = csc_array((cost, switch, starts), self.shape[::-1]).tocsr()
        del switch, cost
        site, cost = sites.astype(np.uint32)[table.indices], table.data
        for low, high in itertools.pairwise(table.indptr.tolist()):
            order = cost[low:high].argsort()
            site[low:high], cost[low:high] = site[low:high][order], cost[low:high][order]
        return Lists(table.indptr.astype(np.uint64), site, cost, cap.copy())
