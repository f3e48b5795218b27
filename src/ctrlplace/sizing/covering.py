"""A program on the sites alone, which forgets who goes where. It is small, and bounds the count."""

import math

import numpy as np

from ctrlplace.engines import highs
from ctrlplace.engines.mip import Mip, linear
from ctrlplace.latency.cover_kernels import maximal_rows
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.sizing.instance import Instance

_MOST_ENTRIES = 3_000_000


class Covering:
    """Each switch has a usable site open, and with `survive` a second. Callers may add rows."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        self._budget, self.mip = budget, Mip()
        self.open = self.mip.variables(len(instance.kept), instance.kept, integer=True)
        self.mip.objective = linear(self.open)
        self.mip.row(self.mip.objective, lower=1)
        self.cover(instance.usable, 1)
        if instance.survive:
            self.cover(instance.in_failure.usable, 2)

    def cover(self, covers: Bools, times: int) -> None:
        """Each switch (a column) has `times` of its sites open. If too many, the hardest do."""
        choices = covers.sum(axis=0)
        order = np.argsort(choices, kind="stable")
        order = order[(np.cumsum(choices[order]) <= _MOST_ENTRIES) & (choices[order] < len(covers))]
        self.mip.row(self.mip.objective, lower=times)
        if len(order) > 200:  # a switch whose sites include all of another's needs no row
            order = order[maximal_rows(~covers[:, order].T, self._budget.flag)]
        site, switch = np.nonzero(covers[:, order])
        self.mip.sums(len(order), (switch, self.open[site], 1.0), lower=times)

    def solve(self, nodes: int | None = None) -> tuple[Ints | None, float]:
        """The rows of the fewest sites found within `nodes` of HiGHS's search, and a bound."""
        options = {} if nodes is None else {"mip_max_nodes": nodes}
        outcome = highs.solve(self.mip, self._budget, options=options)
        if outcome.values is None:
            return None, outcome.bound if outcome.bound > 0 else -math.inf
        return np.flatnonzero(outcome.values[self.open]), outcome.bound
