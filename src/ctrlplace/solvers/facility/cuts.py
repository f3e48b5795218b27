"""Benders's feasibility cuts: why some sites cannot carry the load, as a row that every plan keeps.

Give each switch any dual, as its worth. The domains of a plan hold all of it, so the best domains
that its controllers could hold, each alone, hold at least as much. The duals that show a shortfall
come from a minimum cut or, where distance eats into capacity, from an ascent.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.adam import ascend
from ctrlplace.solvers.common.shortfall import short_groups
from ctrlplace.solvers.facility.task import Task
from ctrlplace.solvers.queueing.count_bound import best_domains
from ctrlplace.solvers.queueing.reach import Reach, is_whole, list_pairs
from ctrlplace.solvers.queueing.spare_bound import spare_bound

_EFFORT = 2e8


class Cut(NamedTuple):
    worth: Floats
    """By site and kind, as a share of the need. The controllers' worths add up to 1 at least."""
    spare: bool
    """Whether they do so without the largest of them."""


class Lagrangian(NamedTuple):
    """The bound from the worths at which the sites that earn their cost serve each switch once."""

    bound: float
    reduced_cost: Floats
    """By site and kind: what it adds to the bound."""
    share: Floats
    """How far each site is open, roughly."""
    cuts: list[Cut]


class _Case:
    """The limits while all controllers run, or after a failure."""

    def __init__(self, task: Task, instance: Instance, spare: bool, budget: Budget) -> None:
        self.kinds, self.spare, self.rates = task.by_kind(instance), spare, instance.rates.copy()
        self.reaches = [list_pairs(kind, budget) for kind in self.kinds]
        self.top = self.worth(self.rates, np.ones(task.capacity.shape))[0]

    def worth(self, duals: Floats, opened: Floats) -> tuple[Floats, Floats]:
        """Of each site and kind, and how often those that are `opened` serve each switch."""
        return self.worth_above(duals, np.where(opened, -1.0, np.inf))

    def worth_above(self, duals: Floats, floor: Floats) -> tuple[Floats, Floats]:
        """The same, with those open that are worth more than `floor`."""
        density = duals / np.maximum(self.rates, 1e-200)
        found = [
            best_domains(reach, duals, self.rates, density, row.copy())
            for reach, row in zip(self.reaches, floor.T, strict=True)
        ]
        worths, served = zip(*found, strict=True)
        return np.column_stack(worths), np.sum(served, axis=0)

    def cut(self, duals: Floats) -> Cut:
        worth = self.worth(duals, np.zeros(self.top.shape))[0] / duals.sum()
        return Cut(np.minimum(worth * (1 + 1e-9), 1.0), self.spare)

    def stranded(self, opened: Floats) -> list[Floats]:
        """Groups of switches whose rates cannot flow to the sites."""
        site, kind = np.nonzero(opened > 1e-6)
        usable = [self.kinds[j].usable[c] for c, j in zip(site, kind, strict=True)]
        table = np.reshape(usable, (len(site), len(self.rates)))
        groups = short_groups(table, self.rates, self.top[site, kind], opened[site, kind])
        return [group * self.rates for group in groups]

    def squeezed(self, opened: Floats, budget: Budget) -> list[Floats]:
        """Worths that whole controllers cannot hold, if an ascent finds any."""

        def relax(duals: Floats) -> tuple[float, Floats, Floats, Floats]:
            worth, served = self.worth(duals, opened)
            return duals.sum() - (worth * opened).sum(), 1 - served, served, duals

        start = self.rates / self.rates.mean()
        top = ascend(relax, start, start + 0.2, 0.01 * len(start), 60, budget, least=0.0)
        return [top.choice] if top.bound > 1e-6 * len(start) else []


class Cuts:
    def __init__(self, task: Task, budget: Budget) -> None:
        self._task, self._budget, self._shape = task, budget, task.capacity.shape
        instances = [(task.instance.running, False)]
        instances += [(task.instance.in_failure, True)] if task.instance.survive else []
        self._cases = [
            _Case(task, instance, spare, budget)
            for instance, spare in instances
            if instance.rates.any() and instance.usable.any() and is_whole(instance)
        ]

    def totals(self) -> list[Cut]:
        """The rows for all the load."""
        return [case.cut(case.rates) for case in self._cases]

    @property
    def after_failure(self) -> list[Reach]:
        """Each kind's pairs then, if there are failures and the pairs are all listed."""
        return [reach for case in self._cases if case.spare for reach in case.reaches]

    def lagrangian(self, budget: Budget) -> Lagrangian | None:
        """The Lagrangian bound with no rule but those on each switch and each controller."""
        if not self._cases:
            return None
        task, case = self._task, self._cases[0]
        cost, fixed = np.where(task.allowed, task.cost, np.inf), task.instance.fixed
        if reaches := self.after_failure:
            return Lagrangian(*spare_bound(task.instance, reaches, cost, budget), [])
        sites = np.arange(len(cost))

        def relax(duals: Floats) -> tuple[float, Floats, Floats, tuple[Floats, Floats]]:
            floor = np.where(fixed[:, None], -1.0, cost)
            worth, served = case.worth_above(duals, floor + (np.inf if task.has_kinds else 0.0))
            value = cost - worth
            opened = (value.min(axis=1) < 0) | fixed
            if task.has_kinds:
                served = case.worth(duals, self.opened(np.where(opened, value.argmin(1), -1)))[1]
            least = value[sites, value.argmin(axis=1)] * opened
            return (
                duals.sum() + least.sum(),
                1 - served,
                opened * 1.0,
                (duals, value - least[:, None]),
            )

        start = case.rates * np.quantile((task.cost / np.maximum(case.top, case.rates.mean())), 0.1)
        scale = (start + (start.mean() or task.cost.mean() / len(start))) * 0.75
        rounds = int(np.clip(_EFFORT / sum(len(reach.switch) for reach in case.reaches), 100, 1500))
        top = ascend(relax, start, scale, np.inf, rounds, budget, least=0.0)
        duals, reduced_cost = top.choice
        cut = case.cut(duals if duals.any() else case.rates)
        return Lagrangian(top.bound * (1 - 1e-9), reduced_cost, top.share, [cut])

    def opened(self, choice: Ints) -> Floats:
        return np.asarray(choice[:, None] == np.arange(self._shape[1]), np.float64)

    def broken(self, opened: Floats, *, deep: bool = False) -> Iterator[Cut]:
        """Rows that these shares of each site and kind break. `deep` is for whole shares only."""
        for squeeze in (False, True)[: 1 + deep]:
            for case in self._cases:
                failing = np.flatnonzero(opened.sum(axis=1) > 0.5) if case.spare else [-1]
                for failed in failing:
                    if self._budget.expired:
                        return
                    left = opened * (np.arange(len(opened)) != failed)[:, None]
                    found = case.squeezed(left, self._budget) if squeeze else case.stranded(left)
                    for cut in (case.cut(duals) for duals in found if duals.any()):
                        if (cut.worth * left).sum() < 1 - 1e-5:
                            yield cut
