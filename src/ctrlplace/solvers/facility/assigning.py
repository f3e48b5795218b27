"""Who goes where, once the sites and their servers stand (see `Task.on`)."""

import math

import numpy as np

from ctrlplace.metrics.assignment import Placement, nearest, with_backups
from ctrlplace.metrics.metric import Metric
from ctrlplace.mip.metrics import EXPRESSIONS
from ctrlplace.mip.response import avg_response
from ctrlplace.model import program as exact
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import routing
from ctrlplace.solvers.queueing.annealing import Annealer
from ctrlplace.solvers.queueing.fewest import quick_bound
from ctrlplace.solvers.queueing.mean_bound import mean_bound
from ctrlplace.solvers.queueing.reach import list_pairs
from ctrlplace.solvers.queueing.starts import served

_NODES = 20
_FEW_PAIRS = 300


def closest(instance: Instance) -> Placement:
    """Each switch on its nearest controller, with the next for its backup."""
    found = nearest(instance.context, instance.rules.candidates)
    return with_backups(instance.context, found) if instance.survive else found


def plainly_fails(instance: Instance) -> bool:
    """Whether a rule fails that no assignment can help."""
    context, rules = instance.context, instance.rules
    return quick_bound(instance) == math.inf or rules.rule_out(context, rules.candidates)


def is_quick(instance: Instance) -> bool:
    """Whether the exact model with backups takes no longer than a search or a bound without."""
    few = instance.latency.size <= _FEW_PAIRS and np.ptp(instance.rates) == 0
    return bool(instance.survive and not exact.needs_views(instance) and few)


def search(instance: Instance, budget: Budget) -> Placement | None:
    """A plan, if a short search finds one."""
    reach = list_pairs(instance.plain, budget)
    found = served(instance, reach, instance.rules.candidates, budget, 0.1)
    if found is not None and instance.survive:
        found = Annealer(instance, budget).repair(found, 0.25)[0]
    for timed, name in ((True, "avg-response"), (False, "avg-latency")):
        if found is not None and name in instance.rules.tightest and not instance.holds(found):
            fit = instance.taken.unbounded.holds(found)
            found = Annealer(instance, budget, timed=timed).lower(found) if fit else None
    return found if found is not None and instance.holds(found) else None


def decide(instance: Instance, budget: Budget) -> Solution:
    """A plan, an infinite bound, or neither."""
    if not instance.survive:
        return routing.any_plan(Problem.of(instance, budget, instance.site_count))
    if instance.mean == math.inf and (model := exact.program(instance, instance.site_count)):
        found = exact.checked(model, instance, budget, nodes=_NODES)
        if found.placement is not None or found.bound == math.inf:
            return found
    return routing.solve(Problem.of(instance, budget))


def lower(
    instance: Instance, tie: Metric, start: Placement, boost: float, budget: Budget
) -> Placement:
    """A plan that is no worse on `tie`. The caller checks the rules that annealing ignores."""
    if instance.rules.nearest:
        return start
    annealer = Annealer(instance, budget, timed=tie.name == "avg-response")
    found = start, annealer.lower(start, boost)
    return min(found, key=lambda each: tie(instance.context, each) or 0.0)


def prove(
    instance: Instance,
    tie: Metric,
    like: Placement | None,
    cutoff: float,
    budget: Budget,
    nodes: int,
) -> Solution:
    """The best plan below `cutoff` on `tie`, and a bound. HiGHS gets so many `nodes`."""
    if instance.others and not instance.survive:
        return routing.solve(Problem.of(instance, budget, instance.site_count, tie))
    timed, allowed = tie.name == "avg-response", None
    if like is not None and not is_quick(instance):
        relaxed = mean_bound(instance.plain, instance.site_count, like, cutoff, budget, timed=timed)
        if relaxed.bound >= cutoff:
            return Solution(None, cutoff)
        allowed = relaxed.pair_bounds <= cutoff * (1 + 1e-9)
        if not (allowed & instance.usable).any(axis=0).all():
            return Solution(None, cutoff)
    if (model := exact.program(instance, instance.site_count, allowed)) is None:
        return Solution(None)
    if (
        objective := avg_response(model, cutoff) if timed else EXPRESSIONS[tie.name](model)
    ) is None:
        return Solution(None)
    model.mip.objective = objective
    return exact.checked(model, instance, budget, cutoff, None, nodes)
