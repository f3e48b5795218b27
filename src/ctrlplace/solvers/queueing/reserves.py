"""A program on the sites alone for plans that outlast a failure: each area needs one to spare.

Take any set of switches, and the sites that can serve one of them. Whichever of those fails, the
others carry all of the set, so one more is open than its load needs. Single switches give the
rows of `Covering`; the further rows come from the areas that a solution leaves short.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.transport import Limits, transport
from ctrlplace.solvers.queueing.covering import Covering

_MOST_PAIRS = 1_000_000
_ROWS_A_ROUND = 60


class Reserves(Covering):
    def __init__(self, instance: Instance, budget: Budget) -> None:
        super().__init__(instance, budget)
        self._instance, self._usable = instance, instance.in_failure.usable
        self._known: set[bytes] = set()
        self._areas = self._around_switches() if self._usable.size <= _MOST_PAIRS else None

    def _needs(self, areas: Bools) -> Ints:
        """How many sites of each area (a row) are open, for the switches that have no other."""
        instance = self._instance
        outside = (~areas).astype(np.float32) @ self._usable.astype(np.float32)
        load = (outside == 0) @ instance.rates * (1 - 1e-12)
        order = np.argsort(-instance.most_loads, kind="stable")
        inside = areas[:, order]
        # The largest may be the one that fails, and the next largest then carry the most.
        carried = np.cumsum(inside * instance.most_loads[order], axis=1)
        lost = (inside * instance.most_loads[order]).max(axis=1, keepdims=True)
        return np.asarray((inside & (carried - lost < load[:, None])).sum(axis=1) + 1)

    def _around_switches(self) -> tuple[Bools, Ints]:
        """The areas of each switch and its nearest, wherever they need one more controller."""
        instance, areas = self._instance, []
        by_switch, room = np.ascontiguousarray(self._usable.T), instance.most_loads.max()
        homes = np.unique(instance.latency.argmin(axis=0))
        for home in homes[:: len(homes) // 300 + 1]:
            order = np.argsort(instance.latency[home], kind="stable")
            filled = np.ceil(np.cumsum(instance.rates[order]) / (room or 1.0))
            reached = np.logical_or.accumulate(by_switch[order], axis=0)
            areas.append(reached[np.flatnonzero(np.diff(filled, prepend=0))[:12]])
        found = np.unique(np.concatenate(areas), axis=0)
        return found, self._needs(found)

    def _short_areas(self, sites: Ints) -> Bools:
        """The areas of the switches that find no room once one of `sites` has failed."""
        instance, usable, areas = self._instance, self._usable, []
        rates = instance.rates / (instance.rates.max() or 1.0)
        room = instance.most_loads / (instance.rates.max() or 1.0)
        for failed in range(len(sites)):
            left = np.delete(sites, failed)
            # A last site takes, at a cost, whatever the others cannot.
            cost = np.vstack([np.where(usable[left], 0.0, 2.0), np.ones(len(rates))]) * rates
            limits = Limits(0, np.append(room[left], rates.sum()), np.zeros((len(cost), 0)))
            found = transport(cost, rates, limits, np.zeros(len(cost)), self._budget.flag)
            if found is None or found[0][-1] @ rates < 1e-6:
                continue
            stuck = np.flatnonzero(~usable[left[found[1][:-1] < 0.5]].any(axis=0))
            shared = csr_array(usable[np.ix_(left, stuck)].astype(np.int64))
            count, piece = connected_components(shared.T @ shared, directed=False)
            areas += [usable[:, stuck[piece == i]].any(axis=1) for i in range(count)]
        return np.array(areas, bool).reshape(-1, len(usable))

    def add_missed(self, sites: Ints) -> bool:
        added = super().add_missed(sites)
        if self._areas is None or self._budget.expired:
            return added
        short = self._short_areas(sites)
        for areas, needs in (self._areas, (short, self._needs(short))):
            lack = needs - areas[:, sites].sum(axis=1)
            ranked = np.argsort(areas.sum(axis=1) / needs, kind="stable")
            for i in ranked[lack[ranked] > 0][:_ROWS_A_ROUND]:
                if (key := areas[i].tobytes()) not in self._known:
                    self._known.add(key)
                    self.mip.sums(1, (0, self.open[areas[i]], 1.0), lower=needs[i])
                    added = True
        return added
