"""The fewest controllers for an `Instance`: search, a lower bound, and then the exact model."""

import contextlib
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.model import program as exact
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.incumbent import Best, fewest_controllers
from ctrlplace.solvers.queueing import each, equal_rates, mean, survival
from ctrlplace.solvers.queueing.annealing import Annealer
from ctrlplace.solvers.queueing.counting import counting_bound
from ctrlplace.solvers.queueing.masses import mean as mass_mean
from ctrlplace.solvers.queueing.masses import rows
from ctrlplace.solvers.queueing.mean_bound import lone_times
from ctrlplace.solvers.queueing.reach import is_whole, list_pairs
from ctrlplace.solvers.queueing.reserves import Reserves
from ctrlplace.solvers.queueing.spare_bound import spare_bound
from ctrlplace.solvers.queueing.starts import padded, unloaded
from ctrlplace.units import loose

_FOR_A_SECOND_START = 100_000
"""Pairs of site and switch."""


def quick_bound(instance: Instance) -> float:
    """The bound that takes no search. It is infinite where there plainly is no plan."""
    if instance.survive and (instance.in_failure.usable.sum(axis=0) < 2).any():
        return math.inf
    if instance.mean < math.inf and lone_times(instance).mean() > loose(instance.mean):
        return math.inf
    return counting_bound(instance)


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    instance = problem.instance
    if not prove:
        found = any_plan(instance, budget)
        return Solution(found) if found else least_count(instance, budget, prove=False)
    best = fewest_controllers(instance, budget)
    with budget.part(0.93) as part:
        best.learn(least_count(instance, part))
    lower_mean(instance, best, budget)
    return best.solution()


def lower_mean(instance: Instance, best: Best, budget: Budget) -> None:
    """Among the plans of the best count, seek a low mean."""
    if (plan := best.plan) is None or budget.expired:
        return
    annealer, closest = Annealer(instance, budget), nearest(instance.context, plan.controllers)
    if instance.survive and instance.latency.size <= _FOR_A_SECOND_START:
        # The search for few sites is blind to the mean, and one move at a time may not mend that.
        central = unloaded(instance, len(plan.controllers), budget).placement
        if central and instance.holds(repaired := annealer.repair(central, 0.1)[0]):
            plan = min([plan, repaired], key=annealer.measure)
    if not best.offer(annealer.lower(plan), on_tie=True) and not instance.survive:
        best.offer(min([plan, closest], key=annealer.measure), on_tie=True)


def least_count(instance: Instance, budget: Budget, *, prove: bool = True) -> Solution:
    """For an instance with no `others`. Without `prove`, the dearest stages are left out."""
    best = fewest_controllers(instance, budget)
    best.raise_bound(quick_bound(instance))
    best.run(partial(_stages, instance, best, budget, prove), "proof" if prove else "round")
    return best.solution()


def any_plan(instance: Instance, budget: Budget) -> Placement | None:
    """The first plan found, of whatever size."""
    if quick_bound(instance) == math.inf:
        return None
    easier = instance.unbounded if instance.survive else instance.plain
    best = fewest_controllers(easier, budget)
    with contextlib.suppress(OutOfTimeError):
        if instance.survive:
            survival.Fewest(easier, best, budget).grow(instance.rules.keep)
        else:
            each.first_plan(easier, list_pairs(easier, budget), best, budget)
    if (found := best.plan) is not None and not instance.holds(found):
        found = Annealer(instance, budget).lower(padded(instance, found, instance.site_count))
    return found if found is not None and instance.holds(found) else None


def _stages(
    instance: Instance, best: Best, budget: Budget, prove: bool, effort: int
) -> Iterator[None]:
    instance = instance.reseeded(effort)
    timed = instance.mean < math.inf
    if not (timed and (instance.survive or instance.limit < math.inf)) and rows.pays(instance):
        yield from (mass_mean if timed else rows).stages(instance, best, budget, effort)
        if best.plan is not None:
            return
    if instance.plain is instance:
        yield from each.stages(instance, best, budget, effort, prove=prove)
        return
    if timed:
        yield from _mean(instance, best, budget, effort)
    else:
        yield from _survive(instance, best, budget, prove, effort)
    with budget.part(0.8) as part:
        if (model := exact.program(instance, None)) is not None:
            nodes = None if prove else 50
            best.learn(
                exact.fewest_in(model, instance, part, best.bound, best.value, nodes, effort)
            )
    yield


def _mean(instance: Instance, best: Best, budget: Budget, effort: int) -> Iterator[None]:
    with budget.part(0.3, quiet=True) as part:
        found = least_count(instance.unbounded, part, prove=effort > 1 and best.plan is None)
    best.learn(found)
    yield
    if found.placement is not None and equal_rates.fits(instance):
        yield from equal_rates.stages(instance, best, budget, effort)
    elif found.placement is not None:
        yield from mean.stages(instance, found.placement, best, budget, effort)


def _survive(
    instance: Instance, best: Best, budget: Budget, prove: bool, effort: int
) -> Iterator[None]:
    search = survival.Fewest(instance, best, budget)
    if best.plan is None:
        search.grow(instance.rules.keep, effort)
    search.shrink(0.2, 0)
    yield
    if effort == 1 or best.plan is None:
        for easier in [instance.plain, instance.in_failure][: 2 - instance.unrestricted]:
            with budget.part(0.2, quiet=True) as part:
                found = least_count(easier, part, prove=effort > 1)
            assert found.bound is not None
            # The survivors of a failure are a plan themselves.
            best.raise_bound(found.bound + (instance.unrestricted or easier is instance.in_failure))
            yield
    with budget.part(0.15) as part:
        reserves = Reserves(instance, part)
        reserves.mip.row(reserves.mip.objective, lower=best.bound)
        best.raise_bound(reserves.solve(nodes=200)[1])
    yield
    if reserves.last is not None:
        search.grow(instance.rules.candidates[reserves.last], effort)
        yield
    if effort == 1 and is_whole(instance.in_failure):
        with budget.part(0.2) as part:
            ones = np.ones((instance.site_count, 1))
            best.raise_bound(spare_bound(instance, [search.reach], ones, part).bound)
        yield
    for stream in range(1, 9 if prove else 2):
        search.shrink(effort, stream)
        yield
