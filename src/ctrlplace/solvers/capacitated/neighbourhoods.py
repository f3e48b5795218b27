"""Better plans from solving a few neighbouring controllers and their switches on their own.

After Stefanello, de Araújo and Müller, "Matheuristics for the capacitated p-median problem".
"""

import dataclasses
from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.solvers.capacitated.problem import Capacitated, Plan
from ctrlplace.solvers.capacitated.search import Search
from ctrlplace.solvers.capacitated.tree import Tree

_AT_ONCE, _NODES = 4, 8
_MOST_SITES = 25
"""For each controller. Of more, a sample will do: a last step moves each to the best one."""


def improve(search: Search, size: int) -> Iterator[None]:
    """Solve anew around each controller, with the `size` nearest, and again where that helps."""
    problem, tried = search.problem, set[bytes]()
    covered = np.zeros(len(problem.room), bool)
    while (plan := search.plan) is not None and not search.budget.expired:
        apart = cdist(problem.places, problem.places[plan.sites])
        apart[plan.sites, np.arange(len(plan.sites))] = -1.0
        groups: list[Ints] = []
        busy = np.zeros(len(plan.sites), bool)
        for slot in search.rng.permutation(len(plan.sites)):
            group = np.argsort(apart[plan.sites[slot]], kind="stable")[:size]
            key = np.sort(plan.sites[group]).tobytes()
            fresh = not covered[plan.sites[slot]] and key not in tried
            if len(groups) < _AT_ONCE and fresh and not busy[group].any():
                tried.add(key)
                groups.append(group)
                busy[group] = covered[plan.sites[group[: size // 3]]] = True
        if not groups:
            return
        nearest = apart.argmin(axis=1)
        parts = [_Part(search, plan, group, np.isin(nearest, group)) for group in groups]
        search.budget.map(_Part.solve, parts)
        for part in parts:
            part.merge()
        assert search.plan is not None
        search.visit(search.plan.sites)
        yield


class _Part:
    """The controllers at the positions `slots` of `plan`, which may move to the sites `near`."""

    def __init__(self, search: Search, plan: Plan, slots: Ints, near: Bools) -> None:
        problem, median, rng = search.problem, search.problem.median, search.rng
        self._whole, self._slots, own = search, slots, plan.sites[slots]
        if len(median.conflict):
            near = near & ~median.conflict[np.delete(plan.sites, slots)].any(axis=0)
        others = np.setdiff1d(np.flatnonzero(near), own)
        self._rows = rows = np.append(own, rng.permutation(others)[: _MOST_SITES * len(own)])
        self._switches = switches = np.flatnonzero(np.isin(plan.owner, slots))
        smaller = dataclasses.replace(
            median,
            cost=median.cost[np.ix_(rows, switches)],
            k=len(own),
            kept=np.flatnonzero(np.isin(rows, median.kept)),
            weights=median.weights[switches],
            conflict=median.conflict[np.ix_(rows, rows)]
            if len(median.conflict)
            else median.conflict,
        )
        low = min(np.bincount(plan.owner, minlength=median.k).min(), problem.fewest[1])
        room = problem.room_above(int(low))[rows]
        least, queue = int(low) * problem.counted, problem.queue_at(rows)
        part = Capacitated(smaller, problem.demand[switches], room, least, queue=queue)
        self._search = Search(part, search.budget, int(rng.integers(1 << 30)))
        owner = (plan.owner[switches] == slots[:, None]).argmax(axis=0)
        self._before = part.total(np.arange(len(own)), owner)
        self._search.keep(Plan(self._before, np.arange(len(own)), owner, plan.load_dual[slots]))

    def solve(self) -> None:
        if self._before > 0:
            for _ in self._search.ascend():
                pass
            Tree(self._search).branch(_NODES)

    def merge(self) -> None:
        found, plan = self._search.plan, self._whole.plan
        assert found is not None and plan is not None
        sites, owner = plan.sites.copy(), plan.owner.copy()
        sites[self._slots], owner[self._switches] = (
            self._rows[found.sites],
            self._slots[found.owner],
        )
        if found.total < self._before and self._whole.problem.agree(sites):
            self._whole.keep(
                Plan(self._whole.problem.total(sites, owner), sites, owner, plan.load_dual)
            )
