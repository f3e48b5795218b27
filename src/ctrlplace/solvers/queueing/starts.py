"""Placements of exactly k controllers to start from."""

import dataclasses

import numpy as np

from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import latency
from ctrlplace.solvers.queueing.packing import Packing, usual_effort
from ctrlplace.solvers.queueing.reach import Reach


def unloaded(
    instance: Instance, k: int, budget: Budget, name: str = "avg-latency", *, prove: bool = False
) -> Solution:
    """The best k sites for a latency metric, with no regard to load."""
    rules = Rules(instance.rules.candidates, instance.rules.keep)
    context = instance.context.without_queue()
    problem = Problem(context, rules, k, METRICS[name], instance.seed)
    with budget.part(0.2, quiet=True) as part:
        return latency.solve(problem, part, prove=prove)


def rounded(instance: Instance, share: Floats, k: int, ways: int = 4) -> list[Ints]:
    """Sets of k nodes like the fractional `share` of each site.

    Neighbours split one controller's share among them, so the largest shares would crowd together.
    Instead a tour visits the sites, and opens one whenever the shares so far pass a whole number.
    """
    fixed, free = np.flatnonzero(instance.fixed), np.flatnonzero(~instance.fixed)
    if k == len(fixed):
        return []
    left = free[np.argsort(-share[free], kind="stable")][: 6 * k].tolist()
    ranked, tour, home = list(left), left[:1], instance.latency.argmin(axis=1)
    del left[:1]
    while left:
        tour.append(left.pop(int(instance.latency[left, home[tour[-1]]].argmin())))
    wanted, passed = k - len(fixed), np.cumsum(share[tour] + 1e-9)
    found = {}
    for way in range(ways):
        marks = (np.arange(wanted) + (way + 0.5) / ways) / wanted * passed[-1]
        picks = dict.fromkeys([*np.array(tour)[np.searchsorted(passed, marks)].tolist(), *ranked])
        rows = np.sort([*fixed, *list(picks)[:wanted]])
        found[rows.tobytes()] = instance.rules.candidates[rows]
    return list(found.values())


def served(
    instance: Instance, reach: Reach, sites: Ints, budget: Budget, boost: float = 1
) -> Placement | None:
    """A placement that keeps all but `mean` and `survive`, on the nodes `sites` or near them."""
    plain = instance.plain
    if plain.holds(closest := nearest(instance.context, sites)):
        return closest
    found = Packing(plain, reach, instance.rows(sites), budget).serve(
        int(usual_effort(plain) * boost)
    )
    return found if found is not None and plain.holds(found) else None


def padded(instance: Instance, placement: Placement, k: int) -> Placement:
    """With idle controllers up to `k`, each near the switch that is then farthest from any."""
    rows = instance.rows(placement.controllers).tolist()
    reach = instance.latency[rows].min(axis=0)
    while len(rows) < k:
        away = instance.latency[:, switch := reach.argmax()].copy()
        away[rows] = np.inf
        rows.append(int(away.argmin()))
        reach = np.minimum(reach, instance.latency[rows[-1]])
        reach[switch] = 0.0
    return dataclasses.replace(placement, controllers=instance.rules.candidates[np.sort(rows)])
