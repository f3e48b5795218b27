"""One plan for several sets of rates.

The busiest scenario alone is a relaxation, so its bound holds. Unless a figure is weighted by the
rates, none falls as a rate grows: a scenario below another is left out, and a plan for each
switch's peak keeps all. Where those two plans leave a gap, the search of `cluster` closes it.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import routing
from ctrlplace.solvers.cluster import solve as cluster
from ctrlplace.solvers.cluster.homes import below


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    problem.site_latency(budget)
    context, sign = problem.context, problem.objective.sign
    rates = context.scenario_rates if context.settings.weighted else _undominated(context)
    problem = replace(problem, context=context.under(rates))
    single = problem.without(["scenarios"])
    if len(rates) == 1:
        return routing.solve(single, prove=prove)
    if single.rules.of_cluster:
        return replace(cluster.solve(problem, budget, prove=prove), route=("cluster",))
    starts, bound = [], problem.objective.floor
    for relaxed in [True, False][: 2 - context.settings.weighted]:
        view = problem.context.busiest() if relaxed else problem.context.at_most()
        with replace(single, context=view).part(0.35, quiet=True) as part:
            found = routing.solve(part, prove=prove)
        if relaxed and found.bound is not None and (bound := sign * found.bound) == math.inf:
            return found
        for plan in filter(None, (found.placement, *found.alternatives)):
            starts.append(problem.equip(replace(plan, servers=None)))
        if relaxed and starts and not problem.alternatives and not problem.broken_by(starts[0]):
            value = problem.objective(problem.context, starts[0])
            if not prove or (value is not None and below(sign * value) <= bound):
                return replace(found, placement=starts[0])
    found = cluster.solve(problem, budget, prove=prove, starts=starts, floor=bound)
    return replace(found, route=("cluster",))


def _undominated(context: Context) -> Mapping[str, Floats]:
    kept: dict[str, Floats] = {}
    for name, rates in sorted(context.scenario_rates.items(), key=lambda item: -item[1].sum()):
        if not kept or not (np.array([*kept.values()]) >= rates).all(axis=1).any():
            kept[name] = rates
    return kept
