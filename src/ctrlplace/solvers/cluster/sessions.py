"""Homes within `--max-sessions`, as a flow.

Each switch v sends H units, at most one to each site that it may use, and a site takes at most M.
Of those units, J must go to sites in reach: one more than the controllers that may fail. Where
there is no such flow, the sites T behind the least cut are too few. With `need(v)` as H or J,
whichever leaves more for T, and n(c) the switches that can send such a unit to c:

    sum over c of min(M, n(c)) open(c) >= sum over the switches that need T of need(v)
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.solvers.cluster.floors import Case, in_reach

_STEPS, _SPARE_WEIGHT = 40, 0.1


class Cut(NamedTuple):
    """The open sites' `room` adds up to `need` at least."""

    room: Ints
    need: int


class Sessions:
    """On the sites of `intact`. A `row` holds positions among those."""

    def __init__(self, context: Context, rules: Rules, intact: Case) -> None:
        self._latency, self._homes = intact.latency, context.settings.homes or 1
        self._most = int(min(rules.most("max-sessions"), intact.latency.shape[1]))
        self._allowed, self._near = intact.latency < np.inf, in_reach(context, rules, intact)
        self._close = 1
        if (lasting := in_reach(context, rules.in_failure, intact)).sum() == self._near.sum():
            self._near, self._close = lasting, min(1 + rules.survives.controllers, self._homes)

    def cut(self, row: Ints) -> Cut | None:
        """One that these sites break, if they have no flow."""
        taken, full = self._flow(self._allowed[row], self._near[row])
        if taken is not None:
            return None
        any_, near = (pairs[row[~full]].sum(axis=0) for pairs in (self._allowed, self._near))
        any_, near = self._homes - any_, self._close - near
        by_near = near > np.maximum(any_, 0)
        by_any = (any_ > 0) & ~by_near
        room = self._allowed[:, by_any].sum(axis=1) + self._near[:, by_near].sum(axis=1)
        need = self._homes * by_any.sum() + self._close * by_near.sum()
        return Cut(np.minimum(room, self._most), int(need))

    def homes(self, first: Ints | None) -> Ints | None:
        """By rank and switch, among all the sites, and near. With `first`, those are the first.

        Prices on the sites, by subgradient steps, make the cheapest homes nearly fit. The flow then
        has only the pairs that are nearly as cheap, and more of them until it finds room.
        """
        latency, switches = self._latency, np.arange(self._latency.shape[1])
        scale, price = latency[self._allowed].mean() or 1.0, np.zeros(len(latency))
        for step in range(_STEPS):
            homes, regret = self._cheapest(price, first)
            over = np.bincount(homes.ravel(), minlength=len(latency)) / self._most - 1
            if over.max() <= 0:
                break
            price = (price + 0.3 * scale * 0.88**step * over.clip(-1, 1)).clip(min=0)
        for slack in (0, 1e-3, 4e-3, 0.016, 0.06, 0.25, 1, np.inf):
            pairs = self._allowed & (regret <= slack * scale)
            if (taken := self._flow(pairs, pairs & self._near, first)[0]) is not None:
                order = np.where(taken, latency, np.inf)
                if first is not None:
                    order[first, switches] = -1.0
                return np.asarray(np.argsort(order, axis=0, kind="stable")[: self._homes])
        return None

    def _cheapest(self, price: Floats, first: Ints | None) -> tuple[Ints, Floats]:
        """The homes, and by how much each pair misses being one."""
        switches, homes = np.arange(self._latency.shape[1]), list[Ints]()
        regret = np.full(self._latency.shape, np.inf)
        for rank in range(self._homes):
            cost = self._latency * (_SPARE_WEIGHT if rank else 1.0) + price[:, None]
            cost[~(self._near if rank < self._close else self._allowed)] = 1e300
            for home in homes:
                cost[home, switches] = 1e300
            homes.append(first if first is not None and not rank else cost.argmin(axis=0))
            if rank or first is None:
                regret = np.minimum(regret, cost - cost[homes[-1], switches])
            regret[homes[-1], switches] = 0.0
        return np.array(homes), regret

    def _flow(
        self, allowed: Bools, near: Bools, first: Ints | None = None
    ) -> tuple[Bools | None, Bools]:
        """The pairs that a whole flow takes, or None; and the sites that the source still reaches.

        Each switch is two nodes: for its units in reach, and for its others.
        """
        from scipy.sparse import csgraph, csr_array

        (k, n), fixed = allowed.shape, np.zeros(allowed.shape, bool)
        if first is not None:
            fixed[first, np.arange(n)] = True
        close, other, (source, sink) = (
            k + np.arange(n),
            k + n + np.arange(n),
            (k + 2 * n, k + 2 * n + 1),
        )
        site, switch = np.nonzero(allowed & ~fixed)
        tail = np.where(near[site, switch], close[switch], other[switch])
        arcs = [
            (tail, site, 1),
            (source, close, self._close - (first is not None)),
            (source, other, self._homes - self._close),
            (other, close, self._homes),
            (np.arange(k), sink, (self._most - fixed.sum(axis=1)).clip(min=0)),
        ]
        tails, heads, rooms = np.hstack([np.broadcast_arrays(*arc) for arc in arcs]).astype(
            np.int32
        )
        graph = csr_array((rooms, (tails, heads)), shape=(sink + 1, sink + 1))
        found = csgraph.maximum_flow(graph, source, sink)
        reached = csgraph.breadth_first_order(
            (graph - found.flow) > 0, source, return_predecessors=False
        )
        if found.flow_value + fixed.sum() < self._homes * n:
            return None, np.isin(np.arange(k), reached)
        if len(site):
            fixed[site, switch] = found.flow[tail, site] > 0
        return fixed, np.zeros(k, bool)
