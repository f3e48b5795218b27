"""The core of every placement program: which sites open, and which switch goes where.

sum over c of open(c) = k
sum over c of assign(c, v) = 1      for each switch v
assign(c, v) <= open(c)             for each allowed pair
"""

import copy
from collections.abc import Mapping

import numpy as np

from ctrlplace.metrics.assignment import Placement, preferences
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.witnesses import Witnesses
from ctrlplace.mip.program import Linear, Mip, linear
from ctrlplace.mip.witnesses import WitnessRows
from ctrlplace.runtime.arrays import Bools, Floats, Ints

MOST_PAIRS = 400_000
"""Past this many pairs HiGHS takes gigabytes, and does not get through its root node."""


class Siting:
    """The program on `candidates`, with those of `keep` open. Each rule adds its own rows.

    `k` may be None, for any number of controllers. `allowed` (candidates by switches) says which
    pairs may be used. Pair `p` joins `candidates[site[p]]` and `network.switches[switch[p]]`.
    `whole=False` leaves the assignment continuous, for programs where it comes out whole anyway.
    """

    def __init__(
        self,
        context: Context,
        candidates: Ints,
        keep: Ints,
        k: int | None,
        allowed: Bools | None = None,
        *,
        whole: bool = True,
    ) -> None:
        self.context, self.candidates, self.k = context, candidates, k
        self.limits: Mapping[str, float] = {}
        """The tightest limit of the rules on each metric, for rows that draw on another's."""
        table = context.latency(candidates)
        sites, switches = table.shape
        self.site, self.switch = np.nonzero(np.ones(table.shape) if allowed is None else allowed)
        self.latency: Floats = table[self.site, self.switch]
        self.mip = mip = Mip()
        self.open = mip.variables(sites, np.isin(candidates, keep), integer=True)
        self.assign = mip.variables(len(self.site), integer=whole)
        self.witnessed: list[WitnessRows] = []
        """The rows that grow with what is learned of a solution."""
        self.kinds: Ints | None = None
        """Sites by kinds of server: whether the site takes the kind, once `add_kinds` is called."""
        self.by_kind: list[Siting] = []
        """Likewise: a view for each kind, with its sites, their capacities and their switches."""
        if k is not None:
            mip.row(self.count, k, k)
        mip.sums(switches, (self.switch, self.assign, 1.0), lower=1, upper=1)
        mip.each((self.assign, 1.0), (self.open[self.site], -1.0), upper=0)

    @property
    def count(self) -> Linear:
        """The number of controllers."""
        return linear(self.open)

    def add_witnessed(self, witnesses: Witnesses | None, limit: float) -> Linear:
        """Hold a bound on their metric to `limit`, and return it."""
        assert witnesses is not None
        counts = range(self.k or 1, (self.k or len(self.open)) + 1)
        rows = WitnessRows(witnesses, self.mip, self.open, self.candidates, counts, limit)
        self.witnessed.append(rows)
        return rows.value

    def add_kinds(self) -> None:
        """Let each open site take one kind of server. Otherwise each counts with the largest."""
        mip, nodes, views = self.mip, self.candidates, []
        for capacities in self.context.server_capacities(nodes).T:
            views.append(view := copy.copy(self))
            view.context = self.context.with_capacities(nodes, capacities)
            view.open = mip.variables(len(nodes), integer=True)
            view.assign = mip.variables(len(self.site))
            mip.each((view.assign, 1.0), (view.open[self.site], -1.0), upper=0)
        mip.each((self.open, -1.0), *((view.open, 1.0) for view in views), lower=0, upper=0)
        mip.each((self.assign, -1.0), *((view.assign, 1.0) for view in views), lower=0, upper=0)
        self.kinds, self.by_kind = np.column_stack([view.open for view in views]), views

    def pair_variables(self) -> Ints:
        """The variable of each pair (candidates by switches), or -1 where it is not allowed."""
        table = np.full((len(self.open), len(self.context.network.switches)), -1)
        table[self.site, self.switch] = self.assign
        return table

    def limit_loads(self, weights: Floats, limits: Floats, *, at_least: bool = False) -> None:
        """At each open site, the weights of its switches add up to its limit at most."""
        scale = (-1 if at_least else 1) / (weights.max() or 1.0)
        self.mip.sums(
            len(self.open),
            (self.site, self.assign, weights[self.switch] * scale),
            (np.arange(len(self.open)), self.open, -limits * scale),
            upper=0,
        )

    def force_nearest(self) -> None:
        """`within(r, v)`, the share of `v` at its first `r` choices, is 1 if the r-th is open."""
        order = preferences(self.context, self.candidates)
        ranked = np.take_along_axis(self.pair_variables(), order, axis=0)
        needed = np.maximum.accumulate((ranked >= 0)[::-1], axis=0)[::-1]
        switch, rank = np.nonzero(needed.T)
        within, rows = self.mip.variables(len(rank)), np.arange(len(rank))
        pair = ranked[rank, switch]
        self.mip.sums(
            len(rank),
            (rows, within, 1.0),
            (rows[rank > 0], within[rank > 0] - 1, -1.0),
            (rows[pair >= 0], pair[pair >= 0], -1.0),
            lower=0,
            upper=0,
        )
        self.mip.each((within, 1.0), (self.open[order[rank, switch]], -1.0), lower=0)

    def placement(self, values: Floats) -> Placement:
        """The placement that a solution stands for."""
        shares = np.zeros((len(self.open), len(self.context.network.switches)))
        shares[self.site, self.switch] = values[self.assign]
        candidates = self.candidates
        return Placement(candidates[values[self.open] > 0.5], candidates[shares.argmax(axis=0)])

    def start(self, placement: Placement) -> tuple[Ints, Floats]:
        """A placement as a start for `highs.solve`."""
        candidates = self.candidates
        opened = np.isin(candidates, placement.controllers)
        used = candidates[self.site] == placement.assignment[self.switch]
        return np.concatenate([self.open, self.assign]), np.concatenate([opened, used]) * 1.0
