"""The cheapest set of sites that no row rules out, where the sets are too many to list.

Each switch has its homes among the sites that it may use, and one in reach of each known case. The
switches that have only some sites fit there. A set that was tried is left out.
"""

import numpy as np

from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip, linear
from ctrlplace.mip.witnesses import WitnessRows
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.cluster.floors import in_reach
from ctrlplace.solvers.cluster.sites import Sites

_MOST_AREAS = 400


def _distinct(covers: Bools) -> tuple[Bools, Ints]:
    """The switches' (columns') distinct sets of sites, smallest first, and how many have each."""
    rows, counts = np.unique(covers.T, axis=0, return_counts=True)
    order = np.argsort(rows.sum(axis=1), kind="stable")
    return rows[order], counts[order]


class Master:
    def __init__(self, problem: Problem, sites: Sites, counts: range) -> None:
        self._problem, self._sites, self._known, self._cuts = problem, sites, 0, 0
        context, rules, self._mip = problem.context, problem.rules, Mip()
        self._open = self._mip.variables(len(sites.fixed), sites.fixed, integer=True)
        steps = self._mip.variables(1, upper=len(counts) - 1, integer=True)
        self._mip.row(linear(self._open) + linear(steps, -counts.step), counts.start, counts.start)
        self._witnessed = [
            WitnessRows(witnesses, self._mip, self._open, rules.candidates, counts, limit)
            for witnesses, limit in sites.witnessed()
        ]
        if sites.own is None:
            self._mip.objective = linear(self._open, sites.costs(problem.objective.name))
        else:
            self._mip.objective = self._witnessed[0].value
        for name, rule in rules.tightest.items():
            if rule.metric.definition.by_site is not None:
                self._mip.row(linear(self._open, sites.costs(name)), upper=rule.ceiling)
        allowed, homes = sites.intact.latency < np.inf, context.settings.homes or 1
        self._cover(allowed, homes, rules.most("max-sessions") / homes)
        self._cover(in_reach(context, rules, sites.intact), 1, rules.most("max-switches"))
        if spare := rules.survives.controllers:
            self._cover(in_reach(context, rules.in_failure, sites.intact), 1 + spare, np.inf)
        if context.has_queue:
            share = context.capacities[rules.candidates] / (context.rates.sum() or np.inf)
            self._mip.row(linear(self._open, share), lower=bool(share.any()) + spare * share.min())
        self._apart = np.zeros_like(sites.apart)

    def _cover(self, covers: Bools, times: int, room: float) -> None:
        """Each switch has `times` of its sites open, and a site has `room` for so many switches."""
        areas, counts = _distinct(covers)
        row, site = np.nonzero(areas)
        self._mip.sums(len(areas), (row, self._open[site], 1.0), lower=times)
        if room < np.inf:
            few = np.vstack([areas[:_MOST_AREAS], covers.any(axis=1)])
            inside = (areas.astype(np.float32) @ ~few.T == 0).T @ counts
            row, site = np.nonzero(few)
            self._mip.sums(
                len(few), (row, self._open[site], 1.0), lower=np.ceil(inside / room - 1e-9)
            )

    def cheapest(self, budget: Budget) -> tuple[Ints | None, float]:
        """The next set, which is then left out, and a bound on it and on all later ones."""
        mip, sites, rules = self._mip, self._sites, self._problem.rules
        context = self._problem.context
        for cut in sites.cuts[self._cuts :]:
            mip.row(linear(self._open, cut.room), lower=cut.need - 0.5)
        for case in list(sites.cases.values())[self._known :]:
            self._cover(in_reach(context, rules.in_failure, case), 1, rules.most("max-switches"))
            if context.settings.consensus and case.inside.any():
                mip.row(linear(self._open, np.where(case.up, 1.0, -1.0)), lower=1)
        for rows in self._witnessed:
            rows.update()
        pairs = np.nonzero(np.triu(sites.apart & ~self._apart))
        mip.each(*((self._open[ends], 1.0) for ends in pairs), upper=1)
        self._known, self._cuts, self._apart = len(sites.cases), len(sites.cuts), sites.apart.copy()
        outcome = highs.solve(mip, budget, options=highs.PLAIN)
        if outcome.values is None:
            return None, outcome.bound
        taken = outcome.values[self._open] > 0.5
        mip.row(linear(self._open, np.where(taken, 1.0, -1.0)), upper=taken.sum() - 1)
        return np.flatnonzero(taken), outcome.bound
