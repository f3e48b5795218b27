"""`place --survive 1`, for an objective that is no sum over the controllers.

The best plan that ignores failures often outlasts them, given the right backups. Otherwise it is a
bound and a start for the search over sites that a budget takes.
"""

import contextlib
import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ctrlplace.metrics.assignment import Placement, backups, control_latency
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.constraints.requirement import RESPONSES
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import routing
from ctrlplace.solvers.facility import assigning, budgeted
from ctrlplace.solvers.incumbent import Best, best_placement
from ctrlplace.solvers.queueing.annealing import Annealer
from ctrlplace.solvers.queueing.fewest import quick_bound

_MEANS, _WORST = ("avg-latency", "avg-response"), ("max-latency", "max-response")
_RADII = 8


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    if not problem.rules.in_failure.constraints:  # any two controllers will do
        return routing.solve(problem.without(["survive"]), prove=prove)
    instance, name, best = problem.instance, problem.objective.name, best_placement(problem, budget)
    problem.site_latency(budget)
    if quick_bound(instance) > problem.k:
        return problem.impossible
    problem.prepare()

    def done() -> bool:
        return best.closed or budget.expired or (not prove and best.plan is not None)

    def offer(plan: Placement | None) -> bool:
        """With the nearest backups if they will do, and else with others."""
        if plan is None:
            return False
        if best.offer(plan := _unequipped(problem, plan)):
            return True
        if best.measure(plan) >= best.value or budget.expired:
            return False
        return best.offer(Annealer(instance, budget).repair(plan, 0.25, backups_only=True)[0])

    with contextlib.suppress(OutOfTimeError):
        for easier in _easier(problem, instance):
            with easier.part(0.25, quiet=True) as part:
                found = routing.solve(part, prove=prove)
            offer(found.placement)
            if easier.objective is problem.objective:
                best.learn(Solution(None, found.bound))
            if found.placement is not None and not done():
                _repair(problem, instance, found.placement, best)
            if done():
                break
        if name in _WORST:
            _tighten(problem, instance, best)
        if not prove and not done():
            best.learn(budgeted.any_plan(problem))
        elif not done() and name in _MEANS:
            budgeted.best_mean(problem, instance, best)
        elif not done():
            budgeted.by_levels(problem, instance, best, offer)
        if best.plan is not None and name not in _MEANS and not budget.expired:
            best.offer(_lowered(problem, instance, best.plan, best.value), on_tie=True)
    return best.solution()


def _easier(problem: Problem, instance: Instance) -> Iterator[Problem]:
    """The question without failures, and with only this of them: two controllers are in reach."""
    easier, objective = problem.without(["survive"]), problem.objective
    # A survivor carries at least what the other survivors cannot.
    others = np.sort(instance.most_loads)[::-1][: problem.k - 2].sum()
    spare = instance.capacity.max() - max(0.0, instance.rates.sum() * (1 - 1e-10) - others)
    after, context = instance.in_failure, problem.context
    reach = min((after.limit - instance.wait / spare) / instance.trips, after.radius)
    longest = context.latency(problem.rules.candidates).max()
    if context.settings.controller_failures != 1 or reach >= longest or context.horizon < math.inf:
        yield easier
        return
    if objective.name in _MEANS + _WORST and context.has_queue:
        yield easier  # `queueing` takes it, and none takes a queue beside `failover-latency`
        untimed = METRICS[objective.name.replace("response", "latency")]
        easier = easier.seeking(untimed).without(["capacity", *RESPONSES.values()])
    yield easier.requiring(METRICS["failover-latency"], reach)


def _repair(problem: Problem, instance: Instance, start: Placement, best: Best) -> None:
    """Move switches and controllers until the plan outlasts each failure."""
    timed = problem.objective.name == "avg-response" or instance.mean < math.inf
    annealer, start = Annealer(instance, problem.budget, timed=timed), _unequipped(problem, start)
    for stream in range(2):
        plan, excess = annealer.repair(start, 0.25, stream)
        if not excess.any():
            best.offer(plan)
            best.offer(annealer.lower(plan))
        if best.closed or problem.budget.expired:
            return


def _tighten(problem: Problem, instance: Instance, best: Best) -> None:
    """For a worst case: repair the best plan to ever shorter radii, halving the step on failure."""
    step = 0.1
    for stream in range(2 * _RADII):
        if best.plan is None or best.closed or problem.budget.expired:
            return
        radius = control_latency(problem.context, best.plan).max() * (1 - step)
        annealer = Annealer(instance.within(METRICS["max-latency"], radius), problem.budget)
        plan, excess = annealer.repair(_unequipped(problem, best.plan), 0.5, stream)
        if excess.any() or not (best.offer(plan) | best.offer(annealer.lower(plan, 0.25))):
            step /= 1 + stream % 2


def _unequipped(problem: Problem, plan: Placement) -> Placement:
    return dataclasses.replace(plan, backup=backups(problem.context, plan), servers=None)


def _lowered(problem: Problem, instance: Instance, plan: Placement, value: float) -> Placement:
    """Of the same value on the same sites, with a lower mean latency."""
    tied = instance.within(problem.objective, problem.objective.sign * value)
    tied = tied.under(tied.rules.on(plan.controllers))
    if tied.holds(closest := assigning.closest(tied)):
        return closest
    start = _unequipped(problem, plan)
    return assigning.lower(tied, METRICS["avg-latency"], start, 0.25, problem.budget)
