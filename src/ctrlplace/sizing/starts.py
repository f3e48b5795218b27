"""Placements of exactly k controllers to start from."""

import dataclasses

import numpy as np

from ctrlplace.engines.problem import Problem, Solution
from ctrlplace.engines.rules import Rules
from ctrlplace.latency import solve as latency
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.table import METRICS
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.sizing.instance import Instance
from ctrlplace.sizing.packing import Packing, usual_effort
from ctrlplace.sizing.reach import Reach


def unloaded(
    instance: Instance, k: int, budget: Budget, name: str = "avg-latency", *, prove: bool = False
) -> Solution:
    """The best k sites for a latency metric, with no regard to load."""
    rules = Rules(instance.rules.candidates, instance.rules.keep)
    scenario = instance.scenario.without_queue()
    problem = Problem(scenario, rules, k, METRICS[name], instance.seed)
    with budget.part(0.2, quiet=True) as part:
        return latency.solve(problem, part, prove=prove)


def served(
    instance: Instance, reach: Reach, sites: Ints, budget: Budget, boost: float = 1
) -> Placement | None:
    """A placement that keeps all but `mean` and `survive`, on the nodes `sites` or near them."""
    plain = instance.plain
    if plain.holds(closest := nearest(instance.scenario, sites)):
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
