"""Iterated local search: descend, kick one controller elsewhere, and descend again."""

import functools
import math
import operator
from collections.abc import Iterable

import numpy as np

from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.flow_setup.change import Layout, matched
from ctrlplace.solvers.flow_setup.closest import floors, nearest_slot, swapped
from ctrlplace.solvers.flow_setup.crowding import descend_within, spread, worth
from ctrlplace.solvers.flow_setup.expansion import descend, recentre
from ctrlplace.solvers.flow_setup.task import Task
from ctrlplace.solvers.incumbent import Incumbent

_THREADED = 200
"""From this many switches, a kick takes longer than starting a thread."""
_EASE = 0.25


class Search:
    """Offers its plans to `best`. Its own values and bounds leave out the mean path latency, and
    `value` is `costs.penalty` while there is no plan."""

    def __init__(self, task: Task, budget: Budget) -> None:
        self.task, self.costs, self.budget = task, task.costs, budget
        path = task.shares.path
        self.best: Incumbent[Layout] = Incumbent(
            "flow-setup", budget, lambda p: self._worth(p) + path, bound=path
        )
        self.value = self.costs.penalty
        self._best: tuple[float, Ints, Ints] | None = None
        self._rng = np.random.default_rng(task.seed)
        self._tried: set[bytes] = set()
        self._no_duals = np.zeros(task.k)
        self._crowded = self.costs.most_switches < len(self.costs.start)
        self._loose = np.flatnonzero(~self.costs.pinned)
        movable = len(self._loose) and self.costs.most_moves
        self.can_kick = bool(movable) and len(self.costs.latency) > task.k

    @property
    def layout(self) -> Layout | None:
        return self.best.plan

    def raise_bound(self, bound: float) -> None:
        none = self.layout is None and bound >= self.cutoff
        self.best.raise_bound(math.inf if none else bound + self.task.shares.path)

    @property
    def cutoff(self) -> float:
        """A bound at which the search's plan is proven, or that there is none."""
        return self.value * (1 - 1e-9) if self.layout is not None else self.value * 0.75

    @property
    def sites(self) -> Ints:
        """The sites of the best plan, even if it breaks a rule."""
        assert self._best is not None
        return self._best[1]

    def offer(self, layout: Layout) -> None:
        """Keep a plan on candidate sites if it is the best so far."""
        task = self.task
        if task.last is not None:
            layout = matched(task.last, layout, task.prices, task.rules.keep)
        value = self._worth(layout)
        if task.has_other_rules and task.rules.broken_by(task.context, layout.placement):
            value += self.costs.penalty
        if self._best is not None and value >= self._best[0] * (1 - 1e-12):
            return
        self._best = value, task.positions(layout.sites), layout.slot
        if value < self.costs.penalty:
            self.value = value
            self.best.offer(layout, on_tie=True)

    def _worth(self, layout: Layout) -> float:
        return worth(self.costs, self.task.positions(layout.sites), layout.slot)

    def begin(self) -> None:
        """Descend from the last plan, or else from sites that are spread where the flows start."""
        task, sites = self.task, self.costs.origin.copy()
        if task.last is not None and task.may_stay:
            self.offer(task.last)
            self._keep(self._improved(sites, task.last.slot.copy()))
            return
        for slot in np.flatnonzero(sites < 0):
            sites[slot] = self._needed_site(sites[sites >= 0])
        self._keep(self._eased(sites, self.costs.latency[sites].argmin(axis=0)))

    def start_from(self, sites: Ints) -> None:
        """Descend from the plan that has these distinct sites, by slot."""
        if (key := sites.tobytes()) not in self._tried:
            self._tried.add(key)
            slot = self.costs.latency[sites].argmin(axis=0)
            self._keep(self._eased(sites.copy(), slot, hold=True))

    def try_all(self, batches: Iterable[Ints]) -> bool:
        """Under nearest assignment, offer each set of sites that may be better. True if done."""
        for batch in batches:
            values = floors(self.task, batch)
            for row in np.argsort(values, kind="stable"):
                if self.budget.expired:
                    return False
                if values[row] >= self.cutoff:
                    break
                sites = self.task.slotted(batch[row])
                self._keep((sites, nearest_slot(self.task, sites)))
        return True

    def kick(self, rounds: int) -> None:
        """In each round try two ways to put one controller elsewhere, and go on from the best."""
        for _ in range(rounds):
            if self.budget.expired or not self.can_kick:
                return
            trials = [
                functools.partial(way, *self._kicked(self._rng.choice(self._loose)))
                for way in (self._eased, self._centred)
            ]
            apply = self.budget.map if len(self.costs.start) >= _THREADED else map
            for found in list(apply(operator.call, trials)):
                self._keep(found)

    def _kicked(self, slot: int) -> tuple[Ints, Ints]:
        assert self._best is not None
        sites, labels = self._best[1].copy(), self._best[2]
        sites[slot] = self._needed_site(sites)
        closest = self.costs.latency[sites].argmin(axis=0)
        return sites, np.where((labels == slot) | (closest == slot), closest, labels)

    def _keep(self, found: tuple[Ints, Ints]) -> None:
        self.offer(Layout(self.task.rules.candidates[found[0]], found[1]))

    def _needed_site(self, taken: Ints) -> int:
        """A free site near a switch, drawn by how long the flows that start there wait."""
        latency, weight = self.costs.latency, self.costs.start + 1e-3 / len(self.costs.start)
        if len(taken):
            far = latency[taken].min(axis=0)
            weight = (weight + (far > self.costs.radius)) * far + 1e-300
        near = latency[:, self._rng.choice(len(weight), p=weight / weight.sum())].copy()
        near[taken] = np.inf
        return int(near.argmin())

    def _eased(self, sites: Ints, slot: Ints, *, hold: bool = False) -> tuple[Ints, Ints]:
        """Descend with cheap borders first, while the sites move or `hold`. At the full cost a
        border that lies badly is not shifted but removed, and one domain swallows the rest."""
        costs = self.costs._replace(pinned=self.costs.pinned | hold)
        if self._crowded and not self.task.rules.nearest:
            return self._improved(*spread(costs, sites, slot, self.budget))
        eased = costs._replace(inflow=costs.inflow * _EASE)
        descend(eased, sites, slot, self._no_duals, self.budget.flag)
        return self._improved(sites, slot)

    def _centred(self, sites: Ints, slot: Ints) -> tuple[Ints, Ints]:
        """Let the controllers go to where the flows enter their domains, and descend from there."""
        for _ in range(2):
            recentre(self.costs, sites, slot, 0.0)
            slot = self.costs.latency[sites].argmin(axis=0)
        recentre(self.costs, sites, slot, 0.0)
        return self._improved(sites, slot)

    def _improved(self, sites: Ints, slot: Ints) -> tuple[Ints, Ints]:
        if self.task.rules.nearest:
            sites = self.task.slotted(swapped(self.task, sites, self.budget))
            return sites, nearest_slot(self.task, sites)
        if self._crowded:
            return descend_within(self.costs, sites, slot, self.budget)
        descend(self.costs, sites, slot, self._no_duals, self.budget.flag)
        return sites, slot
