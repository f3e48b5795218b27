"""The queue model from its definition, and brute force on top of it. Nodes are numbers."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Matrix


def matrix_network(latency, rate, capacity):
    """Switches `s0...` (the rows of `latency`) and sites `c0...`."""
    n, m = np.shape(latency)
    return from_matrix(
        [*(f"s{v}" for v in range(n)), *(f"c{c}" for c in range(m))],
        Matrix(np.arange(n), n + np.arange(m), np.array(latency, float)),
        rate=np.concatenate([np.broadcast_to(rate, n), np.full(m, np.nan)]),
        capacity=np.concatenate([np.full(n, np.nan), np.broadcast_to(capacity, m)]),
    )


@dataclass
class Tiny:
    """A question small enough to try every assignment. `options` are those of `size`."""

    latency: np.ndarray
    rate: np.ndarray
    capacity: np.ndarray
    options: dict = field(default_factory=dict)

    @classmethod
    def random(cls, seed, switches=5, sites=4, **options):
        """Whole numbers with exact ties, equal rates, or arbitrary floats, by turns."""
        rng = np.random.default_rng(seed)
        latency = rng.integers(0, 5, (switches, sites)) * 1.0
        rate = rng.integers(0, 5, switches) * 100.0
        capacity = rng.integers(5, 14, sites) * 100.0
        if seed % 3 == 1:
            rate = np.full(switches, 200.0)
        elif seed % 3 == 2:
            latency, rate = rng.uniform(0, 4, latency.shape), rng.uniform(50, 400, switches)
        return cls(latency, rate, capacity, options)

    @property
    def network(self):
        return matrix_network(self.latency, self.rate, self.capacity)

    def times(self, owner, growth=1.0):
        percentile = self.options.get("percentile")
        q = -math.log(1 - percentile / 100) if percentile else 1
        trips = 1 if self.options.get("one_way") else 2
        spare = list(self.capacity)
        for v, c in enumerate(owner):
            spare[c] -= growth * self.rate[v]
        return [
            trips * self.latency[v, c] + 1000 * q / spare[c] if spare[c] > 0 else math.inf
            for v, c in enumerate(owner)
        ]

    def in_time(self, owner, growth=1.0):
        times = self.times(owner, growth)
        value = np.mean(times) if self.options.get("guarantee") == "mean" else max(times)
        return value < math.inf and value <= self.options.get("max_response", math.inf) + 1e-9

    def allowed(self, owner, growth=1.0):
        return self.in_time(owner, growth) and max(Counter(owner).values()) <= self.options.get(
            "max_switches", math.inf
        )

    def survives(self, owner, sites):
        def moves(failed):
            choices = [sites - {failed} if c == failed else [c] for c in owner]
            return itertools.product(*choices)

        return all(any(map(self.allowed, moves(failed))) for failed in set(owner))

    def assignments(self, sites):
        if self.options.get("assign") == "nearest":
            return [tuple(min(sorted(sites), key=row.__getitem__) for row in self.latency)]
        return itertools.product(sites, repeat=len(self.rate))

    def site_sets(self, k):
        keep = {int(name[1:]) for name in self.options.get("keep", ())}
        sets = map(set, itertools.combinations(range(len(self.capacity)), k))
        return [sites for sites in sets if keep <= sites]

    def fewest(self):
        for k in range(1, len(self.capacity) + 1):
            for sites in self.site_sets(k):
                for owner in filter(self.allowed, self.assignments(sites)):
                    if not self.options.get("survive") or self.survives(owner, sites):
                        return k
        return None

    def keeps_promise(self, plan, growth=1.0):
        owner, backup = (
            [int(mapping[f"s{v}"][1:]) for v in range(len(mapping))]
            for mapping in (plan.assignment, plan.backup)
        )
        cases = [owner]
        if self.options.get("survive"):
            assert all(a != b for a, b in zip(owner, backup, strict=True))
            cases += [
                [b if a == failed else a for a, b in zip(owner, backup, strict=True)]
                for failed in set(owner)
            ]
        return all(self.allowed(case, growth) for case in cases)
